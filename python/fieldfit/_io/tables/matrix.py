"""A field written out as a matrix, with or without headings."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import DataError, warn
from ..._types import Array, IntArray
from ..grid import Grid
from ..limits import check_density
from ..names import find, normalised, quote
from ..options import Options
from .axes import find_axis, is_regular, label_numbers
from .cells import Cells
from .headings import find_headings, is_series
from .long import no_coordinates
from .sheet import Kind, Sheet

_TITLE_ROWS = 100
_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "means", "average"}


@dataclass(frozen=True)
class Matrix:
    """The cells of a matrix, set apart from its headings."""

    body: Cells
    shape: tuple[int, int]
    corner: str
    rows: Cells | None
    columns: Cells | None

    @classmethod
    def split(
        cls, sheet: Sheet, cells: IntArray, options: Options, rows: bool, columns: bool
    ) -> "Matrix":
        top, left = int(columns), int(rows)
        body = cells[top:, left:]
        if not body.size:
            raise DataError("There are headings but no data.")
        return cls(
            Cells.of(sheet, body, options),
            (body.shape[0], body.shape[1]),
            sheet.text(cells[0, 0]) if rows and columns else "",
            Cells.of(sheet, cells[top:, 0], options) if rows else None,
            Cells.of(sheet, cells[0, left:], options) if columns else None,
        )

    def values(self) -> Array:
        for headings in (self.rows, self.columns):
            if headings and len(headings.ids) > 1 and normalised(headings.text(-1)) in _SUMMARIES:
                raise DataError(
                    f"{quote(headings.text(-1))} at {headings.where(-1)} heads a summary, which "
                    "is no part of the data. Delete it and its numbers."
                )
        values = self.body.field().reshape(self.shape)
        if np.isnan(values).all():
            raise DataError("The table holds no numbers.")
        return values


def table_rows(sheet: Sheet, options: Options) -> IntArray:
    """The rows that are not empty, from the first that is not a title."""
    rows = np.flatnonzero(sheet.filled)
    if not len(rows):
        raise DataError("The file holds no data.")
    lower = rows[len(rows) // 2 :]
    width, longest = sheet.filled[lower].max(), sheet.count[lower].max()
    margin = min(np.argmax(sheet.kinds[sheet.row(row)] != Kind.EMPTY) for row in lower[:20])
    for top, row in enumerate(rows[: min(_TITLE_ROWS, len(rows) - 1)]):
        ids, below = sheet.row(row), sheet.row(rows[top + 1])
        entries = Cells.of(sheet, ids[sheet.kinds[ids] != Kind.EMPTY], options)
        banner = len(entries.ids) == 1 and width - margin > 1
        if not entries.words()[0] or (entries.is_malformed_number(0) and not banner):
            return rows[top:]
        first, following = entries.text(0), Cells.of(sheet, below[margin:][:1], options)
        if width - margin == 1:  # in a single column, the last of the words is the header
            title = sheet.count[row] > longest or following.words().any()
            title &= not (following.words().any() and following.is_malformed_number(0))
        elif len(entries.ids) <= (width - margin) // 2:
            # A labelled row of gaps is short too, as is the header that R gives one column.
            title = not is_series([first, *following.texts()]) and (len(ids), width) != (2, 2)
        else:
            title = sheet.filled[row] > longest or sheet.count[row] < width - 1
            title &= not is_series([first, *following.texts()])
        if not (title or first.startswith("#")):
            return rows[top:]
    return rows[min(_TITLE_ROWS, len(rows) - 1) :]


def matrix_cells(sheet: Sheet, rows: IntArray, options: Options) -> IntArray:
    """The cells of these rows as a rectangle, less any empty columns at its sides."""
    width = sheet.filled[rows].max()
    if not sheet.spreadsheet:
        width = min(width, int(np.quantile(sheet.count[rows], 0.5, method="higher")))
    # R's write.table leaves the corner out.
    header = Cells.of(sheet, sheet.row(rows[0]), options)
    no_corner = not sheet.spreadsheet and sheet.count[rows[0]] == width - 1 and header.words().all()
    sheet.check_width(rows[int(no_corner) :], width, "most have")
    cells = sheet.block(rows, np.arange(width))
    if no_corner:
        cells[0] = np.roll(cells[0], 1)

    skipped = np.setdiff1d(np.arange(rows[0], rows[-1]), rows, assume_unique=True)
    skipped = skipped[sheet.count[skipped] >= width]
    if len(skipped) and np.any(sheet.kinds[cells[1:, 1:] if width > 1 else -1] == Kind.EMPTY):
        warn(
            f"The empty {sheet.place(skipped[0])} is skipped. If it is a row of gaps, write NA "
            "in its cells."
        )
    first_used = next((i for i in range(width) if sheet.kinds[cells[:, i]].any()), 0)
    return cells[:, first_used:]


def matrix_grid(sheet: Sheet, rows: IntArray, options: Options) -> Grid:
    """The grid of the matrix in these rows. A single column is a field of one dimension."""
    cells = matrix_cells(sheet, rows, options)
    matrix = Matrix.split(sheet, cells, options, *find_headings(sheet, cells, options))
    single = matrix.shape[1] == 1
    if not options.headings:
        _check_not_long(matrix, options)
    name = matrix.columns.text(0) if single and matrix.columns else "value"
    if options.value is not None and single and matrix.columns:
        find(options.value, [name], "column")
        options = replace(options, value=None)
    options.allow("a matrix", "spacing", "headings", "sheet", "missing", "decimal", "encoding")

    values = matrix.values()[:, 0] if single else matrix.values()
    coords = {}
    axes = zip(
        ("row", "col"), (matrix.rows, matrix.columns), options.steps(values.ndim), strict=False
    )
    for axis, (label, headings, step) in enumerate(axes):
        if headings is None:
            coords[label] = np.arange(values.shape[axis])
        else:
            values, coords[label] = arrange(values, axis, headings, step)
    return Grid(values, coords, name)


def arrange(
    values: Array, axis: int, headings: Cells, step: float | None
) -> tuple[Array, NDArray[Any]]:
    """Put lines where their headings say, and give the coordinates. Falling ones stay falling."""
    name = ("row", "col")[axis]
    if headings.words().any():
        labels = headings.texts()
        if "" in labels:
            raise _missing_heading(headings, labels.index(""))
        given = label_numbers(labels)
        if given is None or not (given.dtype.kind == "M" or is_regular(given)):
            return values, np.array(labels, object)
    else:
        given = headings.numbers()
        if np.isnan(given).any():
            raise _missing_heading(headings, int(np.isnan(given).argmax()))

    found = find_axis(name, given, step, headings.where)
    shape = [found.length if i == axis else length for i, length in enumerate(values.shape)]
    check_density(shape, values.size, "The headings imply")
    positions, coords = found.positions(), found.coordinates()
    if len(found.distinct) < len(given):
        first, second = np.flatnonzero(positions == np.bincount(positions).argmax())[:2]
        raise DataError(
            f"The headings at {headings.where(first)} and {headings.where(second)} are the same. "
            "Correct one."
        )
    if step is None:
        found.warn_if_mostly_empty(headings.where)
    if len(positions) > 1 and np.all(np.diff(positions) < 0):
        positions, coords = positions[0] - positions, coords[::-1]
    if np.array_equal(positions, np.arange(len(coords))):
        return values, coords
    arranged = np.full([int(length) for length in shape], np.nan)
    np.moveaxis(arranged, axis, 0)[positions] = np.moveaxis(values, axis, 0)
    return arranged, coords


def _missing_heading(headings: Cells, position: int) -> DataError:
    return DataError(
        f"The heading at {headings.where(position)} is missing. Fill it in, or delete its row or "
        "column."
    )


def _check_not_long(matrix: Matrix, options: Options) -> None:
    """Refuse what is more likely a long table, whose coordinates were not recognised."""
    sheet, (height, width) = matrix.body.sheet, matrix.shape
    if matrix.columns and matrix.columns.words().any() and (width > 1 or matrix.corner):
        names = matrix.columns.texts()
        labelled = matrix.rows and not matrix.corner and matrix.rows.words().all()
        if not (labelled or is_series(names)):
            raise no_coordinates(
                [matrix.corner, *names] if matrix.corner else names,
                options,
                f" If this is a matrix, pass headings={'both' if matrix.rows else 'columns'!r}.",
            )
    if width >= 3 and height >= 6:
        pairs = sheet.numbers[np.reshape(matrix.body.ids, matrix.shape)[:, :2]]
        lengths = [len(np.unique(line)) for line in pairs.T]
        crossed = min(lengths) > 1 and lengths[0] * lengths[1] <= 1.25 * height
        if crossed and len(np.unique(pairs, axis=0)) == height and all(map(is_regular, pairs.T)):
            raise DataError(
                "The first two columns look like the coordinates of a long table. If they are, "
                "head them 'row' and 'col', or give their numbers as index=(1, 2). If this is a "
                "matrix, say which headings it has, as in headings='none'."
            )
    if (width, sheet.delimiter) == (2, ",") and not (matrix.columns or options.decimal):
        above = sheet.filled[sheet.first < matrix.body.ids[0]]
        if np.any(above == 1) and np.all(matrix.body.kinds == Kind.WHOLE):
            raise DataError(
                "This is either two columns below a title, or one column with decimal commas. "
                "Name the decimal mark: decimal='.' or decimal=','."
            )
