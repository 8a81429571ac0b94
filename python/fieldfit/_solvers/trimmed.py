"""The likelihood of the innovations in a box: Yao & Brockwell (2006), (2.20).

Its gradient takes central differences of the innovations. On a large lattice, only the strips
outside the box are whitened for that, and their sums are taken from the exact likelihood.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import _core
from .._data.sample import Sample
from .._data.tiles import box_shape, corner, whole
from .._models.base import Model
from .._types import Array, BoolArray, Box, Shape
from .choose import cheapest_plan
from .criterion import Criterion, Point, Profile
from .solver import SMALL_LATTICE, Job, Solver
from .whitener import out_of_reach

_TOL = 1e-4  # Of the exact likelihood that the strips are taken from.
_EVALUATIONS = 10  # About what a search takes.

# A box that is whitened alone, and the box within it whose innovations count.
_Piece = tuple[Box, Box]


class TrimmedLikelihood(Criterion):
    """Σ(log r + e²/r) over the ``kept`` sites, for innovations e of variance r.

    ``margins`` are those of the windows that are whitened. With an ``exact`` solver, the sum is its
    value less that over the strips. The gradient is right only for the ``free`` parameters.
    """

    def __init__(
        self, job: Job, kept: Box, free: BoolArray, margins: Shape, exact: Solver | None
    ) -> None:
        sample = job.sample
        self.nobs, self.ndim, self.tol = math.prod(box_shape(kept)), sample.ndim, job.tol
        self.exact, self._job, self._kept, self._free = exact, job, kept, free
        self._margins = margins
        pieces = _strips(sample.shape, kept, margins) if exact else [(whole(sample.shape), kept)]
        self.compiled = _core.trimmed_likelihood(
            [
                (sample.read(box), corner(counted), tuple(side.stop for side in counted))
                for box, counted in pieces
            ],
            margins,
            job.whitener.negligible,
            free.tolist(),
            exact.compiled if exact else None,
        )

    def covers(self, point: Point) -> bool:
        return self.exact is None or self.exact.covers(point)

    def error(self, point: Point) -> float:
        """Infinite if the windows are too narrow, and otherwise that of the exact likelihood."""
        if self._margins_at(point) != self._margins:
            return math.inf
        return self.exact.error(_exact_point(self.exact, point)) if self.exact else 0.0

    def refined(self, point: Point) -> "TrimmedLikelihood | None":
        job, margins = replace(self._job, model=point.model), self._margins_at(point)
        if margins is None:
            return None
        if margins != self._margins or self.exact is None:
            exact = _exact_solver(job, self._kept, margins)
        else:  # If the exact likelihood is out of reach, the whole lattice is whitened.
            exact = self.exact.refined(_exact_point(self.exact, point))
        if margins == self._margins and exact is self.exact is None:
            return None
        return TrimmedLikelihood(job, self._kept, self._free, margins, exact)

    def _margins_at(self, point: Point) -> Shape | None:
        """The margins that the residuals at a point need, no narrower than the present ones."""
        job = replace(self._job, model=point.model)
        if self._margins == job.sample.shape:
            return self._margins
        residuals: Array = np.tensordot(point.rows[0], job.sample.read(), 1)
        return job.whitener.margins(residuals, self._margins)


def trimmed_likelihood(
    sample: Sample, model: Model, kept: Box, free: BoolArray
) -> TrimmedLikelihood:
    """The criterion, with windows that suit models near this one."""
    job = Job(sample, model, _TOL, _EVALUATIONS)
    margins = job.whitener.margins(sample.residuals())
    if margins is None:
        raise out_of_reach(sample.shape, model)
    return TrimmedLikelihood(job, kept, free, margins, _exact_solver(job, kept, margins))


def _exact_solver(job: Job, kept: Box, margins: Shape) -> Solver | None:
    """None if the lattice is small or the strips hold half of it, so that nothing is saved."""
    sample = job.sample
    sites = sum(math.prod(box_shape(box)) for box, _ in _strips(sample.shape, kept, margins))
    if sample.size <= SMALL_LATTICE or 2 * sites >= sample.size:
        return None
    plan = cheapest_plan(job)
    return plan.build() if plan else None


def _exact_point(exact: Solver, point: Point) -> Point:
    """The exact likelihood of the same residuals, at the same model."""
    residuals = point.rows[0]
    return exact.evaluate(point.model, Profile(residuals, np.zeros((len(residuals), 0))), False)


def _strips(shape: Shape, kept: Box, margins: Shape) -> Iterator[_Piece]:
    """Every site outside the box, once, with those within ``margins`` that predict it."""
    everything = whole(shape)
    for axis, (n, side) in enumerate(zip(shape, kept, strict=True)):
        reach = margins[axis] if axis else 0  # Later rows predict nothing.
        for low, high in ((0, side.start), (side.stop, n)):
            if low < high:
                start, stop = max(low - reach, 0), min(high + reach, n)
                box = (*everything[:axis], slice(start, stop), *everything[axis + 1 :])
                counted = (*kept[:axis], slice(low - start, high - start), *everything[axis + 1 :])
                yield box, counted
