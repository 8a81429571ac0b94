"""NumPy's .npy and .npz files, which are read without pickle."""

import math
import zipfile
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import DataError
from ..._types import Shape
from ..arrays import as_floats, check_real_dtype
from ..files import reading
from ..grid import Grid
from ..limits import check_cells, check_dimensions
from ..names import choose
from ..options import Options

MAPPED_BYTES = 1 << 24  # A .npy file of this size or more is mapped, not copied.


def read_npy(path: Path, options: Options) -> Grid:
    options.allow("a .npy file", "missing")
    size = path.stat().st_size
    with reading(".npy file"):
        with path.open("rb") as file:
            shape, dtype = _header(file, size)
        check_real_dtype(dtype)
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
    check_real_dtype(dtype)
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
