"""Checks and conversions for values and coordinates that arrive as arrays, and not as text."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import DataError, warn
from .._types import Array
from .names import quote
from .options import Options


def as_floats(stored: NDArray[Any], options: Options, no_data: Iterable[float] = ()) -> Array:
    """A copy as floats, with NaN for masked cells and for the codes that mean no data."""
    check_real_dtype(stored.dtype)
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


def check_real_dtype(dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        held = "Python objects, which are never unpickled" if dtype.hasobject else dtype.name
        raise DataError(f"The array holds {held}, and a field is real numbers. Convert it first.")
