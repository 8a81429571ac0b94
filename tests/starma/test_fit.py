import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse, stats

import fieldfit as ff
from fieldfit import starma
from fieldfit.starma._bias import ScoreBias, _residual_rows
from fieldfit.starma._moving_average import ConditionalSquares
from fieldfit.starma._regression import least_squares
from fieldfit.starma._season import check_season
from fieldfit.starma._series import check_series
from starma import dense


def values(mapping):
    return np.array(list(mapping.values()))


def prepared(x, model, period=None):
    return check_series(x, model._network, check_season(True, period, period and 2), 2)


def test_wind_equals_r(wind):
    x, matrix, reference = wind
    res = starma.fit(x, starma.STARMA(matrix, ar=1), demean=False)
    assert_allclose(res.model.ar, reference["STAR(1)"]["ar"], atol=1e-6, rtol=0)
    assert_allclose(values(res.bse)[:2], reference["STAR(1)"]["se"][0], rtol=2e-3)


def test_least_squares_and_its_covariances_equal_a_pooled_regression(x, weights):
    import statsmodels.api as sm

    pooled = sm.OLS(x[2:].ravel(), dense.regressors(x, weights, 2).reshape(-1, 6))
    res, plain = starma.fit(x, starma.STARMA(weights, ar=2), demean=False), pooled.fit()
    assert_allclose(values(res.params), [*plain.params, plain.scale])
    assert_allclose(res.cov_params()[:6, :6], plain.cov_params())
    options = {"groups": np.repeat(np.arange(148), 7), "use_correction": False}
    clustered = pooled.fit(cov_type="cluster", cov_kwds=options).cov_params()
    assert_allclose(res.cov_params("sandwich")[:6, :6], clustered * 148 / 147)
    assert_allclose(res.resid[2:].ravel(), plain.resid, atol=1e-12)
    density = stats.norm.logpdf(res.resid, scale=np.sqrt(np.mean(res.resid**2))).sum()
    assert res.llf == pytest.approx(density)
    assert res.aic == pytest.approx(-2 * density + 14)


def test_fixed_coefficients(x, weights):
    fixed = {"ar(1,1)": 0.0, "ar(2,0)": -0.25, "sigma2": 2.0}
    res = starma.fit(x, starma.STARMA(weights, ar=2), demean=False, fixed=fixed)
    z = dense.regressors(x, weights, 2).reshape(-1, 6)
    free = z[:, [0, 2, 4, 5]]
    expected = np.linalg.solve(free.T @ free, free.T @ (x[2:].ravel() + 0.25 * z[:, 3]))
    assert_allclose(values(res.params)[[0, 2, 4, 5]], expected)
    assert_allclose(values(res.bse)[[0, 2, 4, 5]] ** 2, 2 * np.diag(np.linalg.inv(free.T @ free)))
    assert all(res.params[name] == v and np.isnan(res.bse[name]) for name, v in fixed.items())
    assert res.llf == pytest.approx(stats.norm.logpdf(res.resid, scale=np.sqrt(2)).sum())


@pytest.mark.parametrize("method", ["least-squares", "yule-walker"])
def test_seasonal_lags_equal_held_zeros(x, weights, method):
    listed = starma.fit(x, starma.STARMA(weights, ar=[1, 4]), method=method)
    zeros = {f"ar({lag},{order})": 0 for lag in (2, 3) for order in range(3)}
    held = starma.fit(x, starma.STARMA(weights, ar=4), method=method, fixed=zeros)
    assert_allclose(listed.model.ar, held.model.ar)
    assert listed.aic == pytest.approx(held.aic)


