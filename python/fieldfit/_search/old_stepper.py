"""Steps of SciPy's dogleg trust-region method on a profile likelihood, with or without a barrier.

The spectrum's information is close to the criterion's Hessian, the more so the larger the lattice.
It whitens the coordinates, so that a unit is about a standard error, and seeds BFGS updates.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._errors import LimitError
from .._models.base import Margin, Model
from .._models.information import information
from .._solvers.criterion import Criterion, Point, Profile
from .._types import Array, BoolArray, Shape
from .coordinates import Coordinates
from .identification import far_lengths

_NOISE = 1e-5  # Changes of the criterion below this are taken from its gradient.
_MAX_REFUSALS = 12
_NEAR = 0.03  # A margin below this may be in the way.
_STEPS_PER_METRIC = 8
_STRIDE = 1.5  # The longest step of a logarithm, along which a criterion can be nearly linear.
# On a large lattice, a ridge on which the criterion is flat is not followed to an edge, where one
# evaluation can cost a hundred times more. Flat means a margin with this large a standard error.
_RIDGE_SITES, _RIDGE_ERROR, _RIDGE_MARGIN, _RIDGE_GAIN = 50_000, 0.03, 0.15, 3.0
# Nor is a length that is far beyond the lattice multiplied by this much for so little gain.
_RUNAWAY_FACTOR, _RUNAWAY_GAIN = 1.2, 0.02


class Space(NamedTuple):
    """What is searched: the ``free`` parameters of a model, on a lattice of this ``shape``."""

    criterion: Criterion
    profile: Profile
    free: BoolArray
    shape: Shape
    stops_early: bool = False


class _Trial(NamedTuple):
    z: Array
    value: float  # From the start, with the barrier.
    gradient: Array
    point: Point
    margins: list[Margin]
    slopes: Array  # Of the margins, by z.
    walls: Array  # What the barrier takes the logarithms of, if there is one,
    normals: Array  # and their slopes.


class Stepper:
    """The criterion in whitened coordinates z, and its curvature at the best point so far."""

    def __init__(self, space: Space, model: Model, clearance: float) -> None:
        from scipy.optimize import BFGS

        self._space, self._barrier, self._clearance = space, 0.0, clearance
        self._refusals = self.ridge_refusals = 0
        self._refused = 0  # Steps that were refused in this run, near an edge.
        moving = space.free.copy()
        if space.profile.scaled:  # Solving for the scale makes one parameter redundant.
            moving[model._names.index(model._scale_names()[0])] = False
        self._coordinates = Coordinates(model, moving)
        self._start = space.criterion.evaluate(model, space.profile, bool(moving.any()))
        self._whitening = self._whiten(model, moving) if moving.any() else np.zeros((0, 0))
        z = np.zeros(len(self._whitening))
        slopes = self._coordinates.model(self._coordinates.origin)[1]
        self.best = self._latest = self._trial(z, self._start, model._margins(space.free), slopes)
        self._first_margins = self.best.margins
        self._curvature = BFGS(exception_strategy="damp_update", min_curvature=0.1, init_scale=1.0)
        self._curvature.initialize(len(z), "hess")
        self._multipliers = np.zeros(0)
        self._hessian = self._with_barrier()

    def run(self, tolerance: float = 0.0, steps: int = 200, *, yields: bool = False) -> None:
        """Step until a Newton step would gain less than ``tolerance``, or than rounding.

        One that ``yields`` also stops when it is pressed against an edge.
        """
        nobs = self._space.criterion.nobs
        tolerance = max(tolerance, 1e-11, 1e-13 * nobs)
        self._refused = 0
        allowed = self._refusals + _MAX_REFUSALS * (3 if self._barrier else 1)

        def is_done() -> bool:
            is_stuck = self.ridge_refusals > 2 or self._refusals > allowed
            is_stuck |= self._space.stops_early and not self._space.criterion.covers(
                self.best.point
            )
            return is_stuck or self._decrement() < tolerance or (yields and self.is_pressed())

        radius = max(1, 0.3 * math.sqrt(nobs))
        if not self._barrier:
            if not is_done():
                self._dogleg(np.eye(len(self.best.z)), radius, steps, is_done)
            return
        # A barrier's curvature is so uneven that dogleg steps zigzag, unless the axes follow it.
        for _ in range(steps // _STEPS_PER_METRIC):
            before = self.best
            if is_done():
                break
            axes = np.linalg.inv(np.linalg.cholesky(self._hessian)).T
            newton = math.sqrt(2 * self._decrement())
            self._dogleg(axes, min(radius, 1.1 * newton), _STEPS_PER_METRIC, is_done)
            if self.best is before:
                break

    def _dogleg(self, axes: Array, radius: float, steps: int, is_done: Callable[[], bool]) -> None:
        """SciPy's steps, in coordinates w with z = start + axes·w."""
        from scipy.optimize import minimize

        start = self.best.z

        def objective(w: Array) -> tuple[float, Array]:
            value, gradient = self._objective(start + axes @ w)
            return value, gradient @ axes

        def hessian(w: Array) -> Array:
            return axes.T @ self._accept(start + axes @ w) @ axes

        def stop_when_done(intermediate_result: Any) -> None:
            self._accept(start + axes @ intermediate_result.x)
            if is_done():
                raise StopIteration

        limits = {"initial_trust_radius": radius, "max_trust_radius": 10 * max(radius, 1)}
        minimize(
            objective,
            np.zeros(len(start)),
            jac=True,
            hess=hessian,
            method="dogleg",
            callback=stop_when_done,
            options={"gtol": 0, "maxiter": steps, **limits},
        )

    def has_converged(self, tolerance: float) -> bool:
        nobs = self._space.criterion.nobs
        return self._decrement() < max(tolerance, _NOISE / 10, 1e-13 * nobs)

    def is_pressed(self) -> bool:
        """Whether a near edge has refused the latest steps, or is in the way of a Newton step."""
        best = self.best
        if self._barrier:
            distances, slopes = best.walls, best.normals
        elif all(margin.value > _NEAR for margin in best.margins):
            return False
        elif self._refused > 3:
            return True
        else:
            distances, slopes = np.array([margin.value for margin in best.margins]), best.slopes
        step = np.linalg.solve(_regular(self._curvature.get_matrix()), self._own_gradient(best))
        return bool((slopes @ step > 0.9 * distances).any())

    def set_barrier(self, barrier: float) -> None:
        """The old barrier's pull is the best guess at the Lagrange multipliers."""
        best, pull, self._barrier = self.best, self._barrier or barrier, barrier
        slopes = self._coordinates.model(self._coordinates.origin + self._whitening @ best.z)[1]
        self.best = self._trial(best.z, best.point, best.margins, slopes)
        self._multipliers = pull / self.best.walls
        self._hessian = self._with_barrier()

    def _whiten(self, model: Model, moving: BoolArray) -> Array:
        phi, xi = information(model, self._space.shape, 1e-5)
        if self._space.profile.scaled:
            phi = phi - np.outer(xi, xi)
        _, slopes, bends = self._coordinates.model(self._coordinates.origin)
        hessian = self._space.criterion.nobs * phi[np.ix_(moving, moving)]
        hessian = hessian * np.outer(slopes, slopes) + np.diag(
            abs(bends * self._start.gradient[moving])
        )
        sizes = np.sqrt(np.diag(hessian).clip(0))
        sizes[sizes < 1e-100] = 1
        values, vectors = np.linalg.eigh(hessian / np.outer(sizes, sizes))
        least = min(1 / self._space.criterion.nobs, 1e-3)
        return vectors / np.sqrt(np.maximum(values, least)) / sizes[:, None]

    def _objective(self, z: Array) -> tuple[float, Array]:
        if np.array_equal(z, self.best.z):
            return self.best.value, self.best.gradient
        if (
            abs(self._whitening @ (z - self.best.z))[self._coordinates.logarithms].max(initial=0)
            > _STRIDE
        ):
            return math.inf, self.best.gradient
        model, slopes, _ = self._coordinates.model(self._coordinates.origin + self._whitening @ z)
        margins = model._margins(self._space.free)
        # An edge is approached in stages, since evaluations grow dearer towards it.
        stage = 300 if self._barrier else 20
        limits = [max(self._clearance, margin.value / stage) for margin in self.best.margins]
        on_ridge = self._leads_along_ridge(margins) or self._runs_away(model)
        self.ridge_refusals += on_ridge
        try:
            if not on_ridge and all(
                new.value > limit for new, limit in zip(margins, limits, strict=True)
            ):
                trial = self._trial(
                    z, self._space.criterion.evaluate(model, self._space.profile), margins, slopes
                )
                trial = self._without_noise(trial)
                self._latest = trial
                return trial.value, trial.gradient
        except LimitError:
            self._refusals += 2
        self._refusals += 1
        self._refused += any(margin.value <= _NEAR for margin in self.best.margins)
        return math.inf, self.best.gradient

    def _leads_along_ridge(self, margins: list[Margin]) -> bool:
        if self._space.criterion.nobs < _RIDGE_SITES or self._decrement() > _RIDGE_GAIN:
            return False
        return any(
            0 < new.value < min(0.7 * old.value, _RIDGE_MARGIN)
            and 2 * slope @ np.linalg.solve(self._hessian, slope) > _RIDGE_ERROR**2
            for new, old, slope in zip(margins, self._first_margins, self.best.slopes, strict=True)
        )

    def _runs_away(self, model: Model) -> bool:
        old = self.best.point.model
        return any(
            model._values[i] > _RUNAWAY_FACTOR * old._values[i]
            and self._decrement() < _RUNAWAY_GAIN
            for i in far_lengths(old, self._space.shape, self._space.free)
        )

    def _without_noise(self, trial: _Trial) -> _Trial:
        """Take a tiny change of the criterion from its gradient, by the trapezoid rule."""
        best = self.best
        gain = (
            float((self._own_gradient(best) + self._own_gradient(trial)) @ (trial.z - best.z)) / 2
        )
        noise = _NOISE + 1e-14 * abs(self._start.value)
        if abs(gain) >= _NOISE or abs(trial.point.value - best.point.value) >= noise:
            return trial
        if self._barrier:
            gain -= self._barrier * float(np.log(trial.walls / best.walls).sum())
        return trial._replace(value=best.value + gain)

    def _own_gradient(self, trial: _Trial) -> Array:
        """The criterion's, without the barrier."""
        if not self._barrier:
            return trial.gradient
        return trial.gradient + self._barrier / trial.walls @ trial.normals

    def _accept(self, z: Array) -> Array:
        """Move to z and return the Hessian there, which SciPy asks for only at accepted points."""
        if not np.array_equal(z, self.best.z):
            old, new = self.best, self._latest
            # The barrier's own steep curvature is known, so it is left out of the update.
            change = new.gradient - old.gradient
            if self._barrier:
                pull, old_pull = self._barrier / new.walls, self._barrier / old.walls
                change += (pull - old_pull) @ old.normals
                # A Newton step on multiplier·wall = barrier.
                stepped = old_pull - self._multipliers * (new.walls / old.walls - 1)
                self._multipliers = stepped.clip(pull / 2, 100 * pull)
            if change.any():
                self._curvature.update(new.z - old.z, change)
                # Rounding can undo its definiteness where a direction is all but flat.
                if not np.linalg.eigvalsh(self._curvature.get_matrix())[0] > 0:
                    self._curvature.initialize(len(z), "hess")
            self.best = new
            self._hessian = self._with_barrier()
        return self._hessian

    def _decrement(self) -> float:
        """What a Newton step would gain."""
        return float(self.best.gradient @ np.linalg.solve(self._hessian, self.best.gradient)) / 2

    def _with_barrier(self) -> Array:
        hessian, normals = self._curvature.get_matrix(), self.best.normals
        if self._barrier:
            hessian = hessian + normals.T * (self._multipliers / self.best.walls) @ normals
        return _regular(hessian)

    def _trial(self, z: Array, point: Point, margins: list[Margin], slopes: Array) -> _Trial:
        gradient = point.gradient if len(z) else np.zeros(len(self._space.free))
        rows = np.array([gradient, *(margin.gradient for margin in margins)])
        walls, normals = _walls(margins) if self._barrier else (np.zeros(0), rows[:0])
        places, to_z = self._coordinates.places, slopes[:, None] * self._whitening
        value, rows = point.value - self._start.value, rows[:, places] @ to_z
        if self._barrier:
            normals = normals[:, places] @ to_z
            value -= self._barrier * float(np.log(walls).sum())
            rows[0] -= self._barrier / walls @ normals
        return _Trial(z, value, rows[0], point, margins, rows[1:], walls, normals)


def _walls(margins: list[Margin]) -> tuple[Array, Array]:
    """Functions that vanish at the same edges as the margins, with fewer kinks, and gradients.

    A margin with corners gives each of those, and its ratio to the least, which is often just 1.
    """
    walls, normals = [], []
    for value, gradient, _, corners, _ in margins:
        if corners:
            values, gradients = corners()
            walls += list(values)
            normals += list(gradients)
            least = values.argmin()
            value /= values[least]
            gradient = (gradient - value * gradients[least]) / values[least]
        walls.append(value)
        normals.append(gradient)
    return np.array(walls), np.array(normals)


def _regular(hessian: Array) -> Array:
    return hessian + 1e-13 * np.trace(hessian) * np.eye(len(hessian))
