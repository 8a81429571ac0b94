"""Fitting many models to one sample, each with the help of a smaller one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._errors import FieldfitError, ModelError
from .._fit import check_method, solve
from .._models.base import Model
from .._results.lattice import Results
from .._sample.sample import Sample
from ..methods._problem import Method, Problem
from .table import Trial

_SLACK = 0.01  # In the log-likelihood: more than two fits' errors.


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

    @classmethod
    def like(cls, results: Results) -> "Fitter":
        """Fits to the same data, in the same way."""
        method = results._estimator or check_method(results.method)
        fixed = {name: results._params[name] for name in results._fixed}
        return cls(results._data(), method, fixed, {})

    def attempt(self, label: str, model: Model, neighbour: Results | None) -> Trial:
        """Fit from a neighbour's estimate, and afresh too if that may have missed the maximum."""
        if neighbour is None:
            return self._fit(label, model, {})
        ranges, known = model._ranges(), neighbour.model.params
        start = {n: known.get(n, 0.0) for n in model._names if n in known or n not in ranges}
        # A family offers several guesses where its likelihood tends to have several maxima.
        starts = [{}, start] if self._has_several_guesses(model, neighbour) else [start, {}]
        floor = neighbour.llf - _SLACK if known.keys() <= start.keys() else -math.inf
        first = self._fit(label, model, starts[0])
        if _height(first) > floor and not first.warnings:
            return first
        second = self._fit(label, model, starts[1])
        return second if _height(second) > _height(first) + _SLACK else first

    def _has_several_guesses(self, model: Model, neighbour: Results) -> bool:
        try:
            return len(model._guesses(neighbour.model.autocovariance, self.sample.ndim)) > 1
        except FieldfitError:
            return True

    def _fit(self, label: str, model: Model, start: Mapping[str, float]) -> Trial:
        names = {*self.sample.design.names, *model._names}
        fixed, start = (
            {name: value for name, value in values.items() if name in names}
            for values in (self.fixed, {**start, **self.start})
        )
        try:
            results, notes = solve(Problem(self.sample, model, fixed, start), self.method)
            results._log_likelihood()  # It may be out of reach where the estimate was not.
        except (FieldfitError, ArithmeticError, np.linalg.LinAlgError) as error:
            return Trial(label, error=error.with_traceback(None))
        return Trial(label, results, list(notes))


def _height(trial: Trial) -> float:
    return trial.results.llf if trial.results else -math.inf
