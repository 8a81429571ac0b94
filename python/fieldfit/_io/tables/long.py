"""A long table, one record a cell, laid out as a grid."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..._errors import DataError, warn
from ..._types import Array, IntArray, Shape
from ..grid import Grid
from ..limits import check_density
from ..names import choose, find, listing, normalised, quote
from ..options import Options
from .axes import Axis, find_axis, label_numbers
from .cells import Codes

# The names that give the axes when the user gives none: the first set that is present.
_COORDINATE_NAMES = (
    (("row", "rows"), ("col", "column", "cols", "columns")),
    (("northing",), ("easting",)),
    (("y",), ("x",)),
    (("lat", "latitude"), ("lon", "long", "longitude")),
    # As a Grid names its axes when it has no others.
    *(tuple((f"axis{axis}",) for axis in range(ndim)) for ndim in (4, 3, 2, 1)),
)
# What R and pandas call their row names, also after the file has been read and saved again.
ROW_NAMES = re.compile(r"|unnamed: \d+|\.\.\.1|rownames|row\.names")
_PART = 1 << 13  # records that are placed at once, within the processor's cache


class Column(Protocol):
    """A column of a file or of a DataFrame."""

    def looks_numeric(self) -> bool:
        """Whether it could be the field."""

    def field(self) -> Array:
        """Its numbers, or an error."""

    def column(self) -> tuple[NDArray[Any], Codes | None]:
        """Its numbers or dates and None, or else its distinct labels and each record's code."""

    def check_levels(self) -> None:
        """Warn of doubtful labels."""


def coordinate_names(names: Sequence[str], options: Options) -> tuple[str, ...] | None:
    """The coordinate columns, if these names include them."""
    present = {normalised(name) for name in names}
    if options.index:
        return options.index if all(normalised(name) in present for name in options.index) else None
    for axes in _COORDINATE_NAMES:
        found = [[name for name in spellings if name in present] for spellings in axes]
        if all(found):
            return tuple(spellings[0] for spellings in found)
    return None


def no_coordinates(names: Sequence[str], options: Options, remedy: str = "") -> DataError:
    """The error for a table whose coordinate columns were not found."""
    for name in options.index:
        find(name, names, "column")
    return DataError(
        f"There are no coordinate columns 'row' and 'col' among {listing(names)}. "
        f"Name them with index=, the one for axis 0 first.{remedy}"
    )


def long_grid(
    names: Sequence[str],
    column: Callable[[int], Column],
    where: Callable[[int], str],
    options: Options,
) -> Grid:
    """Lay out the table whose i-th column is ``column(i)``; ``where`` describes a record."""
    wanted = coordinate_names(names, options)
    if wanted is None:
        raise no_coordinates(names, options)
    index = [find(name, names, "column") for name in wanted]
    if len(set(index)) < len(index):
        raise DataError("index names one column twice. Give each axis its own column.")
    others = [
        i
        for i, name in enumerate(names)
        if i not in index and not ROW_NAMES.fullmatch(normalised(name))
    ]
    candidates = []
    if options.value is None:
        candidates = [names[i] for i in others if len(others) == 1 or column(i).looks_numeric()]
    value = choose(options.value, names, candidates, "column")
    if value in index:
        raise DataError(f"{quote(names[value])} is a coordinate. Name others with index=.")
    field = column(value).field()
    if np.isnan(field).all():
        raise DataError(f"The column {quote(names[value])} holds no numbers.")

    axes = [
        find_axis(names[i], _coordinates(names[i], column(i), where), step, where)
        for i, step in zip(index, options.steps(len(index)), strict=True)
    ]
    ranges = ", ".join(f"{quote(a.name)} {a.distinct[0]:g} to {a.distinct[-1]:g}" for a in axes)
    check_density([axis.length for axis in axes], len(field), f"The coordinates ({ranges}) imply")
    shape, cells = tuple(int(axis.length) for axis in axes), _cells(axes, where)
    if not options.spacing:
        for axis in axes:
            _warn_if_doubtful(axis, where)

    def load(i: int) -> NDArray[Any]:
        find(names[i], names, "column")  # refuses a name that two columns share
        values, codes = column(i).column()
        if codes is None:
            return _lay_out(values, cells, shape)
        column(i).check_levels()
        return np.append(values, np.array(None)).take(_lay_out(codes, cells, shape))

    return Grid(
        _lay_out(field, cells, shape),
        {axis.name: axis.coordinates() for axis in axes},
        names[value],
        {names[i]: partial(load, i) for i in others if i != value},
    )


def _coordinates(name: str, column: Column, where: Callable[[int], str]) -> NDArray[Any]:
    values, codes = column.column()
    absent = np.isnan(values) if codes is None else np.equal(values, np.array(None))[codes]
    if absent.any():
        raise DataError(
            f"The coordinate {quote(name)} is missing at {where(int(absent.argmax()))}. "
            "Fill it in or, if that row holds units or notes, delete it."
        )
    if codes is None:
        return values
    numbers = label_numbers(values.tolist())
    if numbers is None:
        code = next((i for i, x in enumerate(values) if not re.fullmatch(r"[-+.,\d]+", x)), 0)
        label, stray = values[code], int(np.argmax(codes == code))
        raise DataError(
            f"The coordinate {quote(name)} is {quote(label)} at {where(stray)}. "
            "Coordinates are all numbers, or a series such as R1, R2 or A, B, or dates such as "
            "2024-01-31. Delete any rows of units or totals."
        )
    return numbers[codes]


def _cells(axes: list[Axis], where: Callable[[int], str]) -> IntArray:
    """Each record's cell, counted in C order."""
    cells = np.empty(len(axes[0].values), np.intp)
    for start in range(0, len(cells), _PART):
        part = slice(start, start + _PART)
        cells[part] = axes[0].positions(part)
        for axis in axes[1:]:
            cells[part] *= int(axis.length)
            cells[part] += axis.positions(part)
    taken = np.zeros(math.prod(int(axis.length) for axis in axes), bool)
    taken[cells] = True
    if np.count_nonzero(taken) == len(cells):
        return cells
    repeated = np.ones(len(cells), bool)
    repeated[np.unique(cells, return_index=True)[1]] = False
    second = int(repeated.argmax())
    first = int(np.argmax(cells == cells[second]))
    cell = ", ".join(f"{a.name} = {a.coordinates()[a.positions()[first]]}" for a in axes)
    raise DataError(
        f"There are two records for one cell ({cell}): {where(first)} and {where(second)}. "
        "Keep one or, if another column such as the year tells them apart, add it to index=."
    )


def _warn_if_doubtful(axis: Axis, where: Callable[[int], str]) -> None:
    axis.warn_if_mostly_empty(where)
    counted = any(normalised(axis.name) in spellings for spellings in _COORDINATE_NAMES[0])
    if counted and axis.distinct[0] == 1 and axis.step > 1 and axis.step.is_integer():
        warn(
            f"{quote(axis.name)} goes from 1 in steps of {axis.step:g}, which are read as "
            "neighbours. If the ones between are absent plots, pass spacing=1."
        )


def _lay_out(values: NDArray[Any], cells: IntArray, shape: Shape) -> NDArray[Any]:
    """The records' numbers, codes or dates on the grid, with NaN, -1 or None where none falls."""
    if values.dtype.kind == "M":
        values = np.where(np.isnat(values), np.array(None), np.datetime_as_string(values, "auto"))
    grid = np.empty(shape, values.dtype)
    if len(cells) < grid.size:
        grid.fill({"f": np.nan, "i": -1, "O": None}[values.dtype.kind])
    grid.ravel()[cells] = values
    return grid
