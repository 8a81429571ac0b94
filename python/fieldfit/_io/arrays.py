"""NumPy's files, which are read without pickle, and what all the binary formats share."""

import math
import zipfile
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .._errors import DataError, warn
from .._types import Array, Shape
from .files import reading
from .grid import Grid
from .limits import check_cells, check_dimensions
from .names import choose, quote
from .options import Options

MAPPED_BYTES = 1 << 24  # a .npy file of this size or more is mapped, not copied


def as_floats(stored: NDArray[Any], options: Options, no_data: Iterable[float] = ()) -> Array:
    """A copy as floats, with NaN for masked cells and for the codes that mean no data."""
    _check_real(stored.dtype)
    data = np.ma.getdata(stored)
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.array(data, float)
        if np.ma.is_masked(stored):
            values[np.ma.getmaskarray(stored)] = np.nan
        for code in (*no_data, *options.missing_numbers()):
            # A code such as -9999.9 was rounded when it was stored.
            values[data == (data.dtype.type(code) if data.dtype.kind == "f" else code)] = np.nan
            if data.dtype == np.float32 and abs(abs(code) / 3.4028235e38 - 1) < 1e-3:
                # The largest float is often written with too few digits to come back.
                values[data == math.copysign(np.finfo(np.float32).max, code)] = np.nan
    return values


def check_even(coords: Mapping[str, NDArray[Any]]) -> None:
    """Warn of an axis whose stored coordinates are not evenly spaced."""
    for name, axis in coords.items():
        if axis.dtype.kind in "iufM" and len(axis) > 2:
            with np.errstate(all="ignore"):
                steps = np.diff(axis.astype(np.int64 if axis.dtype.kind == "M" else float))
                # Months differ by a tenth.
                uneven = np.abs(steps / np.median(steps) - 1) > 0.12
            if uneven.any():
                before, after = (_show(value) for value in axis[uneven.argmax() :][:2])
                warn(
                    f"The spacing of {quote(name)} is uneven: {after} follows {before}. "
                    "Models take the cells as evenly spaced, so resample the field if that matters."
                )


def _show(coordinate: Any) -> str:
    return str(coordinate).removesuffix(".0")


def read_npy(path: Path, options: Options) -> Grid:
    options.allow("a .npy file", "missing")
    size = path.stat().st_size
    with reading(".npy file"):
        with path.open("rb") as file:
            shape, dtype = _header(file, size)
        _check_real(dtype)
        check_dimensions(shape)
        if size >= MAPPED_BYTES and not options.missing:
            return Grid(np.load(path, mmap_mode="r", allow_pickle=False))
        check_cells(shape)
        return Grid(as_floats(np.load(path, allow_pickle=False), options))


def read_npz(path: Path, options: Options) -> Grid:
    options.allow("a .npz file", "value", "missing")
    headers = {}
    with reading(".npz file"), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    headers[member.filename.removesuffix(".npy")] = _header(file, member.file_size)
    ranks = {name: len(shape) for name, (shape, dtype) in headers.items() if dtype.kind in "biuf"}
    most = max(ranks.values(), default=0)
    names = list(headers)
    name = names[choose(options.value, names, [n for n in ranks if ranks[n] == most], "array")]
    shape, dtype = headers[name]
    _check_real(dtype)
    check_dimensions(shape)

    def load(member: str) -> NDArray[Any]:
        check_cells((*shape, max(headers[member][1].itemsize // 8, 1)))
        with reading(".npz file"), np.load(path, allow_pickle=False) as archive:
            stored = archive[member]
        if stored.dtype.kind == "U":
            return np.where(stored == "", np.array(None), stored)
        return as_floats(stored, options)

    check_cells(shape)
    others = {
        other: partial(load, other)
        for other, (its_shape, its_dtype) in headers.items()
        if other != name and its_shape == shape and its_dtype.kind in "biufU"
    }
    return Grid(load(name), None, name, others)


def _header(file: IO[bytes], size: int) -> tuple[Shape, np.dtype[Any]]:
    formats = np.lib.format
    major, _ = formats.read_magic(file)
    read = formats.read_array_header_1_0 if major == 1 else formats.read_array_header_2_0
    shape, _, dtype = read(file)
    if not dtype.hasobject and file.tell() + math.prod(shape) * dtype.itemsize > size:
        raise DataError(f"The file is too short for its array of shape {shape}. Save it again.")
    return shape, dtype


def _check_real(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        held = "Python objects, which are never unpickled" if dtype.hasobject else dtype.name
        raise DataError(f"The array holds {held}, and a field is real numbers. Convert it first.")
