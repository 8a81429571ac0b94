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
from .storage import out_of_memory
from .tiles import box_shape, corner, cube_sides, slab_sides, within

MAX_SITES = 2**40
_FEW_SITES = 1 << 16  # Any machine can hold this many.


class Field:
    """Real numbers on a lattice, with NaN in the gaps. The array is neither copied nor changed.

    It may be in memory, on disk or in Dask: ``store`` reads the last two, and is otherwise None.
    ``passes.reduce_blocks`` makes a pass over any of them.
    """

    def __init__(self, values: Any, name: str = "y") -> None:
        self.name, self.store = name, out_of_memory(values, name)
        self._values = self.store or _real_array(values, name)
        if self.store:
            _real_array(np.empty(0, self.store.dtype), name)
        mask = np.ma.getmask(values) if isinstance(values, np.ma.MaskedArray) else np.ma.nomask
        self._mask = mask if isinstance(mask, np.ndarray) and mask.ndim else None
        self.mean: Field | float = 0.0  # What is taken from the stored values.
        self._corner: Shape | None = None  # Where the values begin, if only some are at hand.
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
        # A broadcast view stands for more memory than it has.
        if isinstance(self._values, np.ndarray) and 0 in self._values.strides:
            check_memory(self.size, f"{name}, of shape {self.shape},", "Use part of it.")

    def minus(self, mean: Any) -> "Field":
        """This field less a known mean: a number, or an array that broadcasts to its shape.

        The mean's values are checked as they are read.
        """
        centred = copy.copy(self)
        if (store := out_of_memory(mean, "mean")) and store.shape == self.shape:
            centred.mean = Field(mean, "mean")
            return centred
        values = _real_array(mean, "mean")
        try:
            spread = np.broadcast_to(values, self.shape)
        except ValueError:
            raise DataError(
                f"mean has shape {values.shape}. Give one number, or an array of {self.name}'s "
                f"shape, {self.shape}."
            ) from None
        centred.mean = float(values.item()) if values.size == 1 else Field(spread, "mean")
        return centred

    def read(self, box: Box) -> Array:
        """The values in a box. This may be a view of the user's array: never write to it."""
        return _as_float(self.load(box))

    def load(self, box: Box) -> NDArray[Any]:
        """The same in the array's own type, where that can hold them."""
        mean = self.mean.load(box) if isinstance(self.mean, Field) else self.mean
        return less_mean(self.stored_values(box), mean)

    def stored_values(self, box: Box) -> NDArray[Any]:
        """The same before the mean is taken out."""
        if self._corner is not None:
            box = within(box, self._corner)
        elif self.size > _FEW_SITES:
            sides = [len(range(n)[side]) for n, side in zip(self.shape, box, strict=True)]
            job = f"Holding {' x '.join(map(str, sides))} sites of {self.name}"
            check_memory(16 * math.prod(sides), job, "Use part of it.")
        values = self._values[box]
        return values if self._mask is None else np.where(self._mask[box], np.nan, values)

    def holding(self, values: NDArray[Any] | None = None, box: Box = ()) -> "Field":
        """A stand-in that has only the loaded values of one box; by default, none."""
        part = copy.copy(self)
        part.store, part._mask, part.mean = None, None, 0.0
        part._values = np.empty(0) if values is None else values
        part._corner = corner(box)
        return part

    def tile_sides(self, box: Box, sites: int) -> Shape:
        """The sides of tiles of about ``sites`` sites, within a box, that are quick to read."""
        steps = list(map(abs, getattr(self._values, "strides", [0])))
        return (slab_sides if steps[-1] == min(steps) else cube_sides)(box_shape(box), sites)


def less_mean(values: NDArray[Any], mean: NDArray[Any] | float) -> NDArray[Any]:
    if isinstance(mean, float) and mean == 0:
        return values
    # A fitted mean is missing wherever a regressor is, which is allowed in the gaps.
    if not np.isfinite(mean).all() and not (np.isfinite(mean) | np.isnan(values)).all():
        raise DataError(
            "mean is missing or infinite at an observed site. Give a number for each of those."
        )
    with np.errstate(invalid="ignore"):  # A gap may be a signalling NaN.
        return _as_float(values) - mean


def _as_float(values: NDArray[Any]) -> Array:
    if values.dtype == np.float64:
        return values
    # An overflow is reported later, as an infinite value. A gap may be a signalling NaN.
    with np.errstate(over="ignore", invalid="ignore"):
        return values.astype(np.float64)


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
