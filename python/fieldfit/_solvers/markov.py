"""The exact likelihood of a small Markov field: a frame's covariance and a band matrix inside it.

cpp/fieldfit/solvers/markov.hpp has the identity.
"""

import math

from .. import _core
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Shape
from .solver import Job, Plan, Solver

_MOST_CELLS = 1 << 23  # Of either matrix: 130 MB, and past it the steps no longer run in the cache.
_SLOWDOWN = 2  # Matrix-vector steps, against the same count in matrix products.


class MarkovSolver(Solver):
    """For a model whose 1/F has only a few Fourier coefficients, as a pure autoregression's."""

    name = "markov"

    def __init__(self, job: Job, reach: Shape) -> None:
        super().__init__(job)
        self.nobs = job.sample.size
        self.compiled = _core.markov_solver(job.sample.read(), reach)

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        if not job.is_complete:
            return None
        if (reach := markov_reach(job.model, job.sample.ndim)) is None:
            return None
        work = markov_work(job.sample.shape, reach, job.sample.columns)
        return Plan(work, lambda: cls(job, reach)) if work < math.inf else None


def markov_reach(model: Model, ndim: int) -> Shape | None:
    """The longest lags of 1/F, if it has only a few Fourier coefficients."""
    precision = spectrum_of(model, ndim).finite_precision()
    return None if precision is None else tuple(side // 2 for side in precision[0].shape)


def markov_work(shape: Shape, reach: Shape, columns: int) -> float:
    """Multiply-adds in one evaluation; infinite if the lattice is too small or too large."""
    count, width = 1, 1  # The interior's sites, and the width of its band.
    for n, k in sorted(zip(shape, reach, strict=True)):
        count, width = count * max(n - 2 * k, 0), width + k * count
    frame, lags = math.prod(shape) - count, math.prod(2 * k + 1 for k in reach)
    if count == 0 or frame == 0 or max(frame**2 / 2, count * max(width, lags)) > _MOST_CELLS:
        return math.inf
    # A step along a band takes as long as one of 32 entries, however narrow the band is.
    each = max(width, 32) * (0.75 * width + 2 * columns + 4) + columns * lags
    return _SLOWDOWN * (frame**3 / 8 + columns * frame**2 / 2 + count * each)
