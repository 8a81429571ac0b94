import json
import warnings

import numpy as np
import pytest
import scipy.optimize

import fieldfit as ff
import reference

AR = ff.ARMA(ar=[(1, 0), (0, 1)])
GRIDS = {
    "mercer_hall": "grain",
    "wiebe_wheat": "yield",
    "kempton_barley": "yield",
    "kalamkar_wheat": "yield",
    "batchelor_oranges": "yield",
}


def dense_loglike(y, model, mean):
    return reference.loglike(y - mean, model.covariance_matrix(y.shape))


def test_mcelroy_and_holans_straw_yields(data_dir):
    printed = json.loads((data_dir / "reference.json").read_text())["mcelroy_holan_straw"]
    y = reference.read_long_table(data_dir / "mercer_hall.csv", "straw")
    params = ff.fit(y, ff.Cepstral(2), trend="linear").params
    params["const"] -= params["trend0"] + params["trend1"]
    assert params == pytest.approx(
        {f"theta{lag}": value for lag, value in printed["theta"].items()}
        | {"const": printed["intercept_with_rows_and_columns_counted_from_1"]}
        | {"trend0": printed["row_slope"], "trend1": printed["column_slope"]},
        abs=0.002,
    )


@pytest.mark.parametrize(
    ("ar", "ma"), [([0.7], []), ([], [-0.6, 0.2]), ([0.5, -0.4], [0.5]), ([0.98], [-0.5])]
)
def test_series_agree_with_statsmodels(ar, ma):
    model = ff.ARMA(dict(enumerate(ar, 1)), dict(enumerate(ma, 1)))
    y = 3 + ff.simulate(model, 300, rng=1)
    res = ff.fit(y, model)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from statsmodels.tsa.arima.model import ARIMA

        peer = ARIMA(y, order=(len(ar), 0, len(ma)))
        theirs = peer.fit(cov_type="approx")
    ours, errors = np.array(list(res.params.values())), np.array(list(res.bse.values()))
    assert res.llf == pytest.approx(peer.loglike(ours), abs=1e-6)
    assert res.llf >= theirs.llf - 1e-6
    np.testing.assert_allclose(ours / errors, theirs.params / errors, atol=0.01)
    np.testing.assert_allclose(errors, theirs.bse, rtol=0.03)
    assert (res.aic, res.bic, res.hqic) == pytest.approx(
        (theirs.aic, theirs.bic, theirs.hqic), abs=1e-3
    )


@pytest.mark.parametrize(
    "model", [ff.ARMA([(1, 0), (0, 1), (1, 1)], [(1, 0)]), ff.Cepstral(1)], ids=["arma", "cepstral"]
)
@pytest.mark.parametrize("name", GRIDS)
def test_real_grids_reach_a_maximum_in_any_units(data_dir, name, model):
    y = reference.read_long_table(data_dir / f"{name}.csv", GRIDS[name])
    res = ff.fit(y, model, trend="linear")
    assert res.converged
    assert dense_loglike(y, res.model, res.mean) == pytest.approx(res.llf, abs=1e-7)
    direction = np.random.default_rng(0).choice([-0.02, 0.02], len(model.params))
    for steps in (direction, -direction):
        moved = {
            n: res.params[n] + step * res.bse[n]
            for n, step in zip(model.params, steps, strict=True)
        }
        assert dense_loglike(y, res.model.with_params(moved), res.mean) < res.llf
    shapes = [n for n in model.params if n not in ("sigma2", "theta(0,0)")]
    for other in (1e-6 * y, 1e6 * y, y + 1e6):
        params = ff.fit(other, model, trend="linear").params
        assert [params[n] for n in shapes] == pytest.approx(
            [res.params[n] for n in shapes], abs=1e-5
        )