@pytest.mark.parametrize("period", [None, 12.5])
def test_before_correction_each_site_has_its_own_regression_terms(x, weights, period):
    model = starma.STARMA(weights, ar=2)
    series = prepared(x + np.arange(7), model, period)
    z = dense.regressors(x, weights, 2).reshape(-1, 6)
    full = np.hstack([z, np.kron(series.design[2:], np.eye(7))])
    expected, rss = np.linalg.lstsq(full, x[2:].ravel(), rcond=None)[:2]
    minimum = least_squares(series, model, list(model._terms))
    assert_allclose([*minimum.estimate, minimum.rss], [*expected[:6], *rss])


@pytest.mark.parametrize("ma", [[[0, 0, 0]], [[0.3, -0.2, 0.1]]])
def test_expected_score_equals_the_dense_traces(x, weights, ma):
    model = starma.STARMA(weights, ar=[[0.4, 0.2, -0.1], [-0.2, 0.1, 0.1]], ma=ma)
    series, terms = prepared(x[:40], model, 10), list(model._terms)
    probes = _residual_rows(series, model)
    projection = series.design[2:] @ np.linalg.pinv(series.design[2:])
    responses = dense.psi(weights, model.ar, model.ma, 38).swapaxes(1, 2)
    expected = []
    for side, lag, order in terms:
        forward = np.zeros((lag + 1, 3))
        forward[lag, order] = 1
        source = responses if side == "ar" else responses * (np.arange(38) == 0)[:, None, None]
        g = dense.recursion(weights, forward, -model.ma, source)
        traces = np.einsum("vi,hij,vj->h", probes, g, probes) / np.sum(probes**2)
        expected.append(sum(np.trace(projection, h) * traces[h] for h in range(38)))
    found = ScoreBias(series, model, terms, 2)(values(model.params)[:-1])
    assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("ma", "steps", "options"),
    [
        (0, 20, {}),
        (0, 60, {"period": 12, "harmonics": 3}),
        (0, 100, {"method": "yule-walker"}),
        ([[0.4, -0.2]], 60, {}),
    ],
)
def test_no_bias_when_sites_outnumber_steps(ma, steps, options):
    weights = starma.nearest_neighbors(np.random.default_rng(0).random((3000, 2)), 4)
    model = starma.STARMA(weights, ar=[[0.5, 0.2]], ma=ma)
    x = starma.simulate(model, steps, rng=1) + np.arange(3000)
    res = starma.fit(x, model, **options)
    assert np.abs((values(res.params) - values(model.params)) / values(res.bse)).max() < 3
    plain = starma.fit(x - x.mean(axis=0), model, demean=False)
    assert plain.params["ar(1,0)"] < 0.5 - 5 * plain.bse["ar(1,0)"]


def test_only_the_sandwich_covers_under_correlated_noise():
    def noise(rng, shape):
        return (rng.normal(size=shape) + rng.normal(size=(*shape[:-1], 1))) / np.sqrt(2)

    model = starma.STARMA(starma.grid_neighbors((6, 6)), ar=[[0.4, 0.2]])
    fits = [starma.fit(x, model) for x in starma.simulate(model, 200, size=60, noise=noise, rng=0)]
    spread = np.std([values(res.params) for res in fits], axis=0)
    robust = np.mean([np.sqrt(np.diag(res.cov_params("sandwich"))) for res in fits], axis=0)
    assert_allclose(robust, spread, rtol=0.2)
    assert fits[0].bse["ar(1,1)"] < 0.7 * robust[1]


def test_ma_fit_minimises_the_conditional_sum_of_squares():
    weights = dense.random_weights(4)
    model = starma.STARMA(weights, ar=[[0.5, 0.2]], ma=[[0.2, -0.1]])
    x = starma.simulate(model, 400, rng=0)

    def errors(theta):
        moving = x[1:] - x[:-1] @ dense.lag_matrices(weights, theta[:2])[0].T
        return dense.recursion(weights, [[1, 0]], -theta[2:], moving).ravel()

    best = optimize.least_squares(errors, values(model.params)[:4], xtol=1e-12, ftol=1e-14)
    res = starma.fit(x, model, demean=False)
    assert res.converged
    assert_allclose(values(res.params)[:4], best.x, atol=1e-5)
    expected = res.model.sigma2 * np.linalg.inv(best.jac.T @ best.jac)
    assert_allclose(res.cov_params()[:4, :4], expected, rtol=1e-3)


