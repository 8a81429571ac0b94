"""What a user must be told of where a search ended: on a boundary, unidentified, or short of it."""

from contextlib import suppress

import numpy as np

from .._errors import BoundaryWarning, ConvergenceWarning, LimitError
from .._models.access import Parameters
from .._models.base import Model
from .._solvers.criterion import Criterion, Profile
from .._types import Array, BoolArray
from .identification import (
    endless_lengths,
    far_lengths,
    hidden_direction,
    null_direction,
    unidentified_note,
)
from .minimum import Minimum, lowest_minimum, minimise
from .objective import Objective
from .optimizer import Outcome
from .problem import Note, Problem
from .start import starting_models

_CLEAR_GAIN = 11.0  # A gain in 2·log-likelihood that chance gives once in a thousand.
_ON_LIMIT = 1e-4  # A parameter within so many standard errors of a closed limit is put on it.

_RIDGE = (
    "The search stopped on a ridge where the likelihood is nearly flat, as when AR and MA factors "
    "cancel. The model is barely identified: drop a lag from each part."
)
STALLED = "The search did not converge. Try other values in start=, or a smaller model."
_INACCURATE = (
    "The criterion cannot be evaluated accurately where the search ended. Try other values in "
    "start=, or a smaller model."
)


def find_minimum(
    problem: Problem,
    criterion: Criterion,
    *,
    restricted: bool = False,
    starts: list[Model] | None = None,
) -> Minimum:
    """The minimum over the valid region, with a note on whatever is wrong with it."""
    profile = profile_of(problem, restricted)
    return judged(lowest_minimum(problem, criterion, profile, starts or starting_models(problem)))


def profile_of(problem: Problem, restricted: bool) -> Profile:
    """It solves for the regression, and for the scale if that is free."""
    regression, scaled = problem.regression, Parameters(problem.model).has_free_scale(problem.fixed)
    return Profile(regression.target, regression.basis, scaled, restricted)


def judged(minimum: Minimum) -> Minimum:
    """The minimum, moved onto a limit or off a saddle, with notes on whatever is wrong with it."""
    if not minimum.is_accurate:
        minimum.notes.append(Note(_INACCURATE, ConvergenceWarning))
        return minimum

    minimum = _stop_at_limits(minimum)
    has_run_away = _note_endless_lengths(minimum)
    if not minimum.edges and not minimum.notes:
        minimum = _leave_singular_point(minimum)
    if minimum.is_identified and not minimum.edges:
        hidden = hidden_direction(minimum.model, minimum.problem.sample, minimum.interior)
        note_unidentified(minimum, hidden)
    for edge in minimum.edges:
        text = f"The estimate lies on the boundary where {edge}."
        _note_boundary(minimum, f"{text} Check the trend, or try a smaller model.")
    if not minimum.converged and not has_run_away:
        text = _RIDGE if minimum.outcome is Outcome.RIDGE else STALLED
        minimum.notes.append(Note(text, ConvergenceWarning))
    return minimum


def note_unidentified(minimum: Minimum, direction: Array | None) -> None:
    """Say, once, that the criterion is flat in a direction, if there is one."""
    if direction is not None and minimum.is_identified:
        minimum.is_identified = False
        minimum.notes.append(unidentified_note(minimum.model, direction))


def _note_boundary(minimum: Minimum, text: str) -> None:
    minimum.notes.append(Note(f"{text} Standard errors do not hold there.", BoundaryWarning))


def _note_endless_lengths(minimum: Minimum) -> bool:
    model, shape, interior = minimum.model, minimum.problem.sample.shape, minimum.interior
    if not far_lengths(model, shape, interior):
        return False
    total = minimum.criterion.nobs / 2 * minimum.information.phi
    names = endless_lengths(model, shape, total, interior)
    for name in names:
        _note_boundary(
            minimum,
            f"{name} reaches so far beyond the lattice that the data cannot tell it from an "
            "infinite one. Hold it with fixed=, or check the trend.",
        )
    return bool(names)


def _search_again(
    minimum: Minimum, start: Model, free: BoolArray, rival: float = np.inf
) -> Minimum | None:
    problem = minimum.problem
    objective = Objective(
        minimum.criterion, minimum.profile, start, free, problem.sample.shape, minimum.confine
    )
    return minimise(problem, objective, rival)


def _stop_at_limits(minimum: Minimum) -> Minimum:
    """Put a parameter that has converged onto a closed limit of its range exactly there."""
    parameters, interior, reached = Parameters(minimum.model), minimum.interior.copy(), {}
    for name, (low, high, closed) in parameters.ranges.items():
        if closed and interior[place := parameters.names.index(name)]:
            precision = minimum.criterion.nobs * minimum.rough_information.phi[place, place] / 2
            near = min(_ON_LIMIT * (precision + 1e-300) ** -0.5, (high - low) / 1e3)
            for limit in (low, high):
                if abs(parameters.values[place] - limit) < near:
                    reached[name], interior[place] = limit, False
    if reached:
        minimum = _search_again(minimum, parameters.with_changes(reached), interior) or minimum
    for name, limit in reached.items():
        _note_boundary(minimum, f"{name} lies on the boundary of its range, at {limit:g}.")
    return minimum


def _leave_singular_point(minimum: Minimum) -> Minimum:
    """Where the information is singular the gradient vanishes, even on a saddle: look aside."""
    interior, parameters = minimum.interior, Parameters(minimum.model)
    direction = null_direction(minimum.rough_information.phi, interior)
    if direction is None:
        return minimum
    before, step = minimum.point.value, 0.5 * minimum.criterion.nobs**-0.25
    aside = parameters.with_values(parameters.values + step * direction)
    if Parameters(aside).are_valid(interior):
        with suppress(LimitError):
            found = _search_again(minimum, aside, interior, before)
            minimum = found if found and found.is_accurate else minimum
    still = null_direction(minimum.rough_information.phi, interior) is not None
    if still or minimum.point.value > before - _CLEAR_GAIN:
        note_unidentified(minimum, direction)
    return minimum
