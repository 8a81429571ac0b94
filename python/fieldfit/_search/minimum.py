"""The minimum of a profile likelihood over the valid region, and what a user must be told of it."""

import math

import numpy as np

from .._errors import BoundaryWarning, ConvergenceWarning, LimitError
from .._models.access import Parameters
from .._models.base import Model
from .._models.information import information
from .._solvers.criterion import Criterion, Point, Profile
from .._types import Array, BoolArray
from .descent import Descent, Space, settle
from .identification import endless_lengths, hidden_direction, null_direction, unidentified_note
from .problem import Note, Problem
from .start import starting_models

_CLEAR_GAIN = 11.0  # A gain in 2·log-likelihood that chance gives once in a thousand.


class Minimum:
    """Searches for the minimum, and keeps what the standard errors need.

    ``point`` is the minimum and ``model`` the fitted model. ``interior`` marks the parameters that
    are free and not on a limit of their range, and ``information`` is Φ there.
    """

    def __init__(
        self,
        problem: Problem,
        criterion: Criterion,
        *,
        restricted: bool = False,
        starts: list[Model] | None = None,
    ) -> None:
        regression, model = problem.regression, problem.model
        scaled = Parameters(model).has_free_scale(problem.fixed)
        self.problem, self.interior = problem, problem.free.copy()
        self.criterion = criterion
        self.profile = Profile(regression.target, regression.basis, scaled, restricted)
        self.notes: list[Note] = []
        self._accept(self._best(starts or starting_models(problem)))
        if not self.is_accurate:
            return
        self._stop_at_limits()
        self.is_identified = True
        has_run_away = self._note_endless_lengths()
        self._leave_singular_point()
        if self.is_identified and not self._descent.edges:
            self.note_unidentified(hidden_direction(self.model, problem.sample, self.interior))
        for edge in self._descent.edges:
            text = f"The estimate lies on the boundary where {edge}."
            self._note_boundary(f"{text} Check the trend, or try a smaller model.")
        if self.converged or has_run_away:
            return
        if self._descent.on_ridge:
            text = (
                "The search stopped on a ridge where the likelihood is nearly flat, as when AR and "
                "MA factors cancel. The model is barely identified: drop a lag from each part."
            )
        else:
            text = "The search did not converge. Try other values in start=, or a smaller model."
        self.notes.append(Note(text, ConvergenceWarning))

    @property
    def is_accurate(self) -> bool:
        return self.error <= self.criterion.tol

    @property
    def on_boundary(self) -> bool:
        return any(note.category is BoundaryWarning for note in self.notes)

    def note_unidentified(self, direction: Array | None) -> None:
        """Say, once, that the criterion is flat in a direction, if there is one."""
        if direction is not None and self.is_identified:
            self.is_identified = False
            self.notes.append(unidentified_note(self.model, direction))

    def _note_boundary(self, text: str) -> None:
        self.notes.append(Note(f"{text} Standard errors do not hold there.", BoundaryWarning))

    def _note_endless_lengths(self) -> bool:
        total = self.criterion.nobs * self.information.phi / 2
        names = endless_lengths(self.model, self.problem.sample.shape, total, self.interior)
        for name in names:
            self._note_boundary(
                f"{name} reaches so far beyond the lattice that the data cannot tell it from an "
                "infinite one. Hold it with fixed=, or check the trend."
            )
        return bool(names)

    def _space(self) -> Space:
        return Space(self.criterion, self.profile, self.interior, self.problem.sample.shape, True)

    def _best(self, starts: list[Model]) -> Descent:
        best, failure = None, None
        for start in starts:
            least = best.point.value if best else math.inf
            try:
                descent = self._minimise(self._off_limits(start), least)
            except LimitError as error:
                failure = failure or error
                continue
            # Among equal minima the first is taken, so that rounding does not choose.
            if descent.point.value < least - 1e-6 and not descent.is_beaten:
                best = descent
        if best is None:
            assert failure is not None
            raise failure
        return best

    def _off_limits(self, start: Model) -> Model:
        """A closed limit is a turning point of the coordinates, which a search could not leave."""
        ranges = {name: limits for name, limits in start._ranges().items() if limits.closed}
        if not ranges:
            return start
        phi = information(start, self.problem.sample.shape, 1e-5).phi
        errors, values = (
            (self.criterion.nobs * np.diag(phi) + 1e-300) ** -0.5,
            start.params,
        )
        for name, (low, high, _) in ranges.items():
            if self.interior[place := start._names.index(name)]:
                room = min(errors[place] / 10, (high - low) / 100)
                values[name] = min(max(values[name], low + room), high - room)
        return start._with(values)

    def _minimise(self, start: Model, rival: float = math.inf) -> Descent:
        """A search that stalls inside the region begins again, with a fresh curvature."""
        for _ in range(4):
            descent = settle(self._space(), start, rival)
            while not self.criterion.covers(descent.point):
                if (finer := self.criterion.refined(descent.point)) is None:
                    return descent
                self.criterion = finer
                descent = settle(self._space(), descent.point.fitted(), rival)
            if descent.converged or descent.on_ridge or descent.is_beaten or descent.edges:
                break
            start = descent.point.fitted()
        return descent

    def _accept(self, descent: Descent) -> None:
        """Take a minimum, once the likelihood has confirmed its accuracy there."""
        while True:
            covers = self.criterion.covers(descent.point)
            self.error = self.criterion.error(descent.point) if covers else math.inf
            if self.is_accurate or (finer := self.criterion.refined(descent.point)) is None:
                break
            self.criterion = finer
            descent = self._minimise(descent.point.fitted())
        self._descent, self.converged = descent, descent.converged
        self.point: Point = descent.point
        self.model = self.point.fitted()
        self.information = information(self.model, self.problem.sample.shape)

    def _stop_at_limits(self) -> None:
        """Put a parameter that has converged onto a closed limit of its range exactly there."""
        errors = np.sqrt(2 / (self.criterion.nobs * np.diag(self.information.phi) + 1e-300))
        reached = {}
        for name, (low, high, closed) in self.model._ranges().items():
            place = self.model._names.index(name)
            for limit in (low, high) if closed and self.interior[place] else ():
                if abs(self.model._values[place] - limit) < min(
                    1e-4 * errors[place], (high - low) / 1e3
                ):
                    reached[name], self.interior[place] = limit, False
                    self._note_boundary(f"{name} lies on the boundary of its range, at {limit:g}.")
        if reached:
            self._accept(self._minimise(self.model._with(reached)))

    def _leave_singular_point(self) -> None:
        """Where the information is singular the gradient vanishes, even on a saddle: look aside."""
        direction = null_direction(self.information.phi, self.interior)
        if direction is None or self._descent.edges or self.on_boundary:
            return
        before, step = self.point.value, 0.5 * self.criterion.nobs**-0.25
        aside = self.model._with_values(self.model._values + step * direction)
        if is_valid(aside, self.interior):
            try:
                descent = self._minimise(aside)
                if descent.point.value < before - 1e-4:
                    self._accept(descent)
            except LimitError:
                pass
        still = null_direction(self.information.phi, self.interior) is not None
        if still or self.point.value > before - _CLEAR_GAIN:
            self.note_unidentified(direction)


def is_valid(model: Model, free: BoolArray) -> bool:
    params = model.params
    return all(
        low < params[name] < high or (closed and params[name] in (low, high))
        for name, (low, high, closed) in model._ranges().items()
    ) and model._is_inside(free)