@pytest.mark.parametrize(
    "fixed",
    [{}, {"const": 3.0, "ar(0,1)": 0.1}, {"sigma2": 2.0, "rain": 0.5, "trend0*trend1": 0.0}],
    ids=str,
)
def test_regression_and_errors_equal_dense_algebra(fixed):
    rng = np.random.default_rng(0)
    (u, v), rain = np.indices((12, 14)), rng.normal(50, size=(12, 14))
    y = (
        ff.simulate(ff.ARMA({(1, 0): 0.4, (0, 1): 0.2}), u.shape, rng=rng)
        + 3
        + 0.1 * u
        + 0.5 * rain
    )
    res = ff.fit(y, AR, trend="quadratic", exog={"rain": rain}, fixed=fixed)
    columns = {
        "const": u**0,
        "trend0": u,
        "trend1": v,
        "trend0^2": u * u,
        "trend0*trend1": u * v,
        "trend1^2": v * v,
        "rain": rain,
    }
    assert list(res.params) == [*columns, *AR.params]
    assert {name: res.params[name] for name in fixed} == fixed
    np.testing.assert_allclose(res.mean, sum(res.params[name] * x for name, x in columns.items()))

    free = [name for name in columns if name not in fixed]
    x = np.column_stack([columns[name].ravel() for name in free])
    rest = (y - sum(fixed.get(name, 0) * column for name, column in columns.items())).ravel()

    def least_squares(model):
        sigma = reference.covariance(model, y.shape, 80)
        covariance = np.linalg.inv(x.T @ np.linalg.solve(sigma, x))
        beta = covariance @ x.T @ np.linalg.solve(sigma, rest)
        return beta, covariance, reference.loglike(rest - x @ beta, sigma)

    beta, covariance, llf = least_squares(res.model)
    np.testing.assert_allclose([res.params[name] for name in free], beta, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(
        [res.bse[name] for name in free], np.sqrt(np.diag(covariance)), rtol=1e-6
    )
    assert res.llf == pytest.approx(llf, abs=1e-8)
    assert res.aic == pytest.approx(-2 * llf + 2 * (10 - len(fixed)))

    def score(model):
        return reference.slopes(lambda each: least_squares(each)[2], model, 1e-4)

    moving = [i for i, name in enumerate(AR.params) if name not in fixed]
    assert abs(score(res.model)[moving]).max() < 1e-3
    hessian = reference.slopes(score, res.model, 1e-4)[np.ix_(moving, moving)]
    ours = res.cov_params()[7:, 7:][np.ix_(moving, moving)]
    np.testing.assert_allclose(ours, np.linalg.inv(-hessian), rtol=1e-3, atol=1e-7)
    for name in fixed:
        assert np.isnan(res.bse[name])
        assert not res.cov_params()[list(res.params).index(name)].any()


@pytest.mark.parametrize("units", [1, 300])
@pytest.mark.parametrize(
    "model", [ff.ARMA(ma=[(0, 1), (1, -1), (1, 0), (1, 1)]), ff.Cepstral(2)], ids=["MA", "cepstral"]
)
def test_errors_after_a_search_by_the_fold_are_those_of_dense_algebra(model, units):
    # Weak dependence makes the fold shallow, and so its gradient is not quite 0 in the scale.
    y = units * ff.simulate(ff.WhiteNoise(), (32, 34), rng=32)
    dense = ff.fit(y, model, method=ff.methods.Exact(solver="dense"))
    ratios = np.linalg.eigvals(np.linalg.solve(dense.cov_params(), ff.fit(y, model).cov_params()))
    np.testing.assert_allclose(ratios, 1, atol=0.01)


def test_white_noise_has_the_textbook_estimates():
    y = np.random.default_rng(0).normal(2, 3, (5, 6, 4))
    res = ff.fit(y, ff.ARMA())
    assert res.params == pytest.approx({"const": y.mean(), "sigma2": y.var()})
    assert res.bse == pytest.approx(
        {"const": y.std() / 120**0.5, "sigma2": y.var() / 60**0.5}, rel=1e-4
    )
    assert ff.fit(y, ff.ARMA(), trend=None).params == pytest.approx({"sigma2": np.mean(y**2)})


def test_start_and_fixed_values_anywhere_in_the_valid_region():
    y = ff.datasets.mercer_hall()
    far = ff.fit(y, AR, start={"ar(1,0)": -0.7, "sigma2": 50.0, "const": 0.0})
    assert far.params == pytest.approx(ff.fit(y, AR).params, abs=1e-5)
    held = ff.fit(y, AR, fixed=far.params)
    assert held.llf == pytest.approx(far.llf)
    series = ff.simulate(ff.ARMA({1: 1.4, 2: -0.6}), 400, rng=0)
    assert ff.fit(series, ff.ARMA([1, 2]), fixed={"ar(1)": 1.4}).params["ar(2)"] == pytest.approx(
        -0.6, abs=0.06
    )


def test_positive_lags_come_back_causal_and_invertible():
    y = ff.simulate(ff.ARMA({1: 2.0}, {1: 2.5}), 2000, rng=0)
    model = ff.fit(y, ff.ARMA([1], [1])).model
    assert (model.is_causal, model.is_invertible) == (True, True)
    assert list(model.params.values())[:2] == pytest.approx([0.5, 0.4], abs=0.07)


def test_the_search_slides_along_the_boundary():
    y = ff.simulate(ff.ARMA(ma={(1, 0): -0.6, (0, 1): -0.45}), (12, 12), rng=1)
    with pytest.warns(ff.BoundaryWarning, match="invertible"):
        res = ff.fit(y, ff.ARMA(ma=[(1, 0), (0, 1)]), trend=None)

    def on_edge(x):
        return -dense_loglike(y, ff.ARMA(ma={(1, 0): -x[0], (0, 1): x[0] - 1}, sigma2=x[1]), 0)

    best = scipy.optimize.minimize(on_edge, [0.6, 1.5], bounds=[(0, 1), (0.1, 9)])
    assert res.converged
    assert res.llf == pytest.approx(-best.fun, abs=1e-3)
    assert "boundary" in res.summary()


def test_a_start_on_a_closed_limit_is_left():
    y, model = ff.simulate(ff.Matern(length=3), (20, 20), rng=1), ff.Matern() + ff.WhiteNoise()
    assert ff.fit(y, model, start={"nugget": 0}).llf == pytest.approx(
        ff.fit(y, model).llf, abs=1e-6
    )


def test_untied_mirror_lags_are_not_identified():
    y = ff.simulate(ff.ARMA({reference.FOUR_NEIGHBOURS: 0.15}), (20, 20), rng=0)
    with pytest.warns(ff.ConvergenceWarning, match="tied lags"):
        ff.fit(y, ff.ARMA(list(reference.FOUR_NEIGHBOURS)))
    assert ff.fit(y, ff.ARMA([reference.FOUR_NEIGHBOURS])).params["ar(1,0)"] == pytest.approx(
        0.15, abs=0.04
    )


def check_large_maximum(y, res):
    assert res.converged
    assert ff.loglike(y, res.model, mean=res.mean) == pytest.approx(res.llf, abs=2e-3)
    signs = np.random.default_rng(0).choice([-0.2, 0.2], len(res.model.params))
    covariance = res.cov_params()[-len(signs) :, -len(signs) :]
    for step in (signs, -signs):
        values = list(res.model.params.values()) + np.linalg.cholesky(covariance) @ step
        moved = res.model.with_params(dict(zip(res.model.params, values, strict=True)))
        assert ff.loglike(y, moved, mean=res.mean) < res.llf - 2e-3


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (reference.BENCHMARK, (400, 500)),
        (ff.Cepstral({(1, 0): 0.4, (1, -1): -0.2}), (700, 300)),
        (ff.ARMA({(1, 0, 0): 0.4, (1, 1, 0): 0.15}, {(1, 0, -1): 0.1}), (50, 20, 22)),
    ],
    ids=["arma", "cepstral", "space-time"],
)
def test_large_lattices(model, shape):
    y = 7 + 0.01 * np.arange(shape[-1]) + ff.simulate(model, shape, rng=0)
    res = ff.fit(y, model, trend="linear")
    for name, value in (model.params | {"const": 7, f"trend{len(shape) - 1}": 0.01}).items():
        assert abs(res.params[name] - value) < 3.5 * res.bse[name]
    check_large_maximum(y, res)
    if "theta(1,0)" in res.bse:
        assert res.bse["theta(1,0)"] == pytest.approx(y.size**-0.5)


