"""Tables for a network of sites: a series for each site, and a matrix of weights between them."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import DataError, warn
from ..._types import Array
from ..arrays import check_even
from ..grid import Grid
from ..names import find, normalised, quote
from ..options import Options
from .axes import label_numbers
from .cells import Cells
from .headings import find_headings
from .long import ROW_NAMES
from .matrix import Matrix, arrange, matrix_cells, table_rows
from .sheet import Sheet

_TIME = re.compile(r"t|time|date|datetime|timestamp|year|quarter|month|week|day|hour|period")


def series_grid(sheet: Sheet, options: Options) -> Grid:
    """Series of shape (time, site). Dates put the rows in order, and absent ones are gaps."""
    cells = matrix_cells(sheet, table_rows(sheet, options), options)
    if len(cells[0]) > 1 and normalised(sheet.text(cells[0, -1])) in ("date", "time"):
        cells = np.roll(cells, 1, axis=1)
    timed = not options.headings and _TIME.fullmatch(normalised(sheet.text(cells[0, 0])))
    rows, columns = (True, True) if timed else find_headings(sheet, cells, options)
    if rows and columns and not (timed or options.headings):
        # In DUB, S1, S2 the first name is a site's too.
        unnamed = ROW_NAMES.fullmatch(normalised(sheet.text(cells[0, 0])))
        rows = bool(unnamed or Cells.of(sheet, cells[1:, 0], options).words().mean() > 0.5)
    matrix = Matrix.split(sheet, cells, options, rows, columns)
    sites = _site_names(matrix.columns, matrix.shape[1])
    if times := [site for site in sites if len(site) > 1 and _TIME.fullmatch(normalised(site))]:
        raise DataError(
            f"The column {quote(times[0])} would be read as a site. Keep one column of times, "
            "and put it first."
        )
    values = matrix.values()
    time: NDArray[Any] = np.arange(len(values))
    if matrix.rows and matrix.rows.words().any():
        values, time = _by_labels(values, matrix.rows)
    elif matrix.rows:
        time = matrix.rows.numbers()
        if not (rising := np.diff(time) > 0).all():
            place = matrix.rows.where(int(rising.argmin()) + 1)
            raise DataError(f"The time at {place} is not after the one above it. Sort the rows.")
        check_even({matrix.corner or "time": time})
    return Grid(values, {"time": time, "site": np.array(sites, object)})


def _by_labels(values: Array, times: Cells) -> tuple[Array, NDArray[Any]]:
    """The rows in the order of their dates; with other labels, as they stand."""
    labels = times.texts()
    dated = np.array([any(map(str.isdigit, label)) for label in labels])
    if dated.mean() > 0.5 and not dated.all():
        stray = int(dated.argmin())
        raise DataError(
            f"{quote(labels[stray])} at {times.where(stray)} is not a time. Correct it or, if that "
            "row holds units or notes, delete it."
        )
    dates = label_numbers(labels)
    if dates is not None and dates.dtype.kind == "M":
        values, dates = arrange(values, 0, times, None)
        return (values[::-1], dates[::-1]) if dates[0] > dates[-1] else (values, dates)
    if dates is None and dated.all():
        warn(
            f"Times such as {quote(labels[-1])} are not read as dates, so the rows are taken as "
            "they stand, with none absent. To have that checked, write them as 2024-01-31."
        )
    return values, np.array(labels, object)


def weights_grid(sheet: Sheet, options: Options, sites: Sequence[str] | None) -> Grid:
    """A square matrix. If it names its sites, both axes are put in the order of ``sites``."""
    cells = matrix_cells(sheet, table_rows(sheet, options), options)
    height, width = cells.shape
    corner = Cells.of(sheet, cells[:1, 0], options)
    # A name at the far end of both the first row and the first column.
    both_named = Cells.of(sheet, cells[[0, -1], [-1, 0]], options).words().all()
    if options.headings or abs(height - width) > 1 or (both_named and height != width):
        rows, columns = find_headings(sheet, cells, options)
    elif height == width:
        rows = columns = bool(corner.words()[0] or not corner.text(0))
    else:
        # The first weight is a site's with itself, 0, where a site's number would be 1 or more.
        named = bool(corner.words()[0] or sheet.numbers[cells[0, 0]] >= 1)
        rows, columns = named and width > height, named and height > width
    matrix = Matrix.split(sheet, cells, options, rows, columns)
    count = matrix.shape[1] if sites is None else len(sites)
    if matrix.shape != (count, count):
        raise DataError(
            f"The weights are {matrix.shape[0]} x {matrix.shape[1]}, and must be {count} x "
            f"{count}: a row and a column for each site, with any names in the first of each."
        )
    values = matrix.values()
    across = _site_names(matrix.columns or matrix.rows, count)
    down = _site_names(matrix.rows or matrix.columns, count)
    order = across if sites is None else list(sites)
    if rows or columns:
        values = values[np.ix_(_positions(order, down), _positions(order, across))]
    names = np.array(order, object)
    return Grid(values, {"site": names, "neighbour": names}, "weight")


def _site_names(headings: Cells | None, count: int) -> list[str]:
    if headings is None:
        return [str(i + 1) for i in range(count)]
    names = headings.texts()
    name, uses = Counter(names).most_common(1)[0]
    if uses > 1:
        raise DataError(f"{uses} sites are named {quote(name)}. Give each its own name.")
    return names


def _positions(wanted: list[str], names: list[str]) -> list[int]:
    exact = {name: i for i, name in enumerate(names)}
    return [exact[name] if name in exact else find(name, names, "site") for name in wanted]
