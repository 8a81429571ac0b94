import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fieldfit as ff
from fieldfit import starma
from starma import dense


@given(st.integers(4, 8), st.integers(1, 3), st.integers(0, 1000))
def test_recursion_equals_a_direct_solve_at_every_order(sites, count, seed):
    weights = dense.random_weights(sites, count, seed)
    x = np.random.default_rng(seed).normal(size=(60, sites)).cumsum(axis=0)
    choice = starma.select_order(x, weights, 6, demean=False)
    assert choice.table["sigma2"][0] == pytest.approx(np.mean(x**2))
    for order in range(1, 7):
        ar, sigma2 = dense.yule_walker(x, weights, order)
        assert_allclose(choice.ar[order], ar, atol=1e-9)
        assert_allclose(choice.table["sigma2"][order], sigma2, rtol=1e-10)


@pytest.mark.parametrize("demean", [False, True])
def test_yule_walker_fit_equals_the_recursion(x, weights, demean):
    choice = starma.select_order(x, weights, 3, demean=demean)
    res = starma.fit(x, starma.STARMA(weights, ar=3), method="yule-walker", demean=demean)
    assert_allclose(res.model.ar, choice.ar[3], atol=1e-12)
    assert res.model.sigma2 == pytest.approx(choice.table["sigma2"][3])


def test_criteria(x, weights):
    choice = starma.select_order(x, weights, 4, criterion="bic")
    table = choice.to_frame()
    for name, f in {"aic": 2, "hqic": 2 * np.log(np.log(150)), "bic": np.log(150)}.items():
        assert_allclose(table[name], x.size * np.log(table["sigma2"]) + 3 * np.arange(5) * f)
    assert choice.order == 2
    assert "BIC chooses order 2" in str(choice)
    assert "largest order" in str(starma.select_order(x, weights, 1))


def test_white_noise_has_order_zero(weights):
    noise = np.random.default_rng(0).normal(size=(200, 7))
    assert starma.select_order(noise, weights, criterion="bic").order == 0
    assert starma.select_order(noise, weights, 0).order == 0
    assert starma.fit(noise, starma.STARMA(weights)).params == {
        "sigma2": pytest.approx(noise.var(axis=0, ddof=1).mean())
    }


@pytest.mark.parametrize("period", [None, 20])
def test_bic_finds_the_order_when_sites_outnumber_steps(period):
    weights = starma.grid_neighbors((50, 80))
    x = starma.simulate(starma.STARMA(weights, ar=[[0.5, 0.2]]), 80, rng=0)
    harmonics = period and 2
    choice = starma.select_order(
        x + 3, weights, 5, criterion="bic", period=period, harmonics=harmonics
    )
    assert choice.order == 1
    uncorrected = starma.select_order(x - x.mean(axis=0), weights, 5, criterion="bic", demean=False)
    assert uncorrected.order > 1


def test_a_trend_keeps_the_variances_positive(weights):
    x = np.random.default_rng(0).normal(size=(100, 7)) + 30 * np.cos(np.arange(100) / 16)[:, None]
    assert (starma.select_order(x, weights).table["sigma2"] > 0).all()


@pytest.mark.parametrize(("matrices", "penalty"), [(1, 2.0), (2, 1.3)])
def test_theorem_8_is_the_law_of_a_random_walks_maximum(matrices, penalty):
    df = matrices + 1
    gains = np.random.default_rng(0).chisquare(df, (200_000, 5)) - df * penalty
    chosen = np.pad(gains.cumsum(axis=1), ((0, 0), (1, 0))).argmax(axis=1)
    found = starma.overfit_probabilities(7, 2, penalty=penalty, matrices=matrices)
    assert_allclose(found, np.bincount(chosen) / len(chosen), atol=0.004)
    assert found.sum() == pytest.approx(1)


def test_bad_options(x, weights):
    with pytest.raises(ff.ModelError, match="Did you mean 'bic'"):
        starma.select_order(x, weights, criterion="BIC")
    with pytest.raises(ff.DataError, match="too short"):
        starma.select_order(x[:9], weights, 8)
    with pytest.raises(ff.ModelError, match="at least true_order"):
        starma.overfit_probabilities(1, 2)
