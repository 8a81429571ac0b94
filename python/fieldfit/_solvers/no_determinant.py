"""Solvers without a determinant. They serve prediction and residuals on a lattice of any size."""

from functools import partial

from .. import _core
from .._data.lags import max_lag_of
from .._errors import ConvergenceWarning, warn
from .._models.access import spectrum_of
from .._types import Array
from .neighbours import NEIGHBOURS, neighbourhoods_of
from .solver import MAX_WORK, SMALL_LATTICE, Job, Plan, Solver
from .whitener import PATIENCE


class ConjugateGradients(Solver):
    """Solves by the default iteration, with FFT products."""

    name = "conjugate gradients"
    tasks = ("solve",)

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        # Only memory puts an iteration out of reach. It is the last resort for few sites, which a
        # direct solver takes to rounding error.
        work = iteration_work(job, job.fields) if job.sample.nobs > SMALL_LATTICE else MAX_WORK
        return Plan(min(work, MAX_WORK), partial(cls, job))


def iteration_work(job: Job, fields: int) -> float:
    """The multiply-adds that conjugate gradients typically take for so many fields."""
    max_lag = max_lag_of(job.covariances, job.sample.ndim)
    return _core.conjugate_gradients_work(job.sample.shape, max_lag, fields)


class WindowedRecursion(Solver):
    """Innovations by the default recursion on windows, with a Kalman filter over any gaps."""

    name = "windowed recursion"
    tasks = ("innovations",)

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        if job.sample.nobs == job.sample.size:
            work = job.whitener.work()
        elif job.sample.nobs > SMALL_LATTICE:
            work = job.whitener.work() + job.whitener.gap_work(job.observed)
        else:  # The last resort, since a direct solver takes few sites to rounding error.
            work = MAX_WORK
        return Plan(work, partial(cls, job))


class Neighbours(Solver):
    """Approximate innovations for any pattern of gaps, from a few earlier neighbours."""

    name = "neighbours"
    tasks = ("innovations",)

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        # The bid is what exactness is worth: a complete lattice's cost, and some more for gaps.
        work = job.patience if job.may_trade else MAX_WORK
        if job.sample.nobs < job.sample.size and not job.may_trade:
            complete = job.whitener.work() if job.sample.nobs > SMALL_LATTICE else 0
            work = PATIENCE + (complete if complete <= MAX_WORK else 0)
        return Plan(min(work, MAX_WORK), partial(cls, job))

    def innovations(self, x: Array) -> tuple[Array, Array]:
        job = self.job
        neighbourhoods = neighbourhoods_of(job.model, job.observed, NEIGHBOURS, largest_cell=1)
        spectrum = spectrum_of(job.model, self.ndim)
        table = spectrum.coefficients("covariance", neighbourhoods.max_lag)[0]
        found = _core.filtered_innovations(neighbourhoods, table, x)
        warn(
            "Exact innovations are out of reach with so many gaps or so long a range, so these are "
            f"approximate: each site is predicted from {NEIGHBOURS} earlier neighbours. Use a "
            "smaller part of the field for exact ones.",
            ConvergenceWarning,
        )
        return found
