"""Covariances for noise that is not normal, and for a model that is wrong."""

import copy

import numpy as np
import pytest

import fieldfit as ff
from fieldfit._data.sample import Sample
from fieldfit._inference.kurtosis import white_residuals

AR = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3})
METHODS = ["exact", "reml", "trimmed", "unbiased-whittle", "modified-whittle", "debiased-whittle"]


def exponential(rng, shape):
    return rng.exponential(size=shape) - 1


def errors(res, kind):
    return np.sqrt(np.diag(res.cov_params(kind)))


def test_residuals_of_an_autoregression_are_its_filter():
    x = ff.simulate(AR, (12, 10), rng=0)
    x[5, 5] = np.nan
    direct = (x[1:, 1:] - 0.4 * x[:-1, 1:] - 0.3 * x[1:, :-1]).ravel()
    np.testing.assert_allclose(white_residuals(Sample.of(x), AR), direct[~np.isnan(direct)])


@pytest.mark.parametrize("method", [*METHODS, "yule-walker", ff.methods.Whittle(0.2)], ids=str)
def test_kurtosis_changes_only_the_scale(method):
    y = ff.simulate(AR, (64, 64), noise=exponential, rng=0)
    res = ff.fit(y, AR, method=method)
    e = y[1:, 1:] - 0.4 * y[:-1, 1:] - 0.3 * y[1:, :-1]
    factor = np.sqrt((np.mean(e**4) / np.mean(e**2) ** 2 - 1) / 2)
    ratios = errors(res, "kurtosis") / errors(res, "gaussian")
    np.testing.assert_allclose(ratios[:3], 1, rtol=1e-6)
    assert ratios[3] == pytest.approx(factor, rel=0.05)
    loaded = copy.copy(res)
    loaded.method, loaded._covariances = "trimmed", {"gaussian": res.cov_params()}
    np.testing.assert_allclose(errors(loaded, "kurtosis"), errors(res, "kurtosis"), rtol=0.05)
    assert "kurtosis" in str(res.summary(kind="kurtosis"))
    np.testing.assert_allclose(errors(res, "sandwich"), errors(res, "gaussian"), rtol=0.25)


@pytest.mark.parametrize("method", ["exact", "whittle", "debiased-whittle", "yule-walker"])
def test_the_sandwich_knows_a_wrong_model(method):
    y = ff.simulate(AR, (300, 300), rng=1)
    res, spectrum = ff.fit(y, ff.ARMA(), method=method), AR.spectrum((64, 64))
    # These are the variances of a sample mean and a sample variance.
    true = np.sqrt([spectrum[0, 0] / y.size, 2 * np.mean(spectrum**2) / y.size])
    np.testing.assert_allclose(errors(res, "sandwich"), true, rtol=0.1)
    assert (errors(res, "gaussian") < 0.7 * true).all()


def test_the_sandwich_is_theorem_4_1():
    y = ff.simulate(AR, (200, 200), rng=2)
    res = ff.fit(y, ff.Cepstral([(1, 0)]), method="whittle", trend=None)
    ratios = (ff.periodogram(y, demean=False) / res.model.spectrum(y.shape)).ravel()
    slopes = np.array([np.ones(y.size), np.repeat(2 * np.cos(np.pi * np.arange(200) / 100), 200)])
    bread = np.linalg.inv(slopes * ratios @ slopes.T)
    expected = bread @ (slopes * ratios**2 @ slopes.T) @ bread
    np.testing.assert_allclose(errors(res, "sandwich"), np.sqrt(np.diag(expected)), rtol=0.01)


@pytest.mark.parametrize("kind", ["kurtosis", "sandwich"])
@pytest.mark.parametrize("method", ["log-periodogram", "debiased-whittle"])
def test_fixed_parameters_keep_their_zeros(method, kind):
    model = ff.Cepstral({(1, 0): 0.3, (0, 1): 0.2})
    y = ff.simulate(model, (80, 80), rng=3)
    if method == "debiased-whittle":
        y[20:40, 30:70] = np.nan
    res = ff.fit(y, model, method=method, trend="linear", fixed={"theta(1,0)": 0.3, "trend0": 0})
    np.testing.assert_allclose(errors(res, kind), errors(res, "gaussian"), rtol=0.15)
