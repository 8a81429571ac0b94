"""The covariance matrix of the observed sites, written out and factored."""

import math
from functools import cached_property

import numpy as np

from .. import _core
from .._checks import memory_limit
from .._models.access import spectrum_of
from .._types import Array
from .solver import MAX_WORK, Job, Plan, Solver

# Work is counted in multiply-adds of the block recursion. Those of a large matrix product fill the
# vectors and the threads better, and take about this share of the time.
PRODUCT_SHARE = 0.5
_ENTRY_WORK = 50  # Looking up one covariance and adding up its derivative: 3 ns.


class DenseSolver(Solver):
    """It takes any model and any pattern of gaps, with only rounding error."""

    name = "dense"
    tasks = ("evaluate", "solve", "innovations")

    @cached_property
    def compiled(self) -> _core.Solver:  # type: ignore[override]
        observed = self.job.observed
        return _core.dense_solver(np.argwhere(observed), self.job.sample.read()[:, observed].T)

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        sample = job.sample
        if job.ignores_gaps:
            return None
        if job.task != "evaluate":
            work = factor_work(sample.nobs, job.fields)
        else:
            work = dense_work(sample.nobs, sample.columns, is_complete=sample.nobs == sample.size)
            # Only a matrix near the limit on work keeps several threads busy throughout. Below
            # that, an evaluation was measured to take as long as its full count of multiply-adds.
            work = max(work, min(work / PRODUCT_SHARE, MAX_WORK))
        return Plan(work, lambda: cls(job)) if work < math.inf else None

    def solve(self, fields: Array, accuracy: float = 1e-16) -> Array:
        observed, solutions = self.job.observed, np.zeros(fields.shape)
        solutions[:, observed] = self._factor.solve(fields[:, observed].T).T
        return solutions

    def innovations(self, x: Array) -> tuple[Array, Array]:
        observed, errors, variances = self.job.observed, np.zeros(x.shape), np.ones(x.shape)
        errors[observed], variances[observed] = self._factor.innovations(x[observed])
        return errors, variances

    @cached_property
    def _factor(self) -> _core.DenseFactor:
        spectrum = spectrum_of(self.job.model, self.ndim)
        return _core.DenseFactor(spectrum, np.argwhere(self.job.observed))


def dense_work(sites: int, columns: int, *, is_complete: bool = False) -> float:
    """Multiply-adds in one evaluation with its gradient; infinite past the memory limit.

    A complete lattice is its own mirror image, which splits its matrix into two of half the side.
    """
    blocks = 2 if is_complete else 1
    side = sites / blocks
    if 8 * sites * (side + 6 * columns) > memory_limit():
        return math.inf
    return blocks * side**2 * (PRODUCT_SHARE * (side / 2 + 2 * columns) + _ENTRY_WORK)


def factor_work(sites: int, fields: float) -> float:
    """Multiply-adds to factor the matrix and solve for some fields; infinite as above."""
    return dense_work(sites, 0) / 3 + PRODUCT_SHARE * fields * sites**2
