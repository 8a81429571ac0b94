"""The spectral estimators, as a user meets them."""

from itertools import product

import numpy as np
import pytest

import fieldfit as ff
import reference
from fieldfit._inference import leakage, traces
from fieldfit.methods import (
    DebiasedWhittle,
    ModifiedWhittle,
    UnbiasedWhittle,
    Whittle,
)

AR = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3})
CEPSTRAL = ff.Cepstral({(1, 0): 0.4, (0, 1): 0.2, (1, -1): -0.1})
EIGHT = tuple(lag for lag in product((1, 0, -1), repeat=2) if any(lag))
METHODS = [
    Whittle(),
    Whittle(0.1, "exact"),
    UnbiasedWhittle(),
    UnbiasedWhittle("mesh"),
    ModifiedWhittle(),
    DebiasedWhittle(0.1),
    "log-periodogram",
]


def values(mapping):
    return np.array(list(mapping.values()))


@pytest.fixture(scope="module")
def regression():
    rain = np.random.default_rng(0).standard_normal((40, 36))
    y = ff.simulate(CEPSTRAL, rain.shape, rng=1) + 5 + 0.05 * np.arange(36) + 2 * rain
    options = {"trend": "linear", "exog": {"rain": rain}, "fixed": {"theta(1,-1)": -0.1}}
    return y, options, ff.fit(y, CEPSTRAL, **options)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_each_method_is_near_maximum_likelihood_in_any_units(regression, method):
    y, options, exact = regression
    res, large = (ff.fit(z, CEPSTRAL, method=method, **options) for z in (y, 1e6 * y + 1e7))
    assert res.converged
    assert res._llf is None
    assert exact.llf - 3 < res.llf < exact.llf
    assert res.params["theta(1,-1)"] == -0.1
    np.testing.assert_allclose(values(res.bse), values(exact.bse), rtol=0.35)
    assert large.params["rain"] == pytest.approx(1e6 * res.params["rain"])
    assert large.params["theta(1,0)"] == pytest.approx(res.params["theta(1,0)"], abs=1e-6)


