import numpy as np
import pytest
import scipy.linalg

import fieldfit as ff
import reference
from fieldfit.methods._yule_walker_ma import MAMoments

MIXED = ff.ARMA(ar={(1, 0): 0.5, (0, 1): 0.3}, ma={(0, 1): 0.4, (1, 0): 0.3}, sigma2=2.0)


def fit(y, model, kind="least-squares", **options):
    return ff.fit(y, model, method=ff.methods.YuleWalker(kind), **options)


def test_half_plane_ar_is_least_squares():
    y = ff.datasets.mercer_hall()
    res = fit(y, ff.ARMA(ar=[(0, 1), (1, -1), ((1, 0), (2, 0))]))
    x = y - y.mean()
    design = np.stack([x[2:, :-2], x[1:-1, 2:], x[1:-1, 1:-1] + x[:-2, 1:-1]], -1).reshape(-1, 3)
    phi, squares, *_ = np.linalg.lstsq(design, x[2:, 1:-1].ravel(), rcond=None)
    sigma2 = squares[0] / len(design)
    np.testing.assert_allclose(list(res.params.values()), [y.mean(), *phi, sigma2])
    np.testing.assert_allclose(
        res.cov_params()[1:4, 1:4], sigma2 * np.linalg.inv(design.T @ design)
    )
    assert res.method == "yule-walker"
    assert res.llf == pytest.approx(ff.loglike(y, res.model, mean=y.mean()))


@pytest.mark.parametrize("kind", ["biased", "unbiased"])
def test_series_equal_levinson(kind):
    y = ff.simulate(ff.ARMA(ar={1: 0.5, 2: -0.3}), 200, rng=0)
    c = np.correlate(y - y.mean(), y - y.mean(), "full")[199:202]
    c /= 200 - np.arange(3) * (kind == "unbiased")
    phi = scipy.linalg.solve_toeplitz(c[:2], c[1:])
    res = fit(y, ff.ARMA(ar=[1, 2]), kind)
    np.testing.assert_allclose(list(res.model.params.values()), [*phi, c[0] - phi @ c[1:]])


def test_regression_is_ordinary_least_squares_with_its_true_covariance():
    y, rng = ff.datasets.mercer_hall(), np.random.default_rng(0)
    rain, (rows, columns) = rng.normal(size=y.shape), np.indices(y.shape)
    res = fit(y, ff.ARMA.quadrant(1), trend="linear", exog={"rain": rain}, fixed={"trend0": 0.01})
    solver = np.linalg.pinv(np.stack([np.ones(y.shape), columns, rain], -1).reshape(-1, 3))
    values, free = np.array(list(res.params.values())), [0, 2, 3]
    np.testing.assert_allclose(values[free], solver @ (y - 0.01 * rows).ravel())
    expected = solver @ reference.covariance(res.model, y.shape) @ solver.T
    np.testing.assert_allclose(res.cov_params()[np.ix_(free, free)], expected, rtol=1e-5)


def test_corner_coefficient_is_the_gpac():
    y = ff.simulate(MIXED.with_params({"ma(1,0)": 0.0}), (150, 150), rng=0)
    res, table = fit(y, ff.ARMA.quadrant(1, (0, 1))), ff.gpac(y, 1, (0, 1))
    assert res.params["ar(1,1)"] == pytest.approx(table.values[1, 1, 0, 1])
    assert res.bse["ar(1,1)"] == pytest.approx(table.stderr[1, 1, 0, 1])


def test_three_dimensions():
    model = ff.ARMA(ar={(0, 0, 1): 0.5}, ma={(1, 0, 0): 0.4, (0, 0, 1): 0.3})
    res = fit(
        ff.simulate(model, (25, 25, 25), rng=0), ff.ARMA(ar=[(0, 0, 1)], ma=[(1, 0, 0), (0, 0, 1)])
    )
    for name, value in model.params.items():
        assert abs(res.params[name] - value) < 3.5 * res.bse[name] < 0.5


