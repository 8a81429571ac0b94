"""The exact Gaussian likelihood of a lattice with gaps, by the cheapest algorithm in reach.

Few observed sites are factored directly (``observed``). Otherwise the gaps are taken out of the
whole lattice's, through all of Σ⁻¹ (``complement``) or a window round each (``correction``).
The first two also serve a complete lattice with many regressors.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._data.blocks import Window, box_of
from .._data.field import Field
from .._data.passes import reduce_blocks
from .._data.sample import Sample
from .._data.tiles import box_shape, corner, tiles
from .._errors import LimitError
from .._models.base import Model
from .._types import Array, IntArray, Shape
from .cholesky import BLAS_SHARE
from .complement import Complement, complement_work
from .correction import GapCorrection
from .decay import Decay, measured_decay
from .evaluation import Evaluation, Likelihood, combine
from .exact import SMALL_LATTICE, ExactLikelihood
from .observed import Observed, dense_work
from .recursion import MAX_WORK
from .windows import Windows, widened

_ROUTINE_WORK = 5e10  # One evaluation that needs no asking for: a few seconds.
_FEW = 5_000  # More gaps than this must cost less still.
_MODEST = 10_000  # So many observed sites count as routine in any pattern.
_TRIVIAL_WORK = 3e7  # Less than it takes to weigh the other plans.
_FOLD_WORK = 4e8  # About what a complete lattice of any size takes for each column.
_PRODUCT_WORK = 3000
_CELLS_PER_TILE = 1 << 20


class _Plan(NamedTuple):
    work: float
    build: Callable[[], Likelihood]


class GappedLikelihood:
    """log|Σ_oo| and the quadratic forms over the observed sites o, within ``tol``.

    The plan is made for the first model that is evaluated, and again if its windows fall short.
    """

    def __init__(self, sample: Sample, tol: float) -> None:
        self.nobs, self._sample, self._tol = sample.nobs, sample, tol
        self._count = sample.size - sample.nobs
        self._least_margins: Shape = (2,) * sample.ndim
        self._likelihood: Likelihood | None = None

    def is_routine(self, model: Callable[[], Model]) -> bool:
        """Whether an evaluation is cheap. A typical ``model()`` is asked for only if it matters."""
        if self.nobs <= _MODEST and dense_work(self.nobs, self._sample.columns) <= MAX_WORK:
            return True
        limit = _ROUTINE_WORK if self._count <= _FEW else _ROUTINE_WORK / 4
        return self._least_work() <= limit and self._plan(model()).work <= limit

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        if self._likelihood is None:
            plan = self._plan(model)
            if plan.work > MAX_WORK:
                raise LimitError(
                    f"The exact likelihood of {' x '.join(map(str, self._sample.shape))} sites "
                    f"with {self._count:,} gaps is out of reach for {model!r}. Use part of the "
                    'field, or fit by method="debiased-whittle", which takes any pattern of gaps.'
                )
            self._likelihood = plan.build()
        return self._likelihood.evaluate(model, with_gradient)

    def confirm(self, model: Model, rows: Array) -> bool:
        assert self._likelihood is not None
        if isinstance(self._likelihood, _Corrected) and not self._likelihood.is_wide(model, rows):
            self._least_margins, self._likelihood = self._likelihood.wider_margins, None
            return False
        return self._likelihood.confirm(model, rows)

    def _plan(self, model: Model) -> _Plan:
        sample, shape = self._sample, self._sample.shape
        plans = [_Plan(dense_work(self.nobs, sample.columns), self._observed)]
        if plans[0].work <= _TRIVIAL_WORK or self._least_work() > min(plans[0].work, MAX_WORK):
            return plans[0]
        decay = None if sample.size <= SMALL_LATTICE else measured_decay(model, shape)
        orders = decay.orders() if decay else shape
        work = complement_work(model, shape, orders, sample.columns, self._count)
        plans.append(_Plan(work, lambda: Complement(sample.read(), self._gaps, orders)))
        folding = self._folding_work(decay) if decay else math.inf
        if not self._count:  # Beyond the limit, the complete lattice's own plans have the say.
            plans.append(_Plan(min(folding, MAX_WORK), lambda: self._complete))
        elif decay and self.nobs > SMALL_LATTICE:
            # The gaps' errors are of random sign, so they add up as a square root.
            reach = decay.reach(self._tol / (10 * math.sqrt(self._count)))
            sites = np.column_stack(np.unravel_index(self._gaps, shape))
            windows = Windows(shape, sites, tuple(map(max, reach, self._least_margins)))
            work = folding + windows.work(model, orders, sample.columns)
            plans.append(_Plan(work, lambda: self._corrected(windows, orders)))
        return min(plans, key=lambda plan: plan.work)

    def _folding_work(self, decay: Decay) -> float:
        """Roughly what a large complete lattice costs, with lag products for each two columns."""
        columns, lags = self._sample.columns, math.prod(2 * k + 1 for k in decay.reach(1e-9))
        return _FOLD_WORK * columns + _PRODUCT_WORK * columns**2 * min(lags, self._sample.size)

    def _least_work(self) -> float:
        """What the gaps cost whatever the model, if spread evenly along the longest axis.

        This spares a scan for them when they are far too many. The band is of the least margin.
        """
        band = min(self._count, 2 * self._count / max(self._sample.shape))
        return self._count * (1e5 + BLAS_SHARE * 4 * band**2)

    @cached_property
    def _gaps(self) -> IntArray:
        """The cells of the flattened lattice that are missing."""
        return np.sort(reduce_blocks([self._sample.field], _missing_cells, np.append))

    @cached_property
    def _complete(self) -> Likelihood:
        return ExactLikelihood(self._sample, self._tol / 2)

    def _observed(self) -> Likelihood:
        data, observed = self._sample.read(), np.ones(self._sample.shape, bool)
        observed.flat[self._gaps] = False
        return Observed(np.argwhere(observed), data[:, observed])

    def _corrected(self, windows: Windows, orders: Shape) -> Likelihood:
        return _Corrected(self._sample, self._complete, windows, orders, self._tol / 4)


class _Corrected:
    """The likelihood of the lattice with its gaps read as 0, plus their correction."""

    def __init__(
        self, sample: Sample, complete: Likelihood, windows: Windows, orders: Shape, tol: float
    ) -> None:
        self.nobs, self.confirm, self._complete = sample.nobs, complete.confirm, complete
        self._sample, self._orders, self._tol = sample, orders, tol
        self._correction = GapCorrection(sample, windows, orders)
        self.wider_margins = widened(windows.margins)

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        parts = (self._complete, self._correction)
        return combine([(1, part.evaluate(model, with_gradient)) for part in parts])

    def is_wide(self, model: Model, rows: Array) -> bool:
        """Whether wider windows leave the correction as it is, on those rows."""
        windows = self._correction.windows
        wider = Windows(windows.lattice, windows.gaps, self.wider_margins)
        if wider.shape == windows.shape:
            return True
        if wider.work(model, self._orders, self._sample.columns) > MAX_WORK:
            return False
        first, second = (
            each.log_det + rows @ each.gram @ rows.T
            for correction in (self._correction, GapCorrection(self._sample, wider, self._orders))
            for each in [correction.evaluate(model, False)]
        )
        return bool(abs(first - second).max() <= self._tol + 1e-13 * abs(second).max())


def _missing_cells(window: Window, fields: Sequence[Field]) -> IntArray:
    (field,), block = fields, box_of(window)
    cells = []
    for tile in tiles(box_shape(block), field.tile_sides(block, _CELLS_PER_TILE)):
        start = np.add(corner(block), corner(tile))
        box = tuple(map(slice, start.tolist(), (start + box_shape(tile)).tolist()))
        sites = np.argwhere(np.isnan(field.load(box))) + start
        cells.append(np.ravel_multi_index(tuple(sites.T), field.shape))
    return np.concatenate(cells)
