"""The way from a start to a local minimum: Newton steps while they work, and SciPy's SLSQP.

The spectrum's information is close to the criterion's Hessian, the more so the larger the lattice.
From a good start, a few Newton steps with it therefore end the search. Wherever one fails, SLSQP
takes over, with the model's margins as constraints and in coordinates that the information whitens.
Evaluations grow dear towards an edge, so each run of SLSQP may go only part of the way to it.
"""

import math
from enum import Enum, auto

import numpy as np

from .._core import Curvature, curvature_near
from .._errors import LimitError
from .._models.base import Margin
from .._solvers.criterion import Criterion, Point
from .._types import Array
from .identification import far_lengths
from .objective import STRIDE, Location, Objective, Trial
from .slsqp import Interrupt, run_slsqp

# Tolerances are gains in −2·log-likelihood. What a Newton step would gain, the Newton decrement, is
# the squared distance to the minimum in standard errors.
TOLERANCE = 2e-5  # That is 0.005 standard errors.
_TOLERANCE_PER_SITE = 1e-11  # A small lattice goes on until log F is right to about five digits.
_ROUNDING_PER_SITE = 1e-13  # Smaller gains are lost in rounding.
_FAR = 10.0  # After a step that gains more than this, the information is computed afresh.
_NEGLIGIBLE = 0.02  # A gain that is not worth a search: 0.01 in the log-likelihood.

_NEWTON_STEPS = 12  # From a good start, about five are enough.
_ROUNDS = 40  # Of Newton steps and a run of SLSQP. A search that ends on an edge takes about five.
_FAILED_RUNS = 3  # Runs that end short of their minimum, as in a narrow valley along an edge.
_APPROACH = 20  # The factor by which one step or run may shrink the distance to an edge.
_SETTLED = 0.01  # The share of that distance which a step may still cover at an inner minimum.
_RUNAWAY = 1.2  # A length far beyond the lattice does not grow by this for a negligible gain.

# A distance is on the boundary below 1e-5, or below this share of 1/N, the least error it can have.
_EDGE, _EDGE_ERRORS = 1e-5, 0.01
# On a large lattice, a flat ridge is not followed to an edge, where one evaluation can cost a
# hundred times more. Flat means that a margin has this large a standard error. The search then
# keeps it above _RIDGE_MARGIN or _RIDGE_SHARE of its first value, unless that forgoes _RIDGE_GAIN.
_RIDGE_SITES, _RIDGE_ERROR = 50_000, 0.03
_RIDGE_MARGIN, _RIDGE_SHARE, _RIDGE_GAIN = 0.15, 0.7, 3.0


class Outcome(Enum):
    CONVERGED = auto()
    STALLED = auto()
    RIDGE = auto()  # The criterion is nearly flat, and the way on is dear or has no end.
    BEATEN = auto()  # The search is on its way to an edge, and cannot end below a rival.
    OUTGROWN = auto()  # The criterion's plan does not cover the best point.


