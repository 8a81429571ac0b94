"""Lags, shapes, and arrays over lags, which have lag 0 in the centre."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._checks import check_integer, check_memory, is_integer, is_sequence
from .._errors import LimitError, ModelError
from .._types import Array, IntArray, Lag, Shape

MAX_NDIM = 4
MAX_LAG = 100_000
MAX_PARAMETERS = 2_000


def check_lag(value: Any) -> Lag:
    """Return a lag, given as an int or a sequence of ints, as a tuple."""
    parts = [value] if is_integer(value) else value
    if not is_sequence(parts) or not len(parts) or not all(map(is_integer, parts)):
        raise ModelError(
            f"{value!r} is not a lag. Write one whole number for each axis, such as (1, 0)."
        )
    if len(parts) > MAX_NDIM:
        raise ModelError(f"Lag {value!r} has {len(parts)} components; use at most {MAX_NDIM}.")
    if max(map(abs, parts)) > MAX_LAG:
        raise LimitError(f"Lag {value!r} is too long: a component may be at most {MAX_LAG:,}.")
    return tuple(map(int, parts))


def common_ndim(lags: Iterable[Lag]) -> int | None:
    """The dimension that all the lags share; None if there are none."""
    examples = {len(lag): lag for lag in lags}
    if len(examples) > 1:
        first, second = list(examples.values())[:2]
        raise ModelError(
            f"Lags {lag_name(first)} and {lag_name(second)} differ in dimension. Give every lag "
            "one component for each axis of the field."
        )
    return next(iter(examples), None)


def lag_name(lag: Lag) -> str:
    """A lag as parameter names show it: ``(1,-2)``."""
    return f"({','.join(map(str, lag))})"


def lag_text(lag: Lag) -> str:
    """A lag as Python source."""
    return repr(lag[0] if len(lag) == 1 else lag)


def mirror(lag: Lag) -> Lag:
    return tuple(-part for part in lag)


def is_positive(lag: Lag) -> bool:
    """Whether a lag follows 0 in lexicographic order."""
    return lag > (0,) * len(lag)


def positive_lags(order: Shape, *, quadrant: bool = False) -> list[Lag]:
    """Every positive lag with |h_i| <= order[i], or only those with no negative component."""
    sides = [p + 1 if quadrant else 2 * p + 1 for p in order]
    check_parameter_count(math.prod(sides) // (1 if quadrant else 2))
    lags = (
        tuple(i if quadrant else i - p for i, p in zip(cell, order, strict=True))
        for cell in np.ndindex(*sides)
    )
    return list(filter(is_positive, lags))


def with_origin(lags: IntArray) -> IntArray:
    """Lag 0, then the lags."""
    return np.vstack([np.zeros(lags.shape[1], np.intp), lags])


def differences(first: IntArray, second: IntArray) -> IntArray:
    """b − a for each pair: from (..., A, ndim) and (..., B, ndim) to (..., A, B, ndim)."""
    return second[..., None, :, :] - first[..., :, None, :]


def merged(lags: IntArray, weights: Array) -> tuple[IntArray, Array]:
    """The distinct lags, and the weights added up for each along their last axis."""
    low = lags.min(axis=0)
    cells = np.ravel_multi_index(tuple((lags - low).T), tuple(lags.max(axis=0) - low + 1))
    order = np.argsort(cells, kind="stable")
    starts = np.flatnonzero(np.diff(cells[order], prepend=-1))
    return lags[order[starts]], np.add.reduceat(weights[..., order], starts, axis=-1)


def check_parameter_count(count: int) -> None:
    if count > MAX_PARAMETERS:
        raise LimitError(
            f"The model would have {count:,} parameters, and the limit is {MAX_PARAMETERS:,}. "
            "Use a lower order."
        )


def per_axis(value: Any, ndim: int | None, name: str, minimum: int = 0) -> Shape:
    """Return one whole number for each axis, from a sequence or from one for all."""
    parts = list(value) if is_sequence(value) else [value] * (ndim or 1)
    if len(parts) != ndim if ndim else not 1 <= len(parts) <= MAX_NDIM:
        raise ModelError(
            f"{name} needs one entry for each of {ndim or f'1 to {MAX_NDIM}'} axes, "
            f"but {value!r} has {len(parts)}."
        )
    return tuple(check_integer(part, name, minimum) for part in parts)


def check_shape(shape: Any, ndim: int | None) -> Shape:
    """Return a lattice's shape. As in NumPy, a single number means one axis."""
    return per_axis(shape if is_sequence(shape) else (shape,), ndim, "shape", 1)


def check_max_lag(max_lag: Any, ndim: int | None) -> Shape:
    """Return the longest lag on each axis, once an array over those lags is known to fit."""
    lags = per_axis(max_lag, ndim, "max_lag")
    cells = math.prod(2 * lag + 1 for lag in lags)
    check_memory(32 * cells, f"An array over the lags up to {lags}", "Lower max_lag.")
    return lags


def max_lag_of(array: Array, ndim: int) -> Shape:
    """The longest lags of an array whose last ``ndim`` axes run over lags."""
    return tuple(side // 2 for side in array.shape[array.ndim - ndim :])


def resize_lags(array: Array, max_lag: Sequence[int]) -> Array:
    """Crop the last axes, or pad them with zeros, to the given longest lags."""
    have = max_lag_of(array, len(max_lag))
    if have == tuple(max_lag):
        return array.astype(float, order="C")
    common = list(map(min, have, max_lag))

    def middle(centre: Sequence[int]) -> tuple[Any, ...]:
        return ..., *(slice(c - k, c + k + 1) for c, k in zip(centre, common, strict=True))

    out = np.zeros(array.shape[: array.ndim - len(max_lag)] + tuple(2 * k + 1 for k in max_lag))
    out[middle(max_lag)] = array[middle(have)]
    return out


def at_lags(table: Array, lags: IntArray) -> Array:
    """The entries, at lags of shape (..., ndim), of an array whose last axes run over lags."""
    centre = np.array(table.shape[table.ndim - lags.shape[-1] :]) // 2
    return table[..., *np.moveaxis(lags + centre, -1, 0)]


def pair_counts(shape: Shape, max_lag: Shape) -> Array:
    """Π(n_i − |h_i|): how many pairs of sites lie each lag apart."""
    counts = np.ones(())
    for n, lag in zip(shape, max_lag, strict=True):
        counts = np.multiply.outer(counts, np.maximum(n - abs(np.arange(-lag, lag + 1)), 0))
    return counts
