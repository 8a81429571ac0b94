"""Finding the table in a sheet, below any title, and telling a long table from a matrix."""

from functools import cache

import numpy as np

from ..._errors import DataError, LimitError
from ..._types import IntArray
from ..grid import Grid
from ..limits import MAX_COLUMNS
from ..options import Options
from .cells import Cells
from .headings import is_series
from .long import coordinate_names, long_grid, no_coordinates
from .matrix import matrix_grid, table_rows
from .sheet import Sheet

_HEADER_ROWS = 100  # how far down the header is looked for


def table_grid(sheet: Sheet, options: Options) -> Grid:
    """The grid of a sheet: a long table if it has coordinate columns, else a matrix."""
    rows = np.flatnonzero(sheet.filled > 0)
    header = None if options.headings else _find_header(sheet, rows, options)
    if header is not None:
        return _long_table(
            sheet, _names(sheet, header), rows[np.searchsorted(rows, header) + 1 :], options
        )
    rows = table_rows(sheet, options)
    if not options.index or options.headings:
        return matrix_grid(sheet, rows, options)
    if not all(name.isdecimal() for name in options.index):
        raise no_coordinates(_names(sheet, rows[0]), options)
    # Without a header, columns go by their numbers.
    width = min(sheet.filled[rows].max(), MAX_COLUMNS)
    return _long_table(sheet, [str(i + 1) for i in range(width)], rows, options)


def _find_header(sheet: Sheet, rows: IntArray, options: Options) -> int | None:
    """The row that names the coordinate columns."""
    found = None
    for row in rows[:_HEADER_ROWS]:
        ids = sheet.row(row)[:MAX_COLUMNS]
        if found is not None and np.any(np.isfinite(sheet.numbers[ids])):
            break
        cells = Cells.of(sheet, ids, options)
        words = [_uncomment(cells.text(i)) for i in np.flatnonzero(cells.words()).tolist()]
        # A title may mention rows and columns too, so the last before the data is taken.
        if words and _is_header(words, options):
            found = int(row)
    return found


def _is_header(names: list[str], options: Options) -> bool:
    if coordinate_names(names, options) is None:
        return False
    # Columns headed A to Z include X and Y.
    return bool(options.index) or not (is_series(names) or is_series(names[1:]))


def _names(sheet: Sheet, row: int) -> list[str]:
    cells = sheet.row(row)
    if len(cells) > MAX_COLUMNS:
        raise LimitError(f"The table has {len(cells):,} columns; the limit is {MAX_COLUMNS:,}.")
    names = Cells.of(sheet, cells, Options()).texts()
    if names[0] == "#" and sheet.delimiter == " ":
        return names[1:]
    return [_uncomment(names[0]), *names[1:]]


def _uncomment(name: str) -> str:
    """numpy.savetxt writes the header as a comment."""
    return name.removeprefix("#").lstrip() or name


def _long_table(sheet: Sheet, names: list[str], rows: IntArray, options: Options) -> Grid:
    if not len(rows):
        raise DataError("There are no rows of data below the header.")
    column = sheet.columns(rows)
    one_more = sheet.filled[rows[0] :].max() > len(names)
    if one_more and np.all(sheet.count[rows] == len(names) + 1) and _are_distinct(sheet, column(0)):
        # R's write.table leaves its row names out of the header.
        names = ["", *names]
    sheet.check_width(rows, len(names), "the header has")
    return long_grid(
        names,
        cache(lambda i: Cells.of(sheet, column(i), options)),
        lambda record: sheet.place(rows[record]),
        options,
    )


def _are_distinct(sheet: Sheet, cells: IntArray | range) -> bool:
    levels, codes = Cells.of(sheet, cells, Options()).labels()
    return len(levels) == len(codes)
