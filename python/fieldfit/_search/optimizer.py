"""The way from a start to a local minimum: Newton steps while they work, and SciPy's SLSQP.

The spectrum's information is close to the criterion's Hessian, the more so the larger the lattice.
From a good start, a few Newton steps with it therefore end the search. Wherever one fails, SLSQP
takes over, with the model's margins as constraints and in coordinates that the information whitens.
Evaluations grow dear towards an edge, so each run of SLSQP may go only part of the way to it.
"""

import math
from contextlib import suppress
from enum import Enum, auto

import numpy as np

from .. import _core
from .._errors import LimitError
from .._models.access import Parameters
from .._solvers.criterion import Criterion, Point
from .._types import Array
from .identification import far_lengths
from .objective import Location, Objective, Trial

# Tolerances are gains in −2·log-likelihood. What a Newton step would gain, the Newton decrement, is
# the squared distance to the minimum in standard errors.
TOLERANCE = 2e-5  # That is 0.005 standard errors.
_TOLERANCE_PER_SITE = 1e-11  # A small lattice goes on until log F is right to about five digits.
_ROUNDING_PER_SITE = 1e-13  # Smaller gains are lost in rounding.
_FAR = 10.0  # After a step that gains more than this, the information is computed afresh.
_NEGLIGIBLE = 0.02  # A gain that is not worth a search: 0.01 in the log-likelihood.

_NEWTON_STEPS, _SLSQP_STEPS, _ROUNDS = 12, 40, 40
_TRUST_RADIUS = 0.5  # The root mean square by which one step or run may change log F.
_STRIDE = 1.5  # The same for a coordinate that is a logarithm, where a criterion can be linear.
_APPROACH = 20  # The factor by which one step or run may shrink the distance to an edge.

# A distance is on the boundary below 1e-5, or below this share of 1/N, the least error it can have.
_EDGE, _EDGE_ERRORS = 1e-5, 0.01
# On a large lattice, a flat ridge is not followed to an edge, where one evaluation can cost a
# hundred times more. Flat means that a margin has this large a standard error. The search then
# keeps it above _RIDGE_MARGIN, unless that forgoes a gain of _RIDGE_GAIN.
_RIDGE_SITES, _RIDGE_ERROR, _RIDGE_MARGIN, _RIDGE_GAIN = 50_000, 0.03, 0.15, 3.0


class Outcome(Enum):
    CONVERGED = auto()
    STALLED = auto()
    RIDGE = auto()  # The criterion is nearly flat, and the way on is dear or has no end.
    BEATEN = auto()  # The search is on its way to an edge, and cannot end below a rival.
    OUTGROWN = auto()  # The criterion's plan does not cover the best point.


class _Interrupt(Exception):
    """Ends a run of SLSQP from inside its objective."""


