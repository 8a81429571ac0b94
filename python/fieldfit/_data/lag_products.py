"""Lag products of several fields, in one threaded pass over tiles.

Write A(I) for the sum over the pairs that lie wholly in a stretch I of an axis, and L for the
longest lag. The pairs whose earlier site is in [a, b) give A([a, b + L)) − A([b, b + L)), and those
that straddle a cut give A(both sides) − A(one) − A(the other). Products of these rules over the
axes leave only sums within boxes, which need no halo and one transform each.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product

import numpy as np

from .. import _core
from .._checks import check_memory
from .._threads import parallel_map
from .._types import Array, Box, Shape
from .blocks import Span, Window, box_of
from .field import Field
from .lags import resize_lags
from .passes import reduce_blocks
from .tiles import box_shape, cube_sides, split, whole

_CELLS_PER_TILE = 1 << 19
_CELLS_PER_LINE = 1 << 16  # One axis has a single long transform, which must fit the cache.
_LAGS_PER_SIDE = 8  # The least, so that the overlaps add at most a quarter to an axis.


def gram(fields: Array) -> Array:
    """The sums of products of each pair of fields: their lag products at lag 0."""
    flat = fields.reshape(len(fields), -1)
    # For a few long rows BLAS would wake its own threads, which compete with ours.
    return np.einsum("as,bs->ab", flat, flat) if len(flat) <= 4 else flat @ flat.T


def lag_products(
    fill: Callable[[Box, Array], None], count: int, shape: Shape, max_lag: Shape
) -> Array:
    """S[a, b, h] = Σ_s x_a(s)·x_b(s + h), where ``fill(box, out)`` writes the fields on a box."""
    return _mirrored(_half_products(fill, count, max_lag, tuple(Span(0, n) for n in shape)))


def array_lag_products(fields: Array, max_lag: Shape) -> Array:
    """The same for fields that are in memory, stacked along the first axis."""
    count, shape = len(fields), fields.shape[1:]
    if _is_one_tile(count, shape):
        return _core.centred_lag_products(fields, max_lag)
    within = tuple(min(lag, n - 1) for lag, n in zip(max_lag, shape, strict=True))
    found = lag_products(lambda box, out: np.copyto(out, fields[:, *box]), count, shape, within)
    return resize_lags(found, max_lag)


def field_lag_products(
    fill: Callable[[Sequence[Field], Box, Array], None],
    count: int,
    fields: Sequence[Field],
    max_lag: Shape,
) -> Array:
    """The same where ``fill(fields, box, out)`` reads fields that may be on disk or in Dask."""
    shape = fields[0].shape
    if _is_one_tile(count, shape) and not any(field.store for field in fields):
        values = np.empty((count, *shape))
        fill(fields, whole(shape), values)
        return _core.centred_lag_products(values, max_lag)
    visit = partial(_window_products, fill, count, max_lag)
    return _mirrored(reduce_blocks(fields, visit, operator.add, max_lag))


def _is_one_tile(count: int, shape: Shape) -> bool:
    return count**2 * math.prod(shape) <= _CELLS_PER_LINE


def _window_products(
    fill: Callable[[Sequence[Field], Box, Array], None],
    count: int,
    max_lag: Shape,
    window: Window,
    fields: Sequence[Field],
) -> Array:
    return _half_products(partial(fill, fields), count, max_lag, window)


def _half_products(
    fill: Callable[[Box, Array], None], count: int, max_lag: Shape, window: Window
) -> Array:
    """A window's share of the products, for the lags from 0 on the first axis."""
    shape = box_shape(box_of(window))
    cells = _CELLS_PER_TILE if len(shape) > 1 else _CELLS_PER_LINE
    sides = _tile_sides(shape, max(cells // count, 4096), max_lag)
    cells = math.prod(side + 2 * lag for side, lag in zip(sides, max_lag, strict=True))
    job = f"Summing products up to lag {max_lag}"
    check_memory(32 * cells * count * (count + 1), job, "Use shorter lags or fewer regressors.")

    def box_products(stretches: Sequence[tuple[int, slice]]) -> tuple[int, Box, Array]:
        signs, box = zip(*stretches, strict=True)
        values = np.empty((count, *box_shape(box)))
        fill(box, values)
        lags = [min(lag, n - 1) for lag, n in zip(max_lag, values.shape[1:], strict=True)]
        place = [slice(most - lag, most + lag + 1) for most, lag in zip(max_lag, lags, strict=True)]
        return math.prod(signs), (slice(lags[0] + 1), *place[1:]), _core.lag_products(values, lags)

    half = np.zeros((count, count, max_lag[0] + 1, *(2 * lag + 1 for lag in max_lag[1:])))
    boxes = product(*map(_signed_stretches, window, sides, max_lag))
    is_small = math.prod(shape) * count < _CELLS_PER_LINE
    for sign, place, products in (map if is_small else parallel_map)(box_products, boxes):
        half[:, :, *place] += sign * products
    return half


def _tile_sides(shape: Shape, sites: int, max_lag: Shape) -> Shape:
    """The sides of tiles of about ``sites`` sites, with few cuts, since each cut repeats work."""
    if math.prod(shape) <= sites:
        return shape
    sides: Shape = ()
    for axis in reversed(range(len(shape))):
        n, cube = shape[axis], cube_sides(shape[: axis + 1], max(sites // math.prod(sides), 1))
        side = math.ceil(n / round(n / cube[-1]))
        sides = (min(n, max(side, _LAGS_PER_SIDE * max_lag[axis])), *sides)
    return sides


def _signed_stretches(span: Span, longest: int, lag: int) -> list[tuple[int, slice]]:
    start, stop, cut = span
    if cut is not None:
        return [(1, slice(start, stop)), (-1, slice(start, cut)), (-1, slice(cut, stop))]
    parts = split(slice(start, stop), longest)
    extended = [(1, slice(part.start, min(part.stop + lag, stop))) for part in parts]
    overlaps = [(-1, slice(part.start, min(part.start + lag, stop))) for part in parts[1:] if lag]
    return extended + overlaps


def _mirrored(half: Array) -> Array:
    """All the lags, by S[a, b, −h] = S[b, a, h]."""
    negative = half[:, :, :0:-1, *[slice(None, None, -1)] * (half.ndim - 3)].swapaxes(0, 1)
    return np.concatenate([negative, half], 2)
