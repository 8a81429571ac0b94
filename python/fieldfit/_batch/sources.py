"""The fields of a batch, read only as they are needed."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sized
from itertools import product
from typing import Any

import numpy as np

from .._checks import check_memory
from .._data.factor import is_categorical
from .._data.field import Field
from .._data.storage import Deferred, Stored, out_of_memory
from .._data.tiles import box_shape, corner, whole, within
from .._errors import DataError
from .._types import Box, Shape
from .fitter import Item, picklable

LARGE_FIELD = 1 << 21  # A field with more sites is never copied, and is fitted on all the threads.
_LEAST_READ, _MOST_READ = 1 << 18, 1 << 24  # Sites taken from a store at once.


def field_items(
    fields: Any, ndim: int | None, exog: Mapping[str, Any]
) -> tuple[Iterator[Item], int | None]:
    """The fields of a stack or of any iterable, and their number if it is known."""
    if isinstance(fields, Mapping | str | bytes) or not (
        isinstance(fields, Iterable) or hasattr(fields, "shape")
    ):
        raise DataError(
            f"fields is a {type(fields).__name__}. Pass a stack, a list or a generator of fields; "
            "for a mapping, pass its values()."
        )
    if hasattr(fields, "shape") and not (len(fields.shape) == 1 and fields.dtype == object):
        stack = _sliceable(np.asarray(fields) if hasattr(fields, "iloc") else fields, "fields")
        count, *shape = stack.shape or [0]
        if not shape or not all(shape) or ndim not in (None, len(shape)):
            raise DataError(
                f"fields has shape {stack.shape}, but a stack has one axis more than its fields, "
                "with the fields along the first. For one field, use fit or fit_tiles."
            )
        parts = _parts([stack], (1, *shape), (count, *[1] * len(shape)))
        fields = (part if isinstance(part, Exception) else part[0][0] for _, part in parts)
    else:
        count = len(fields) if isinstance(fields, Sized) else None
    arrays = {name: _sliceable(values, f"exog[{name!r}]") for name, values in exog.items()}
    return _numbered(fields, arrays), count


def _numbered(fields: Iterable[Any], exog: Mapping[str, Any]) -> Iterator[Item]:
    for index, y in enumerate(fields):
        try:
            if isinstance(y, Exception):
                raise y
            field = Field(y)
            own = {n: _regressor(n, values, index, field.ndim) for n, values in exog.items()}
            if field.size <= LARGE_FIELD:  # A copy, since a generator may write to its array again.
                y = np.array(field.load(whole(field.shape)))
            elif field.store or not isinstance(y, np.ndarray):
                y = field.store or field.load(whole(field.shape))
        except Exception as error:
            y, own = picklable(error), {}
        yield Item(index, y, own)


def _regressor(name: str, values: Any, index: int, ndim: int) -> Any:
    """All of a regressor, or one field's share if it has an axis more than the field."""
    if len(values.shape) != ndim + 1:
        return values
    if index >= values.shape[0]:
        raise DataError(
            f"exog[{name!r}] has only {values.shape[0]} layers. Give one for each field."
        )
    return values[slice(index, index + 1), *whole(values.shape[1:])][0]


def tile_items(y: Any, exog: Mapping[str, Any], tile: Shape, counts: Shape) -> Iterator[Item]:
    """The first ``counts`` tiles along each axis, with their parts of the regressors."""
    y = _sliceable(y, "y")
    arrays = [y, *(_sliceable(values, f"exog[{name!r}]") for name, values in exog.items())]
    for name, values in zip(exog, arrays[1:], strict=True):
        if values.shape != y.shape:
            raise DataError(
                f"exog[{name!r}] has shape {values.shape}, but y has shape {y.shape}. Give one "
                "value for each site of y; it is cut into the same tiles."
            )
    return (
        Item(place, part, {})
        if isinstance(part, Exception)
        else Item(place, part[0], dict(zip(exog, part[1:], strict=True)))
        for place, part in _parts(arrays, tile, counts)
    )


def _sliceable(values: Any, name: str) -> Any:
    """An array that ``_part`` can cut, with any mask or categories kept."""
    if store := out_of_memory(values, name):
        return store
    if isinstance(values, np.ndarray) or hasattr(values, "iloc") or hasattr(values, "categories"):
        return values
    try:
        return np.array(values, object) if is_categorical(values) else np.asarray(values)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} is not a rectangular array. NumPy said: {error}") from error


def _part(array: Any, box: Box) -> Any:
    return getattr(array, "iloc", array)[box]


def _parts(arrays: list[Any], tile: Shape, counts: Shape) -> Iterator[tuple[Shape, Any]]:
    """Each tile's place with its arrays, or with the exception that reading them raised."""
    shape, groups = arrays[0].shape, _tiles_per_read(arrays[0], tile, counts)

    def box(first: Shape, last: Shape) -> Box:
        ends = zip(first, last, tile, shape, strict=True)
        return tuple(slice(i * side, min((j + 1) * side, n)) for i, j, side, n in ends)

    for first in product(*(range(0, n, k) for n, k in zip(counts, groups, strict=True))):
        along = [range(i, min(i + k, n)) for i, k, n in zip(first, groups, counts, strict=True)]
        block = box(first, tuple(places[-1] for places in along))
        try:
            if isinstance(arrays[0], Stored | Deferred):
                nbytes = 16 * len(arrays) * math.prod(box_shape(block))
                check_memory(nbytes, "Reading one field or tile", "Fit it alone, with fit.")
            held = [_part(array, block) for array in arrays]
        except Exception as error:
            yield from ((place, picklable(error)) for place in product(*along))
            continue
        for place in product(*along):
            inner = within(box(place, place), corner(block))
            yield place, [_part(array, inner) for array in held]


def _tiles_per_read(array: Any, tile: Shape, counts: Shape) -> Shape:
    """Enough tiles along each axis to cover a chunk, so that few chunks are decoded twice."""
    if not isinstance(array, Stored | Deferred):
        return (1,) * len(tile)
    groups = [
        max(1, min(-(-c // side), n)) for c, side, n in zip(array.chunk, tile, counts, strict=True)
    ]
    for axis in reversed(range(len(tile))):
        while math.prod((*groups, *tile)) < _LEAST_READ and groups[axis] < counts[axis]:
            groups[axis] *= 2
    for axis in range(len(tile)):
        while math.prod((*groups, *tile)) > _MOST_READ and groups[axis] > 1:
            groups[axis] //= 2
    return tuple(groups)
