"""Lag products of several fields, in one threaded pass over tiles."""

import math
from collections.abc import Callable

import numpy as np

from .. import _core
from .._checks import check_memory
from .._lattice.tiles import box_shape, cube_sides, tiles
from .._threads import parallel_map
from .._types import Array, Box, Shape

_CELLS_PER_TILE = 1 << 19


def lag_products(
    fill: Callable[[Box, Array], None], count: int, shape: Shape, max_lag: Shape
) -> Array:
    """S[a, b, h] = Σ_s x_a(s)·x_b(s + h), where ``fill(box, out)`` writes the fields on a box."""
    # S[a, b, −h] = S[b, a, h], so the first axis needs only the lags from 0.
    before = (0, *max_lag[1:])
    lags = tuple(b + lag + 1 for b, lag in zip(before, max_lag, strict=True))
    cube = cube_sides(shape, max(_CELLS_PER_TILE // count, 4096))
    sides = [min(n, max(side, 4 * k)) for n, side, k in zip(shape, cube, lags, strict=True)]
    cells = math.prod(side + k for side, k in zip(sides, lags, strict=True))
    job = f"Summing products up to lag {max_lag}"
    check_memory(32 * cells * count * (count + 1), job, "Use shorter lags or fewer regressors.")

    def tile_products(tile: Box) -> Array:
        window = np.zeros((count, *(n + k - 1 for n, k in zip(box_shape(tile), lags, strict=True))))
        source, target = [], []
        for side, ahead, behind, n in zip(tile, before, max_lag, shape, strict=True):
            start, stop = max(side.start - ahead, 0), min(side.stop + behind, n)
            source.append(slice(start, stop))
            target.append(slice(start - side.start + ahead, stop - side.start + ahead))
        fill(tuple(source), window[:, *target])
        return _core.lag_products(window, before, lags)

    half = np.zeros((count, count, *lags))
    for products in parallel_map(tile_products, tiles(shape, sides)):
        half += products
    mirrored = np.flip(half[:, :, 1:], tuple(range(2, half.ndim))).swapaxes(0, 1)
    return np.concatenate([mirrored, half], 2)


def array_lag_products(fields: Array, max_lag: Shape) -> Array:
    """The same for fields that are in memory, stacked along the first axis."""
    return lag_products(
        lambda box, out: np.copyto(out, fields[:, *box]), len(fields), fields.shape[1:], max_lag
    )
