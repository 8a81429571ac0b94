"""The scan and the lag products, against plain sums, however the lattice is cut."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import correlate

import fieldfit as ff
from fieldfit import _core
from fieldfit._data import centring, lag_products
from fieldfit._data.lag_products import array_lag_products
from fieldfit._data.lags import resize_lags
from fieldfit._data.sample import Sample


def plain_products(x, max_lag):
    return resize_lags(np.array([[correlate(b, a, method="fft") for b in x] for a in x]), max_lag)


@pytest.mark.parametrize(
    ("shape", "max_lag"),
    [
        ((1,), (0,)),
        ((70001,), (5,)),
        ((70001,), (400,)),
        ((1, 37), (0, 36)),
        ((37, 1), (36, 0)),
        ((211, 97), (1, 1)),
        ((211, 97), (9, 14)),
        ((211, 97), (210, 96)),
        ((5, 7), (9, 9)),
        ((810, 340), (24, 7)),
        ((31, 17, 23), (3, 4, 5)),
        ((70, 35, 30), (2, 0, 3)),
        ((9, 8, 7, 6), (2, 3, 1, 5)),
    ],
)
@pytest.mark.parametrize("count", [1, 2])
def test_lag_products_are_the_plain_sums(shape, max_lag, count, monkeypatch):
    monkeypatch.setattr(lag_products, "_CELLS_PER_TILE", 1 << 15)
    x = np.random.default_rng(0).standard_normal((count, *shape))
    np.testing.assert_allclose(
        array_lag_products(x, max_lag), plain_products(x, max_lag), atol=1e-13 * x.size
    )


@given(st.lists(st.tuples(st.integers(1, 30), st.integers(0, 9)), min_size=1, max_size=3))
def test_lag_products_on_any_shape(axes):
    shape, max_lag = zip(*axes, strict=True)
    x = np.random.default_rng(1).standard_normal((3, *shape))
    np.testing.assert_allclose(
        array_lag_products(x, max_lag), plain_products(x, max_lag), atol=1e-10
    )


@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(0, 9)), min_size=1, max_size=4),
    st.integers(0, 2),
    st.booleans(),
)
def test_products_with_a_trend_on_any_shape(axes, degree, with_exog):
    shape, max_lag = tuple(n + degree for n, _ in axes), tuple(lag for _, lag in axes)
    y, x = np.random.default_rng(6).standard_normal((2, *shape))
    exog = {"x": x} if with_exog and y.size > 20 else None
    sample = Sample.of(y, ["constant", "linear", "quadratic"][degree], exog)
    expected = plain_products(sample.read(), max_lag)
    np.testing.assert_allclose(sample.lag_products(max_lag), expected, atol=1e-12 * y.size)


@pytest.mark.parametrize("shape", [(1009,), (3, 41), (7, 5, 6)])
def test_the_columns_are_those_of_dense_least_squares(shape):
    y, a, b = 3 + np.random.default_rng(7).standard_normal((3, *shape))
    sample = Sample.of(y, "quadratic", {"a": a, "b": a + b})
    sites = np.indices(shape).reshape(len(shape), -1).T
    powers = np.prod(sites[:, None] ** sample.design.trend.degrees, axis=2)
    design = np.column_stack([powers, a.ravel(), (a + b).ravel()])
    columns = sample.read().reshape(sample.columns, -1).T
    orthonormal, _ = np.linalg.qr(design)
    residuals = y.ravel() - orthonormal @ (orthonormal.T @ y.ravel())
    np.testing.assert_allclose(columns[:, 0], residuals, atol=1e-10)
    assert sample.centring.sum_of_squares == pytest.approx(residuals @ residuals, rel=1e-10)
    np.testing.assert_allclose(np.mean(columns[:, 1:] ** 2, axis=0), 1)
    rebuilt = columns[:, 1:] @ sample.centring.to_columns(sample.design)
    np.testing.assert_allclose(rebuilt, design, atol=1e-8)


def test_small_tiles_give_the_same_columns_and_products(monkeypatch):
    rng = np.random.default_rng(2)
    y, exog = 1e6 + rng.standard_normal((190, 170)), {"x": rng.standard_normal((190, 170))}
    whole = Sample.of(y, "quadratic", exog)
    monkeypatch.setattr(centring, "_CELLS_PER_TILE", 1)
    monkeypatch.setattr(lag_products, "_CELLS_PER_TILE", 1)
    tiled = Sample.of(y, "quadratic", exog)
    assert tiled.centring.fingerprint == whole.centring.fingerprint
    np.testing.assert_allclose(
        tiled.lag_products((3, 4)), plain_products(whole.read(), (3, 4)), atol=1e-4
    )


@pytest.mark.parametrize("trend", [None, "constant"])
def test_the_scan_with_gaps(trend, monkeypatch):
    monkeypatch.setattr(centring, "_CELLS_PER_TILE", 1)
    y = 5 + np.random.default_rng(3).standard_normal((200, 111))
    y[:50], y[::3, ::7] = np.nan, np.nan
    seen, kept = Sample.of(y, trend).centring, y[~np.isnan(y)]
    assert (seen.low, seen.high, seen.nobs) == (kept.min(), kept.max(), kept.size)
    squares = np.sum((kept - (kept.mean() if trend else 0)) ** 2)
    assert seen.sum_of_squares == pytest.approx(squares, rel=1e-12)


def fingerprint(y):
    return Sample.of(y).centring.fingerprint


def test_the_fingerprint_sees_values_and_not_storage():
    y = np.random.default_rng(4).integers(-3, 4, (600, 500))
    same = [y.astype("f4"), y.astype(">i2"), np.asfortranarray(y), y[::-1].copy()[::-1]]
    same.append(-(0.0 - y))  # With negative zeros.
    assert set(map(fingerprint, same)) == {fingerprint(y)}
    gappy = np.where(y == 0, -np.nan, y)
    assert fingerprint(gappy) == fingerprint(np.ma.masked_equal(y, 0)) != fingerprint(y)


def test_the_fingerprint_sees_every_order_and_sign():
    patterns = (np.arange(1 << 10)[:, None] >> np.arange(10) & 1) * 2.0 - 1
    assert len(set(map(fingerprint, patterns))) == len(patterns)


def test_passes_do_not_depend_on_the_threads():
    y = np.random.default_rng(5).standard_normal((900, 1100)).astype("f4")
    results = []
    try:
        for threads in (1, 3):
            ff.set_num_threads(threads)
            results.append(ff.sample_autocovariance(y, 6))
    finally:
        ff.set_num_threads(None)
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize(
    "call",
    [
        lambda: _core.scan(np.ones((2, 2)), (0,), (2, 2)),
        lambda: _core.scan(np.ones((2, 2)), (1, 0), (2, 2)),
        lambda: _core.scan(np.ones(0), (0,), (2,)),
        lambda: _core.scan(np.ones((1, 1)), (0, 0), (2**62, 2**62)),
        lambda: _core.lag_products(np.ones((1, 3)), (3,)),
        lambda: _core.lag_products(np.ones((1, 3)), (-1,)),
        lambda: _core.lag_products(np.ones((0, 3)), (1,)),
        lambda: _core.lag_products(np.ones((1, 3)), (1, 1)),
    ],
)
def test_the_core_refuses_bad_shapes(call):
    with pytest.raises(ValueError, match=r"lag|lattice|fields"):
        call()
