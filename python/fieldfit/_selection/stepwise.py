"""McElroy & Holan's two ways to build a model: by adding coefficients, and by deleting them."""

import math
from dataclasses import replace

import numpy as np

from .._checks import check_integer, check_real
from .._data.lags import lag_name
from .._errors import ConvergenceWarning, ModelError, warn
from .._models.access import Parameters, enlargements_of, without_coefficient
from .._progress import Progress
from .._results.access import FitDetails, fixed_names, pvalues_of
from .._results.lattice import Results
from .candidates import Fitter, check_results
from .comparable import likelihood_kind
from .likelihood_ratio import ratio_test, reasons_for_doubt, warn_of
from .table import Candidate, Selection


def grow(results: Results, alpha: float = 0.05, *, max_order: int = 6) -> Selection:
    """Raise the order along one axis at a time, while the new coefficients are significant.

    Each round fits every next model: one order higher on each axis, and with any lags filled in
    that the present order lacks. The step with the most significant likelihood ratio is taken
    (McElroy & Holan 2014, section 3.3). An ARMA grows in the parts that it has, and keeps its kind
    of lags. Separable models and sums grow in their components.

    Parameters
    ----------
    results : Results
        The fit to start from. Its method, regressors and fixed parameters are kept.
    alpha : float
        The chance that a round enlarges a true model; it is shared among the round's tests.
    max_order : int
        The highest order to try on any axis.

    Examples
    --------
    >>> y = ff.simulate(ff.Cepstral({(1, 0): 0.4, (2, 0): 0.3}), (30, 30), rng=0)
    >>> list(ff.grow(ff.fit(y, ff.Cepstral(0)), alpha=0.01).best.model.params)
    ['theta(0,0)', 'theta(1,0)', 'theta(2,0)']
    """
    alpha, max_order = check_real(alpha, "alpha", 0, 1), check_integer(max_order, "max_order")
    fitter, current = Fitter.like(check_results(results)), results
    ndim = len(FitDetails(results).shape)
    if not enlargements_of(results.model, ndim):
        raise ModelError(
            f"{results.model!r} has no order to raise. Compare it with other models by select."
        )
    candidates, doubts = [Candidate("start", results, accepted=True)], []
    with Progress("Fitting", None) as bar:
        while True:
            steps = enlargements_of(current.model, ndim)
            allowed = [s for s in steps if s.axis is None or s.order[s.axis] <= max_order]
            ranked = []
            for step in allowed:
                label = f"{step.part} to order {lag_name(step.order)}"
                candidates.append(candidate := fitter.attempt(label, step.model, current))
                if candidate.results and likelihood_kind(candidate.results) == likelihood_kind(
                    current
                ):
                    test, unclear = ratio_test(current, candidate.results, [alpha / len(allowed)])
                    doubts += unclear
                    candidate.pvalue = test.pvalue
                    # Far in the tail every p-value is 0, and the statistic decides.
                    ranked.append((test.pvalue, -test.statistic, len(candidates) - 1))
                bar.advance()
            if not ranked or min(ranked)[0] >= alpha / len(ranked):
                break
            chosen = candidates[min(ranked)[2]]
            assert chosen.results is not None
            doubts += reasons_for_doubt(current, chosen.results)
            current, chosen.accepted = chosen.results, True
    notes = warn_of(doubts + reasons_for_doubt(current, current))
    if len(allowed) < len(steps):
        notes.append(f"The order has reached max_order={max_order}; a higher one may do better.")
    if len(ranked) < len(allowed):
        notes.append(
            "A larger model could not be fitted or tested, so growth may have ended early."
        )
        warn(notes[-1], ConvergenceWarning)
    return _finish(f"Growing by likelihood-ratio tests at level {alpha:g}", candidates, notes)


def prune(results: Results, alpha: float = 0.05, *, kind: str = "gaussian") -> Selection:
    """Delete the least significant coefficient and refit, until all that remain are significant.

    This is the backward procedure of McElroy & Holan (2014), section 3.3, by Wald tests. A
    coefficient without a standard error goes first, and is judged by its likelihood ratio.
    Regression terms, scales, fixed parameters and those with a limited range are kept.

    Parameters
    ----------
    results : Results
        The fit to start from. Its method, regressors and fixed parameters are kept.
    alpha : float
        The level of each test.
    kind : str
        The covariance that the tests use, as in ``Results.cov_params``.

    Examples
    --------
    >>> res = ff.fit(ff.datasets.mercer_hall(), ff.ARMA.quadrant(1), trend="linear")
    >>> list(ff.prune(res).best.model.params)
    ['ar(0,1)', 'ar(1,0)', 'sigma2']
    """
    alpha = check_real(alpha, "alpha", 0, 1)
    fitter, current = Fitter.like(check_results(results)), results
    candidates = [Candidate("start", results, accepted=True)]
    needed: set[str] = set()
    doubts: list[str] = []
    with Progress("Fitting", None) as bar:
        while weakest := _least_significant(current, alpha, kind, needed):
            name, pvalue = weakest
            model, smaller = without_coefficient(current.model, name), fitter
            if name in model.params:
                smaller = replace(fitter, fixed={**fitter.fixed, name: 0.0})
            candidates.append(candidate := smaller.attempt(f"without {name}", model, current))
            candidate.pvalue = pvalue
            reduced = candidate.results
            if (
                reduced
                and math.isnan(pvalue)
                and likelihood_kind(reduced) == likelihood_kind(current)
            ):
                test, unclear = ratio_test(reduced, current, [alpha])
                candidate.pvalue, doubts = test.pvalue, doubts + unclear
            if reduced and candidate.pvalue > alpha:
                fitter, current, candidate.accepted = smaller, reduced, True
            else:
                needed.add(name)
            bar.advance()
    return _finish(f"Pruning by Wald tests at level {alpha:g}", candidates, warn_of(doubts))


def _least_significant(
    results: Results, alpha: float, kind: str, needed: set[str]
) -> tuple[str, float] | None:
    """The coefficient to delete next, with its p-value."""
    parameters = Parameters(results.model)
    kept = {*needed, *fixed_names(results), *parameters.ranges, *parameters.scale_names}
    pvalues = pvalues_of(results, kind)
    weak = [(n, pvalues[n]) for n in parameters.names if n not in kept and not pvalues[n] <= alpha]
    # One without a p-value is the weakest, and of equals the last.
    return max(reversed(weak), key=lambda item: np.nan_to_num(item[1], nan=np.inf), default=None)


def _finish(title: str, candidates: list[Candidate], notes: list[str]) -> Selection:
    best = next(candidate for candidate in reversed(candidates) if candidate.accepted)
    best.warn()
    return Selection(title, candidates, best, notes, stepwise=True)
