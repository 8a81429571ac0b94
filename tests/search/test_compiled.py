"""The search's compiled helpers, against NumPy."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fieldfit import _core

RANGES = [(-math.inf, math.inf), (0.5, math.inf), (-math.inf, 3.0), (0.5, 3.0)]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.sampled_from(RANGES), st.booleans(), st.floats(0.6, 2.9))
def test_coordinates_invert_and_have_the_right_derivatives(limits, closed, value):
    moving, step = [(1, *limits, closed)], 1e-5
    x = _core.to_coordinates(moving, [7.0, value])
    below, here, above = (
        _core.from_coordinates(moving, [7.0, 0.0], x + h) for h in (-step, 0, step)
    )
    assert here[0] == pytest.approx([7.0, value])
    assert here[1][0] == pytest.approx((above[0][1] - below[0][1]) / (2 * step), rel=1e-7)
    assert here[2][0] == pytest.approx((above[1][0] - below[1][0]) / (2 * step), abs=1e-7)


@pytest.mark.parametrize("x", [-1e6, 1e6])
def test_an_open_limit_is_never_reached(x):
    for low, high in [(0.0, math.inf), (0.5, 3.0)]:
        (value,), _, _ = _core.from_coordinates([(0, low, high, False)], [1.0], np.array([x]))
        assert low < value < high


@pytest.mark.parametrize("count", [0, 1, 2, 7, 70])
def test_whitening_inverts_and_bounds_the_least_eigenvalue(count):
    rng = np.random.default_rng(count)
    rows, sizes = rng.normal(size=(count, count + 3)), 10 ** rng.uniform(-8, 8, count)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    hessian = rows @ rows.T * np.outer(sizes, sizes)
    root = _core.whitening(hessian, 0.0)
    assert_allclose(root.T @ hessian @ root, np.eye(count), atol=1e-10)
    if count:
        least = np.linalg.eigvalsh(rows @ rows.T)[0]
        assert _core.whitening(hessian, -0.99 * least) is not None
        assert _core.whitening(hessian, -1.01 * least) is None
        assert _core.whitening(np.full_like(hessian, np.nan), 0.0) is None
