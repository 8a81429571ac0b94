"""The likelihood-ratio test of nested fits."""

from collections.abc import Sequence
from dataclasses import replace

from .._errors import ConvergenceWarning, ModelError, warn
from .._results.access import free_count, is_approximate
from .._results.estimates import HypothesisTest, chi_squared_test
from .._results.lattice import Results
from .candidates import check_results
from .comparable import likelihood_kind, means_nest, require_comparable, require_same_data
from .margins import compared, error_of
from .nesting import find_nesting

_SLACK = 0.02  # More than the errors of two log-likelihoods can take from the statistic.
_LEVELS = 0.1, 0.05, 0.01, 0.001  # Those at which a reader is likely to judge a p-value.
_ZERO = 2e-4  # A statistic that only shows where two searches stopped.


def lr_test(smaller: Results, larger: Results) -> HypothesisTest:
    """Test a fit against a larger one to the same data, by 2·(larger.llf − smaller.llf).

    If the smaller model is true, that is chi-squared with as many degrees of freedom as the larger
    has extra free parameters (McElroy & Holan 2014, section 3.3). If one of those is then on a
    limit, as a nugget of 0 is, it is an equal mixture of that and one degree fewer.

    Nesting is judged from the spectra and the regressors, so the families may differ: a separable
    AR1 × AR1 is nested in ``ARMA.quadrant(1)``, and tied lags are nested in free ones.

    Monte Carlo log-likelihoods are refined, for this test alone, until their errors cannot carry
    the p-value across 0.1, 0.05, 0.01 or 0.001. If they still can, there is a warning.

    Raises
    ------
    ModelError
        If the models are not nested, or are REML fits whose regressors differ.
    DataError
        If the fits are to different data.

    Warns
    -----
    ConvergenceWarning
        If the p-value is only a guide, with the reason.

    Examples
    --------
    >>> y = ff.datasets.mercer_hall()
    >>> down, both = (ff.fit(y, ff.ARMA(ar=lags)) for lags in ([(1, 0)], [(1, 0), (0, 1)]))
    >>> test = ff.lr_test(down, both)
    >>> test.df, test.pvalue < 0.001
    (1, True)
    """
    require_same_data(check_results(smaller, "smaller"), check_results(larger, "larger"))
    require_comparable(smaller, larger)
    if free_count(smaller) >= free_count(larger):
        raise ModelError(
            f"The first fit has {free_count(smaller)} free parameter(s) and the second "
            f"{free_count(larger)}, so the first is not nested in the second. Give the smaller "
            "model first, or compare the two with select."
        )
    if not means_nest(smaller, larger):
        raise ModelError(
            "The fits are not nested: the first has a trend or regressors that the second lacks. "
            "Add them to the second, or compare the two with select."
        )
    nesting = find_nesting(smaller, larger)
    if nesting is None:
        raise ModelError(
            f"The models are not nested: no values of {', '.join(larger.model.params)} give the "
            f"spectrum of {smaller.model!r}. Compare the two with select."
        )
    # On a boundary the p-value is about halved, so the levels of the plain test are doubled.
    levels = [2 * level for level in _LEVELS] if nesting.limits == 1 else _LEVELS
    test, doubts = ratio_test(smaller, larger, levels)
    doubts += reasons_for_doubt(smaller, larger)
    if nesting.limits == 1:
        fewer = float(test.statistic <= _ZERO)  # With no degree of freedom, all the mass is at 0.
        if test.df and test.df > 1:
            fewer = chi_squared_test("", test.statistic, test.df - 1).pvalue
        test = replace(test, name=f"{test.name} on a boundary", pvalue=(test.pvalue + fewer) / 2)
    elif nesting.limits:
        doubts.append("several parameters are tested on their limits, which makes it too large")
    if not nesting.identified:
        doubts.append(
            "the larger model is not identified if the smaller is true, as when AR and MA terms "
            "are added together"
        )
    warn_of(doubts)
    return test


def ratio_test(
    smaller: Results, larger: Results, levels: Sequence[float]
) -> tuple[HypothesisTest, list[str]]:
    """The chi-squared test, for fits that are known to be nested.

    Their likelihoods are refined until the verdict at each level is clear. If it does not become
    so, that is returned as a reason for doubt.
    """
    from scipy.special import chdtri

    if likelihood_kind(smaller) != likelihood_kind(larger):
        raise ModelError(
            "One log-likelihood is exact and the other approximate, or they are two different "
            "approximations, so their ratio means nothing. Use wald_test on the larger fit, or fit "
            "both in the same way."
        )
    name = "Likelihood-ratio test" + (" (approximate)" if is_approximate(larger) else "")
    df = free_count(larger) - free_count(smaller)
    pair = compared(smaller, larger, chdtri(df, levels).tolist())
    statistic = max(2 * (pair.second.llf - pair.first.llf), 0.0)
    doubt = (
        f"the statistic, {statistic:.2f}, has a Monte Carlo error of up to {pair.error:.2g}, so "
        "its significance is not clear; wald_test does not need it"
    )
    return chi_squared_test(name, statistic, df), [] if pair.is_clear else [doubt]


def reasons_for_doubt(smaller: Results, larger: Results) -> list[str]:
    """Why the ratio of these fits may not be chi-squared."""
    if is_approximate(larger):
        return ["the log-likelihoods are approximate; wald_test does not need them"]
    if others := {smaller.method, larger.method} - {"exact", "reml"}:
        return [f'method="{min(others)}" does not maximise the likelihood, as method="exact" does']
    slack = _SLACK + 2 * (error_of(smaller) + error_of(larger))
    if 2 * (larger.llf - smaller.llf) < -slack:
        return ["the larger fit has missed its maximum; refit it with start= the smaller's params"]
    return [] if smaller.converged and larger.converged else ["a fit did not converge"]


def warn_of(doubts: list[str]) -> list[str]:
    """Warn once for each distinct doubt, and return the warnings' texts."""
    texts = [f"The p-value is only a guide: {doubt}." for doubt in dict.fromkeys(doubts)]
    for text in texts:
        warn(text, ConvergenceWarning)
    return texts
