"""The frame-and-band likelihood of autoregressions, against dense linear algebra."""

import math

import numpy as np
import pytest

import fieldfit as ff
import reference
from fieldfit import _core
from fieldfit._data.lags import max_lag_of
from fieldfit._solvers.markov import Markov, markov_work
from fieldfit._solvers.recursion import Layout

HALF_PLANE = ff.ARMA(ar={(0, 1): 0.35, (1, -1): 0.15, (1, 0): 0.3}, sigma2=1.7)


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (ff.ARMA(ar={1: 1.2, 3: -0.3}), (40,)),
        (ff.ARMA(ar={1: 0.99}), (3,)),
        (HALF_PLANE, (11, 9)),
        (HALF_PLANE, (3, 14)),
        (HALF_PLANE, (8, 5)),
        (ff.ARMA(ar={(0, 2): 0.6}), (1, 9)),
        (ff.ARMA(ar={(1, 0): 0.6}), (4, 7)),
        (ff.ARMA(ar={((1, 0), (-1, 0)): 0.2, (0, -1): 0.3}), (7, 8)),
        (ff.ARMA(ar={(1, 0, 0): 0.2, (0, 1, -1): 0.3}), (4, 6, 5)),
    ],
)
def test_values_and_gradient(model, shape):
    data = np.random.default_rng(0).standard_normal((3, *shape))
    x, rows = data.reshape(3, -1), np.array([[1.0, 0.3, -0.2], [0.0, 0.5, 0.1]])
    reach = max_lag_of(model._finite_precision(len(shape)).values, len(shape))
    assert markov_work(Layout.of(shape), reach, 3) < math.inf
    part = Markov(Layout.of(shape), data, reach, 0)
    log_det, forms, gradient = part.evaluate(model, True)
    sigma = reference.covariance(model, shape)
    assert log_det == pytest.approx(np.linalg.slogdet(sigma)[1], abs=1e-9)
    np.testing.assert_allclose(forms, x @ np.linalg.solve(sigma, x.T), atol=1e-9)

    def criterion(model):
        log_det, forms, _ = part.evaluate(model, False)
        return log_det + np.trace(rows @ forms @ rows.T)

    expected = reference.slopes(criterion, model)
    np.testing.assert_allclose(gradient(rows), expected, rtol=1e-6, atol=1e-6)


def test_a_lattice_without_an_interior_has_no_plan():
    assert markov_work(Layout.of((9, 4)), (1, 2), 1) == math.inf
    assert markov_work(Layout.of((9, 4)), (0, 0), 1) == math.inf


def test_the_core_refuses_bad_bands():
    with pytest.raises(_core.NotPositiveDefinite):
        _core.whiten_band(np.array([1.0, 2.0]), (np.arange(2), 1, 0), np.ones((1, 2)), True)
    with pytest.raises(ValueError, match="differ in length"):
        _core.whiten_band(np.ones(3), (np.arange(3), 1, 0), np.ones((1, 2)), True)
    with pytest.raises(ValueError, match="within the table"):
        _core.band_products(2, (np.array([0, 2]), 1, 0), np.ones((1, 2)))


def test_standard_errors_next_to_a_unit_root():
    """A walk's differences are white, so each coefficient has the standard error 1/√N."""
    walk = np.random.default_rng(2).standard_normal(2000).cumsum()
    assert ff.fit(walk, ff.ARMA(ar=[1, 2])).bse["ar(2)"] == pytest.approx(2000**-0.5, rel=0.02)
