"""The exact likelihood of a complete lattice, by Whittle's recursion over its rows."""

import math
from functools import cached_property

import numpy as np

from .. import _core
from .._checks import memory_limit
from .._models.access import spectrum_of
from .._types import Array, Shape
from .solver import Job, Plan, Solver

FIXED_WORK = 5e6  # An evaluation's quadratures take at least as long as so many multiply-adds.
_PARITY_GAIN = 3  # Even and odd fields take a quarter of the arithmetic, in narrower blocks.
_FEW_ROWS = 64  # A predictor seldom settles much sooner, so the decay is not worth measuring.
_NARROWNESS = 9  # A block of width w takes as long as if one of its sides were this much longer.


class RecursionSolver(Solver):
    """It has only rounding error, and takes any model, even one whose spectrum has a zero."""

    name = "recursion"

    def __init__(self, job: Job, orders: Shape | None = None) -> None:
        """``orders`` tells how far a predictor along each axis looks back, if that is known."""
        super().__init__(job)
        self.nobs, self._orders = job.sample.size, orders or job.sample.shape

    @cached_property
    def compiled(self) -> _core.Solver:  # type: ignore[override]
        sample = self.job.sample
        # Between axes of about one length, the one along which the predictor settles sooner.
        pairs = zip(sample.shape, self._orders, strict=True)
        works = [_work_along(n, sample.size, sample.columns, order) for n, order in pairs]
        return _core.recursion_solver(sample.read(), works.index(min(works)))

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        if not job.is_complete:
            return None
        shape = job.sample.shape
        count = job.sample.columns if job.task == "evaluate" else job.fields
        decay = job.decay if max(shape) > _FEW_ROWS else None
        orders = decay.orders() if decay else shape
        work = recursion_work(shape, count, orders)
        if work > FIXED_WORK and math.prod(shape) > 4 * max(shape) and _is_reversible(job):
            work /= _PARITY_GAIN
        return Plan(work, lambda: cls(job, orders)) if work < math.inf else None

    def solve(self, fields: Array, accuracy: float = 1e-16) -> Array:
        return _core.recursion_solve(spectrum_of(self.job.model, self.ndim), fields)


def _is_reversible(job: Job) -> bool:
    """Whether the family stays the same when the longest axis is reversed, as Matérn's does."""
    shape = job.sample.shape
    slopes = spectrum_of(job.model, len(shape)).log_slopes((5,) * len(shape))
    slopes = np.moveaxis(slopes.reshape(-1, *[5] * len(shape)), 1 + shape.index(max(shape)), 0)[1:]
    return bool(np.isclose(slopes, slopes[::-1], 1e-12, 1e-12).all())


def recursion_work(shape: Shape, columns: int, orders: Shape) -> float:
    """Multiply-adds for so many fields, if a predictor along each axis looks back ``orders`` rows.

    The recursion runs down the longest axis. The work is infinite past the memory limit.
    """
    rows = max(shape)
    return _work_along(rows, math.prod(shape), columns, orders[shape.index(rows)])


def _work_along(rows: int, sites: int, columns: int, order: int) -> float:
    order, width = min(order, rows - 1), sites / rows
    if 32 * (columns * sites + (order + 2) * width**2) > memory_limit():
        return math.inf
    blocks = (1.4 * order**2 + 4 * order + 1) * width + 2 * columns * rows * (order + 1)
    return blocks * width * (width + _NARROWNESS)
