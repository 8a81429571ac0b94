"""A quadratic that stands in for a dear criterion near one of its points."""

import math
from collections.abc import Iterator

import numpy as np

from .. import _core
from .._models.access import Parameters
from .._models.base import Model
from .._solvers.criterion import Criterion, Guided, Point, Profile
from .._types import Array, BoolArray, Shape
from .coordinates import moving_limits
from .identification import scaled_eigenvectors
from .objective import STRIDE, rough_information, trust_radius

_STEP = 0.01  # Of a finite difference, in standard errors; and the most in a logarithm.
_RIDGE_CURVATURE = 2.0
_BOLDER = 4  # The factor by which damping is lifted at a time.
_LEAST = 1e-12  # Of an eigenvalue of the information, scaled to a unit diagonal.


class Quadratic(Criterion):
    """It has the value and the gradient of ``dear`` at the point ``anchor``.

    Its coordinates are the ``free`` parameters, with the logarithm of a length or a variance. The
    ridge of a long range is straight in them, if the scale is not solved for. In them, its
    Hessian is ``hessian`` plus ``damping``, and ``information`` is the dear criterion's, nearby.
    """

    def __init__(
        self,
        dear: Guided,
        anchor: Point,
        free: BoolArray,
        hessian: Array,
        information: Array,
        damping: Array | float = 0.0,
    ) -> None:
        self.nobs, self.ndim, self.tol = dear.nobs, dear.ndim, dear.tol
        self.dear, self.anchor, self.free = dear, anchor, free
        self._place, self._gradient = _place_and_gradient(anchor, free)
        self.own_hessian, self.information = hessian, information
        self._damped = hessian + damping
        self._radius = trust_radius(self.nobs)

    def evaluate(self, model: Model, profile: Profile, with_gradient: bool = True) -> Point:
        place, slopes = _coordinates(model, self.free)
        step, gradient = place - self._place, np.zeros(len(self.free))
        rise = self._damped @ step
        gradient[self.free] = (self._gradient + rise) * slopes
        value = self.anchor.value + float((self._gradient + rise / 2) @ step)
        return self.anchor._replace(model=model, value=value, gradient=gradient)

    def hessian(self, model: Model) -> Array:
        return self.by_parameters(self._damped, model)

    def by_parameters(self, matrix: Array, model: Model) -> Array:
        """A matrix of second derivatives, taken from the coordinates to a model's parameters."""
        slopes, out = _coordinates(model, self.free)[1], np.zeros((len(self.free),) * 2)
        out[np.ix_(self.free, self.free)] = matrix * np.outer(slopes, slopes)
        return out

    def updated(self, hessian: Array, point: Point) -> Array:
        """A Hessian after a BFGS update, from the dear criterion's gradient at another point."""
        place, gradient = _place_and_gradient(point, self.free)
        curvature = _core.curvature_near(hessian, math.inf)
        updated = curvature.updated(place - self._place, gradient - self._gradient)
        return hessian if updated is None else updated.hessian

    def shortened(self) -> "Quadratic":
        """One whose step is a quarter as long."""
        return Quadratic(self.dear, self.anchor, self.free, 4 * self._damped, self.information)

    def ever_bolder(self) -> Iterator["Quadratic"]:
        """Damped versions of it, from one whose step is safely short to the quadratic itself.

        A logarithm is held back by itself, so that a flat ridge does not shorten the whole step.
        """
        logarithms = _logarithms(self.anchor.model)[self.free]
        safe, ridge = self.own_hessian, _RIDGE_CURVATURE
        while True:
            step, decrement = _core.curvature_near(safe, math.inf).newton(self._gradient)
            if not abs(step[logarithms]).max(initial=0) > STRIDE:
                break
            safe, ridge = self.own_hessian + ridge * np.diag(logarithms), 2 * ridge
        damping = safe * max(1.0, math.sqrt(2 * decrement) / self._radius) - self.own_hessian
        while (damping.diagonal() > _RIDGE_CURVATURE / 4).any():
            yield Quadratic(
                self.dear, self.anchor, self.free, self.own_hessian, self.information, damping
            )
            damping = damping / _BOLDER
        yield self

    def is_trusted_at(self, model: Model) -> bool:
        """Whether a model lies within the trust region."""
        step = _coordinates(model, self.free)[0] - self._place
        longest = abs(step[_logarithms(model)[self.free]]).max(initial=0)
        return bool(longest <= STRIDE and step @ self.own_hessian @ step <= self._radius**2)


