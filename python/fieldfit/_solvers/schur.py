"""The likelihood of the observed sites, from the inverse covariance of the whole lattice.

cpp/fieldfit/solvers/schur.hpp has the identity.
"""

import numpy as np

from .. import _core
from .._checks import memory_limit
from .dense import PRODUCT_SHARE, DenseSolver
from .inverse import cheapest_inversion
from .markov import MarkovSolver
from .solver import MAX_WORK, SMALL_LATTICE, Job, Plan, Solver

_TRIVIAL_WORK = 5e6  # An evaluation of 0.3 ms: weighing this solver takes about as long.


class SchurSolver(Solver):
    """For a lattice of modest size, with only rounding error.

    It serves a complete lattice too, if that has many regressors or a separable covariance.
    """

    name = "schur"

    def __init__(self, job: Job, inversion: str) -> None:
        super().__init__(job)
        gaps = np.flatnonzero(~job.observed)
        self.compiled = _core.schur_solver(job.sample.read(), gaps, inversion)

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        sample, gaps = job.sample, job.sample.size - job.sample.nobs
        fields = sample.columns + gaps
        if job.ignores_gaps or 48 * fields * sample.size > memory_limit():
            return None
        products = PRODUCT_SHARE * fields**2 * (sample.size + fields)
        rivals = [plan.work for each in (DenseSolver, MarkovSolver) if (plan := each.plan(job))]
        if max(products, _TRIVIAL_WORK) > min(rivals, default=MAX_WORK):
            return None
        decay = job.decay if gaps and sample.size > SMALL_LATTICE else None
        orders = decay.orders() if decay else sample.shape
        work, name = cheapest_inversion(job, sample.shape, orders, fields, with_determinant=True)
        return Plan(work + products, lambda: cls(job, name))