class Search:
    """The best point so far, and the Hessian there as far as the steps have shown it."""

    def __init__(self, objective: Objective) -> None:
        self.objective, nobs = objective, objective.criterion.nobs
        self._best = objective.evaluate(objective.locate(objective.coordinates.origin))
        self._is_covered = objective.criterion.covers(self._best.point)
        self._last_covered: Trial | None = None
        self._is_confined = False
        self._ridge_floors = [min(0.7 * d, _RIDGE_MARGIN) for d in self._best.location.distances]
        self._radius = max(1.0, _TRUST_RADIUS * math.sqrt(nobs))
        self._loosest = max(min(TOLERANCE, objective.criterion.tol), _ROUNDING_PER_SITE * nobs)
        self._tolerance = min(self._loosest, _TOLERANCE_PER_SITE * nobs)
        self._hessian = self._root = np.zeros((0, 0))
        if len(self._best.gradient):
            self._forget_curvature()

    @property
    def point(self) -> Point:
        return self._best.point

    @property
    def edges(self) -> list[str]:
        """What goes wrong at each edge that the best point lies on."""
        location = self._best.location
        touching = max(_EDGE, _EDGE_ERRORS / self.objective.criterion.nobs)
        pairs = zip(location.margins, location.distances, strict=True)
        return list(dict.fromkeys([margin.edge for margin, d in pairs if d < touching]))

    def run(self, rival: float = math.inf) -> Outcome:
        """Go on from the best point. ``rival`` is the value of another search's minimum."""
        has_stalled = False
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
                self._ridge_floors = [0.7 * d for d in distances]
            # Each approach to an edge gains about _APPROACH times less than the one before.
            elif self.edges and gain < _APPROACH * TOLERANCE and (has_ended or was_on_edge):
                return Outcome.CONVERGED
            elif active and self.point.value - gain > rival - _NEGLIGIBLE:
                return Outcome.BEATEN
            elif gain < self._tolerance and not active:
                if self._decrement() < self._loosest:
                    return Outcome.CONVERGED
                if has_stalled:
                    break
                has_stalled = True
                self._forget_curvature()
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
            best, root = self._best, self._root
            z = best.gradient @ root
            decrement = float(z @ z) / 2
            step = -root @ z
            if decrement < self._loosest and self._has_converged(step, decrement, gain):
                return True
            if self._runs_away():
                break
            strides = [abs(step[i]) / _STRIDE for i in self.objective.coordinates.logarithms]
            step /= max(1.0, math.sqrt(2 * decrement) / self._radius, *strides)
            location = self.objective.locate(best.location.x + step)
            if not location.clears(self._floors()):
                break
            # Where the gain is within the noise of the values, the gradient is the better guide.
            self._try(location, slack=TOLERANCE if decrement < TOLERANCE else 0.0)
            if self._best is not best:
                gain, has_failed = best.point.value - self.point.value, False
            elif has_failed or self._root is root:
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
        # The verdict depends on whether the minimum is on an edge, however flat the way there is.
        return is_small and max(approaches.values(), default=0) < 0.01

    def _run_slsqp(self, floors: list[float]) -> bool:
        """Minimise within a trust region, above the floors. Returns whether SLSQP succeeded.

        SLSQP also asks for values outside the valid region. There, the criterion and the
        constraints are continued linearly from a point at its edge.
        """
        from scipy.optimize import minimize

        objective, start, root = self.objective, self._best, self._root
        inner = objective.interior_near(start.location)
        logarithms = root[objective.coordinates.logarithms]
        strides = np.vstack([logarithms, -logarithms])
        known: dict[bytes, tuple[float, Array, Array, Array]] = {}
        failures = 0

        def at(z: Array) -> tuple[float, Array, Array, Array]:
            """The value and its gradient, and the constraints and their gradients."""
            nonlocal failures
            if (key := z.tobytes()) in known:
                return known[key]
            x = start.location.x + root @ z
            if not np.isfinite(x).all():
                raise _Interrupt
            location = objective.pull_back(x, inner, floors) if known else start.location
            trial = self._try(location) if known else start
            failures += trial is None
            if failures > 3 or not self._is_covered:
                raise _Interrupt
            beyond, (values, normals, edges) = x - location.x, objective.constraints(location)
            gradient = (trial or start).gradient
            # A value far above the start's makes SLSQP shorten its step.
            value = trial.point.value - start.point.value if trial else self._radius**2
            slack = np.append(
                values + normals @ beyond - np.take(floors, edges), _STRIDE - strides @ z
            )
            rows = np.vstack([normals @ root, -strides])
            known[key] = value + gradient @ beyond, gradient @ root, slack, rows
            return known[key]

        origin = np.zeros(len(root))
        constraint = {"type": "ineq", "fun": lambda z: at(z)[2], "jac": lambda z: at(z)[3]}
        with suppress(_Interrupt):
            found = minimize(
                lambda z: at(z)[0],
                origin,
                jac=lambda z: at(z)[1],
                method="SLSQP",
                bounds=[(-self._radius, self._radius)] * len(origin),
                constraints=[constraint] if len(at(origin)[2]) else [],
                options={
                    "ftol": min(self._loosest, self._decrement()) / 20,
                    "maxiter": _SLSQP_STEPS,
                },
            )
            return bool(found.success)
        return False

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
                self._forget_curvature()
        # A step that fails by far tells of another region, and one that fails by little, of noise.
        if is_covered and (self._best is trial or -_FAR < gain < -TOLERANCE):
            self._learn_curvature(location.x - best.location.x, trial.gradient - best.gradient)
        return trial

    def _forget_curvature(self) -> None:
        """Begin again from the information, damped in case it is singular."""
        hessian = self.objective.expected_hessian(self._best)
        sizes = np.maximum(hessian.diagonal(), 1e-100)
        hessian.flat[:: len(sizes) + 1] = sizes * (1 + min(1 / self.objective.criterion.nobs, 1e-3))
        if not self._set_hessian(hessian) and not self._set_hessian(np.diag(sizes)):
            self._set_hessian(np.eye(len(sizes)))

    def _learn_curvature(self, step: Array, change: Array) -> None:
        """The BFGS update for a change of the gradient, with Powell's damping."""
        predicted = self._hessian @ step
        expected, observed = float(step @ predicted), float(step @ change)
        if not expected > 0:
            return
        if observed < 0.1 * expected:
            change = predicted + 0.9 * expected / (expected - observed) * (change - predicted)
            observed = 0.1 * expected
        update = change[:, None] * (change / observed) - predicted[:, None] * (predicted / expected)
        self._set_hessian(self._hessian + update)

    def _set_hessian(self, hessian: Array) -> bool:
        """Keep it, with a root of its inverse, unless rounding has left it indefinite."""
        if (root := _core.whitening(hessian, 1e-13)) is not None:
            self._hessian, self._root = hessian, root
        return root is not None

    def _decrement(self) -> float:
        z = self._best.gradient @ self._root
        return float(z @ z) / 2

    def _floors(self) -> list[float]:
        """How near the next step or run may come to each edge."""
        location = self._best.location
        # Only the edge of a polynomial, which has corners, makes evaluations dear.
        pairs = zip(location.margins, location.distances, strict=True)
        floors = [d / (_APPROACH if m.corner_values.size else _APPROACH**4) for m, d in pairs]
        if self.objective.criterion.nobs >= _RIDGE_SITES:
            for i, margin in enumerate(location.margins):
                normal = margin.gradient[self.objective.coordinates.places] * location.slopes
                z = normal @ self._root
                if 2 * z @ z > _RIDGE_ERROR**2 and not margin.is_root:
                    floors[i] = max(floors[i], self._ridge_floors[i])
        return floors

    def _runs_away(self) -> bool:
        """Whether a length far beyond the lattice would go on growing, for a negligible gain."""
        objective, model = self.objective, self._best.location.model
        if not objective.coordinates.logarithms or not Parameters(model).length_names:
            return False
        far = far_lengths(model, objective.shape, objective.free)
        if not far or self._decrement() > _NEGLIGIBLE:
            return False
        step = -self._root @ (self._best.gradient @ self._root)
        return bool((step[np.isin(objective.coordinates.places, far)] > math.log(1.2)).any())
