"""The lowest minimum of a criterion that is reached from any start, to the criterion's ``tol``."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._errors import BoundaryWarning, LimitError
from .._models.access import Parameters
from .._models.base import Model
from .._models.information import Information, information
from .._solvers.criterion import Criterion, Point, Profile
from .._types import BoolArray
from .objective import Confinement, Objective, rough_information
from .optimizer import TOLERANCE, Outcome, Search
from .problem import Note, Problem

_TIE = 5 * TOLERANCE  # Among minima this alike the first is taken, so that noise does not choose.


class Evaluated(NamedTuple):
    """A point, and the criterion that gave it."""

    criterion: Criterion
    point: Point


@dataclass
class Minimum:
    """Where a search ended, with all that the verdict and the standard errors need."""

    problem: Problem
    criterion: Criterion  # As far as it had to be refined.
    profile: Profile
    point: Point
    error: float  # The criterion's bound on the error of its log-likelihood at ``point``.
    cheapest: Evaluated  # The first minimum, before a refinement, that ``point`` bore out.
    outcome: Outcome
    edges: list[str]  # What goes wrong at each edge that the point lies on.
    interior: BoolArray  # The parameters that are free, and not on a limit of their range.
    model: Model  # That of ``point``, with the scale multiplied in.
    rough_information: Information  # At ``model``.
    confine: Confinement | None  # The edges that the search had besides the model's own.
    is_identified: bool = True
    notes: list[Note] = field(default_factory=list)

    @cached_property
    def information(self) -> Information:
        """At ``model``, accurately enough for standard errors."""
        return information(self.model, self.problem.sample.shape)

    @property
    def converged(self) -> bool:
        return self.outcome is Outcome.CONVERGED and self.is_accurate

    @property
    def is_accurate(self) -> bool:
        """False if the criterion could not be refined to its ``tol``."""
        return self.error <= self.criterion.tol

    @property
    def on_boundary(self) -> bool:
        return any(note.category is BoundaryWarning for note in self.notes)


def minimise(problem: Problem, objective: Objective, rival: float = math.inf) -> Minimum | None:
    """Search, ask the criterion for its error, and refine it and resume until that is small.

    Returns None if the search does not end below the value of a ``rival``.
    """
    search, cheapest = Search(objective), None
    while True:
        outcome = search.run(rival)
        criterion, point, error = objective.criterion, search.point, math.inf
        if outcome is not Outcome.OUTGROWN:
            if outcome is Outcome.BEATEN or point.value > rival - _TIE:
                return None
            error = criterion.error(point)
            if cheapest is None or cheapest.point.model is not point.model:
                cheapest = Evaluated(criterion, point)
        if error <= criterion.tol:
            break
        finer = criterion.refined(point)
        if finer and finer.is_monte_carlo:  # That takes another kind of search: see guided.py.
            criterion, error = finer, math.inf
            break
        if finer:
            search.switch_to(finer)
        elif not search.retreat():
            break
    model = point.fitted()
    return Minimum(
        problem,
        criterion,
        objective.profile,
        point,
        error,
        cheapest or Evaluated(criterion, point),
        outcome,
        search.edges,
        objective.free,
        model,
        rough_information(model, objective.shape, search.margins),
        objective.confine,
    )


def lowest_minimum(
    problem: Problem,
    criterion: Criterion,
    profile: Profile,
    starts: Iterable[Model],
    confine: Confinement | None = None,
) -> Minimum:
    """The best of the searches from each start. It raises a LimitError if all are out of reach."""
    best: Minimum | None = None
    failures = []
    for start in starts:
        try:
            inside = _off_limits(problem, start, criterion.nobs)
            objective = Objective(
                criterion, profile, inside, problem.free, problem.sample.shape, confine
            )
            found = minimise(problem, objective, _value_to_beat(best))
        except LimitError as error:
            failures.append(error)
            continue
        if found and found.criterion.is_monte_carlo:
            return found
        if found and (best is None or found.outcome is not Outcome.OUTGROWN):
            best = found
    if best is None:
        raise failures[0]
    return best


def _value_to_beat(best: Minimum | None) -> float:
    """The value at a point that the criterion's plan does not cover means nothing."""
    return best.point.value if best and best.outcome is not Outcome.OUTGROWN else math.inf


def _off_limits(problem: Problem, start: Model, nobs: int) -> Model:
    """A closed limit is a turning point of the coordinates, which a search could not leave."""
    parameters = Parameters(start)
    ranges = {name: limits for name, limits in parameters.ranges.items() if limits.closed}
    if not ranges:
        return start
    phi = rough_information(start, problem.sample.shape).phi
    errors, values = (nobs * np.diag(phi) + 1e-300) ** -0.5, start.params
    for name, (low, high, _) in ranges.items():
        if problem.free[place := parameters.names.index(name)]:
            room = min(errors[place] / 10, (high - low) / 100)
            values[name] = min(max(values[name], low + room), high - room)
    return parameters.with_changes(values)
