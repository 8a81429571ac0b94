"""Arrays that are not in memory: how to know them, where their chunks end, and how to read one."""

import os
import threading
from contextlib import nullcontext
from importlib import import_module
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import is_integer
from .._errors import DataError
from .._types import Box, Shape

_lock = threading.Lock()  # The NetCDF and HDF5 libraries cannot be entered by two threads.


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


class Stored:
    """An array that gives its values only box by box: Zarr, HDF5, NetCDF, or any like them."""

    def __init__(self, array: Any, name: str) -> None:
        self._array, self._name = array, name
        self.shape: Shape = tuple(map(int, array.shape))
        self.dtype: np.dtype[Any] = array.dtype
        self.chunk = _chunk_shape(array)
        self._address: tuple[str, str] | None = None  # Of an HDF5 data set: file and name.
        if _library(array) == "h5py" and hasattr(array, "file"):
            self._address = os.path.abspath(array.file.filename), array.name

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({"_array": None} if self._address else {})

    def __getitem__(self, box: Box) -> NDArray[Any]:
        try:
            with nullcontext() if _library(self._array) == "zarr" else _lock:
                if self._address is None or self._array:  # A closed data set is false.
                    return without_mask(self._array[box])
                with import_module("h5py").File(self._address[0], "r") as file:
                    return without_mask(file[self._address[1]][box])
        except (OSError, RuntimeError, KeyError, ValueError) as error:
            raise DataError(
                f"{self._name} could not be read from its file or store. Check that it is still "
                f"there, open and undamaged. The reader said: {error}"
            ) from error

    def chunk_ends(self, axis: int, least: int) -> list[int]:
        """Places along an axis where chunks end, about ``least`` apart if the chunks allow."""
        step = -(-least // self.chunk[axis]) * self.chunk[axis]
        return [*range(step, self.shape[axis], step), self.shape[axis]]


class Deferred:
    """A Dask array, whose chunks exist only while they are computed."""

    def __init__(self, array: Any, name: str) -> None:
        if np.isnan(array.shape).any():
            raise DataError(
                f"The chunks of {name} have unknown sizes. Call its compute_chunk_sizes() first."
            )
        self.array, self.dtype = array, array.dtype
        self.shape: Shape = tuple(map(int, array.shape))
        self.chunk: Shape = tuple(max(1, *map(int, sides)) for sides in array.chunks)

    def __getitem__(self, box: Box) -> NDArray[Any]:
        return without_mask(self.array[box].compute())

    def chunk_ends(self, axis: int, least: int) -> list[int]:
        return list(accumulate(self.array.chunks[axis]))


def out_of_memory(values: Any, name: str) -> Stored | Deferred | None:
    """The reader for an array of numbers that is not in memory; None for anything else.

    A ``numpy.memmap`` needs none, since the system reads its pages as they are touched.
    """
    if isinstance(values, Stored | Deferred):
        return values
    dtype = None if isinstance(values, np.ndarray | np.generic) else getattr(values, "dtype", None)
    if not isinstance(dtype, np.dtype) or not getattr(values, "shape", None):
        return None
    if _library(values) == "xarray":
        variable = getattr(values, "variable", values)
        if variable.chunks is not None:
            return out_of_memory(variable.data, name)
        is_stored = not getattr(variable, "_in_memory", True)
        return Stored(variable, name) if is_stored and dtype.kind != "O" else None
    if dtype.kind == "O" or _library(values) in ("pandas", "scipy", "fieldfit"):
        return None
    if hasattr(values, "__dask_graph__"):
        return Deferred(values, name)
    return Stored(values, name) if hasattr(values, "__getitem__") else None


def without_mask(values: Any) -> NDArray[Any]:
    """A plain array, with NaN in any masked cells."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        return np.where(values.mask, np.nan, values.data)
    return np.asarray(values)


def _library(values: Any) -> str:
    return type(values).__module__.partition(".")[0]


def _chunk_shape(array: Any) -> Shape:
    """What must be decoded together: single cells, if the array is stored as it is."""
    encoding = getattr(array, "encoding", {})  # xarray's record of the file's layout.
    for chunk in (
        getattr(array, "chunks", None),
        array.chunking() if hasattr(array, "chunking") else None,
        *(encoding.get(key) for key in ("chunks", "chunksizes")),
    ):
        sides = chunk if isinstance(chunk, tuple | list) else ()
        if len(sides) == len(array.shape) and all(is_integer(n) and n > 0 for n in sides):
            return tuple(map(int, sides))
    return (1,) * len(array.shape)
