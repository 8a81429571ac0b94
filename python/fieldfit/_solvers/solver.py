"""What every solver of the exact likelihood offers, and how it bids for a job."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from .. import _core
from .._data.sample import Sample
from .._data.tiles import whole
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Array, BoolArray, Shape
from .criterion import Criterion, Point
from .whitener import Whitener

MAX_STEPS = 2000  # Of conjugate gradients, after which they count as stalled.
MAX_WORK = 1e12  # Multiply-adds in one evaluation: about a minute.
SMALL_LATTICE = 2500  # Up to this many sites, a likelihood may have only rounding error.
MODEST_SITES = 10_000  # Up to this many observed sites, a direct solver is worth some seconds.
# The error of a log-likelihood is taken as this many times the change in −2·log-likelihood that a
# larger plan makes. That holds while each step in size cuts the error by a quarter or more.
SAFETY = 2
_CONFIRMATION_SHARE = 3  # A plan is confirmed once, so that may cost a few evaluations.


@dataclass(frozen=True)
class Job:
    """The likelihood of a sample within ``tol``, at about so many models near ``model``.

    Prediction and residuals need no determinant. Their ``task`` names the one method of the solver
    that will be called, at ``model`` itself, on about so many ``fields`` with the sample's gaps.
    """

    sample: Sample
    model: Model
    tol: float = 1e-3
    evaluations: int = 1
    task: Literal["evaluate", "solve", "innovations"] = "evaluate"
    fields: int = 1
    without: "tuple[type[Solver], ...]" = ()  # Solvers that have given up on this task.
    ignores_gaps: bool = False  # Whether to take the whole lattice, with its gaps read as 0.
    # If finite, ``tol`` may be traded for time. Where meeting it takes more multiply-adds than this
    # for an evaluation, the error of ``traded_tol`` will do.
    patience: float = math.inf

    @property
    def may_trade(self) -> bool:
        return self.patience < math.inf

    def near(self, model: Model) -> "Job":
        """The same job at another model, which keeps what is known of the sample."""
        job = replace(self, model=model)
        if "observed" in vars(self):
            vars(job)["observed"] = self.observed
        return job

    @property
    def traded_tol(self) -> float:
        """The error that a Monte Carlo value is held to, and any other if ``tol`` is traded."""
        return 0.5 * math.sqrt(max(self.sample.nobs / 1e5, 1))

    def traded(self) -> "Job | None":
        """The same job with that error in place of its ``tol``, if it may trade and has not yet."""
        if not self.may_trade or self.tol >= self.traded_tol:
            return None
        job = replace(self, tol=self.traded_tol)
        vars(job).update({n: v for n, v in vars(self).items() if n in ("observed", "decay")})
        return job

    @cached_property
    def most_work(self) -> float:
        """Past these multiply-adds, confirming a plan is not worth while."""
        if self.traded():
            return min(_CONFIRMATION_SHARE * self.patience, MAX_WORK)
        rival = Solver.cheapest_plan(self, only_monte_carlo=True)
        return min(_CONFIRMATION_SHARE * rival.work, MAX_WORK) if rival else MAX_WORK

    @cached_property
    def covariances(self) -> Array:
        """The model's centred table of covariances, as far as they matter on the lattice."""
        longest = tuple(n - 1 for n in self.sample.shape)
        return spectrum_of(self.model, self.sample.ndim).coefficients("covariance", longest)[0]

    @property
    def is_complete(self) -> bool:
        """Whether the solvers for a complete lattice apply."""
        return self.ignores_gaps or self.sample.nobs == self.sample.size

    @cached_property
    def observed(self) -> BoolArray:
        """Which sites of the lattice are observed."""
        sample = self.sample
        if sample.nobs == sample.size:
            return np.ones(sample.shape, bool)
        return ~np.isnan(sample.field.read(whole(sample.shape)))

    @cached_property
    def decay(self) -> _core.Decay | None:
        """How fast Σ⁻¹ dies out, if it does."""
        return _core.measured_decay(spectrum_of(self.model, self.sample.ndim), self.sample.shape)

    @cached_property
    def markov_reach(self) -> Shape | None:
        """The longest lags of 1/F, if it has only a few Fourier coefficients."""
        precision = spectrum_of(self.model, self.sample.ndim).finite_precision()
        return None if precision is None else tuple([side // 2 for side in precision[0].shape])

    @cached_property
    def whitener(self) -> Whitener:
        """For innovations on the whole lattice. A small one is whitened to rounding error."""
        decay = self.decay if self.sample.size > SMALL_LATTICE else None
        return Whitener(self.model, self.sample.shape, decay, MAX_WORK)


class Plan(NamedTuple):
    """A solver that is not yet built, with the predicted multiply-adds of one evaluation."""

    work: float
    build: "Callable[[], Solver]"


class Solver(Criterion, ABC):
    """One algorithm for the exact likelihood of one sample."""

    name: ClassVar[str]
    tasks: ClassVar[tuple[str, ...]] = ("evaluate",)  # Those of a job for which it bids.
    # The chooser, for a solver that hands over its job or a part of it. It is set by choose.py,
    # which imports every solver and so cannot be imported by one.
    cheapest_plan: ClassVar[Callable[..., Plan | None]]

    def __init__(self, job: Job) -> None:
        self.job, self.nobs, self.ndim, self.tol = job, job.sample.nobs, job.sample.ndim, job.tol

    @classmethod
    @abstractmethod
    def plan(cls, job: Job) -> Plan | None:
        """The work of the job's task; None if the algorithm does not apply, or would pass the
        memory limit. It is asked only about one of its ``tasks``.
        """

    def refined(self, point: Point) -> "Solver | None":
        return None

    def successor(self, job: Job, known: "Mapping[type[Solver], Plan | None]") -> "Solver | None":
        """The cheapest solver for a job, given the plans that refinement has made or ruled out."""
        plan = Solver.cheapest_plan(job, known)
        return plan.build() if plan else None

    def solve(self, fields: Array, accuracy: float = 1e-16) -> Array | None:
        """Σ_oo⁻¹·x_o at the job's model, for each x of ``fields``, of shape ``(count, *lattice)``.

        The solutions have that shape and are 0 in the gaps, whatever the fields hold there. An
        iteration may leave a squared error of ``accuracy`` times x′Σ⁻¹x in the norm of Σ, and
        gives None if it stalls. The default is conjugate gradients.
        """
        return self._conjugate_gradients.solve(fields, accuracy, MAX_STEPS)

    def innovations(self, x: Array) -> tuple[Array, Array] | None:
        """Each observed site's error of prediction from those before it in C order, at the job's
        model: the errors over their standard deviations, and their variances.

        All three arrays have the lattice's shape. ``x`` is 0 in the gaps, and the results may hold
        anything there. The default is the recursion on windows, with a Kalman filter over the gaps.
        It gives None if the dependence turns out to reach too far for that.
        """
        if self.job.sample.nobs == self.job.sample.size:
            return self.job.whitener.whiten(x)
        return self.job.whitener.whiten_observed(x, self.job.observed)

    @cached_property
    def _conjugate_gradients(self) -> _core.ConjugateGradients:
        job = self.job
        spectrum = spectrum_of(job.model, job.sample.ndim)
        return _core.conjugate_gradients(spectrum, job.covariances, job.observed)
