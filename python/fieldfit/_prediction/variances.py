"""Conditional variances: exact where that is in reach, and otherwise from draws of the errors."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _core
from .._models.access import spectrum_of
from .._progress import Progress, waiting
from .._solvers.dense import factor_work
from .._solvers.neighbours import Role, hierarchy_of, pattern_work, roles_of
from .._solvers.solver import MAX_WORK, MODEST_SITES, SMALL_LATTICE
from .._solvers.windows import Windows, widened
from .._types import Array, BoolArray, Shape
from .kriging import Kriging

# The draws that leave a standard error wrong by 2% in root mean square, with the filter's own
# error; and by 3.5% for a signal, whose draws are exact but each cost a solve.
_FILTER_DRAWS, _SIGNAL_DRAWS = 1024, 400
# A smooth field in a wide gap is known from its whole rim, so the filter takes as many neighbours
# as about a second allows. With too few, the standard errors there are too large.
_NEIGHBOUR_COUNTS, _FILTER_WORK = (63, 95, 127, 191, 255), 1e10
_PATIENCE = 3e11  # Multiply-adds that exactness is worth, even if draws would be quicker.
# The same for a large field with more than a few gaps, which the filter takes in about as long.
_FEW_GAPS, _LARGE_PATIENCE = 0.01, 1e10
_ACCURACY = 1e-6  # Relative, between a variance and the better one from wider windows.
_DRAW_ACCURACY = 1e-5  # A squared error far below the draws' own scatter.
_CELLS_PER_RUN = 1 << 22

# The predicted multiply-adds, and a function that gives the variances, or None if it cannot.
_Plan = tuple[float, Callable[[], Array | None]]


def exact_variances(kriging: Kriging) -> Array | None:
    """The target's conditional variance at every site, or None if that is out of reach."""
    imputing, shape = len(kriging.parts) == 1, kriging.shape
    targets = ~kriging.observed if imputing else np.ones(shape, bool)
    if not targets.any():
        return np.zeros(shape)
    limit = _PATIENCE if imputing else max(_PATIENCE, kriging.iterative_work(_SIGNAL_DRAWS) / 2)
    if imputing and kriging.nobs > MODEST_SITES and targets.mean() > _FEW_GAPS:
        limit = _LARGE_PATIENCE
    limit = min(limit, MAX_WORK)
    direct = _dense_work(kriging.nobs, int(targets.sum()))
    if (imputing or kriging.observed.all()) and (kriging.nobs > SMALL_LATTICE or direct > limit):
        decay = kriging.job.decay
        margins = decay.reach(10 * _ACCURACY) if decay else shape
        plan = partial(_from_precision if imputing else _stretched, kriging)
        if (variances := _confirmed(plan, margins, shape, min(direct, limit))) is not None:
            return variances
    return _dense(kriging, kriging.observed, targets) if direct <= limit else None


def draw_count(kriging: Kriging) -> int:
    """How many draws ``drawn_variances`` takes."""
    return _FILTER_DRAWS if len(kriging.parts) == 1 else _SIGNAL_DRAWS


def drawn_variances(kriging: Kriging) -> Array:
    """The mean square of many prediction errors. The seed is fixed, so results repeat."""
    if len(kriging.parts) == 1:
        return _filtered(kriging)
    rng, total = np.random.default_rng(0), np.zeros(kriging.shape)
    with Progress("Standard errors", _SIGNAL_DRAWS) as bar:
        for count in run_sizes(_SIGNAL_DRAWS, kriging.shape):
            total += np.square(kriging.errors(count, rng, _DRAW_ACCURACY)).sum(axis=0)
            bar.advance(count)
    return total / _SIGNAL_DRAWS


def _filtered(kriging: Kriging) -> Array:
    """The gaps follow the observed sites, from coarse to fine, and each has its own neighbours."""
    gaps = kriging.observed.size - kriging.nobs
    affordable = (n for n in _NEIGHBOUR_COUNTS if gaps * pattern_work(n) <= _FILTER_WORK)
    neighbours = max(affordable, default=_NEIGHBOUR_COUNTS[0])
    hierarchy = hierarchy_of(kriging.model, kriging.shape, neighbours)
    roles = roles_of(kriging.observed, Role.GIVEN, Role.PREDICTED)
    with waiting("Standard errors"):
        neighbourhoods = _core.neighbourhoods(hierarchy, roles)
        return _core.filtered_variances(neighbourhoods, kriging.table, _FILTER_DRAWS)


def run_sizes(count: int, shape: Shape) -> list[int]:
    """How many of ``count`` fields to draw at a time."""
    step = max(1, _CELLS_PER_RUN // math.prod(shape))
    return [min(step, count - start) for start in range(0, count, step)]


def _dense_work(nobs: int, targets: int) -> float:
    return factor_work(nobs, targets / 2)  # A target takes one triangular solve, and not two.


def _dense(kriging: Kriging, observed: BoolArray, targets: BoolArray) -> Array:
    """γ(0) − t′Σ_oo⁻¹t, for each target's covariances t with the observed sites."""
    whole, signal = (spectrum_of(each, observed.ndim) for each in (kriging.model, kriging.parts[0]))
    factor, variances = _core.DenseFactor(whole, np.argwhere(observed)), np.zeros(observed.shape)
    variances[targets] = factor.conditional_variances(signal, np.argwhere(targets))
    return variances


def _confirmed(
    plan: Callable[[Shape], _Plan], margins: Shape, shape: Shape, limit: float
) -> Array | None:
    """Widen the windows until the variances settle, unless all the work passes the limit first."""
    before = None
    while True:
        whole = all(2 * margin + 1 >= n for margin, n in zip(margins, shape, strict=True))
        work, run = plan(margins)
        needs_check = before is None and not whole  # So work must be left for wider windows.
        if work > (limit / 3 if needs_check else limit) or (variances := run()) is None:
            return None
        if whole or (before is not None and np.allclose(before, variances, _ACCURACY, 0)):
            return variances
        before, margins, limit = variances, widened(margins), limit - work


def _from_precision(kriging: Kriging, margins: Shape) -> _Plan:
    """The gaps' covariance is P_gg⁻¹, for P = Σ⁻¹ on the whole lattice."""
    windows = Windows(kriging.shape, np.argwhere(~kriging.observed), margins)
    work, inversion = windows.inversion(kriging.job, 0)

    def run() -> Array | None:
        spectrum = spectrum_of(kriging.model, len(kriging.shape))
        if (at_gaps := _core.gap_variances(windows.geometry, spectrum, inversion)) is None:
            return None
        variances = np.zeros(kriging.shape)
        variances[tuple(windows.gaps.T)] = at_gaps
        return variances

    return work, run


def _stretched(kriging: Kriging, margins: Shape) -> _Plan:
    """With no gaps the variance changes only near the edges, so a small lattice shows it all."""
    sides = [min(n, 2 * m + 1) for n, m in zip(kriging.shape, margins, strict=True)]

    def run() -> Array:
        variances = _dense(kriging, np.ones(sides, bool), np.ones(sides, bool))
        for axis, (n, side) in enumerate(zip(kriging.shape, sides, strict=True)):
            repeats = np.where(np.arange(side) == side // 2, n - side + 1, 1)
            variances = variances.repeat(repeats, axis)
        return variances

    return _dense_work(math.prod(sides), math.prod(sides)), run
