"""Better starts for a large lattice, from the lag products that its likelihood needs anyway.

The criterion is Whittle's, for the unbiased autocovariances of the whole lattice. Its minimum lies
within a fraction of a standard error of the exact one, which then takes only a step or two.
"""

import math

from .. import _core
from .._data.lags import pair_counts
from .._data.sample import Sample
from .._models.base import Model
from .._types import Shape
from .problem import Problem
from .start import PILOT_SITES, whittle_minima

_LEAST_NODES = 4096  # A mesh must hold the cepstrum too, which can outlast the lags of 1/F.
_PLAUSIBLE = 4.0  # A squared z-score for each parameter, by which a pilot estimate may be off.


def unbiased_periodogram(sample: Sample, max_lag: Shape) -> _core.Periodogram:
    """The transform of a complete lattice's unbiased autocovariances up to a lag."""
    table = sample.lag_products(max_lag)[0, 0] / pair_counts(sample.shape, max_lag)
    least = math.ceil(_LEAST_NODES ** (1 / sample.ndim))
    mesh = tuple(_core.fast_length(max(2 * lag + 1, least)) for lag in max_lag)
    return _core.lag_periodogram(table, mesh, sample.size)


def improved_starts(problem: Problem, starts: list[Model]) -> list[Model]:
    """Starts from a pilot field, moved to suit the whole lattice if that takes no more reading."""
    sample, max_lag = problem.sample, problem.sample.lags_read
    if max_lag is None or sample.nobs < sample.size or sample.size <= PILOT_SITES:
        return starts
    # A pair count is small, and its average noisy, at a lag beyond half the lattice.
    max_lag = tuple(min(lag, n // 2) for lag, n in zip(max_lag, sample.shape, strict=True))
    periodogram = unbiased_periodogram(sample, max_lag)
    minima = whittle_minima(periodogram, starts, problem.given)
    # Correlations that outlast the lags can make ordinates negative, and the criterion unbounded.
    # A minimum is then trusted only if the pilot field could have missed it by chance.
    plausible = _PLAUSIBLE * len(problem.free) * sample.size / PILOT_SITES
    if minima and (periodogram.is_positive() or minima[0][1] < plausible):
        return [model for model, _ in minima]
    return starts
