import numpy as np
import pytest
from numpy.testing import assert_allclose

from fieldfit import starma
from fieldfit.starma import _forecast_variance
from starma import dense


@pytest.mark.parametrize(("ar", "ma"), [(0, 0), (2, 0), (0, 2), (1, 1)])
def test_forecast_equals_the_dense_recursion(x, weights, ar, ma):
    res = starma.fit(x, starma.STARMA(weights, ar=ar, ma=ma), demean=False)
    model, forecast = res.model, res.forecast(6)
    errors = dense.recursion(weights, dense.monic(-model.ar), -model.ma, x)
    assert_allclose(res.resid, errors, atol=1e-12)
    path = dense.recursion(
        weights, dense.monic(model.ma), model.ar, np.pad(errors, ((0, 6), (0, 0)))
    )
    assert_allclose(forecast.mean, path[-6:], atol=1e-12)

    psi = dense.psi(weights, model.ar, model.ma, 6)
    assert_allclose(forecast.stderr**2, model.sigma2 * (psi**2).sum(axis=2).cumsum(axis=0))
    assert_allclose(forecast.conf_int(0.1)[1], forecast.mean + 1.6448536270 * forecast.stderr)
    assert forecast.stderr_exact
    covariance = errors[ar:].T @ errors[ar:] / (150 - ar)
    robust = np.einsum("hij,jk,hik->hi", psi, covariance, psi).cumsum(axis=0)
    assert_allclose(res.forecast(6, kind="sandwich").stderr ** 2, robust)


def test_white_noise_about_a_season_has_a_regressions_prediction_interval(x, weights):
    res = starma.fit(x, starma.STARMA(weights), period=12, harmonics=1)
    angles = 2 * np.pi * np.arange(155) / 12
    design = np.column_stack([np.ones(155), np.cos(angles), np.sin(angles)])
    hat = design @ np.linalg.pinv(design[:150])
    assert_allclose(res.mean, hat[:150] @ x)
    assert_allclose(res.forecast(5).mean, hat[150:] @ x)
    variance = res.model.sigma2 * (1 + (hat[150:] ** 2).sum(axis=1))
    assert_allclose(res.forecast(5).stderr[:, 0] ** 2, variance)


def test_means_and_seasons_are_put_back(x, weights):
    t = np.arange(160)[:, None]
    season = np.arange(7) * (3 + np.cos(2 * np.pi * t / 6 + 1) + np.cos(np.pi * t))
    season += np.sin(2 * np.pi * t / 24)
    model, options = starma.STARMA(weights, ar=2), {"period": (6, 24), "harmonics": (3, 4)}
    plain = starma.fit(x, model, **options).forecast(10).mean
    seasonal = starma.fit(x + season[:150], model, **options).forecast(10).mean
    assert_allclose(seasonal, plain + season[150:], atol=1e-9)
    assert_allclose(starma.deseasonalize(season, **options), 0, atol=1e-10)


def test_intervals_cover_for_a_short_seasonal_series():
    model = starma.STARMA(starma.grid_neighbors((50, 60)), ar=[[0.5, 0.3]])
    x = starma.simulate(model, 54, rng=0)
    lower, upper = starma.fit(x[:48], model, period=12, harmonics=3).forecast(6).conf_int()
    assert np.mean((lower < x[48:]) & (x[48:] < upper)) == pytest.approx(0.95, abs=0.01)


def test_coloured_probes_are_close_to_the_exact_variance(monkeypatch):
    weights = starma.nearest_neighbors(np.random.default_rng(0).random((900, 2)), 6)
    model = starma.STARMA(weights, ar=[[0.4, 0.5]])
    res = starma.fit(starma.simulate(model, 100, rng=0), model)
    exact = res.forecast(12).stderr
    monkeypatch.setattr(_forecast_variance, "_EXACT_SITES", 0)
    monkeypatch.setattr(_forecast_variance, "_BUDGET", 0)
    probed = res.forecast(12)
    assert not probed.stderr_exact
    assert_allclose(probed.stderr, exact, rtol=0.025)
    assert np.abs(probed.stderr / exact - 1).mean() < 0.003
