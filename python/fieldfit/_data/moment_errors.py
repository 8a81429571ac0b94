"""The sampling error of weighted sums of sample autocovariances."""

import math
from functools import reduce
from itertools import product
from typing import Protocol

import numpy as np

from .._threads import parallel_map
from .._types import Array, Box, IntArray, Shape
from .autocovariance import observed_pairs
from .fourier import squared_modulus
from .lag_products import array_lag_products
from .lags import at_lags, merged
from .moments import Residuals
from .spectra import taper_weights
from .tiles import box_shape, cube_sides, tiles
from .torus import torus_around, transformed, unwrapped, wrapped_lags

TAPER = 0.1
_SITES_PER_TILE = 1 << 18


class MomentErrors(Protocol):
    """``df`` is the degrees of freedom behind the estimated variances."""

    df: float

    def covariance(self, lags: IntArray, weights: Array) -> Array:
        """The covariance of the sums Σₙ weights[i, n]·c(lags[n])."""

    def variances(self, lags: IntArray, weights: Array, shifts: IntArray) -> Array:
        """The variance of Σₙ weights[n]·c(h + lags[n]), for each h in ``shifts``."""


def moment_errors(x: Residuals, reach: Shape) -> MomentErrors:
    """The errors of the autocovariances up to ``reach``."""
    return Bartlett(x, reach) if x.sample.nobs == x.sample.size else Subsampling(x, reach)


class Bartlett:
    """N·cov(c(h), c(k)) = A(h − k) + A(h + k), where A holds the Fourier coefficients of F².

    F² is estimated by I²/2, from the tapered periodogram of each tile. The fourth cumulant adds
    nothing to a sum whose mean is 0, as that of an estimating equation is.
    """

    df = math.inf

    def __init__(self, x: Residuals, reach: Shape) -> None:
        shape, longest = x.sample.shape, tuple(2 * k for k in reach)
        cube = cube_sides(shape, _SITES_PER_TILE)
        sides = [max(side, 8 * k) for side, k in zip(cube, reach, strict=True)]

        def tile_sum(box: Box) -> Array:
            weights = taper_weights(box_shape(box), TAPER)
            mesh = torus_around(weights.shape, longest)
            power = squared_modulus(transformed(x.read(box) * weights, mesh)) / np.sum(weights**2)
            return weights.size * unwrapped(wrapped_lags(power**2 / 2, mesh), longest)

        total = reduce(np.add, parallel_map(tile_sum, tiles(shape, sides)))
        self._table = total / float(x.sample.size) ** 2

    def covariance(self, lags: IntArray, weights: Array) -> Array:
        lags, weights = merged(lags, weights)
        among = sum(at_lags(self._table, lags[:, None] + sign * lags) for sign in (-1, 1))
        return weights @ among @ weights.T

    def variances(self, lags: IntArray, weights: Array, shifts: IntArray) -> Array:
        pairs, ndim = np.outer(weights, weights), lags.shape[1]
        common = np.sum(pairs * at_lags(self._table, lags[:, None] - lags))
        sums, totals = merged((lags[:, None] + lags).reshape(-1, ndim), pairs.ravel())
        return common + at_lags(self._table, 2 * shifts[:, None] + sums) @ totals


class Subsampling:
    """For a field with gaps: the spread of the autocovariances among overlapping windows.

    Bartlett's formula misses the noise that gaps add. The windows are tapered, since sharp edges
    would add noise that the whole field does not have.
    """

    def __init__(self, x: Residuals, reach: Shape) -> None:
        sample = x.sample
        cube = cube_sides(sample.shape, 2 * math.isqrt(sample.size))
        hops = [max(side, 2 * k) for side, k in zip(cube, reach, strict=True)]
        pairs = np.maximum(observed_pairs([sample], reach), 1)
        means = x.lag_products(reach) / pairs
        bell = taper_weights(tuple(2 * hop for hop in hops), 0.5) ** 0.5
        overlaps = array_lag_products(bell[None], reach)[0, 0] / np.sum(bell**2)

        def window(corner: Shape) -> tuple[Array, float]:
            """Its centred lag products, and its weight in their variance."""
            box = tuple(
                slice(max(start, 0), min(start + 2 * hop, n))
                for start, hop, n in zip(corner, hops, sample.shape, strict=True)
            )
            part = (slice(s.start - c, s.stop - c) for s, c in zip(box, corner, strict=True))
            weights = bell[*part] * ~np.isnan(sample.field.read(box))
            products = array_lag_products(np.stack([weights * x.read(box), weights]), reach)
            return products[0, 0] - means * products[1, 1], float(np.sum(weights**4))

        corners = product(*(range(-hop, n, hop) for hop, n in zip(hops, sample.shape, strict=True)))
        sums, shares = map(np.array, zip(*parallel_map(window, corners), strict=True))
        self.df = max(shares.sum() ** 2 / (shares @ shares) - 1, 1.0)
        scale = math.sqrt(sample.nobs / shares.sum() * (1 + 1 / self.df))
        self._deviations = scale * sums / (overlaps * pairs)

    def covariance(self, lags: IntArray, weights: Array) -> Array:
        lags, weights = merged(lags, weights)
        deviations = at_lags(self._deviations, lags) @ weights.T
        return deviations.T @ deviations

    def variances(self, lags: IntArray, weights: Array, shifts: IntArray) -> Array:
        parts = (
            w * at_lags(self._deviations, shifts + h) for h, w in zip(lags, weights, strict=True)
        )
        return np.sum(reduce(np.add, parts) ** 2, axis=0)