class Search:
    """The best point so far, and the Hessian there as far as the steps have shown it."""

    def __init__(self, objective: Objective) -> None:
        self.objective, nobs = objective, objective.criterion.nobs
        self._best = objective.evaluate(objective.locate(objective.coordinates.origin))
        self._is_covered = objective.criterion.covers(self._best.point)
        self._last_covered: Trial | None = None
        self._is_confined = False  # To the points that the plan covers, as no finer is in reach.
        distances = self._best.location.distances
        self._ridge_floors = [min(_RIDGE_SHARE * d, _RIDGE_MARGIN) for d in distances]
        # A search aims for ``_tolerance``, and has converged if it stalls within ``_loosest``.
        loosest = max(min(TOLERANCE, objective.criterion.tol), _ROUNDING_PER_SITE * nobs)
        tolerance = min(loosest, _TOLERANCE_PER_SITE * nobs)
        self._noise = max(TOLERANCE, resolution := objective.criterion.resolution)
        self._loosest, self._tolerance = (max(each, resolution) for each in (loosest, tolerance))
        self._curvature = self._expected_curvature()

    @property
    def point(self) -> Point:
        return self._best.point

    @property
    def margins(self) -> list[Margin]:
        return self._best.location.margins

    @property
    def edges(self) -> list[str]:
        """What goes wrong at each edge that the best point lies on."""
        location = self._best.location
        touching = max(_EDGE, _EDGE_ERRORS / self.objective.criterion.nobs)
        pairs = zip(location.margins, location.distances, strict=True)
        return list(dict.fromkeys([margin.edge for margin, d in pairs if d < touching]))

    def run(self, rival: float = math.inf) -> Outcome:
        """Go on from the best point. ``rival`` is the value of another search's minimum."""
        has_stalled, failures = False, 0
        for _ in range(_ROUNDS):
            if self._take_newton_steps():
                return Outcome.CONVERGED
            if self._is_covered and self._runs_away():
                return Outcome.RIDGE
            before, floors, was_on_edge = self.point.value, self._floors(), bool(self.edges)
            has_ended = self._is_covered and self._run_slsqp(floors)
            if not self._is_covered:
                return Outcome.OUTGROWN
            gain = before - self.point.value
            distances = self._best.location.distances
            active = [i for i, floor in enumerate(floors) if distances[i] < 1.01 * floor]
            if any(floors[i] == self._ridge_floors[i] for i in active):
                if self._decrement() < _RIDGE_GAIN:
                    return Outcome.RIDGE
                self._ridge_floors = [_RIDGE_SHARE * d for d in distances]
            # Each approach to an edge gains about _APPROACH times less than the one before.
            elif self.edges and gain < _APPROACH * self._noise and (has_ended or was_on_edge):
                return Outcome.CONVERGED
            elif active and self.point.value - gain > rival - _NEGLIGIBLE:
                return Outcome.BEATEN
            elif (failures := failures + (not has_ended)) > _FAILED_RUNS:
                break
            elif gain < self._tolerance and not active:
                if self._decrement() < self._loosest:
                    return Outcome.CONVERGED
                if has_stalled:
                    break
                has_stalled = True
                self._curvature = self._expected_curvature()
        return Outcome.STALLED

    def switch_to(self, criterion: Criterion) -> None:
        """Take a more accurate criterion. The curvature still holds, and is kept."""
        if self._is_covered:  # The minimum has hardly moved, so one evaluation may confirm it.
            self._tolerance = self._loosest
        self.objective.criterion, self._last_covered = criterion, None
        self._best = self.objective.evaluate(self._best.location)
        self._is_covered = criterion.covers(self._best.point)

    def retreat(self) -> bool:
        """Go back to where the criterion's plan holds, if it can, and keep within that region."""
        if self._is_covered or self._last_covered is None:
            return False
        self._best, self._is_covered, self._is_confined = self._last_covered, True, True
        return True

    def _take_newton_steps(self) -> bool:
        """Whether they converge. They stop at one that is invalid, or if two in a row fail."""
        gain, has_failed = math.inf, False
        for _ in range(_NEWTON_STEPS):
            if not self._is_covered:
                break
            best, curvature = self._best, self._curvature
            step, decrement = curvature.newton(best.gradient)
            if decrement < self._loosest and self._has_converged(step, decrement, gain):
                return True
            if self._runs_away():
                break
            strides = [abs(step[i]) / STRIDE for i in self.objective.coordinates.logarithms]
            step /= max(1.0, math.sqrt(2 * decrement) / self.objective.radius, *strides)
            location = self.objective.locate(best.location.x + step)
            if not location.clears(self._floors()):
                break
            # Where the gain is within the noise of the values, the gradient is the better guide.
            self._try(location, slack=self._noise if decrement < self._noise else 0.0)
            if self._best is not best:
                gain, has_failed = best.point.value - self.point.value, False
            elif has_failed or self._curvature is curvature:
                break
            else:  # The step has corrected the curvature, so the next is shorter.
                has_failed = True
        return False

    def _has_converged(self, step: Array, decrement: float, gain: float) -> bool:
        """Whether to stop, where the last step had this ``gain`` and the next promises little."""
        if decrement < _ROUNDING_PER_SITE * self.objective.criterion.nobs:
            return True
        location, places = self._best.location, self.objective.coordinates.places
        change = step * location.slopes
        approaches = {m.edge: -(m.gradient[places] @ change) / m.value for m in location.margins}
        if any(approaches[edge] > 0 for edge in self.edges):
            return True
        # A tiny decrement that no longer brings any gain is the noise of the gradient.
        is_small = decrement < self._tolerance or (gain <= 0 and decrement < self._loosest / 100)
        # The verdict depends on whether the minimum is on an edge or a limit, however flat the way
        # there is. The step's share of the way to a limit is its product with bends over slopes.
        nears_limit = (abs(step * location.bends) > _SETTLED * abs(location.slopes)).any()
        return is_small and not nears_limit and all(a < _SETTLED for a in approaches.values())

    def _run_slsqp(self, floors: list[float]) -> bool:
        def evaluate(location: Location) -> Trial | None:
            trial = self._try(location)
            if not self._is_covered:
                raise Interrupt
            return trial

        # SLSQP also stops after any one step that gains this little, so it is held to less.
        tolerance = min(self._loosest, self._decrement()) / 20
        root = self._curvature.root
        return run_slsqp(self.objective, evaluate, self._best, root, floors, tolerance)

    def _try(self, location: Location, slack: float = 0.0) -> Trial | None:
        """Evaluate, and move there if that is better. None if the criterion is out of reach."""
        best = self._best
        try:
            trial = self.objective.evaluate(location)
        except LimitError:
            return None
        is_covered = self.objective.criterion.covers(trial.point)
        if not np.isfinite(trial.gradient).all() or (self._is_confined and not is_covered):
            return None
        gain = best.point.value - trial.point.value
        if gain > -slack:
            self._best, self._last_covered, self._is_covered = trial, best, is_covered
            if gain > _FAR:
                self._curvature = self._expected_curvature()
        # A step that fails by far tells of another region, and one that fails by little, of noise.
        if is_covered and (self._best is trial or -_FAR < gain < -self._noise):
            step, change = location.x - best.location.x, trial.gradient - best.gradient
            self._curvature = self._curvature.updated(step, change) or self._curvature
        return trial

    def _expected_curvature(self) -> Curvature:
        expected = self.objective.expected_hessian(self._best)
        return curvature_near(expected, self.objective.criterion.nobs)

    def _decrement(self) -> float:
        return self._curvature.newton(self._best.gradient)[1]

    def _floors(self) -> list[float]:
        """How near the next step or run may come to each edge."""
        location = self._best.location
        # Only the edge of a polynomial, which has corners, makes evaluations dear. Holding back
        # from another would only push the search along a flat direction.
        pairs = zip(location.margins, location.distances, strict=True)
        floors = [d / (_APPROACH if m.corner_values.size else _APPROACH**4) for m, d in pairs]
        if self.objective.criterion.nobs >= _RIDGE_SITES:
            for i, margin in enumerate(location.margins):
                normal = margin.gradient[self.objective.coordinates.places] * location.slopes
                z = normal @ self._curvature.root
                if 2 * z @ z > _RIDGE_ERROR**2 and margin.corner_values.size:
                    floors[i] = max(floors[i], self._ridge_floors[i])
        return floors

    def _runs_away(self) -> bool:
        """Whether a length far beyond the lattice would go on growing, for a negligible gain."""
        objective, model = self.objective, self._best.location.model
        if not (far := far_lengths(model, objective.shape, objective.free)):
            return False
        step, decrement = self._curvature.newton(self._best.gradient)
        growth = step[np.isin(objective.coordinates.places, far)].max(initial=0)
        return bool(decrement < _NEGLIGIBLE and growth > math.log(_RUNAWAY))
