"""What every solver of the exact likelihood offers, and how it bids for a job."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from .._data.sample import Sample
from .._data.tiles import whole
from .._models.base import Model
from .._types import Array, BoolArray
from .criterion import Criterion, Point
from .decay import Decay
from .gaps import measured_decay

MAX_WORK = 1e12  # Multiply-adds in one evaluation: about a minute.
SMALL_LATTICE = 2500  # Up to this many sites, a likelihood may have only rounding error.


@dataclass(frozen=True)
class Job:
    """The likelihood of a sample within ``tol``, at about so many models near ``model``.

    Prediction and residuals need no determinant. Their ``task`` names the one method of the solver
    that will be called, at ``model`` itself, on about so many ``fields`` with the sample's gaps.
    """

    sample: Sample
    model: Model
    tol: float
    evaluations: int = 1
    task: Literal["evaluate", "solve", "innovations"] = "evaluate"
    fields: int = 1

    @cached_property
    def observed(self) -> BoolArray:
        """Which sites of the lattice are observed."""
        sample = self.sample
        if sample.nobs == sample.size:
            return np.ones(sample.shape, bool)
        return ~np.isnan(sample.field.read(whole(sample.shape)))

    @cached_property
    def decay(self) -> Decay | None:
        """How fast Σ⁻¹ dies out, if it does."""
        return measured_decay(self.model, self.sample.shape)


class Plan(NamedTuple):
    """A solver that is not yet built, with the predicted multiply-adds of one evaluation."""

    work: float
    build: "Callable[[], Solver]"


class Solver(Criterion, ABC):
    """One algorithm for the exact likelihood of one sample."""

    name: ClassVar[str]

    def __init__(self, job: Job) -> None:
        self.job, self.nobs, self.ndim, self.tol = job, job.sample.nobs, job.sample.ndim, job.tol

    @classmethod
    def offers(cls, job: Job) -> bool:
        """Whether the algorithm has a way of its own to do the job's task."""
        return job.task == "evaluate" or getattr(cls, job.task) is not getattr(Solver, job.task)

    @classmethod
    @abstractmethod
    def plan(cls, job: Job) -> Plan | None:
        """None if the algorithm does not apply, or would pass the memory limit.

        The work is that of the job's task, so it is also None unless ``cls.offers(job)``.
        """

    def refined(self, point: Point) -> "Solver | None":
        return None

    def solve(self, fields: Array, accuracy: float = 1e-16) -> Array | None:
        """Σ_oo⁻¹·x_o at the job's model, for each x of ``fields``, of shape ``(count, *lattice)``.

        The solutions have that shape and are 0 in the gaps, whatever the fields hold there. An
        iteration may leave a squared error of ``accuracy`` times x′Σ⁻¹x in the norm of Σ, and
        gives None if it stalls. The default is conjugate gradients.
        """
        raise NotImplementedError

    def innovations(self, x: Array) -> tuple[Array, Array]:
        """Each observed site's error of prediction from those before it in C order, at the job's
        model: the errors over their standard deviations, and their variances.

        All three arrays have the lattice's shape. ``x`` is 0 in the gaps, and the results may hold
        anything there. The default is the recursion on windows, with a Kalman filter over the gaps.
        """
        raise NotImplementedError
