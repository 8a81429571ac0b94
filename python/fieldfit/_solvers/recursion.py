"""The exact likelihood of a complete lattice, by Whittle's recursion over its rows."""

import math
from functools import cached_property

from .. import _core
from .._models.access import spectrum_of
from .._types import Array, Shape
from .solver import MAX_WORK, Job, Plan, Solver

_PARITY_GAIN = 3  # Even and odd fields take a quarter of the arithmetic, in narrower blocks.
_FEW_ROWS = 64  # A predictor seldom settles much sooner, so the decay is not worth measuring.


class RecursionSolver(Solver):
    """It has only rounding error, and takes any model, even one whose spectrum has a zero."""

    name = "recursion"
    tasks = ("evaluate", "solve")

    def __init__(self, job: Job, orders: Shape | None = None) -> None:
        """``orders`` tells how far a predictor along each axis looks back, if that is known."""
        super().__init__(job)
        self.nobs, self._orders = job.sample.size, orders or job.sample.shape

    @cached_property
    def compiled(self) -> _core.Solver:  # type: ignore[override]
        sample = self.job.sample
        # Between axes of about one length, the one along which the predictor settles sooner.
        works = [
            _core.recursion_work_along(axis, sample.shape, sample.columns, self._orders)
            for axis in range(sample.ndim)
        ]
        return _core.recursion_solver(sample.read(), works.index(min(works)))

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        if not job.is_complete:
            return None
        shape = job.sample.shape
        count = job.sample.columns if job.task == "evaluate" else job.fields
        decay = job.decay if max(shape) > _FEW_ROWS else None
        orders = decay.orders() if decay else shape
        work = _core.recursion_work(shape, count, orders)
        # The gain only ranks the solvers. Counted against the limit too, it would have the summary
        # of a Whittle fit wait for minutes on an exact likelihood.
        is_wide = math.prod(shape) > 4 * max(shape)
        if _core.FIXED_WORK < work <= MAX_WORK and is_wide and _is_reversible(job):
            work /= _PARITY_GAIN
        return Plan(work, lambda: cls(job, orders)) if work < math.inf else None

    def solve(self, fields: Array, accuracy: float = 1e-16) -> Array:
        return _core.recursion_solve(spectrum_of(self.job.model, self.ndim), fields)


def _is_reversible(job: Job) -> bool:
    """Whether the family stays the same when the longest axis is reversed, as Matérn's does."""
    shape = job.sample.shape
    return _core.is_reversible(spectrum_of(job.model, len(shape)), shape.index(max(shape)))
