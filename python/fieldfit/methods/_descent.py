"""One run of SciPy's dogleg trust-region method on a profile likelihood.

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
from .._types import Array, BoolArray, Shape
from ._coordinates import Coordinates
from ._profile import Point, Profile

_NOISE = 1e-5  # Changes of the criterion below this are taken from its gradient.
_MAX_REFUSALS = 12
# A margin is on the boundary below 1e-5, or below this share of 1/N, the least error it can have.
_EDGE, _EDGE_ERRORS = 1e-5, 0.01
_NEAR = 0.03  # A margin below this may be in the way.
_BARRIERS = (1e-1, 1e-3, 1e-5, 1e-7)  # The criterion less each times Σ log margin is minimised.
_STEPS_PER_BARRIER, _STEPS_PER_METRIC = 64, 8
_STRIDE = 1.5  # The longest step of a logarithm, along which a criterion can be nearly linear.
_TIE = 0.02  # A difference between two minima that is not worth a search.
# On a large lattice, a ridge on which the criterion is flat is not followed to an edge, where one
# evaluation can cost a hundred times more. Flat means a margin with this large a standard error.
_RIDGE_SITES, _RIDGE_ERROR, _RIDGE_MARGIN, _RIDGE_GAIN = 50_000, 0.03, 0.15, 3.0


class Space(NamedTuple):
    """What is searched: the ``free`` parameters of a model, on a lattice of this ``shape``."""

    profile: Profile
    free: BoolArray
    shape: Shape


class Descent(NamedTuple):
    point: Point
    converged: bool
    on_ridge: bool
    edges: list[str]  # What goes wrong at each edge that the point lies on.
    is_beaten: bool = False


class _Trial(NamedTuple):
    z: Array
    value: float  # From the start, with the barrier.
    gradient: Array
    point: Point
    margins: list[Margin]
    slopes: Array  # Of the margins, by z.
    walls: Array  # What the barrier takes the logarithms of, if there is one,
    normals: Array  # and their slopes.


def descend(
    space: Space, model: Model, *, clearance: float, tolerance: float, steps: int = 200
) -> Descent:
    """A rough minimum, with every margin above ``clearance``."""
    search = _Search(space, model, clearance)
    search.run(tolerance, steps)
    return search.descent(tolerance)


def settle(space: Space, model: Model, rival: float = math.inf) -> Descent:
    """The minimum to within rounding, inside the valid region or on its edge.

    Against an edge, a shrinking barrier lets the search slide along it. That is given up once it
    cannot end clearly below the value of a ``rival``.
    """
    search = _Search(space, model, 0.0)
    search.run(yields=True)
    for barrier in _BARRIERS:
        if search.ridge_refusals or not search.is_pressed():
            break
        search.set_barrier(barrier)
        search.run(barrier / 10, _STEPS_PER_BARRIER)
        descent = search.descent(barrier)
        if descent.point.value - 10 * barrier > rival - _TIE:
            return descent._replace(converged=False, is_beaten=True)
        if barrier < 1e-4 and descent.edges:
            return descent
        if barrier == _BARRIERS[-1] or not search.is_pressed():
            search.set_barrier(0.0)
            search.run(yields=barrier > _BARRIERS[-1])
    return search.descent()


class _Search:
    """The criterion in whitened coordinates z, and its curvature at the best point so far."""

    def __init__(self, space: Space, model: Model, clearance: float) -> None:
        from scipy.optimize import BFGS

        self._space, self._barrier, self._clearance = space, 0.0, clearance
        self.refusals = self.ridge_refusals = 0
        self._refused = 0  # Steps that were refused in this run, near an edge.
        moving = space.free.copy()
        if space.profile.scaled:  # Solving for the scale makes one parameter redundant.
            moving[model._names.index(model._scale_names()[0])] = False
        self._coordinates = Coordinates(model, moving)
        self._start = space.profile(model, bool(moving.any()))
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
        nobs = self._space.profile.likelihood.nobs
        tolerance = max(tolerance, 1e-11, 1e-13 * nobs)
        self._refused = 0
        allowed = self.refusals + _MAX_REFUSALS * (3 if self._barrier else 1)

        def is_done() -> bool:
            is_stuck = self.ridge_refusals > 2 or self.refusals > allowed
            return is_stuck or self.decrement() < tolerance or (yields and self.is_pressed())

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
            newton = math.sqrt(2 * self.decrement())
            self._dogleg(axes, min(radius, 1.1 * newton), _STEPS_PER_METRIC, is_done)
            if self.best is before:
                break

    def _dogleg(self, axes: Array, radius: float, steps: int, is_done: Callable[[], bool]) -> None:
        """SciPy's steps, in coordinates w with z = start + axes·w."""
        from scipy.optimize import minimize

        start = self.best.z

        def objective(w: Array) -> tuple[float, Array]:
            value, gradient = self.objective(start + axes @ w)
            return value, gradient @ axes

        def hessian(w: Array) -> Array:
            return axes.T @ self.hessian(start + axes @ w) @ axes

        def stop_when_done(intermediate_result: Any) -> None:
            self.hessian(start + axes @ intermediate_result.x)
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

    def descent(self, tolerance: float = 0.0) -> Descent:
        best, nobs = self.best, self._space.profile.likelihood.nobs
        converged = self.decrement() < max(tolerance, _NOISE / 10, 1e-13 * nobs)
        touching = max(_EDGE, _EDGE_ERRORS / nobs)
        edges = dict.fromkeys(margin.edge for margin in best.margins if margin.value < touching)
        return Descent(best.point, converged, self.ridge_refusals > 0, list(edges))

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
        hessian = self._space.profile.likelihood.nobs * phi[np.ix_(moving, moving)]
        hessian = hessian * np.outer(slopes, slopes) + np.diag(
            abs(bends * self._start.gradient[moving])
        )
        sizes = np.sqrt(np.diag(hessian).clip(0))
        sizes[sizes < 1e-100] = 1
        values, vectors = np.linalg.eigh(hessian / np.outer(sizes, sizes))
        least = min(1 / self._space.profile.likelihood.nobs, 1e-3)
        return vectors / np.sqrt(np.maximum(values, least)) / sizes[:, None]

    def objective(self, z: Array) -> tuple[float, Array]:
        if np.array_equal(z, self.best.z):
            return self.best.value, self.best.gradient
        if self._coordinates.stride(self._whitening @ (z - self.best.z)) > _STRIDE:
            return math.inf, self.best.gradient
        model, slopes, _ = self._coordinates.model(self._coordinates.origin + self._whitening @ z)
        margins = model._margins(self._space.free)
        # An edge is approached in stages, since evaluations grow dearer towards it.
        stage = 300 if self._barrier else 20
        limits = [max(self._clearance, margin.value / stage) for margin in self.best.margins]
        on_ridge = self._leads_along_ridge(margins)
        self.ridge_refusals += on_ridge
        try:
            if not on_ridge and all(
                new.value > limit for new, limit in zip(margins, limits, strict=True)
            ):
                trial = self._trial(z, self._space.profile(model), margins, slopes)
                trial = self._without_noise(trial)
                self._latest = trial
                return trial.value, trial.gradient
        except LimitError:
            self.refusals += 2
        self.refusals += 1
        self._refused += any(margin.value <= _NEAR for margin in self.best.margins)
        return math.inf, self.best.gradient

    def _leads_along_ridge(self, margins: list[Margin]) -> bool:
        if self._space.profile.likelihood.nobs < _RIDGE_SITES or self.decrement() > _RIDGE_GAIN:
            return False
        return any(
            0 < new.value < min(0.7 * old.value, _RIDGE_MARGIN)
            and 2 * slope @ np.linalg.solve(self._hessian, slope) > _RIDGE_ERROR**2
            for new, old, slope in zip(margins, self._first_margins, self.best.slopes, strict=True)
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

    def hessian(self, z: Array) -> Array:
        """SciPy asks for this only at points that it has accepted."""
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
            self.best = new
            self._hessian = self._with_barrier()
        return self._hessian

    def decrement(self) -> float:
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
    for value, gradient, _, corners in margins:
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
