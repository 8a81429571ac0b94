"""NetCDF variables, after the CF conventions."""

import contextlib
import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import import_extra
from ..._errors import DataError
from ..._types import Array
from ..arrays import as_floats, check_even
from ..files import reading
from ..grid import Grid
from ..limits import check_cells, check_dimensions
from ..names import choose
from ..options import Options


def read_netcdf(path: Path, options: Options) -> Grid:
    """One variable. Of more than two axes, those of length 1 are dropped.

    netCDF4 applies ``_FillValue``, ``missing_value``, the valid range, ``_Unsigned``,
    ``scale_factor`` and ``add_offset``.
    """
    options.allow("a NetCDF file", "value", "missing")
    netcdf = import_extra("netCDF4", "netcdf", "Reading a NetCDF file")
    with reading("NetCDF file"), netcdf.Dataset(path) as dataset:
        variables = _variables(dataset)
        # The library reads zeros from beyond the end of a classic file.
        stored = sum(math.prod(v.shape) * v.dtype.itemsize for v in variables.values())
        if dataset.data_model.startswith("NETCDF3") and stored > path.stat().st_size:
            raise DataError("The file ends before its variables do. Copy or save it again.")

        names = list(variables)
        name = names[choose(options.value, names, _candidates(variables), "variable")]
        field = variables[name]
        axes = [axis for axis in field.get_dims() if len(axis) != 1 or field.ndim <= 2]
        shape = tuple(map(len, axes))
        check_dimensions(shape)
        check_cells(shape)
        coords = {axis.name: _coordinates(netcdf, axis) for axis in axes}
        if len(coords) < len(axes):
            raise DataError(f"The variable {name!r} has one dimension twice, so it is no field.")
        others = [n for n in names if n != name and variables[n].dimensions == field.dimensions]
    check_even(coords)

    def load(variable: str) -> Array:
        with reading("NetCDF file"), netcdf.Dataset(path) as dataset:
            return as_floats(dataset[variable][...], options).reshape(shape)

    return Grid(load(name), coords, name, {n: partial(load, n) for n in others if n not in coords})


def _variables(group: Any, prefix: str = "") -> dict[str, Any]:
    """The variables of numbers, by their path."""
    found = {
        prefix + name: variable
        for name, variable in group.variables.items()
        if isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf"
    }
    for name, child in group.groups.items():
        found |= _variables(child, f"{prefix}{name}/")
    return found


def _candidates(variables: dict[str, Any]) -> list[str]:
    """The variables with the most axes, among those that do not describe others."""
    describing = {
        name
        for variable in variables.values()
        for attribute in ("coordinates", "bounds", "ancillary_variables")
        for name in str(getattr(variable, attribute, "")).split()
    }
    ranks = {
        name: variable.ndim
        for name, variable in variables.items()
        if variable.name not in describing and variable.dimensions not in ((), (variable.name,))
    }
    most = max(ranks.values(), default=0)
    return [name for name, rank in ranks.items() if rank == most]


def _coordinates(netcdf: Any, axis: Any) -> NDArray[Any]:
    variable = axis.group().variables.get(axis.name)
    if variable is None or variable.dimensions != (axis.name,):
        return np.arange(len(axis))
    values = np.ma.getdata(variable[...])
    if " since " in str(getattr(variable, "units", "")):
        # Times in a model's calendar, such as one of 360 days, stay as numbers.
        with contextlib.suppress(ValueError, OverflowError):
            dates = netcdf.num2date(
                values,
                variable.units,
                getattr(variable, "calendar", "standard"),
                only_use_cftime_datetimes=False,
                only_use_python_datetimes=True,
            )
            return np.array(dates.tolist(), "datetime64[us]")
    return values