def test_estimates_and_errors_match_their_spread():
    fits = [fit(y, MIXED, trend=None) for y in ff.simulate(MIXED, (100, 100), size=80, rng=0)]
    values = np.array([list(res.params.values()) for res in fits])
    errors = np.mean([list(res.bse.values()) for res in fits], axis=0)
    assert (abs(values.mean(axis=0) - list(MIXED.params.values())) < 0.4 * errors).all()
    np.testing.assert_allclose(errors, values.std(axis=0), rtol=0.25)


def test_ma_moments():
    moments, values = MAMoments.of([((0, 1), (1, 0)), ((1, 1),)], 2), np.array([0.3, -0.2, 2.0])
    table = ff.ARMA(ma={((0, 1), (1, 0)): 0.3, (1, 1): -0.2}, sigma2=2.0).autocovariance(1)
    target = table[*(moments.lags + 1).T]
    np.testing.assert_allclose(moments.match(target, np.array([0, 0, 1.0]), values != 0), values)
    steps = 1e-6 * np.eye(3)
    slopes = [
        moments.autocovariances(values + s) - moments.autocovariances(values - s) for s in steps
    ]
    np.testing.assert_allclose(moments.jacobian(values).T, np.array(slopes) / 2e-6, atol=1e-8)


@pytest.mark.parametrize("name", ["ar(1,0)", "ma(0,1)", "sigma2"])
def test_fixed_parameters(name):
    y = ff.simulate(MIXED, (150, 150), rng=2)
    res = fit(y, MIXED, fixed={name: MIXED.params[name]})
    assert res.params[name] == MIXED.params[name]
    assert np.isnan(res.bse.pop(name))
    for other, value in MIXED.params.items():
        assert other == name or abs(res.params[other] - value) < 3.5 * res.bse[other]


def test_units_and_white_noise():
    y = ff.simulate(MIXED, (60, 60), rng=0)
    small, large = (fit(unit * y, MIXED) for unit in (1e-6, 1e6))
    np.testing.assert_allclose(list(small.zvalues.values()), list(large.zvalues.values()), 1e-6)
    assert fit(y, ff.ARMA()).params["sigma2"] == pytest.approx(y.var())


def test_says_what_is_wrong_with_an_estimate():
    noise = np.random.default_rng(0).normal(size=400)
    with pytest.warns(UserWarning, match="singular|boundary|causal") as caught:
        fit(noise, ff.ARMA(ar=[1], ma=[1]))
    assert any("singular" in str(warning.message) for warning in caught)
    with pytest.warns(ff.BoundaryWarning, match="not stationary and causal"):
        assert fit(1.02 ** np.arange(400) + noise, ff.ARMA(ar=[1])).model.is_causal
    with pytest.warns(ff.BoundaryWarning, match="invertible"):
        assert not fit(ff.simulate(ff.ARMA(ar={1: 0.8}), 400, rng=0), ff.ARMA(ma=[1])).converged
    with pytest.warns(ff.ConvergenceWarning, match="unreliable"):
        fit(noise[:25].reshape(5, 5), ff.ARMA.quadrant(1))


def test_refusals():
    y = ff.datasets.mercer_hall()
    for model in (ff.Cepstral(1), ff.ARMA(ar=[(-1, 0)]), reference.BENCHMARK):
        with pytest.raises(ff.ModelError, match=r'needs .* Use method="exact"'):
            fit(y, model)
    with pytest.raises(ff.ModelError, match="too large for the grid"):
        fit(y[:5, :5], ff.ARMA.quadrant(2, 2))
    with pytest.raises(ff.DataError, match="singular"):
        fit(np.tile(y[0], (20, 1)), ff.ARMA.quadrant(1))
    with pytest.raises(ff.DataError, match="no variance"):
        fit(0.9 ** np.arange(50), ff.ARMA(ar=[1]), trend=None)
    with pytest.raises(ff.DataError, match=r"gap.*exact"):
        fit(np.where(y > 5, np.nan, y), ff.ARMA.quadrant(1))
    with pytest.raises(ff.ModelError, match="kind"):
        ff.methods.YuleWalker("burg")
