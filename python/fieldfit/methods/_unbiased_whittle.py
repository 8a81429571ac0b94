"""Whittle's estimator with unbiased sample autocovariances."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._checks import check_choice
from .._data.lags import max_lag_of, pair_counts, resize_lags
from .._data.sample import Sample
from .._errors import ConvergenceWarning, LimitError, ModelError
from .._inference.covariance import efficient_covariance, estimate_at
from .._models.base import Model
from .._search.alternation import alternate, rough_table
from .._search.problem import Estimate, Note, Problem
from .._search.verdict import find_minimum
from .._solvers.evaluation import Evaluation, Likelihood
from .._solvers.unported import Unported
from .._solvers.whittle import IntegralLikelihood, unbiased_likelihood
from .._types import Array, Shape
from ._method import Method
from ._whittle import WITH_GAPS

_UNBOUNDED = (
    "The unbiased Whittle criterion is unbounded below for these data: their unbiased "
    "autocovariances are not positive definite, as happens on small lattices and smooth fields."
)
_NO_MINIMUM = f'{_UNBOUNDED} Use method="exact" or "debiased-whittle".'
_PATIENCE = 10  # Forms that are not positive, after which the search is chasing them.


@dataclass(frozen=True)
class UnbiasedWhittle(Method):
    """Minimises ⟨log F⟩ + Σₕ c*(h)·γₕ(1/F), where c* divides each lag's sum by its number of pairs.

    That removes the edge bias (Guyon 1982). These are the exact and approximate quasi-likelihoods
    of McElroy & Holan (2014), section 3.2, with the regression terms from their (3.2). The
    criterion can be unbounded below; if the search finds no minimum, ``fit`` raises a
    ``ModelError``.

    Parameters
    ----------
    form : "exact" or "mesh"
        The integral above, or the same as a mean over the frequencies πj/nᵢ.

    Examples
    --------
    >>> res = ff.fit(ff.datasets.mercer_hall(), ff.Cepstral(1), method="unbiased-whittle")
    >>> round(res.bse["theta(1,0)"] * res.nobs**0.5, 6)
    1.0
    """

    name: ClassVar[str] = "unbiased-whittle"
    form: str = "exact"

    def __post_init__(self) -> None:
        check_choice(self.form, ("exact", "mesh"), "form")

    def _estimate(self, problem: Problem) -> Estimate:
        problem.sample.require_complete('method="unbiased-whittle"', WITH_GAPS)
        return alternate(problem, self._fit, "all")

    def _likelihood(self, sample: Sample) -> Likelihood:
        if self.form == "exact":
            return IntegralLikelihood(sample, unbiased=True)
        lags, mesh = tuple(n - 1 for n in sample.shape), tuple(2 * n for n in sample.shape)
        return unbiased_likelihood(sample, lags, mesh)

    def _fit(self, problem: Problem, starts: list[Model] | None) -> Estimate:
        likelihood, minimum = _Watched(self._likelihood(problem.sample)), None
        try:
            minimum = find_minimum(problem, Unported(likelihood), starts=starts)
        except LimitError:
            if not likelihood.unbounded:
                raise
        if minimum is None or (likelihood.unbounded and not minimum.converged):
            raise ModelError(_NO_MINIMUM)
        if likelihood.unbounded:
            minimum.notes.append(Note(f"{_UNBOUNDED} The estimate is a local minimum."))
        if _leakage(minimum.model, problem.sample.shape) > 1:
            text = (
                "The field is so smooth that its edges dominate this criterion, so the estimate "
                'and its standard errors are unreliable. Use method="exact".'
            )
            minimum.notes.append(Note(text, ConvergenceWarning))
        return estimate_at(minimum, efficient_covariance(minimum))


def _leakage(model: Model, shape: Shape) -> float:
    """⟨Ī/F⟩ − 1, for the expected periodogram Ī: what the edges add to each site's share."""
    precision = rough_table(model, "precision", shape)
    max_lag = max_lag_of(precision, len(shape))
    lost = pair_counts(shape, max_lag) / math.prod(shape) - 1
    return float(
        np.sum(precision * lost * resize_lags(rough_table(model, "covariance", shape), max_lag))
    )


class _Watched:
    """Counts the quadratic forms that are not positive: a small scale then gives any low value."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.nobs, self._likelihood, self.unbounded = likelihood.nobs, likelihood, 0

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        evaluation = self._likelihood.evaluate(model, with_gradient)
        self.unbounded += evaluation.gram.item() <= 0
        if self.unbounded > _PATIENCE:
            raise ModelError(_NO_MINIMUM)
        return evaluation

    def confirm(self, model: Model, rows: Array) -> bool:
        return self._likelihood.confirm(model, rows)