@pytest.mark.parametrize("name", ["grass", "brick"])
def test_photographs(name):
    y = getattr(pytest.importorskip("skimage.data"), name)()
    check_large_maximum(y, ff.fit(y, ff.ARMA.quadrant(1)))


def test_a_flat_ridge_is_not_followed_for_ever():
    y = ff.simulate(ff.ARMA({(1, 0): 0.4}), (250, 250), rng=0)
    start = {"ar(0,1)": -0.83, "ar(1,0)": 0.4, "ar(1,1)": 0.332, "ma(0,1)": 0.83}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        res = ff.fit(y, ff.ARMA.quadrant(1, (0, 1)), start=start)
    assert res.converged != any("ridge" in str(each.message) for each in caught)
    assert res.llf > ff.fit(y, ff.ARMA([(1, 0)])).llf


def test_standard_errors_next_to_a_unit_root():
    # With one root near 1, the other coefficients are those of an ARMA for the differences.
    e = np.random.default_rng(2).standard_normal(2001)
    res = ff.fit((e[1:] + 0.5 * e[:-1]).cumsum(), ff.ARMA([1, 2], [1]))
    phi, theta = -res.params["ar(2)"], res.params["ma(1)"]
    expected = np.sqrt((1 - theta**2) / 2000) * (1 + phi * theta) / (phi + theta)
    assert res.bse["ma(1)"] == pytest.approx(expected, rel=0.1)
    assert res.bse["ar(1)"] == pytest.approx(
        expected * np.sqrt((1 - phi**2) / (1 - theta**2)), rel=0.1
    )


def test_a_start_at_the_wrong_scale_changes_nothing():
    y = 1e6 * ff.datasets.mercer_hall()
    assert ff.fit(y, AR, start={"sigma2": 1.0}).bse == pytest.approx(ff.fit(y, AR).bse, rel=1e-3)


@pytest.mark.parametrize("method", ["exact", "trimmed"])
def test_a_zero_of_the_spectrum_can_be_fixed(method):
    model = ff.ARMA({(1, 0): 0.5}, {(0, 1): -1.0})
    y = ff.simulate(model, (30, 12), rng=0)
    res = ff.fit(y, model, method=method, trend=None, fixed={"ma(0,1)": -1})
    assert res.llf == pytest.approx(dense_loglike(y, res.model, 0))
    assert abs(res.params["ar(1,0)"] - 0.5) < 3 * res.bse["ar(1,0)"] < 0.17
