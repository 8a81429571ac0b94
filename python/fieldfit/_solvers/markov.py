"""The exact likelihood of a small Markov field: a frame's covariance and a band matrix inside it.

cpp/fieldfit/solvers/markov.hpp has the identity.
"""

import math

from .. import _core
from .._types import Shape
from .solver import Job, Plan, Solver


class MarkovSolver(Solver):
    """For a model whose 1/F has only a few Fourier coefficients, as a pure autoregression's."""

    name = "markov"

    def __init__(self, job: Job, reach: Shape) -> None:
        super().__init__(job)
        self.nobs = job.sample.size
        self.compiled = _core.markov_solver(job.sample.read(), reach)

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        if not job.is_complete or (reach := job.markov_reach) is None:
            return None
        work = _core.markov_work(job.sample.shape, reach, job.sample.columns)
        return Plan(work, lambda: cls(job, reach)) if work < math.inf else None
