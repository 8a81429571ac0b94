import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import fieldfit as ff
from fieldfit import starma
from fieldfit.starma._gaps import _WorkingModel, gap_values
from fieldfit.starma._lost_information import inflation_factor
from starma import dense


def with_gaps(x, share):
    return np.where(np.random.default_rng(5).random(x.shape) < share, np.nan, x)


def test_filled_values_are_the_gaussian_conditional_mean(x, weights):
    ar, data = np.array([[0.4, 0.2, -0.1], [-0.2, 0.1, 0.1]]), with_gaps(x[:12], 0.2)
    gaps, spatial = np.isnan(data), np.eye(7) - 0.3 * weights[0]
    units = np.eye(84).reshape(84, 12, 7).swapaxes(0, 1)
    root = dense.recursion(weights, dense.monic(-ar), [], units) @ spatial.T
    covariance = np.linalg.inv(np.einsum("tai,tbi->ab", root, root))
    missing, seen = gaps.ravel(), ~gaps.ravel()
    expected = covariance[missing][:, seen] @ np.linalg.solve(
        covariance[seen][:, seen], data[~gaps]
    )
    model = _WorkingModel(starma.STARMA(weights)._network, ar, 0.3, 1e-6)
    target = -model.whiten(np.nan_to_num(data))
    found = gap_values(model.whiten, model.whiten_adjoint, np.nonzero(gaps), target, 1e-12)
    assert_allclose(found[gaps], expected, atol=1e-8)


def test_standard_errors_widen_as_the_fisher_information_of_the_observed_values_says():
    weights, steps = dense.random_weights(3), 40
    model = starma.STARMA(weights, ar=[[0.5, 0.2]], ma=[[0.4, -0.2]], sigma2=2.0)
    gaps = np.isnan(with_gaps(np.ones((steps, 3)), 0.25))
    units = np.eye(gaps.size).reshape(-1, steps, 3).swapaxes(0, 1)

    def covariance(theta):
        root = dense.recursion(weights, dense.monic(theta[None, 2:4]), theta[:2], units)
        return theta[4] * np.einsum("tai,uaj->tiuj", root, root).reshape(gaps.size, -1)

    def information(matrix, cells):
        theta, block = np.array(list(model.params.values())), np.ix_(cells, cells)
        slopes = [(matrix(theta + h) - matrix(theta))[block] / 1e-6 for h in 1e-6 * np.eye(5)]
        ratios = np.linalg.solve(matrix(theta)[block], slopes)
        return np.einsum("aij,bji->ab", ratios, ratios) / 2

    inverse = np.linalg.inv(information(covariance, ~gaps.ravel()))
    drawn = information(lambda theta: np.linalg.inv(covariance(theta)), gaps.ravel())
    drawn -= np.outer(drawn[4], drawn[4]) / drawn[4, 4]
    expected = inverse + inverse @ drawn @ inverse

    # Many separate copies of the network have the same information per site, and a long probe.
    copies = starma.STARMA(sparse.block_diag(weights * 300), ar=model.ar, ma=model.ma, sigma2=2.0)
    wider = inflation_factor(copies, list(model._terms), np.tile(gaps, 300))
    found = wider @ np.linalg.inv(information(covariance, range(gaps.size))) @ wider.T
    assert_allclose(np.sqrt(np.diag(found)), np.sqrt(np.diag(expected)), rtol=0.03)


@pytest.mark.parametrize(("ar", "ma"), [([[0.5, 0.3], [-0.3, 0.1]], 0), ([[0.5, 0.2]], [[0.4, 0]])])
def test_no_bias_from_gaps(ar, ma):
    model = starma.STARMA(starma.grid_neighbors((8, 10)), ar=ar, ma=ma)
    data = with_gaps(starma.simulate(model, 200, rng=0) + 10, 0.2)
    before = data.copy()
    res = starma.fit(data, model)
    assert all(abs(res.params[name] - v) < 3 * res.bse[name] for name, v in model.params.items())
    assert res.nobs == np.isfinite(data).sum()
    assert "gaps were filled" in res.summary()
    assert_array_equal(np.isnan(res.resid), np.isnan(data))
    assert_array_equal(data, before)
    if not ma:
        assert starma.select_order(data, model.weights, 4, criterion="bic").order == 2
        assert starma.portmanteau(res, max_lag=5).pvalue > 0.01


def test_gaps_barely_move_the_wind_estimates(wind):
    x, matrix, reference = wind
    data = with_gaps(x, 0.1)
    res = starma.fit(data, starma.STARMA(matrix, ar=1))
    assert_allclose(res.model.ar, reference["STAR(1)"]["ar"], atol=0.012)  # two standard errors
    assert_allclose(starma.stacf(data, matrix, 3), reference["stacf"], atol=0.005)


def test_a_missing_last_step_makes_a_two_step_forecast(weights):
    model = starma.STARMA(weights, ar=[[0.6, 0.2, 0.0]])
    data = starma.simulate(model, 2000, rng=0)
    expected = starma.fit(data[:-1], model).forecast(3)
    data[-1] = np.nan
    found = starma.fit(data, model).forecast(2)
    assert not found.stderr_exact
    assert_allclose(found.mean, expected.mean[1:], atol=0.1)
    assert_allclose(found.stderr, expected.stderr[1:], rtol=0.01)


def test_masked_cells_are_gaps(x, weights):
    data, model = with_gaps(x, 0.05), starma.STARMA(weights, ar=1)
    masked = np.ma.masked_array(x, np.isnan(data))
    assert starma.fit(masked, model).params == starma.fit(data, model).params
    assert_array_equal(np.isnan(starma.deseasonalize(masked, 10)), np.isnan(data))


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (np.s_[:, 2], {}, "Site 2 has too few"),
        (np.s_[::2], {}, "pairs of successive steps"),
        (np.s_[::5, 3], {"period": 5}, "Site 3 is observed over too little"),
    ],
)
def test_hopeless_gaps_are_explained(x, weights, cells, options, message):
    data = x.copy()
    data[cells] = np.nan
    with pytest.raises(ff.DataError, match=message):
        starma.fit(data, starma.STARMA(weights, ar=1), **options)
