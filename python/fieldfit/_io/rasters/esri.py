"""ESRI ASCII rasters."""

import math
import re

import numpy as np

from ..._errors import DataError
from ..._types import Array
from ..grid import Grid
from ..limits import check_cells
from ..names import quote
from ..options import Options
from ..tables.cells import Cells
from ..tables.sheet import Kind, Sheet

_KEYS = "ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|dx|dy|nodata_value|nodata"
_START = re.compile(rb"\s*((%s)[ \t]+\S+\s+){3}" % _KEYS.encode(), re.IGNORECASE)
_DEFAULT_NO_DATA = -9999.0


def is_esri(data: bytes) -> bool:
    return _START.match(data[:1000]) is not None


def esri_grid(data: bytes, options: Options) -> Grid:
    """The raster with its top row first. Coordinates are those of the cells' centres."""
    options.allow("an ESRI ASCII raster", "missing", "decimal", "encoding")
    sheet = Sheet(data, " ")
    # Line ends mean nothing in this format: it is keys and values, then all the cells.
    ids = np.flatnonzero(sheet.kinds != Kind.EMPTY)
    header: dict[str, float] = {}
    while len(ids) > 1 and re.fullmatch(_KEYS, key := sheet.text(ids[0]).lower()):
        if key in header:
            raise DataError(f"The header gives {key} again at {sheet.locate(ids[0])}.")
        header[key] = float(sheet.numbers[ids[1]])
        if math.isnan(header[key]) and not key.startswith("nodata"):
            text = quote(sheet.text(ids[1]))
            raise DataError(f"{text} at {sheet.locate(ids[1])} is not a number. Correct {key}.")
        ids = ids[2:]

    height, width = (_length(header, key) for key in ("nrows", "ncols"))
    check_cells((height, width))
    if len(ids) != height * width:
        raise DataError(
            f"The header promises {height:,} x {width:,} = {height * width:,} values, but "
            f"{len(ids):,} follow it. Export the raster again."
        )
    values = Cells.of(sheet, ids, options).numbers().reshape(height, width)
    no_data = header.get("nodata_value", header.get("nodata", _DEFAULT_NO_DATA))
    # A huge code is often written with fewer digits in the cells than in the header.
    rounding = 1e-5 * abs(no_data) if abs(no_data) > 1e30 else 0
    with np.errstate(over="ignore"):
        values[np.abs(values - no_data) <= rounding] = np.nan
    return Grid(
        values, {"y": _centres(header, "y", height)[::-1], "x": _centres(header, "x", width)}
    )


def _length(header: dict[str, float], key: str) -> int:
    length = header.get(key, 0.0)
    if length < 1 or not length.is_integer():
        raise DataError(f"The header must give {key} as a positive whole number.")
    return int(length)


def _centres(header: dict[str, float], axis: str, length: int) -> Array:
    step = header.get(f"d{axis}", header.get("cellsize", 1.0))
    first = header.get(f"{axis}llcenter", header.get(f"{axis}llcorner", 0.0) + step / 2)
    if not (0 < step < 1e18 and abs(first) < 1e18):
        raise DataError(f"The header's cell size or its origin in {axis} is out of range.")
    return first + step * np.arange(length)
