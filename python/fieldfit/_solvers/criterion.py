"""What a search minimises: a likelihood, or an estimator's stand-in for one."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from .. import _core
from .._models.access import Parameters, spectrum_of
from .._models.base import Model
from .._types import Array


class Profile(NamedTuple):
    """What is solved for at each model: the regression, and perhaps the scale.

    The residuals are the sample's columns times ``target − basis·u``, and u is their generalised
    least squares. The default is a single column with no regression.
    """

    target: Array = np.ones(1)
    basis: Array = np.zeros((1, 0))
    scaled: bool = False  # Whether the scale is free.
    restricted: bool = False  # REML, whose value still lacks the regression's ``log_jacobian``.
    penalty: Array = np.zeros(0)  # If not empty, it is added to the columns' quadratic forms.


class Point(NamedTuple):
    """−2·log-likelihood at ``scale`` times the spectrum of ``model``, with the best regression."""

    model: Model
    scale: float
    value: float
    gradient: Array  # By the parameters of ``model``; empty if it was not asked for.
    u: Array  # The regression's free coefficients.
    u_covariance: Array
    rows: Array  # The residuals, then the regressors, whitened, as combinations of the columns.
    log_det: float  # log|Σ| at ``model``.
    form: float  # The first row's quadratic form there.
    truncation: float  # The relative size of any coefficients that the plan left out.
    # What the iterative solver has measured of its own accuracy.
    spread: float = 0.0  # The standard deviation that its probes leave in ``value``.
    rounding: float = 0.0  # A bound on what rounding adds to that.
    condition: float = 1.0  # The condition number of the preconditioned covariance matrix.

    def fitted(self) -> Model:
        """The model with the scale multiplied in."""
        return self.model if self.scale == 1 else Parameters(self.model).rescaled(self.scale)


class Criterion:
    """log|Σ| + r′Σ⁻¹r over ``nobs`` sites of a lattice with ``ndim`` axes, by a fixed plan.

    The plan was made for one model, to give a log-likelihood within ``tol``. At another model it
    may fall short: ``error`` tells, and ``refined`` then gives a criterion with a finer plan.
    """

    nobs: int
    ndim: int
    tol: float
    compiled: _core.Solver
    resolution: float = 0.0  # A gain in the value that is too small for a search to pursue.
    is_monte_carlo: bool = False  # Whether it draws probes, and so may never reach its ``tol``.

    def evaluate(self, model: Model, profile: Profile, with_gradient: bool = True) -> Point:
        """One compiled call. It raises a LimitError if the covariance is singular to rounding."""
        spectrum = spectrum_of(model, self.ndim)
        return Point(model, *self.compiled.evaluate(spectrum, self.nobs, profile, with_gradient))

    def differences(
        self,
        model: Model,
        profile: Profile,
        here: Array,
        axes: _core.InformationAxes,
        length: float,
        limits: list[tuple[int, float, float, bool]],
    ) -> Array | None:
        """How the gradient changes from ``here`` along each axis, in one compiled call.

        It is None if a step of this ``length`` leaves the valid region both ways.
        """
        spectrum = spectrum_of(model, self.ndim)
        return axes.differences(self.compiled, spectrum, self.nobs, profile, limits, here, length)

    def hessian(self, model: Model) -> Array | None:
        """The Hessian by the parameters, if the criterion knows it without an evaluation."""
        return None

    def covers(self, point: Point) -> bool:
        """A quick look, fit for every step of a search: False if the plan is plainly too coarse."""
        return True

    def error(self, point: Point) -> float:
        """A bound on the error of the log-likelihood at a point, apart from rounding.

        It may cost more than an evaluation.
        """
        return 0.0

    def refined(self, point: Point) -> "Criterion | None":
        """One that is more accurate near a point, or None if that is out of reach."""
        return None


class Guided(Criterion, ABC):
    """A criterion that is too dear or too noisy to be searched, and has a guide for that."""

    @abstractmethod
    def guides(self, model: Model) -> list[Criterion]:
        """Far cheaper criteria that are like this one near a model, the best first."""

    @abstractmethod
    def at(self, point: Point) -> Self:
        """The same criterion, planned for the minimum that a guide has found."""

    def informed(
        self, model: Model, profile: Profile, others: list[Model]
    ) -> tuple[Point, Array | None]:
        """The point with its gradient, and about the Hessian along the steps to ``others``.

        Each step is a small part of a standard error, and they are nearly uncorrelated. The Hessian
        is None if the guide's must serve.
        """
        return self.evaluate(model, profile), None

    def steadied(self, point: Point) -> Self:
        """Itself, or a finer one if its noise would move the minimum near a point."""
        return self
