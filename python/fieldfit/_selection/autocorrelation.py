"""Moran's test of correlation between neighbouring sites."""

import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from .._checks import check_choice
from .._data.lags import at_lags
from .._data.moments import Residuals
from .._data.sample import Sample
from .._data.tiles import box_shape, cube_sides, tiles
from .._errors import DataError
from .._results.estimates import HypothesisTest
from .._results.lattice import Results
from .._threads import parallel_map
from .._types import Array, Box, IntArray

_SITES_PER_TILE = 1 << 18
_VARIANCES = ("randomisation", "randomization", "normality")


@dataclass(frozen=True)
class MoranTest(HypothesisTest):
    """The ``statistic`` I, with its ``expectation`` and ``variance`` without correlation."""

    expectation: float
    variance: float
    z: float

    def __str__(self) -> str:
        return f"{self.name}: I = {self.statistic:.4g}, z = {self.z:.3g}, p = {self.pvalue:.3g}"


def moran(
    y: Any,
    *,
    neighbors: str = "rook",
    variance: str = "randomisation",
    alternative: str = "greater",
) -> MoranTest:
    """Moran's I = (N/W)·Σ x(s)·x(t) / Σ x(s)², over the W ordered pairs of neighbours s, t.

    Here x is y less its mean. I is referred to the normal distribution with its exact mean and
    variance among independent values. The defaults are those of ``moran.test`` in R's spdep.

    On residuals the test is conservative, since a fit takes out most of the correlation between
    neighbours whether or not its model is right. ``portmanteau`` allows for that.

    Parameters
    ----------
    y : array_like or Results
        A field in 1 to 4 dimensions, whose gaps have no neighbours; or a fit, for its ``resid``.
    neighbors : {"rook", "queen"}
        Sites that share a face, or also those that share an edge or a corner.
    variance : {"randomisation", "normality"}
        The variance of I over all arrangements of these values, or for Gaussian values.
    alternative : {"greater", "less", "two-sided"}
        The sign of the correlation that is looked for.

    Examples
    --------
    >>> print(ff.moran(ff.datasets.mercer_hall()))
    Moran's test (rook, greater): I = 0.4055, z = 12.6, p = 6.33e-37
    """
    check_choice(neighbors, ("rook", "queen"), "kind of neighbors")
    check_choice(variance, _VARIANCES, "variance")
    check_choice(alternative, ("greater", "less", "two-sided"), "alternative")
    sample = Sample.of(y.resid if isinstance(y, Results) else y, "constant")
    n, reach = sample.nobs, (1,) * sample.ndim
    if n < 4:
        raise DataError(f"Moran's test needs at least 4 observed sites, and y has {n}.")
    x = Residuals.of(sample, reach)
    lags = np.array(list(np.ndindex(*[3] * sample.ndim))) - 1
    steps = abs(lags).sum(axis=1)
    lags = lags[steps == 1 if neighbors == "rook" else steps > 0]
    boxes = tiles(sample.shape, cube_sides(sample.shape, _SITES_PER_TILE))
    links, squares, fourth = reduce(np.add, parallel_map(lambda b: _sums(x, lags, b), boxes))
    if links in (0, n * (n - 1)):
        raise DataError(
            f"{'Every two' if links else 'No two'} observed sites are {neighbors} neighbours, so I "
            "says nothing. Use other neighbors, or more data."
        )

    # The moments of Cliff and Ord, in which S₀ = W, S₁ = 2W and S₂ = 4·Σ (a site's neighbours)².
    s0, s1, s2, kurtosis = float(links), 2 * float(links), 4 * float(squares), float(fourth) / n
    if variance == "normality":
        second = (n**2 * s1 - n * s2 + 3 * s0**2) / (n**2 - 1)
    else:
        second = n * ((n**2 - 3 * n + 3) * s1 - n * s2 + 3 * s0**2)
        second -= kurtosis * ((n**2 - n) * s1 - 2 * n * s2 + 6 * s0**2)
        second /= (n - 1) * (n - 2) * (n - 3)
    mean = -1 / (n - 1)
    spread = second / s0**2 - mean**2
    if spread <= 1e-12 / s0:
        raise DataError(
            'Every arrangement of these values gives the same I. Use variance="normality", or more '
            "data."
        )
    statistic = float(at_lags(x.lag_products(reach), lags).sum()) / s0
    z = (statistic - mean) / math.sqrt(spread)
    tail = {"greater": z, "less": -z, "two-sided": abs(z)}[alternative]
    pvalue = math.erfc(tail / math.sqrt(2)) / (1 if alternative == "two-sided" else 2)
    name = f"Moran's test ({neighbors}, {alternative})"
    return MoranTest(name, statistic, pvalue, None, mean, spread, z)


def _sums(x: Residuals, lags: IntArray, box: Box) -> Array:
    """Over a box's observed sites: the number of neighbours, its square, and x⁴."""
    shape, sides = x.sample.shape, box_shape(box)
    wider = tuple(
        slice(max(s.start - 1, 0), min(s.stop + 1, n)) for s, n in zip(box, shape, strict=True)
    )
    off_grid = [(int(s.start == 0), int(s.stop == n)) for s, n in zip(box, shape, strict=True)]
    observed = np.pad(~np.isnan(x.sample.field.read(wider)), off_grid)

    def shifted(lag: IntArray) -> Any:
        return observed[*map(slice, 1 + lag, 1 + lag + sides)]

    counts = sum(map(shifted, lags), np.zeros(sides, np.uint8))[shifted(0 * lags[0])].astype(float)
    return np.array([counts.sum(), np.sum(counts**2), np.sum(np.square(x.read(box) ** 2))])