def test_unbiased_regression_is_mcelroy_and_holans():
    y = ff.simulate(CEPSTRAL, (14, 12), rng=2)
    res = ff.fit(y, CEPSTRAL, method="unbiased-whittle", trend="linear")
    x = np.column_stack([np.ones(y.size), *np.indices(y.shape).reshape(2, -1)])
    inverse = res.model.with_params({name: -v for name, v in res.model.params.items()})
    weighted = x.T @ reference.covariance(inverse, y.shape)
    weights = np.linalg.solve(weighted @ x, weighted)
    np.testing.assert_allclose(values(res.params)[:3], weights @ y.ravel(), atol=1e-7)
    covariance = weights @ reference.covariance(res.model, y.shape) @ weights.T
    np.testing.assert_allclose(res.cov_params()[:3, :3], covariance, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize(("method", "gaps"), [("whittle", 0), ("debiased-whittle", 30)])
def test_a_trend_is_least_squares_with_its_true_covariance(method, gaps):
    y = ff.simulate(AR, (14, 12), rng=3)
    y.flat[40 : 40 + gaps] = np.nan
    res = ff.fit(y, AR, method=method, trend="linear", fixed={"trend0": 0.01})
    seen, (rows, columns) = ~np.isnan(y.ravel()), np.indices(y.shape).reshape(2, -1)
    weights = np.linalg.pinv(np.column_stack([np.ones(y.size), columns])[seen])
    expected = weights @ (y.ravel() - 0.01 * rows)[seen]
    np.testing.assert_allclose(values(res.params)[[0, 2]], expected)
    covariance = weights @ reference.covariance(res.model, y.shape)[np.ix_(seen, seen)] @ weights.T
    np.testing.assert_allclose(res.cov_params()[:3:2, :3:2], covariance, rtol=1e-5)


def test_a_taper_inflates_the_variance():
    y = ff.simulate(CEPSTRAL, (30, 30), rng=0)
    res = ff.fit(y, CEPSTRAL, method=Whittle(taper=0.5))
    assert res.bse["theta(1,0)"] ** 2 * y.size == pytest.approx((35 / 18) ** 2)


@pytest.mark.parametrize(("g", "update"), [(2, True), (6, False), (9, True)])
def test_modified_steps_follow_the_paper(g, update):
    y = ff.simulate(ff.ARMA(ma={EIGHT: 0.05}), (12, 12), rng=4)
    x, model, size = y - y.mean(), ff.ARMA(ma=[EIGHT]), 12 if g <= 6 else 24
    lags, w = np.arange(-g, g + 1), 2 * np.pi * np.arange(size) / size
    c = reference.lag_products(x, x, (g, g)) / np.outer(12 - abs(lags), 12 - abs(lags))
    waves = np.exp(-1j * np.outer(w, lags))
    truncated = (waves @ c @ waves.T).real.ravel()
    v = np.outer(1 + 2 * np.cos(w), 1 + 2 * np.cos(w)).ravel() - 1
    theta, big_r = values(ff.fit(y, model, method="whittle").model.params), None
    for _ in range(3):
        slopes = np.array([2 * v / (1 + theta[0] * v), 0 * v + 1 / theta[1]])
        big_r = slopes @ slopes.T if update or big_r is None else big_r
        ratio = truncated / (theta[1] * (1 + theta[0] * v) ** 2)
        theta = theta + np.linalg.solve(big_r, slopes @ (ratio - 1))
    res = ff.fit(y, model, method=ModifiedWhittle(g, 3, update))
    np.testing.assert_allclose(values(res.model.params), theta, rtol=1e-9)


def test_the_least_steps_are_those_of_the_paper():
    def least(shape, first):
        methods = (ModifiedWhittle(update_information=u, first=first) for u in (False, True))
        return [method._least_steps(shape) + 1 for method in methods]

    assert [least((5,) * d, "optimize") for d in (2, 3, 4)] == [[2, 2], [2, 2], [3, 3]]
    assert [least((7,) * d, "grid") for d in (2, 3, 4)] == [[3, 3], [4, 3], [5, 4]]
    assert least((10, 100_000), "optimize") == [4, 3]


def test_the_grid_has_the_papers_spacing():
    model = ff.ARMA(ma={EIGHT: 0.05})
    y = ff.simulate(model, (19, 19), rng=0)
    spacing, best = 1 / (16 * 361**0.25), ff.fit(y, model, method="whittle").params["ma(1,1)"]
    rho = ff.fit(y, model, method=ModifiedWhittle(steps=0, first="grid")).params["ma(1,1)"]
    assert rho == pytest.approx(spacing * round(best / spacing), rel=3e-3)


def test_a_step_out_of_the_valid_region_is_shortened():
    y = np.outer(np.sin(np.pi * np.arange(1, 9) / 9), np.arange(1, 9))
    with pytest.warns(ff.BoundaryWarning, match="shortened"):
        res = ff.fit(y, ff.ARMA(ar=[(1, 0)]), method=ModifiedWhittle(steps=4), trend=None)
    assert res.model.is_causal
    assert not res.converged


@pytest.mark.parametrize("shape", [(9, 8), (12, 10)])
def test_log_periodogram_is_a_regression(shape):
    y = ff.simulate(CEPSTRAL, shape, rng=0)
    cells = np.indices(shape).reshape(2, -1).T
    kept = (2 * cells % shape).any(axis=1)
    angles = 2 * np.pi * (cells[kept] / shape) @ np.array([(0, 0), (1, 0), (0, 1), (1, -1)]).T
    x = np.cos(angles) * [1, 2, 2, 2]
    logs = np.log(abs(np.fft.fftn(y).ravel()[kept]) ** 2 / y.size) + np.euler_gamma
    res = ff.fit(y, CEPSTRAL, method="log-periodogram")
    np.testing.assert_allclose(values(res.model.params), np.linalg.pinv(x) @ logs)
    covariance = np.pi**2 / 3 * np.linalg.inv(x.T @ x)
    np.testing.assert_allclose(res.cov_params()[1:, 1:], covariance, atol=1e-12)


def test_debiased_standard_errors_with_gaps_are_the_dense_sandwich(monkeypatch):
    y = ff.simulate(AR, (16, 15), rng=5)
    y[3:9, 4:11] = y[12] = np.nan
    res = ff.fit(y, AR, method="debiased-whittle", trend=None)
    seen = ~np.isnan(y.ravel())
    dft = np.fft.fft2(np.eye(y.size).reshape(-1, *y.shape)).reshape(y.size, -1)[seen]

    def moments(model):
        return dft.conj().T @ reference.covariance(model, y.shape, 80)[np.ix_(seen, seen)] @ dft

    products = moments(res.model)
    slopes = reference.slopes(lambda m: np.log(np.diag(moments(m)).real), res.model)
    influence = np.linalg.solve(slopes @ slopes.T, slopes) / np.diag(products).real
    dense = 2 * influence @ abs(products) ** 2 @ influence.T
    np.testing.assert_allclose(res.cov_params(), dense, rtol=1e-3, atol=1e-7)
    monkeypatch.setattr(traces, "_DENSE_SITES", 0)
    drawn = ff.fit(y, AR, method="debiased-whittle", trend=None)
    np.testing.assert_allclose(values(drawn.bse), values(res.bse), rtol=0.04)


@pytest.mark.parametrize("method", [m for m in METHODS if m != DebiasedWhittle(0.1)], ids=str)
def test_gaps_are_refused_with_a_remedy(method):
    y = ff.simulate(CEPSTRAL, (9, 9), rng=0)
    y[2, 2] = np.nan
    with pytest.raises(ff.DataError, match="debiased-whittle"):
        ff.fit(y, CEPSTRAL, method=method)


@pytest.mark.parametrize("form", ["exact", "mesh"])
def test_an_unbounded_criterion_is_explained(form):
    y = np.sin(np.arange(12) / 2)[:, None] * np.cos(np.arange(12) / 2)
    with pytest.raises(ff.ModelError, match=r"unbounded below.*debiased-whittle"):
        ff.fit(y, ff.Cepstral(1), method=UnbiasedWhittle(form))


@pytest.mark.parametrize("method", ["whittle", "modified-whittle", "debiased-whittle"])
def test_mirrored_lags_are_not_identified(method):
    y = ff.simulate(ff.ARMA(ar={reference.FOUR_NEIGHBOURS: 0.15}), (30, 30), rng=0)
    with pytest.warns(ff.ConvergenceWarning, match="not identified.*tied lags"):
        ff.fit(y, ff.ARMA(ar=list(reference.FOUR_NEIGHBOURS)), method=method)


def test_gaps_can_hide_a_parameter():
    model = ff.ARMA(ma={(1, 0): 0.4})
    y = ff.simulate(model, (20, 20), rng=0)
    y[::2] = np.nan
    with pytest.warns(ff.ConvergenceWarning, match="not identified"):
        assert np.isnan(ff.fit(y, model, method="debiased-whittle").bse["ma(1,0)"])


@pytest.mark.parametrize(
    ("method", "option"),
    [
        (Whittle, {"taper": 0.6}),
        (Whittle, {"form": "sum"}),
        (UnbiasedWhittle, {"form": None}),
        (DebiasedWhittle, {"taper": -0.1}),
        (ModifiedWhittle, {"truncation": 0}),
        (ModifiedWhittle, {"steps": -1}),
        (ModifiedWhittle, {"steps": 10**9}),
        (ModifiedWhittle, {"update_information": "yes"}),
        (ModifiedWhittle, {"first": "best"}),
    ],
)
def test_options_are_refused_by_name(method, option):
    with pytest.raises(ff.ModelError, match=next(iter(option))):
        method(**option)


def test_what_does_not_suit_the_data_is_explained():
    y = ff.simulate(AR, (8, 8), rng=0)
    with pytest.raises(ff.ModelError, match="truncation"):
        ff.fit(y, AR, method=ModifiedWhittle(truncation=8))
    with pytest.raises(ff.ModelError, match="longer than the truncation"):
        ff.fit(y, ff.ARMA(ar=[(2, 0)]), method=ModifiedWhittle(truncation=1))
    with pytest.raises(ff.LimitError, match='first="optimize"'):
        ff.fit(y, ff.Cepstral(2), method=ModifiedWhittle(first="grid"))
    with pytest.raises(ff.ModelError, match="needs a Cepstral"):
        ff.fit(y, AR, method="log-periodogram")
    with pytest.raises(ff.ModelError, match="not identified"):
        ff.fit(y, ff.Cepstral([(3, 0), (5, 0)]), method="log-periodogram")
    with pytest.raises(ff.DataError, match="periodogram is 0"):
        ff.fit(y - y.mean(axis=0), CEPSTRAL, method="log-periodogram")


def test_unbiased_whittle_owns_up_on_a_smooth_field():
    y = ff.simulate(ff.Matern(1.5, length=8.0), (30, 30), rng=1)
    with pytest.warns(ff.ConvergenceWarning, match="edges dominate"):
        ff.fit(y, ff.Matern(1.5), method="unbiased-whittle")


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_constant_among_the_regressors_is_a_constant_trend(method):
    rng = np.random.default_rng(0)
    x, half = 3 + rng.normal(size=(14, 15)), rng.random((14, 15)) < 0.5
    y = 5 + x + ff.simulate(CEPSTRAL, x.shape, rng=0)
    usual = ff.fit(y, CEPSTRAL, method=method, exog={"x": x, "a": 1.0 * half})
    exog = {"x": x, "a": 1.0 * half, "b": 1.0 * ~half}  # These two add up to 1.
    res = ff.fit(y, CEPSTRAL, method=method, trend=None, exog=exog)
    for name in ("x", *CEPSTRAL.params):
        assert res.params[name] == pytest.approx(usual.params[name], abs=1e-4)
        assert res.bse[name] == pytest.approx(usual.bse[name], rel=1e-4)


def test_a_smooth_small_field_warns_of_short_intervals():
    model = ff.Matern(1.5, length=8.0)
    with pytest.warns(ff.ConvergenceWarning, match="too short"):
        ff.fit(ff.simulate(model, (24, 24), rng=0), model, method="debiased-whittle")


def test_a_smaller_lattice_stands_in_for_a_large_ones_edges(monkeypatch):
    model = ff.Matern(length=3.0)
    y = ff.simulate(model, (200, 200), rng=0)
    own = ff.fit(y, model, method="debiased-whittle").bse
    monkeypatch.setattr(leakage, "_STAND_IN_SITES", 8000)
    extrapolated = ff.fit(y, model, method="debiased-whittle").bse
    assert extrapolated != own
    np.testing.assert_allclose(values(extrapolated), values(own), rtol=0.02)
