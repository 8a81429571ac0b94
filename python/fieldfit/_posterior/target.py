"""The posterior density, in coordinates that make it easy to sample.

The model's free parameters have the search's coordinates x. Given x the likelihood is normal in
the regression terms, which are therefore written as their conditional mean plus a root of their
conditional covariance times w. Under a flat prior w is standard normal and independent of x, so a
move of x with w held is a move with the regression integrated out. To keep that under a normal
prior too, the normal part of the prior is counted with the likelihood.
"""

import math
from typing import NamedTuple

import numpy as np

from .._errors import LimitError
from .._models.access import Parameters
from .._models.base import Model, Range
from .._search.coordinates import Coordinates
from .._search.problem import Problem
from .._solvers.criterion import Criterion, Point, Profile
from .._types import Array
from .prior import Prior


class State(NamedTuple):
    """A chain's place. The log-density is −|w|²/2 − ``point.value``/2 + ``remainder``."""

    x: Array
    w: Array
    log_jacobian: float
    point: Point  # Of the likelihood with the regression integrated out.
    coefficients: Array
    remainder: float

    @property
    def log_density(self) -> float:
        """But for the term in w."""
        return self.remainder - self.point.value / 2


class Target:
    """Counts its ``evaluations``, and the ``refusals`` among them that were out of reach."""

    def __init__(self, problem: Problem, solver: Criterion, prior: Prior) -> None:
        self.problem, self._solver, self._prior = problem, solver, prior
        model = problem.with_given(problem.model)
        self._coordinates = Coordinates(model, problem.free)
        self.places = self._coordinates.places
        self.ranges = [Range(*limits[1:]) for limits in self._coordinates.limits]
        self._domains = list(map(_domain, self.ranges))
        # The scales have no edges but their ranges, where a fit has some for its warnings' sake.
        scales = Parameters(model).scale_names
        self._shaping = problem.free & [name not in scales for name in model.params]
        regression = problem.regression
        self._centres, self._weights = np.zeros((2, len(regression.names)))
        self._profile = Profile(regression.target, regression.basis, restricted=True)
        self.evaluations = self.refusals = 0
        self.error = math.nan  # That of the log-likelihood, where it was last confirmed.

    def absorb(self, centres: Array, weights: Array, unit: float) -> None:
        """Count exp(−|weights·(β − centres)|²/2) with the likelihood; u is of about ``unit``."""
        regression = self.problem.regression
        target, basis = regression.target, regression.basis
        # The residuals c = target − basis·u have c₀ = 1, which makes β − centres linear in c.
        origin = regression.coefficients(np.zeros(basis.shape[1]))
        by_u = np.array([regression.coefficients(u) - origin for u in unit * np.eye(len(basis.T))])
        by_column = -(basis @ by_u).T / unit
        by_column[:, 0] = origin - centres - by_column @ target
        rows = weights[:, None] * by_column
        self._profile = self._profile._replace(penalty=rows.T @ rows)
        self._centres, self._weights = centres, weights

    def coordinates(self, model: Model) -> Array:
        return Coordinates(model, self.problem.free).origin

    def model(self, x: Array) -> tuple[Model, Array]:
        """The model at x, and the derivatives of its free parameters."""
        return self._coordinates.model(x)[:2]

    def allows(self, x: Array) -> bool:
        """Whether x lies in the region that a fit searches, and off the limits of its ranges."""
        return self._allows(x, self.model(x)[0])

    def log_prior(self, x: Array, coefficients: Array) -> float:
        """As a density of x and the coefficients, without the part that has been absorbed."""
        model, slopes = self.model(x)
        return self._unabsorbed(model, coefficients) + _log_jacobian(slopes)

    def point(self, x: Array, with_gradient: bool = False) -> Point | None:
        """The likelihood at x; None outside the valid region, or if it is out of reach."""
        return self._point(x, self.model(x)[0], with_gradient)

    def confirmed(self, x: Array) -> Point | None:
        """The same, with the solver refined until it is accurate there."""
        while point := self.point(x):
            self.error = self._solver.error(point)
            if self.error <= self._solver.tol:
                break
            if (finer := self._solver.refined(point)) is None:
                return point if self.is_monte_carlo else None
            self._solver = finer
        return point

    @property
    def is_monte_carlo(self) -> bool:
        return self._solver.is_monte_carlo

    def state(self, x: Array, w: Array) -> State | None:
        """None where the density is 0."""
        model, slopes = self.model(x)
        if (point := self._point(x, model, False)) is None:
            return None
        state = self.with_w(State(x, w, _log_jacobian(slopes), point, w, 0.0), w)
        return state if state.remainder > -math.inf else None

    def with_w(self, state: State, w: Array) -> State:
        """Other regression terms, which need no new evaluation of the likelihood."""
        regression, point = self.problem.regression, state.point
        coefficients = regression.coefficients(point.u + (w @ point.rows[1:]) @ regression.basis)
        remainder = self._unabsorbed(point.model, coefficients) + state.log_jacobian
        return state._replace(w=w, coefficients=coefficients, remainder=remainder)

    def _allows(self, x: Array, model: Model) -> bool:
        parameters = Parameters(model)
        places = zip(x.tolist(), self._domains, self.places.tolist(), self.ranges, strict=True)
        return all(
            first < along < last and low < parameters.values[place] < high
            for along, (first, last), place, (low, high, _) in places
        ) and parameters.are_valid(self._shaping)

    def _point(self, x: Array, model: Model, with_gradient: bool) -> Point | None:
        if not self._allows(x, model):
            return None
        self.evaluations += 1
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                while True:
                    point = self._solver.evaluate(model, self._profile, with_gradient)
                    if self._solver.covers(point):
                        return point
                    if (finer := self._solver.refined(point)) is None:
                        break
                    self._solver = finer
        except (LimitError, FloatingPointError):
            pass
        self.refusals += 1
        return None

    def _unabsorbed(self, model: Model, coefficients: Array) -> float:
        values = [*coefficients.tolist(), *Parameters(model).values]
        pulls = self._weights * (coefficients - self._centres)
        value = self._prior(dict(zip(self.problem.names, values, strict=True)))
        return value + float(pulls @ pulls) / 2


def _domain(limits: Range) -> tuple[float, float]:
    """Where the map from a coordinate onto the range is one to one."""
    count = math.isfinite(limits.low) + math.isfinite(limits.high)
    if count == 2:
        return (-math.pi / 2, math.pi / 2) if limits.closed else (-15, 15)
    if count == 1:
        return (0, math.inf) if limits.closed else (-600, 600)
    return -math.inf, math.inf


def _log_jacobian(slopes: Array) -> float:
    return float(np.log(abs(slopes)).sum())
