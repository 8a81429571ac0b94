"""Fitting many models to one sample, each with the help of a smaller one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._data.sample import Sample
from .._errors import FieldfitError, ModelError
from .._fit import solve
from .._models.access import Parameters
from .._models.base import Model
from .._results.lattice import Results
from .._search.problem import Problem
from .._search.start import starting_models
from ..methods._method import Method
from .rehearsal import Rehearsal
from .table import Trial

_SLACK = 0.01  # In the log-likelihood: more than two fits' errors.
_FAILURES = (FieldfitError, ArithmeticError, np.linalg.LinAlgError)


def check_results(results: object, name: str = "results") -> Results:
    if not isinstance(results, Results):
        raise ModelError(
            f"{name} must be what fit returns, not a {type(results).__name__}. Fit the model first."
        )
    return results


@dataclass(frozen=True)
class Fitter:
    """``fixed`` and ``start`` apply to each model that has a parameter of that name."""

    sample: Sample
    method: Method | None
    fixed: Mapping[str, float]
    start: Mapping[str, float]
    rehearsal: Rehearsal | None

    @classmethod
    def like(cls, results: Results) -> "Fitter":
        """Fits to the same data, in the same way."""
        sample = results._data()
        fixed = {name: results._params[name] for name in results._fixed}
        return cls(sample, results._estimator, fixed, {}, Rehearsal.of(sample))

    def attempt(self, label: str, model: Model, neighbour: Results | None) -> Trial:
        """Fit from the likeliest start, and from another if that may have missed the maximum."""
        warm, floor = {}, -math.inf
        if neighbour:
            ranges, known = model._ranges(), neighbour.model.params
            warm = {n: known.get(n, 0.0) for n in model._names if n in known or n not in ranges}
            floor = neighbour.llf - _SLACK if known.keys() <= warm.keys() else floor
        # A family offers several guesses where its likelihood tends to have several maxima.
        rivals = self._guess_count(model, neighbour)
        trusted = bool(neighbour and 0 < rivals <= self._guess_count(neighbour.model, neighbour))
        if rehearsed := self._rehearsed(model, warm, trusted):
            starts = [rehearsed, warm]
        else:
            starts = [warm, {}] if rivals == 1 else [{}, warm]
        first = self._fit(label, model, starts[0])
        if starts[0] == starts[1] or (_height(first) > floor and (rehearsed or not first.warnings)):
            return first
        second = self._fit(label, model, starts[1])
        return second if _height(second) > _height(first) + _SLACK else first

    def _rehearsed(self, model: Model, warm: dict[str, float], trusted: bool) -> dict[str, float]:
        """A ``trusted`` neighbour has already chosen among the maxima, and is the only start."""
        if self.rehearsal is None:
            return {}
        try:
            problem = self._problem(model, {})
            near = model._with(warm | problem.given)
            is_usable = len(warm) == len(model._names) and Parameters(near).are_valid(problem.free)
            starts = [] if trusted and is_usable else starting_models(problem)
            best = self.rehearsal.best(problem, [*starts, near] if is_usable else starts)
        except _FAILURES:  # The fit itself will give the reason.
            return {}
        return best.params if best else {}

    def _guess_count(self, model: Model, neighbour: Results | None) -> int:
        """How many starts the family proposes for data like the neighbour's; 0 if unknown."""
        if neighbour is None:
            return 0
        try:
            return len(model._guesses(neighbour.model.autocovariance, self.sample.ndim))
        except _FAILURES:
            return 0

    def _problem(self, model: Model, start: Mapping[str, float]) -> Problem:
        names = {*self.sample.design.names, *model._names}
        fixed, start = (
            {name: value for name, value in values.items() if name in names}
            for values in (self.fixed, {**start, **self.start})
        )
        return Problem(self.sample, model, fixed, start)

    def _fit(self, label: str, model: Model, start: Mapping[str, float]) -> Trial:
        try:
            results, notes = solve(self._problem(model, start), self.method)
            results._log_likelihood()  # It may be out of reach where the estimate was not.
        except _FAILURES as error:
            return Trial(label, error=error.with_traceback(None))
        return Trial(label, results, list(notes))


def _height(trial: Trial) -> float:
    return trial.results.llf if trial.results else -math.inf
