import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import gamma, kv

import fieldfit as ff
import reference


def bessel_form(nu, lengths, max_lag):
    lags = np.meshgrid(*(np.arange(-k, k + 1) for k in max_lag), indexing="ij")
    z = np.sqrt(2 * nu * sum((h / length) ** 2 for h, length in zip(lags, lengths, strict=True)))
    safe = np.where(z > 0, z, 1)
    return np.where(z > 0, 2 ** (1 - nu) / gamma(nu) * safe**nu * kv(nu, safe), 1)


@given(
    nu=st.sampled_from([0.01, 0.2, 0.5, 1.0, 1.5, 2.5, 7.3, 20.0]),
    log_lengths=st.lists(st.floats(-3, 7), min_size=1, max_size=4),
)
def test_covariances_equal_the_bessel_form(nu, log_lengths):
    lengths, max_lag = 10 ** np.array(log_lengths), (30, 7, 2, 1)[: len(log_lengths)]
    found = ff.Matern(nu, length=lengths, sigma2=2.0).autocovariance(max_lag)
    assert_allclose(found, 2 * bessel_form(nu, lengths, max_lag), rtol=0, atol=2e-13)


@pytest.mark.parametrize("length", [0.01, 0.7, 30.0, 1e6])
def test_exponential_on_a_line_has_the_spectrum_of_an_ar1(length):
    rho, gap = np.exp(-1 / length), -np.expm1(-1 / length)
    sines = np.sin(np.pi * np.fft.fftfreq(64))
    expected = gap * (1 + rho) / (gap**2 + 4 * rho * sines**2)
    assert_allclose(ff.Matern(length=length, ndim=1).spectrum(64), expected, rtol=1e-13)


def test_smooth_spectrum_is_the_sum_of_its_aliases_even_where_it_is_tiny():
    nu, length = 6.0, 40.0
    along = 2 * np.pi * (np.fft.fftfreq(8)[:, None] + np.arange(-30, 31))
    squares = along[:, None, :, None] ** 2 + along[:, None] ** 2
    density = 2 * np.pi * length**2 * (1 + squares * length**2 / (2 * nu)) ** -(nu + 1)
    found = ff.Matern(nu, length=length).spectrum((8, 8))
    assert found.min() < 1e-20 * found.max()
    assert_allclose(found, density.sum(axis=(2, 3)), rtol=1e-12)


def test_loglike_with_a_range_far_beyond_the_grid():
    y = np.random.default_rng(0).normal(size=(9, 12)).cumsum(0).cumsum(1) / 1000
    sites = np.indices(y.shape).reshape(2, -1)
    sigma = np.exp(-np.hypot(*(sites[:, :, None] - sites[:, None])) / 1e5)
    found = ff.loglike(y, ff.Matern(length=1e5))
    assert found == pytest.approx(reference.loglike(y, sigma), abs=1e-6)


def test_matches_nlme_on_the_grain_yields(data_dir):
    fits = json.loads((data_dir / "reference.json").read_text())["nlme_gls_exponential"]
    nlme = fits["mercer_hall, grain ~ 1, euclidean, no nugget, ML"]
    res = ff.fit(ff.datasets.mercer_hall(), ff.Matern())
    assert res.llf == pytest.approx(nlme["loglike"], abs=1e-7)
    expected = [nlme["coef"]["(Intercept)"], nlme["range"], nlme["total_sd"] ** 2]
    assert_allclose(list(res.params.values()), expected, rtol=1e-5)
    # nlme scales its standard errors by N/(N − p), even for ML.
    assert res.bse["const"] * np.sqrt(500 / 499) == pytest.approx(nlme["se"]["(Intercept)"], 1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nu": 0}, "nu must be between"),
        ({"nu": np.inf}, "nu must be a finite"),
        ({"length": 0}, "length must be greater than 0"),
        ({"length": (1, -1)}, "length1 must be greater than 0"),
        ({"length": "far"}, "length must be a finite"),
        ({"length": ()}, "1 to 4 axes"),
        ({"length": (1, 2), "ndim": 3}, "2 entries but ndim is 3"),
        ({"ndim": 5}, "1 to 4 axes"),
        ({"sigma2": 0}, "sigma2 must be greater than 0"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ff.ModelError, match=message):
        ff.Matern(**options)