def test_ma_gradient_by_finite_differences(x, weights):
    model = starma.STARMA(weights, ar=2, ma=[1, 3])
    objective = ConditionalSquares(prepared(x, model, 10), model, list(model._terms), 2)
    theta = np.random.default_rng(0).normal(size=12) / 10
    slopes = optimize.approx_fprime(theta, objective.value, 1e-7)
    assert_allclose(objective.gradient(theta), slopes, atol=1e-6)


@settings(max_examples=8)
@given(st.sampled_from([1e-6, 1, 1e6]), st.sampled_from([0, 1e6]), st.integers(0, 1), st.randoms())
def test_units_and_the_order_of_sites_do_not_matter(x, weights, scale, shift, ma, random):
    order = random.sample(range(7), 7)
    moved = [sparse.coo_matrix(w[np.ix_(order, order)]) for w in weights]
    res = starma.fit(x, starma.STARMA(weights, ar=1, ma=ma))
    other = starma.fit(scale * (x[:, order] + shift), starma.STARMA(moved, ar=1, ma=ma))
    assert_allclose(values(other.params)[:-1], values(res.params)[:-1], atol=1e-6)
    assert other.model.sigma2 == pytest.approx(scale**2 * res.model.sigma2)


def test_explosive_data_are_flagged(weights):
    noise = np.random.default_rng(0).normal(size=(100, 7))
    x = dense.recursion(weights, [[1, 0, 0]], [[1.04, 0, 0]], noise)
    with pytest.warns((ff.BoundaryWarning, ff.ConvergenceWarning)) as caught:
        res = starma.fit(x, starma.STARMA(weights, ar=1))
    assert ff.BoundaryWarning in [warning.category for warning in caught]
    assert "not stationary" in res.summary()


def test_over_differenced_data_are_flagged(weights):
    x = np.diff(np.random.default_rng(0).normal(size=(101, 7)), axis=0)
    with pytest.warns(ff.BoundaryWarning, match="over-differenced"):
        starma.fit(x, starma.STARMA(weights, ma={(1, 0): 0}))


@pytest.mark.parametrize("order", ["C", "F"])
def test_no_second_copy_of_the_data(order):
    model = starma.STARMA(starma.grid_neighbors((40, 50)), ar=2)
    x = np.asarray(np.random.default_rng(0).normal(size=(1000, 2000)), order=order)
    tracemalloc.start()
    starma.fit(x, model).forecast(3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 4


def test_results_pickle_and_notice_changed_data(x, weights):
    data = x.copy()
    res = starma.fit(data, starma.STARMA(weights, ar=1), period=10, fixed={"ar(1,2)": 0})
    expected = res.forecast(3)
    copied = pickle.loads(pickle.dumps(res))
    assert copied.summary() == res.summary()
    assert_array_equal(copied.forecast(3).stderr, pickle.loads(pickle.dumps(expected)).stderr)

    data[20, 3] += 0.01
    with pytest.raises(ff.DataError, match="changed"):
        res.forecast()


def test_unknown_means_leave_ma_terms_where_known_ones_do():
    rng = np.random.default_rng(0)
    weights = starma.nearest_neighbors(rng.random((8000, 2)), 4)
    model = starma.STARMA(weights, ar=[[0.5, 0.3]], ma=[[0.3, -0.2]])
    x = starma.simulate(model, 50, rng=rng)
    known, fitted = (starma.fit(x, model, demean=demean) for demean in (False, True))
    # They differ by chance too, by about 0.15 standard errors.
    assert abs(fitted.params["ma(1,0)"] - known.params["ma(1,0)"]) < 0.5 * known.bse["ma(1,0)"]
