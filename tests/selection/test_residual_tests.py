from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfit as ff
from fieldfit._selection import autocorrelation


def dense_moran(y, neighbors):
    """I, and its variance for Gaussian values, from the matrix of weights."""
    sites, x = np.argwhere(~np.isnan(y)), y[~np.isnan(y)] - np.nanmean(y)
    steps, n = abs(sites[:, None] - sites), len(x)
    weights = (steps.sum(-1) if neighbors == "rook" else steps.max(-1)) == 1
    form = (np.eye(n) - 1 / n) @ weights * n / weights.sum()
    second = (np.trace(form) ** 2 + 2 * np.trace(form @ form)) / (n**2 - 1)
    return x @ form @ x / (x @ x), second - 1 / (n - 1) ** 2


@pytest.mark.parametrize(
    ("variance", "expected"),  # From moran.test in R's spdep 1.2.7.
    [
        ("normality", (0.00103892916145, 12.6435411818, 6.07289861597e-37)),
        ("randomisation", (0.00103945733549, 12.6403285254, 6.326209607e-37)),
    ],
)
def test_moran_equals_spdep(variance, expected):
    test = ff.moran(ff.datasets.mercer_hall(), variance=variance)
    found = test.statistic, test.expectation, test.variance, test.z, test.pvalue
    np.testing.assert_allclose(found, (0.405527973109, -0.00200400801603, *expected), rtol=1e-9)


@given(st.integers(1, 4), st.sampled_from(["rook", "queen"]), st.integers(0, 10**6))
def test_moran_equals_dense_weights(ndim, neighbors, seed):
    rng = np.random.default_rng(seed)
    y = rng.normal(3, 2, (15, *rng.integers(1, 4, ndim - 1)))
    y[rng.random(y.shape) < 0.15] = np.nan
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(autocorrelation, "_SITES_PER_TILE", 16)
        test = ff.moran(y, neighbors=neighbors, variance="normality")
    np.testing.assert_allclose((test.statistic, test.variance), dense_moran(y, neighbors))


def test_randomisation_variance_is_that_of_all_arrangements():
    values = [0.0, 1.0, 1.5, 4.0, 9.0]
    fields = [np.array([*order, np.nan]).reshape(2, 3) for order in permutations(values)]
    spread = np.var([dense_moran(y, "rook")[0] for y in fields])
    assert ff.moran(fields[0]).variance == pytest.approx(spread)


def test_moran_alternatives_and_refusals():
    y = ff.simulate(ff.ARMA(ar={(1, 0): -0.2}), (15, 15), rng=0)
    less, greater, both = (
        ff.moran(y, alternative=a).pvalue for a in ("less", "greater", "two-sided")
    )
    assert (less + greater, both) == pytest.approx((1, 2 * less))
    assert ff.moran(1e50 * y).z == pytest.approx(ff.moran(y).z)
    apart = np.where(np.indices(y.shape).sum(axis=0) % 2, np.nan, y)
    for field, text in [
        (np.ones((5, 5)), "constant"),
        ([1, 2, 4], "at least 4"),
        (apart, "No two"),
    ]:
        with pytest.raises(ff.DataError, match=text):
            ff.moran(field)
    with pytest.raises(ff.DataError, match="Every two"):
        ff.moran(y[:2, :2], neighbors="queen")
    with pytest.raises(ff.ModelError, match="'rook', 'queen'"):
        ff.moran(y, neighbors="bishop")


def test_portmanteau_is_ljung_box():
    diagnostic = pytest.importorskip("statsmodels.stats.diagnostic")
    y = ff.simulate(ff.ARMA(ar={1: 0.3}), 2000, rng=0)
    for model, rel in [(ff.ARMA(), 1e-9), (ff.ARMA(ar=[1]), 1e-3)]:
        res = ff.fit(y, model)
        test, expected = ff.portmanteau(res), diagnostic.acorr_ljungbox(res.resid, [10])
        assert test.statistic == pytest.approx(expected["lb_stat"].item(), rel=rel)
        assert test.df == 11 - len(model.params)


@pytest.mark.parametrize(
    ("model", "fixed", "df"),
    [
        (ff.Cepstral(1), None, 8),
        (ff.Cepstral(1), {"theta(1,1)": 0, "theta(0,0)": -2}, 9),
        (ff.Cepstral({(1, 0): 0, (5, 0): 0}), None, 11),  # Lag 5 is not among those tested.
        (ff.Matern() + ff.WhiteNoise(), {"nugget": 0.01}, 10),  # sigma2 now shapes F too.
    ],
)
def test_portmanteau_degrees_of_freedom(model, fixed, df):
    assert ff.portmanteau(ff.fit(ff.datasets.mercer_hall(), model, fixed=fixed), 2).df == df


def test_portmanteau_holds_its_level_at_short_lags():
    """The coefficient's effect reaches far past lag 2, and the estimator is not efficient."""
    model = ff.ARMA(ma={1: 0.5})
    fields = ff.simulate(model, 1500, size=100, rng=0)
    tests = [ff.portmanteau(ff.fit(y, model, method="yule-walker", trend=None), 2) for y in fields]
    assert np.mean([test.statistic for test in tests]) == pytest.approx(tests[0].df, abs=0.35)


def test_residual_tests_skip_gaps():
    y = ff.datasets.mercer_hall()
    y[2:6, 3:9] = np.nan
    res, x = ff.fit(y, ff.ARMA()), y - np.nanmean(y)
    pairs = x[1:] * x[:-1]
    squared = (np.nansum(pairs) / np.nansum(x**2)) ** 2
    expected = 476 * 478 * squared / np.isfinite(pairs).sum()
    assert ff.portmanteau(res, (1, 0)).statistic == pytest.approx(expected)
    assert ff.moran(res).statistic == pytest.approx(dense_moran(y, "rook")[0])


def test_portmanteau_has_power_and_refuses_bad_lags():
    y = ff.simulate(ff.ARMA(ma={(1, 0): 0.45, (0, 1): 0.45}), (30, 30), rng=0)
    res = ff.fit(y, ff.ARMA.quadrant(1))
    assert ff.portmanteau(res).pvalue < 1e-3
    for max_lag, text in [(30, "too long"), ((1, 0), "use them all"), (0, "use them all")]:
        with pytest.raises(ff.ModelError, match=text):
            ff.portmanteau(res, max_lag)
