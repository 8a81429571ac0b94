"""The small algebra of a search, held to NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import correlate

from fieldfit import _core


def definite(rng, count):
    factor = rng.normal(size=(count, 2 * count))
    return factor @ factor.T


def test_an_update_meets_the_secant_condition():
    rng = np.random.default_rng(0)
    hessian, step = definite(rng, 4), rng.normal(size=4)
    change = 1.2 * hessian @ step + 0.1
    newton, decrement = _core.curvature_near(hessian, 1e12).updated(step, change).newton(change)
    assert_allclose(newton, -step, 1e-9)
    assert decrement == pytest.approx(step @ change / 2)


def test_exact_differences_give_back_the_hessian():
    rng, moved = np.random.default_rng(1), [0, 2, 3]
    axes, hessian = _core.information_axes(definite(rng, 5), moved), definite(rng, 5)
    found, asymmetry = axes.hessian(axes.directions @ hessian)
    assert_allclose(found[moved], hessian[moved], atol=1e-11)
    assert_allclose(found, found.T)
    assert asymmetry < 1e-12


def test_singular_yule_walker_equations_get_their_shortest_solution():
    assert_allclose(_core.yule_walker([[(1,)], [(2,)]], np.ones(5)), [0.5, 0.5])
    markov = 0.6 ** abs(np.arange(-2, 3))
    assert_allclose(_core.yule_walker([[(1,)], [(2,)]], markov), [0.6, 0], atol=1e-14)


def test_lag_products_beyond_the_lattice_are_zero():
    x = np.random.default_rng(2).normal(size=(2, 3, 7))
    expected = np.pad(correlate(x[1], x[0])[:, 4:9], [(2, 2), (0, 0)])
    assert_allclose(_core.centred_lag_products(x, (4, 2))[0, 1], expected, atol=1e-13)
