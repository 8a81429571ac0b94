import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fieldfit as ff
from fieldfit import starma


@pytest.mark.parametrize("demean", [False, True])
def test_wind_equals_r(wind, demean):
    x, matrix, reference = wind
    for function in (starma.stacf, starma.stpacf):
        found = function(x + 5 * demean, matrix, max_lag=3, demean=demean)
        assert_allclose(found, reference[function.__name__], atol=1e-8, rtol=0)
    test, expected = starma.portmanteau(x, matrix, demean=False), reference["portmanteau_10_lags"]
    assert (test.statistic, test.df) == (pytest.approx(expected["statistic"]), expected["df"])


def test_stacf_by_its_definition_for_two_matrices(x, weights):
    for order, lagged in enumerate([x, x @ weights[0].T, x @ weights[1].T]):
        scale = np.sqrt(np.mean(lagged**2) * np.mean(x**2))
        expected = [np.mean(lagged[:-s] * x[s:]) / scale for s in (1, 2, 3)]
        assert_allclose(starma.stacf(x, weights, 3, demean=False)[:, order], expected)


def test_portmanteau_has_its_level_when_sites_outnumber_steps():
    model = starma.STARMA(starma.grid_neighbors((15, 20)), ar=[[0.4, 0.2], [-0.2, 0.1]])
    draws = starma.simulate(model, 80, size=30, rng=0)
    pvalues = [starma.portmanteau(starma.fit(x, model)).pvalue for x in draws]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01
    too_small = starma.fit(draws[0], starma.STARMA(model.weights, ar=1))
    assert starma.portmanteau(too_small).pvalue < 1e-6


def test_portmanteau_explains_its_arguments(x, weights):
    res = starma.fit(x, starma.STARMA(weights, ar=2))
    with pytest.raises(ff.ModelError, match="at least 3"):
        starma.portmanteau(res, max_lag=2)
    with pytest.raises(ff.ModelError, match="own weights"):
        starma.portmanteau(res, 10)
    with pytest.raises(ff.ModelError, match="data and weights"):
        starma.portmanteau(x)
