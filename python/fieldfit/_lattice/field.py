"""A user's array, checked once and then read box by box as float64."""

import copy
import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import check_memory
from .._errors import DataError, LimitError
from .._types import Array, Box, Shape
from .lags import MAX_NDIM

MAX_SITES = 2**40


class Field:
    """Real numbers on a lattice, with NaN in the gaps. The array is neither copied nor changed."""

    def __init__(self, values: Any, name: str = "y") -> None:
        self.name = name
        self._values = _real_array(values, name)
        mask = np.ma.getmask(values) if isinstance(values, np.ma.MaskedArray) else np.ma.nomask
        self._mask = mask if isinstance(mask, np.ndarray) and mask.ndim else None
        self._mean: NDArray[Any] | None = None
        self.shape: Shape = self._values.shape
        self.ndim, self.size = len(self.shape), math.prod(self.shape)
        if not 1 <= self.ndim <= MAX_NDIM:
            raise DataError(
                f"{name} has {self.ndim} dimensions. Pass an array with 1 to {MAX_NDIM}."
            )
        if self.size == 0:
            raise DataError(f"{name} is empty: its shape is {self.shape}. Pass at least one value.")
        if self.size > MAX_SITES:
            raise LimitError(
                f"{name} has {self.size:,} sites, and the limit is {MAX_SITES:,}. Use part of it."
            )
        if 0 in self._values.strides:  # A broadcast view stands for more memory than it has.
            check_memory(self.size, f"{name}, of shape {self.shape},", "Use part of it.")

    def minus(self, mean: Any) -> "Field":
        """This field less a known mean: a number, or an array that broadcasts to its shape."""
        values = _real_array(mean, "mean")
        if not np.isfinite(values).all():
            raise DataError("mean has a missing or infinite value. Give a number for every site.")
        try:
            spread = np.broadcast_to(values, self.shape)
        except ValueError:
            raise DataError(
                f"mean has shape {values.shape}. Give one number, or an array of {self.name}'s "
                f"shape, {self.shape}."
            ) from None
        centred = copy.copy(self)
        centred._mean = spread if values.any() else None
        return centred

    def read(self, box: Box) -> Array:
        """The values in a box. This may be a view of the user's array: never write to it."""
        values = self._values[box]
        if values.dtype != np.float64:
            with np.errstate(over="ignore"):  # Reported later, as an infinite value.
                values = values.astype(np.float64)
        if self._mean is not None:
            values = values - self._mean[box]
        return values if self._mask is None else np.where(self._mask[box], np.nan, values)


def site_name(name: str, box: Box, marked: NDArray[np.bool_]) -> str:
    """The first marked site of a box, written as a user would index it."""
    place = np.unravel_index(np.argmax(marked), marked.shape)
    return f"{name}[{', '.join(str(side.start + i) for side, i in zip(box, place, strict=True))}]"


def _real_array(values: Any, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"{name} is not a rectangular array of numbers: give every row the same length, "
            f"with NaN in any gaps. NumPy said: {error}"
        ) from error
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind == "c":
        raise DataError(f"{name} is complex. Pass its real part, imaginary part or modulus.")
    if array.dtype.kind == "O" and array.ndim:
        return np.array([_real(cell, name) for cell in array.flat]).reshape(array.shape)
    held = "text" if array.dtype.kind in "SUT" else f"values of type {array.dtype}"
    if array.dtype.kind == "O":
        held = f"a {type(values).__name__}"
    raise DataError(
        f"{name} holds {held}, not real numbers. Pass an array of numbers; read_grid reads files."
    )


def _real(cell: Any, name: str) -> float:
    """One cell of an array of Python objects, as mixed or nullable DataFrames give."""
    if cell is None or type(cell).__name__ == "NAType":
        return math.nan
    if isinstance(cell, numbers.Number | np.bool_) and not isinstance(
        cell, complex | np.complexfloating
    ):
        try:
            return float(cell)  # type: ignore[arg-type]
        except OverflowError:
            return math.inf
    held = "text" if isinstance(cell, str | bytes) else "something that is not a real number"
    raise DataError(f"{name} holds {held}: {cell!r}. Replace it by a number, or by NaN for a gap.")
