import numpy as np
import pytest
from scipy.signal.windows import tukey

import fieldfit as ff
import reference

SHAPES = [(31,), (1, 8), (13, 7), (4, 5, 6), (3, 2, 3, 4)]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_periodogram(shape):
    y = np.random.default_rng(0).normal(3, size=shape)
    for x, demean in ((y, False), (y - y.mean(), True)):
        expected = abs(np.fft.fftn(x)) ** 2 / y.size
        np.testing.assert_allclose(ff.periodogram(y, demean=demean), expected, atol=1e-10)


def test_tapered_periodogram():
    y = np.random.default_rng(0).normal(size=(20, 15))
    taper = np.outer(*(tukey(2 * n + 1, 0.4)[1::2] for n in y.shape))
    expected = abs(np.fft.fftn(taper * (y - y.mean()))) ** 2 / np.sum(taper**2)
    np.testing.assert_allclose(ff.periodogram(y, taper=0.2), expected, atol=1e-12)


@pytest.mark.parametrize("unbiased", [False, True])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_covariances_at_every_lag(shape, unbiased):
    x, y = np.random.default_rng(0).normal(1e6, size=(2, *shape))
    lags, ones = tuple(n - 1 for n in shape), np.ones(shape)
    count = reference.lag_products(ones, ones, lags) if unbiased else x.size
    own, across = (reference.lag_products(x - x.mean(), z - z.mean(), lags) for z in (x, y))
    np.testing.assert_allclose(
        ff.sample_autocovariance(x, lags, unbiased=unbiased), own / count, atol=1e-8
    )
    np.testing.assert_allclose(
        ff.sample_crosscovariance(x, y, lags, unbiased=unbiased), across / count, atol=1e-8
    )


def test_covariances_skip_gaps():
    y = np.random.default_rng(0).normal(size=(9, 8))
    y[2:4, 3] = np.nan
    x, seen = np.nan_to_num(y - np.nanmean(y)), 1.0 * np.isfinite(y)
    expected = reference.lag_products(x, x, (2, 2)) / reference.lag_products(seen, seen, (2, 2))
    np.testing.assert_allclose(ff.sample_autocovariance(y, 2, unbiased=True), expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: ff.periodogram(y, taper=0.6), "taper"),
        (lambda y: ff.sample_autocovariance(y, 4), "too long"),
        (lambda y: ff.sample_crosscovariance(y, y.T, 1), "same lattice"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ff.FieldfitError, match=message):
        call(np.eye(4, 5))
