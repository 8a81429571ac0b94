"""One run of SciPy's dogleg trust-region method on a profile likelihood.

The spectrum's information is close to the criterion's Hessian, the more so the larger the lattice.
It whitens the coordinates, so that a unit is about a standard error, and seeds BFGS updates.
"""

import math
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
    margins: list[Margin]
    on_ridge: bool


class _Trial(NamedTuple):
    z: Array
    value: float  # From the start, with the barrier.
    gradient: Array
    point: Point
    margins: list[Margin]
    slopes: Array  # Of the margins, by z.


def descend(
    space: Space,
    model: Model,
    *,
    barrier: float = 0.0,
    clearance: float = 0.0,
    tolerance: float = 0.0,
    steps: int = 200,
) -> Descent:
    """Minimise the criterion less ``barrier``·Σ log margin, with every margin above ``clearance``.

    It has converged when a Newton step would gain less than ``tolerance``, or than rounding.
    """
    from scipy.optimize import minimize

    search = _Search(space, model, barrier, clearance)
    tolerance = max(tolerance, 1e-11, 1e-13 * space.profile.likelihood.nobs)

    def stop_when_done(intermediate_result: Any) -> None:
        search.hessian(intermediate_result.x)
        if search.ridge_refusals > 2:
            raise StopIteration
        if search.decrement() < tolerance or search.refusals > _MAX_REFUSALS * (
            5 if barrier else 1
        ):
            raise StopIteration

    if search.decrement() >= tolerance:
        radius = max(1, 0.3 * math.sqrt(space.profile.likelihood.nobs))
        limits = {"initial_trust_radius": radius, "max_trust_radius": 10 * radius}
        options = {"gtol": 0, "maxiter": steps, **limits}
        minimize(
            search.objective,
            search.best.z,
            jac=True,
            hess=search.hessian,
            method="dogleg",
            callback=stop_when_done,
            options=options,
        )
    converged = search.decrement() < max(tolerance, _NOISE / 10)
    return Descent(search.best.point, converged, search.best.margins, search.ridge_refusals > 0)


class _Search:
    """The criterion in whitened coordinates z, and its curvature at the best point so far."""

    def __init__(self, space: Space, model: Model, barrier: float, clearance: float) -> None:
        from scipy.optimize import BFGS

        self._space, self._barrier, self._clearance = space, barrier, clearance
        self.refusals = self.ridge_refusals = 0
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
        model, slopes, _ = self._coordinates.model(self._coordinates.origin + self._whitening @ z)
        margins = model._margins(self._space.free)
        # An edge is approached in stages, since evaluations grow dearer towards it.
        limits = [max(self._clearance, margin.value / 20) for margin in self.best.margins]
        on_ridge = self._leads_along_ridge(margins)
        self.ridge_refusals += on_ridge
        try:
            if not on_ridge and all(
                new.value > limit for new, limit in zip(margins, limits, strict=True)
            ):
                trial = self._trial(z, self._space.profile(model), margins, slopes)
                gain = float((self.best.gradient + trial.gradient) @ (z - self.best.z)) / 2
                if (
                    abs(gain) < _NOISE
                    and abs(trial.value - self.best.value) < _NOISE + self._drift()
                ):
                    trial = trial._replace(value=self.best.value + gain)
                self._latest = trial
                return trial.value, trial.gradient
        except LimitError:
            self.refusals += 2
        self.refusals += 1
        return math.inf, self.best.gradient

    def _leads_along_ridge(self, margins: list[Margin]) -> bool:
        if self._space.profile.likelihood.nobs < _RIDGE_SITES or self.decrement() > _RIDGE_GAIN:
            return False
        return any(
            0 < new.value < min(0.7 * old.value, _RIDGE_MARGIN)
            and 2 * slope @ np.linalg.solve(self._hessian, slope) > _RIDGE_ERROR**2
            for new, old, slope in zip(margins, self._first_margins, self.best.slopes, strict=True)
        )

    def _drift(self) -> float:
        return 1e-14 * abs(self._start.value)

    def hessian(self, z: Array) -> Array:
        """SciPy asks for this only at points that it has accepted."""
        if not np.array_equal(z, self.best.z):
            old, new = self.best, self._latest
            # The barrier's own steep curvature is known, so it is left out of the update.
            change = new.gradient - old.gradient + (self._pull(new) - self._pull(old)) @ old.slopes
            if change.any():
                self._curvature.update(new.z - old.z, change)
            self.best = new
            self._hessian = self._with_barrier()
        return self._hessian

    def decrement(self) -> float:
        """What a Newton step would gain."""
        return float(self.best.gradient @ np.linalg.solve(self._hessian, self.best.gradient)) / 2

    def _with_barrier(self) -> Array:
        steep = self.best.slopes / np.array([m.value for m in self.best.margins])[:, None]
        hessian = self._curvature.get_matrix() + self._barrier * steep.T @ steep
        return hessian + 1e-13 * np.trace(hessian) * np.eye(len(hessian))

    def _pull(self, trial: _Trial) -> Array:
        return np.array([self._barrier / margin.value for margin in trial.margins])

    def _trial(self, z: Array, point: Point, margins: list[Margin], slopes: Array) -> _Trial:
        def by_z(gradient: Array) -> Array:
            return (gradient[self._coordinates.places] * slopes) @ self._whitening

        edges = np.array([by_z(margin.gradient) for margin in margins]).reshape(
            len(margins), len(z)
        )
        value = point.value - self._start.value
        value -= self._barrier * sum(math.log(margin.value) for margin in margins)
        trial = _Trial(z, value, by_z(point.gradient), point, margins, edges)
        return trial._replace(gradient=trial.gradient - self._pull(trial) @ edges)
