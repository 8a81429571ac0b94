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
from .._models.access import spectrum_of
from .._models.base import Model
from .._search.alternation import alternate, rough_table
from .._search.problem import Estimate, Note, Problem
from .._search.start import starting_models
from .._search.verdict import find_minimum
from .._solvers.criterion import Criterion, Point, Profile
from .._solvers.whittle_integral import IntegralWhittle
from .._solvers.whittle_mesh import unbiased_whittle
from .._types import Shape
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

    def _criterion(self, sample: Sample, model: Model) -> Criterion:
        if self.form == "exact":
            return IntegralWhittle(sample, model, unbiased=True)
        lags, mesh = tuple(n - 1 for n in sample.shape), tuple(2 * n for n in sample.shape)
        return unbiased_whittle(sample, model, lags, mesh)

    def _fit(self, problem: Problem, starts: list[Model] | None) -> Estimate:
        starts, minimum = starts or starting_models(problem), None
        unbounded: list[Model] = []
        try:
            criterion = _Watched(self._criterion(problem.sample, starts[0]), unbounded)
            minimum = find_minimum(problem, criterion, starts=starts)
        except LimitError:
            if not unbounded:
                raise
        if minimum is None or (unbounded and not minimum.converged):
            raise ModelError(_NO_MINIMUM)
        if unbounded:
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


class _Watched(Criterion):
    """Lists the models whose quadratic form is not positive: a small scale then gives any value."""

    def __init__(self, criterion: Criterion, unbounded: list[Model]) -> None:
        self._criterion, self._unbounded = criterion, unbounded
        self.nobs, self.ndim, self.tol = criterion.nobs, criterion.ndim, criterion.tol
        self.compiled = criterion.compiled

    def evaluate(self, model: Model, profile: Profile, with_gradient: bool = True) -> Point:
        try:
            return super().evaluate(model, profile, with_gradient)
        except LimitError:
            if self.compiled.forms(spectrum_of(model, self.ndim))[1].item() <= 0:
                self._unbounded.append(model)
            if len(self._unbounded) > _PATIENCE:
                raise ModelError(_NO_MINIMUM) from None
            raise

    def covers(self, point: Point) -> bool:
        return self._criterion.covers(point)

    def error(self, point: Point) -> float:
        return self._criterion.error(point)

    def refined(self, point: Point) -> "_Watched | None":
        finer = self._criterion.refined(point)
        return _Watched(finer, self._unbounded) if finer else None
