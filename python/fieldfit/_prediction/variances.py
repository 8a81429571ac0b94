"""Conditional variances: exact where that is in reach, and otherwise from conditional draws."""

import math
from collections.abc import Callable

import numpy as np

from .._data.lags import resize_lags
from .._errors import LimitError
from .._progress import Progress
from .._solvers.cholesky import BLAS_SHARE
from .._solvers.decay import measured_decay
from .._solvers.exact import SMALL_LATTICE
from .._solvers.inverse import Inverse
from .._solvers.observed import SitePairs, dense_work
from .._solvers.recursion import MAX_WORK
from .._solvers.windows import Windows, widened
from .._types import Array, BoolArray, Shape
from .kriging import Kriging

DRAWS = 100
_PATIENCE = 3e11  # Multiply-adds that exactness is worth, even if draws would be quicker.
_ACCURACY = 1e-6  # Relative, between a variance and the better one from wider windows.
_DRAW_ACCURACY = 1e-7  # A squared error far below the draws' own scatter.
_CELLS_PER_RUN = 1 << 22

# For some margins: the predicted work, and the job that gives the variances from such windows.
_Windowed = Callable[[Shape], tuple[float, Callable[[], Array]]]


def exact_variances(kriging: Kriging) -> Array | None:
    """The target's conditional variance at every site, or None if that is out of reach."""
    imputing, shape = len(kriging.parts) == 1, kriging.shape
    targets = ~kriging.observed if imputing else np.ones(shape, bool)
    if not targets.any():
        return np.zeros(shape)
    limit = min(max(_PATIENCE, kriging.iterative_work(DRAWS) / 2), MAX_WORK)
    direct = _dense_work(kriging.nobs, int(targets.sum()))
    if (imputing or kriging.observed.all()) and (kriging.nobs > SMALL_LATTICE or direct > limit):
        decay = measured_decay(kriging.model, shape)
        margins, orders = (decay.reach(10 * _ACCURACY), decay.orders()) if decay else (shape, shape)
        windowed = _from_precision(kriging, orders) if imputing else _stretched(kriging)
        if (variances := _confirmed(windowed, margins, shape, min(direct, limit))) is not None:
            return variances
    return _dense(kriging, kriging.observed, targets) if direct <= limit else None


def drawn_variances(kriging: Kriging) -> Array:
    """The mean square of ``DRAWS`` prediction errors. The seed is fixed, so results repeat."""
    rng, total = np.random.default_rng(0), np.zeros(kriging.shape)
    with Progress("Standard errors", DRAWS) as bar:
        for count in run_sizes(DRAWS, kriging.shape):
            total += np.square(kriging.errors(count, rng, _DRAW_ACCURACY)).sum(axis=0)
            bar.advance(count)
    return total / DRAWS


def run_sizes(count: int, shape: Shape) -> list[int]:
    """How many of ``count`` fields to draw at a time."""
    step = max(1, _CELLS_PER_RUN // math.prod(shape))
    return [min(step, count - start) for start in range(0, count, step)]


def _dense_work(nobs: int, targets: int) -> float:
    return dense_work(nobs, 0) / 3 + float(targets) * nobs * (BLAS_SHARE * nobs / 2 + 100)


def _dense(kriging: Kriging, observed: BoolArray, targets: BoolArray) -> Array:
    """γ(0) − t′Σ_oo⁻¹t, for each target's covariances t with the observed sites."""
    nobs = int(observed.sum())
    pairs = SitePairs(np.concatenate([np.argwhere(observed), np.argwhere(targets)]))
    factor = pairs.factor(kriging.table, nobs)
    table = resize_lags(kriging.target_table, pairs.max_lag).ravel()
    ends = nobs + np.cumsum([0, *run_sizes(int(targets.sum()), (nobs,))])
    explained = [
        np.square(factor.whiten(table.take(pairs.cells(run, slice(nobs))).T)).sum(axis=0)
        for run in map(slice, ends, ends[1:])
    ]
    variances = np.zeros(observed.shape)
    variances[targets] = (table[len(table) // 2] - np.concatenate(explained)).clip(0)
    return variances


def _confirmed(windowed: _Windowed, margins: Shape, shape: Shape, limit: float) -> Array | None:
    """Widen the windows until the variances settle, unless all the work passes the limit first."""
    before = None
    while True:
        whole = all(2 * margin + 1 >= n for margin, n in zip(margins, shape, strict=True))
        work, job = windowed(margins)
        needs_check = before is None and not whole  # So work must be left for wider windows.
        if work > (limit / 3 if needs_check else limit):
            return None
        try:
            variances = job()
        except LimitError:
            return None
        if whole or (before is not None and np.allclose(before, variances, _ACCURACY, 0)):
            return variances
        before, margins, limit = variances, widened(margins), limit - work


def _from_precision(kriging: Kriging, orders: Shape) -> _Windowed:
    """The gaps' covariance is P_gg⁻¹, for P = Σ⁻¹ on the whole lattice."""
    gaps = np.argwhere(~kriging.observed)

    def plan(margins: Shape) -> tuple[float, Callable[[], Array]]:
        windows = Windows(kriging.shape, gaps, margins)

        def job() -> Array:
            table = resize_lags(kriging.table, [n - 1 for n in windows.shape])
            columns = windows.columns(Inverse(kriging.model, table, windows.shape, orders))
            entries = windows.precision(columns).inverse_entries()
            variances = np.zeros(kriging.shape)
            variances[tuple(windows.gaps.T)] = entries[np.equal(*windows.pairs)]
            return variances

        return windows.work(kriging.model, orders, 0), job

    return plan


def _stretched(kriging: Kriging) -> _Windowed:
    """With no gaps the variance changes only near the edges, so a small lattice shows it all."""

    def plan(margins: Shape) -> tuple[float, Callable[[], Array]]:
        sides = [min(n, 2 * m + 1) for n, m in zip(kriging.shape, margins, strict=True)]

        def job() -> Array:
            variances = _dense(kriging, np.ones(sides, bool), np.ones(sides, bool))
            for axis, (n, side) in enumerate(zip(kriging.shape, sides, strict=True)):
                repeats = np.where(np.arange(side) == side // 2, n - side + 1, 1)
                variances = variances.repeat(repeats, axis)
            return variances

        return _dense_work(math.prod(sides), math.prod(sides)), job

    return plan
