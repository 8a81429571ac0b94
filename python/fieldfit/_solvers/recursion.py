"""The exact likelihood of a complete lattice, by Whittle's recursion over its rows."""

import math
from functools import cached_property

from .. import _core
from .._checks import memory_limit
from .._models.access import spectrum_of
from .._types import Array, Shape
from .solver import Job, Plan, Solver

_FEW_ROWS = 64  # A predictor seldom settles much sooner, so the decay is not worth measuring.
_NARROWNESS = 9  # A block of width w takes as long as if one of its sides were this much longer.


class RecursionSolver(Solver):
    """It has only rounding error, and takes any model, even one whose spectrum has a zero."""

    name = "recursion"

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.nobs = job.sample.size

    @cached_property
    def compiled(self) -> _core.Solver:  # type: ignore[override]
        return _core.recursion_solver(self.job.sample.read())

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        if not (cls.offers(job) and job.is_complete):
            return None
        shape = job.sample.shape
        count = job.sample.columns if job.task == "evaluate" else job.fields
        decay = job.decay if max(shape) > _FEW_ROWS else None
        work = recursion_work(shape, count, decay.orders() if decay else shape)
        return Plan(work, lambda: cls(job)) if work < math.inf else None

    def solve(self, fields: Array, accuracy: float = 1e-16) -> Array:
        return _core.recursion_solve(spectrum_of(self.job.model, self.ndim), fields)


def recursion_work(shape: Shape, columns: int, orders: Shape) -> float:
    """Multiply-adds for so many fields, if a predictor along each axis looks back ``orders`` rows.

    The recursion runs down the longest axis. The work is infinite past the memory limit.
    """
    rows, sites = max(shape), math.prod(shape)
    order, width = min(orders[shape.index(rows)], rows - 1), sites / rows
    if 32 * (columns * sites + (order + 2) * width**2) > memory_limit():
        return math.inf
    blocks = (1.4 * order**2 + 4 * order + 1) * width + 2 * columns * rows * (order + 1)
    return blocks * width * (width + _NARROWNESS)
