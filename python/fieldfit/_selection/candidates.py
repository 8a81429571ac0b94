"""Fitting many models to one sample, each with the help of a smaller one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._data.sample import Sample
from .._errors import FieldfitError, ModelError
from .._fit import solve
from .._models.access import Parameters
from .._models.base import Model
from .._results.access import FitDetails, fixed_names
from .._results.lattice import Results
from .._search.problem import Problem
from .._search.start import starting_models, whittle_minima
from .._search.whole_lattice import unbiased_periodogram
from .._solvers.iterative import IterativeSolver
from ..methods import Exact
from ..methods._method import Method
from .margins import error_of
from .table import Candidate

_SLACK = 0.01  # In the log-likelihood: more than two fits' errors.
_FAILURES = (FieldfitError, ArithmeticError, np.linalg.LinAlgError)
_LARGE = 1 << 19  # The sites from which a first fit to a shared periodogram repays its cost.
_MOST_COLUMNS = 8  # Lag products are taken for each pair of columns.
_LAGS_READ = {1: 4096, 2: 96, 3: 16, 4: 4}  # By dimension: enough for most exact likelihoods.


def check_results(results: object, name: str = "results") -> Results:
    if not isinstance(results, Results):
        raise ModelError(
            f"{name} must be what fit returns, not a {type(results).__name__}. Fit the model first."
        )
    return results


def shared_periodogram(sample: Sample) -> _core.Periodogram | None:
    """A large lattice's periodogram on a small mesh, to which every candidate is fitted first.

    The one reading of the data that it needs serves the exact likelihoods too. It is None where
    there is nothing to gain, or where correlations that outlast the lags make it negative.
    """
    if sample.nobs < max(sample.size, _LARGE) or sample.columns > _MOST_COLUMNS:
        return None
    max_lag = tuple(min(_LAGS_READ[sample.ndim], n // 2) for n in sample.shape)
    periodogram = unbiased_periodogram(sample, max_lag)
    return periodogram if periodogram.is_positive() else None


@dataclass(frozen=True)
class Fitter:
    """``fixed`` and ``start`` apply to each model that has a parameter of that name."""

    sample: Sample
    method: Method | None
    fixed: Mapping[str, float]
    start: Mapping[str, float]
    periodogram: _core.Periodogram | None

    @classmethod
    def like(cls, results: Results) -> "Fitter":
        """Fits to the same data, in the same way."""
        details = FitDetails(results)
        sample, fixed = details.sample(), {n: results.params[n] for n in fixed_names(results)}
        # A Monte Carlo value at the default tol is what method="auto" leaves.
        is_automatic = details.estimator == Exact() and results.solver == IterativeSolver.name
        return cls(
            sample,
            None if is_automatic else details.estimator,
            fixed,
            {},
            shared_periodogram(sample),
        )

    def attempt(self, label: str, model: Model, neighbour: Results | None) -> Candidate:
        """Fit from the likeliest start, and from another if that may have missed the maximum."""
        warm, floor = {}, -math.inf
        if neighbour:
            ranges, known = Parameters(model).ranges, neighbour.model.params
            warm = {n: known.get(n, 0.0) for n in model.params if n in known or n not in ranges}
            lowest = neighbour.llf - _SLACK - 2 * error_of(neighbour)
            floor = lowest if known.keys() <= warm.keys() else floor
        # A family offers several guesses where its likelihood tends to have several maxima.
        rivals = self._guess_count(model, neighbour)
        trusted = bool(neighbour and 0 < rivals <= self._guess_count(neighbour.model, neighbour))
        if close := self._whittle_start(model, warm, trusted):
            starts = [close, warm]
        else:
            starts = [warm, {}] if rivals == 1 else [{}, warm]
        first = self._fit(label, model, starts[0])
        if starts[0] == starts[1] or (_height(first) > floor and (close or not first.warnings)):
            return first
        second = self._fit(label, model, starts[1])
        return second if _height(second) > _height(first) + _SLACK else first

    def _whittle_start(
        self, model: Model, warm: dict[str, float], trusted: bool
    ) -> dict[str, float]:
        """A ``trusted`` neighbour has already chosen among the maxima, and is the only start."""
        if self.periodogram is None:
            return {}
        try:
            problem = self._problem(model, {})
            near = Parameters(model).with_changes(warm | problem.given)
            is_usable = len(warm) == len(model.params) and Parameters(near).are_valid(problem.free)
            starts = [] if trusted and is_usable else starting_models(problem)
            guesses = [*starts, near] if is_usable else starts
            minima = whittle_minima(self.periodogram, guesses, problem.fixed)
        except _FAILURES:  # The fit itself will give the reason.
            return {}
        return minima[0][0].params if minima else {}

    def _guess_count(self, model: Model, neighbour: Results | None) -> int:
        """How many starts the family proposes for data like the neighbour's; 0 if unknown."""
        if neighbour is None:
            return 0
        try:
            return len(Parameters(model).guesses(neighbour.model.autocovariance, self.sample.ndim))
        except _FAILURES:
            return 0

    def _problem(self, model: Model, start: Mapping[str, float]) -> Problem:
        names = {*self.sample.design.names, *model.params}
        fixed, start = (
            {name: value for name, value in values.items() if name in names}
            for values in (self.fixed, {**start, **self.start})
        )
        return Problem(self.sample, model, fixed, start)

    def _fit(self, label: str, model: Model, start: Mapping[str, float]) -> Candidate:
        try:
            results, notes = solve(self._problem(model, start), self.method)
            _ = results.llf  # It may be out of reach where the estimate was not.
        except _FAILURES as error:
            return Candidate(label, error=error.with_traceback(None))
        return Candidate(label, results, list(notes))


def _height(candidate: Candidate) -> float:
    return candidate.results.llf if candidate.results else -math.inf
