"""Comparisons of log-likelihoods that have a Monte Carlo error."""

import copy

import numpy as np
import pytest

import fieldfit as ff
import gap_patterns
from fieldfit._results.access import sharpened

MODEL = ff.Matern(1.5, length=5.0) + ff.WhiteNoise(0.2)
Y = ff.simulate(MODEL, (30, 32), rng=0)
Y[gap_patterns.gaps("hole", Y.shape, 0.2)] = np.nan


def blurred(res, error, shift=0.0):
    """As if few probes had left this error, and moved the value by ``shift``."""
    out = copy.copy(res)
    out._llf = res._llf._replace(
        value=res.llf + shift, error=error, is_exact=False, solver="iterative"
    )
    return out


@pytest.fixture(scope="module")
def fits():
    return ff.fit(Y, MODEL), ff.fit(Y, MODEL, trend="linear")


@pytest.mark.parametrize("method", ["exact", "reml"])
def test_a_refined_value_is_the_same_likelihood(method):
    res = ff.fit(Y, MODEL, trend="linear", method=method)
    rough = blurred(res, 3.0, shift=2.0)
    finer = sharpened(rough, 0.02)
    assert abs(finer.llf - res.llf) <= finer.llf_error <= 0.02
    assert rough.llf_error == 3.0


def test_a_likelihood_ratio_is_refined_until_it_is_clear(fits):
    smaller, larger = fits
    exact = ff.lr_test(smaller, larger)
    rough = blurred(larger, 4.0, shift=3.5)
    assert exact.pvalue > 0.1 > 0.05 > np.exp(smaller.llf - rough.llf)
    assert ff.lr_test(smaller, rough).statistic == pytest.approx(exact.statistic, abs=0.2)


def test_a_choice_is_refined_until_it_is_clear(fits):
    smaller, larger = fits
    rough = blurred(larger, 4.0, shift=3.5)
    assert rough.aic < smaller.aic < larger.aic
    assert ff.select(Y, [smaller, rough], criterion="aic").best is smaller


def test_without_the_data_they_say_that_it_is_not_clear(fits, tmp_path):
    ff.save(blurred(fits[0], 4.0), tmp_path / "fit.json")
    smaller = ff.load(tmp_path / "fit.json")
    with pytest.warns(ff.ConvergenceWarning, match="Monte Carlo error.*not clear"):
        ff.lr_test(smaller, fits[1])
    with pytest.warns(ff.ConvergenceWarning, match="choice is not clear"):
        ff.select(Y, [smaller, fits[1]], criterion="aic")
