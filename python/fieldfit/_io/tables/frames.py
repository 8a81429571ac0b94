"""Grids from pandas and xarray objects."""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import DataError
from ..._types import Array
from ..arrays import as_floats, check_even
from ..grid import Grid
from ..limits import check_cells, check_dimensions
from ..names import choose, normalised, quote
from ..options import Options
from .cells import Cells, Codes
from .long import Column, coordinate_names, long_grid, no_coordinates
from .sheet import Sheet


@dataclass(frozen=True)
class _Typed:
    """A column of numbers or dates."""

    name: str
    values: NDArray[Any]

    def looks_numeric(self) -> bool:
        return self.values.dtype.kind == "f" and not np.isnan(self.values).all()

    def field(self) -> Array:
        if self.values.dtype.kind != "f":
            raise DataError(f"The column {quote(self.name)} holds dates, not numbers.")
        return self.values

    def column(self) -> tuple[NDArray[Any], Codes | None]:
        return self.values, None

    def check_levels(self) -> None:
        pass


class _Categories(Cells):
    """A categorical column, whose levels are labels even if they are numbers."""

    def looks_numeric(self) -> bool:
        return False

    def column(self) -> tuple[NDArray[Any], Codes | None]:
        return self.labels()


def frame_grid(frame: Any, options: Options) -> Grid:
    """The grid of a long DataFrame. The levels of a named index count as columns."""
    options.allow("a DataFrame", "value", "index", "spacing", "missing", "decimal")
    frame = frame.copy()  # columns are read on first use
    series = [frame.iloc[:, i] for i in range(frame.shape[1])]
    series += [
        frame.index.get_level_values(level).to_series()
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    names = [str(column.name).strip() for column in series]
    index = coordinate_names(names, options)
    if index is None:
        raise no_coordinates(names, options, " A matrix is a field as it is, without read_grid.")
    if not len(frame):
        raise DataError("The DataFrame has no rows.")

    def where(record: int) -> str:
        return f"row {record} of the DataFrame"

    @cache
    def column(i: int) -> Column:
        given = series[i]
        if given.dtype.kind in "biuf":
            return _Typed(names[i], as_floats(given.to_numpy(float, na_value=np.nan), options))
        if given.dtype.kind == "M":
            return _Typed(names[i], given.to_numpy("datetime64[us]"))
        try:
            codes, levels = given.factorize()
        except TypeError:
            raise DataError(f"The column {quote(names[i])} is neither numbers nor text.") from None
        sheet = Sheet.from_rows([str(level)] for level in levels)
        coordinate = normalised(names[i]) in map(normalised, index)
        kind = _Categories if given.dtype.name == "category" and not coordinate else Cells
        return kind(sheet, codes, options, lambda record: f"{where(record)}, {quote(names[i])}")

    return long_grid(names, column, where, options)


def xarray_grid(source: Any, options: Options) -> Grid:
    """The grid of a DataArray, or of one variable of a Dataset."""
    options.allow("an xarray object", "value", "missing")
    if hasattr(source, "data_vars"):
        variables = list(source.data_vars.values())
        names = [str(variable.name) for variable in variables]
        most = max((variable.ndim for variable in variables), default=0)
        fields = [str(v.name) for v in variables if v.ndim == most and v.dtype.kind in "iuf"]
        array = variables[choose(options.value, names, fields, "variable")]
    else:
        options.allow("a DataArray", "missing")
        array, variables = source, []
    check_dimensions(array.shape)
    check_cells(array.shape)
    coords = {str(axis): array[axis].values for axis in array.dims}
    check_even(coords)

    def load(other: Any) -> NDArray[Any]:
        other = other.broadcast_like(array).transpose(*array.dims)
        if other.dtype.kind in "biuf":
            return as_floats(other.values, options)
        return np.where(other.isnull().values, np.array(None), other.values.astype(str))

    others = {
        str(other.name): partial(load, other)
        for other in [*variables, *array.coords.values()]
        if other.ndim and other.name not in (array.name, *array.dims)
        if set(other.dims) <= set(array.dims)
    }
    return Grid(as_floats(array.values, options), coords, str(array.name or "value"), others)
