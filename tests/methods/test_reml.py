import json

import numpy as np
import pytest

import fieldfit as ff
import gap_patterns
import reference

AR1_BY_AR1 = ff.Separable(ff.ARMA(ar=[1]), ff.ARMA(ar=[1]))


def dense_criterion(y, design, model, restricted):
    """The profile log-likelihood, and the coefficients with their covariance."""
    values, sigma = gap_patterns.observed_part(y, model.covariance_matrix(y.shape))
    x = design[~np.isnan(y)]
    information = x.T @ np.linalg.solve(sigma, x)
    beta = np.linalg.solve(information, x.T @ np.linalg.solve(sigma, values))
    llf = reference.loglike(values - x @ beta, sigma)
    if restricted:
        llf -= np.linalg.slogdet(information / (2 * np.pi))[1] / 2
    return llf, beta, np.linalg.inv(information)


@pytest.mark.parametrize("method", ["exact", "reml"])
@pytest.mark.parametrize("share", [0, 0.1, 0.6])
def test_the_fit_is_the_maximum_of_the_dense_criterion(method, share):
    rng = np.random.default_rng(2)
    gen, rain = rng.choice(["b", "a", "c"], (14, 16)), rng.normal(size=(14, 16))
    y = ff.simulate(reference.BENCHMARK, gen.shape, rng=rng) + rain + (gen == "c")
    missing = gap_patterns.gaps("scattered", y.shape, share)
    y[missing] = rain[missing] = np.nan
    exog = {"gen": gen, "rain": rain}
    res = ff.fit(y, ff.ARMA(ar=[(1, 0), (0, 1)]), method=method, trend="linear", exog=exog)
    design = np.stack([np.ones(y.shape), *np.indices(y.shape), gen == "b", gen == "c", rain], -1)

    llf, beta, covariance = dense_criterion(y, design, res.model, method == "reml")
    assert (res.method, res.nobs, res.llf_exact) == (method, (~missing).sum(), True)
    assert res.llf == pytest.approx(llf, abs=1e-8)
    np.testing.assert_allclose(list(res.params.values())[:6], beta, atol=1e-8)
    np.testing.assert_allclose(res.cov_params()[:6, :6], covariance, atol=1e-8)
    slopes = reference.slopes(
        lambda m: dense_criterion(y, design, m, method == "reml")[0], res.model
    )
    assert abs(slopes).max() < 1e-3
    np.testing.assert_array_equal(np.isnan(res.resid), missing)
    np.testing.assert_allclose(res.mean, design @ beta, atol=1e-7)


def test_with_no_correlation_it_is_the_analysis_of_variance():
    from scipy.stats import f_oneway

    rng = np.random.default_rng(0)
    gen = np.array([f"g{k:03}" for k in rng.permutation(600) % 200]).reshape(30, 20)
    y = rng.normal(size=gen.shape)
    res = ff.fit(y, ff.WhiteNoise(), method=ff.methods.REML(tol=1e-6), exog={"gen": gen})
    test = res.wald_test("gen")
    assert test.df == 199
    groups = [y[gen == level] for level in np.unique(gen)]
    assert test.statistic / test.df == pytest.approx(f_oneway(*groups).statistic)
    assert "Restricted log-likelihood" in res.summary()


@pytest.fixture(scope="module")
def published(data_dir):
    return json.loads((data_dir / "reference.json").read_text())


def test_asreml_on_the_stroup_trial(data_dir, published):
    grid = ff.read_grid(data_dir / "stroup_nin.csv", value="yield")
    res = ff.fit(grid, AR1_BY_AR1, method="reml", exog={"gen": grid["gen"]})
    expected = published["asreml_stroup_nin"]
    assert res.nobs == 224
    for name, key in [("axis0.ar(1)", "rho_row"), ("axis1.ar(1)", "rho_col")]:
        assert res.params[name] == pytest.approx(expected[key][0], abs=1e-3)
    assert res.model.autocovariance(0).item() == pytest.approx(expected["variance"][0], abs=0.05)

    # ASReml's standard errors come from the average information, and ours from the Hessian.
    levels = np.unique(grid["gen"].astype(str))
    design, steps = 1.0 * (grid["gen"][..., None] == levels), 0.01 * np.diag([0.1, 0.1, 3.0])

    def criterion(step):
        model = res.model._with_values(res.model._values + step)
        return dense_criterion(grid.values, design, model, True)[0]

    hessian = [
        [criterion(a - b) + criterion(b - a) - criterion(a + b) - criterion(-a - b) for a in steps]
        for b in steps
    ]
    covariance = 4 * steps @ np.linalg.inv(hessian) @ steps
    np.testing.assert_allclose(res.cov_params()[-3:, -3:], covariance, rtol=5e-3, atol=1e-5)


@pytest.mark.parametrize("case", range(5))
def test_nlme(case, data_dir, published):
    title, expected = list(published["nlme_gls_exponential"].items())[case]
    name, formula, _, nugget, method = title.split(", ")
    value, regressor = formula.split(" ~ ")
    grid = ff.read_grid(data_dir / f"{name}.csv", value=value)
    res = ff.fit(
        grid,
        ff.Matern() + ff.WhiteNoise() if nugget == "nugget" else ff.Matern(),
        method={"ML": "exact", "REML": "reml"}[method],
        exog=None if regressor == "1" else {regressor: grid[regressor]},
    )
    variance = res.model.autocovariance(0).item()
    assert res.llf == pytest.approx(expected["loglike"], abs=1e-3)
    assert res.params["length"] == pytest.approx(expected["range"], rel=1e-3)
    assert np.sqrt(variance) == pytest.approx(expected["total_sd"], rel=1e-3)
    assert res.params.get("nugget", 0) / variance == pytest.approx(expected["nugget_share"], 1e-3)
    assert res.params["const"] == pytest.approx(expected["coef"]["(Intercept)"], rel=1e-3)
    error = res.bse["const"]
    if method == "ML":  # nlme then multiplies the coefficients' covariance by N/(N − p).
        error *= np.sqrt(res.nobs / (res.nobs - 1))
    assert error == pytest.approx(expected["se"]["(Intercept)"], rel=1e-3)