def informed_point(
    dear: Guided, model: Model, profile: Profile, free: BoolArray, shape: Shape
) -> tuple[Point, Array]:
    """The dear criterion at a model, with its information in the quadratic's coordinates.

    That is measured along the axes of the spectrum's information, since near a unit root the
    parameters' own are too alike.
    """
    if not free.any():
        return dear.evaluate(model, profile), np.zeros((0, 0))
    slopes = _coordinates(model, free)[1]
    expected = dear.nobs * rough_information(model, shape).phi[np.ix_(free, free)]
    axes = _core.curvature_near(expected / np.outer(slopes, slopes), dear.nobs).root.T
    steps, others = zip(*(_stepped(model, free, _STEP * axis) for axis in axes), strict=True)
    point, along_steps = dear.informed(model, profile, list(others))
    if along_steps is None:
        guide = dear.guides(model)[0]
        here, *there = (
            _place_and_gradient(guide.evaluate(m, profile), free)[1] for m in (model, *others)
        )
        along_steps = (np.array(there) - here) @ np.transpose(steps)
    values, vectors, sizes = scaled_eigenvectors((along_steps + along_steps.T) / 2)
    root = np.linalg.solve(steps, sizes[:, None] * vectors * np.sqrt(abs(values).clip(_LEAST)))
    return point, root @ root.T


def floored(information: Array, model: Model, free: BoolArray) -> Array:
    """The information, plus the curvature of a ridge on which the range outgrows the lattice.

    There the data's own term fades, and −2·log-likelihood is about 2ν·log(length) + a/length. The
    average information misses that curvature, which is of order 1.
    """
    logarithms = _logarithms(model)[free]
    return information + np.diag(logarithms) * _RIDGE_CURVATURE / max(logarithms.sum(), 1)


def _stepped(model: Model, free: BoolArray, step: Array) -> tuple[Array, Model]:
    """A step that stays within the parameters' ranges, and the model that it leads to.

    The edges of the valid region keep clear of any pole, so a step this short may cross them.
    """
    parameters, place = Parameters(model), _coordinates(model, free)[0]
    logarithms, values = _logarithms(model)[free], np.array(parameters.values)
    step = step / max(1, abs(step[logarithms]).max(initial=0) / _STEP)
    for i, (_, low, high, _) in enumerate(moving_limits(model, free)):
        if not logarithms[i] and not low <= place[i] + step[i] <= high:
            step[i] *= -1
    values[free] = np.exp(place + step, where=logarithms, out=place + step)
    return step, parameters.with_values(values.tolist())


def _logarithms(model: Model) -> BoolArray:
    parameters = Parameters(model)
    return np.array([parameters.ranges.get(n) == (0, math.inf, False) for n in parameters.names])


def _coordinates(model: Model, free: BoolArray) -> tuple[Array, Array]:
    """The coordinates, and their derivatives by the parameters."""
    values, logarithms = np.array(Parameters(model).values)[free], _logarithms(model)[free]
    positive = np.where(logarithms, values, 1)
    return np.where(logarithms, np.log(positive), values), 1 / positive


def _place_and_gradient(point: Point, free: BoolArray) -> tuple[Array, Array]:
    place, slopes = _coordinates(point.model, free)
    return place, point.gradient[free] / slopes
