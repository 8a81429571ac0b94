"""What every solver of the exact likelihood offers, and how it bids for a job."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

from .._data.sample import Sample
from .._models.base import Model
from .criterion import Criterion, Point
from .decay import Decay
from .gaps import measured_decay

MAX_WORK = 1e12  # Multiply-adds in one evaluation: about a minute.
SMALL_LATTICE = 2500  # Up to this many sites, a likelihood may have only rounding error.


@dataclass(frozen=True)
class Job:
    """The likelihood of a sample within ``tol``, at about so many models near ``model``."""

    sample: Sample
    model: Model
    tol: float
    evaluations: int = 1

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

    @classmethod
    @abstractmethod
    def plan(cls, job: Job) -> Plan | None:
        """None if the algorithm does not apply, or would pass the memory limit."""

    def refined(self, point: Point) -> "Solver | None":
        return None
