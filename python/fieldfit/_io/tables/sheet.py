"""Rows of cells, as delimited text and spreadsheets both hold them."""

from collections.abc import Callable, Iterable

import numpy as np

from ... import _core
from ..._checks import check_memory
from ..._errors import DataError, warn
from ..._types import IntArray
from ..limits import check_density

_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


class Kind:
    """How a cell is written, as flags. In 1.234 and 1,234 the mark may instead group thousands."""

    # Plain integers, since NumPy compares bytes with an IntFlag many times more slowly.
    EMPTY = 0
    WHOLE = 1
    POINT = 2
    COMMA = 4
    MAYBE_POINT = 8
    MAYBE_COMMA = 16
    TEXT = 32
    DECIMAL = POINT | COMMA | MAYBE_POINT | MAYBE_COMMA


class Sheet:
    """Text split into cells, which are numbered in reading order; cell -1 is an empty one.

    For each cell there are ``numbers`` and ``kinds``. For each row there are ``first`` (its first
    cell), ``count`` (its cells), ``filled`` (its cells up to the last that is not empty) and
    ``lines`` (where it starts in the file). The rows of a ``spreadsheet`` may stop early.
    """

    def __init__(self, data: bytes, delimiter: str, *, spreadsheet: bool = False) -> None:
        cells, rows = _core.bound_cells(data, delimiter)
        check_memory(
            len(data) + 40 * cells + 64 * rows,
            f"Text of up to {cells:,} cells",
            "Save the field as .npy.",
        )
        self.data, self.delimiter, self.spreadsheet = data, delimiter, spreadsheet
        self.spans, self.numbers, self.kinds, table = _core.split_cells(data, delimiter)
        self.first, self.count, self.filled, self.lines = table

    @classmethod
    def from_rows(cls, rows: Iterable[Iterable[str]]) -> "Sheet":
        """The sheet that holds these texts, with one line to a row."""
        lines = (
            "\t".join('"' + " ".join(cell.replace('"', '""').splitlines()) + '"' for cell in row)
            + "\n"
            for row in rows
        )
        return cls("".join(lines).encode(errors="replace"), "\t", spreadsheet=True)

    def raw(self, cell: int) -> bytes:
        start, stop = self.spans[cell]
        return self.data[start:stop]

    def text(self, cell: int) -> str:
        """A cell's text. Bytes that are not UTF-8 are taken as Western European."""
        text = self.raw(cell).replace(b'""', b'"').decode(errors="surrogateescape")
        return text.translate(_STRAY_BYTES).strip().strip("\ufeff\u200b")

    def row(self, row: int) -> IntArray:
        """The cells of a row, up to the last that is not empty."""
        return self.first[row] + np.arange(self.filled[row])

    def columns(self, rows: IntArray) -> Callable[[int], IntArray | range]:
        """A function that gives the cells of one column in these rows."""
        first, count = self.first[_as_slice(rows)], self.count[_as_slice(rows)]
        width = int(count.min())
        # A range picks its cells as a view, where an array would copy them.
        is_rectangle = first[-1] - first[0] == width * (len(rows) - 1)

        def column(i: int) -> IntArray | range:
            if is_rectangle and i < width:
                return range(first[0] + i, first[-1] + i + 1, width)
            return np.where(i < count, np.add(first, i, dtype=np.intp), -1)

        return column

    def block(self, rows: IntArray, columns: IntArray) -> IntArray:
        """The cells of a rectangle."""
        check_density((len(rows), len(columns)), len(self.kinds), "The cells in use span")
        cells = self.first[rows, None] + columns
        if len(columns) and columns.max() >= self.count[rows].min():
            cells[columns >= self.count[rows, None]] = -1
        return cells

    def place(self, row: int) -> str:
        """A row as its reader would look for it."""
        return f"{'row' if self.spreadsheet else 'line'} {self.lines[row]}"

    def locate(self, cell: int) -> str:
        """A cell as its reader would look for it."""
        row = int(np.searchsorted(self.first, cell, side="right")) - 1
        return f"{self.place(row)}, column {cell - self.first[row] + 1}"

    def check_width(self, rows: IntArray, width: int, like: str) -> None:
        """Refuse rows that stop short of ``width`` cells or have entries beyond them."""
        ragged = self.filled[_as_slice(rows)] > width
        if not self.spreadsheet:
            ragged |= self.count[_as_slice(rows)] < width
        if ragged.any():
            row = rows[ragged.argmax()]
            count = self.filled[row] if self.filled[row] > width else self.count[row]
            raise DataError(
                f"The rows are ragged: {self.place(row)} has {count} cell{'s' * int(count != 1)}, "
                f"but {like} {width}. Write NA for a missing value, put quotes around text that "
                "holds the separator, and delete notes below the data."
            )
        if len(rows) and not self.spreadsheet:
            self._check_quotes(rows, width)

    def _check_quotes(self, rows: IntArray, width: int) -> None:
        """Warn if two stray quotes, such as ditto marks, have joined rows into one."""
        if b'"' not in self.data:
            return
        tall = np.flatnonzero(np.diff(self.lines[rows[0] : rows[-1] + 1]) > 1) + rows[0]
        for row in [*tall[:1000], rows[-1]]:
            cells = self.row(row)
            for raw in map(self.raw, cells[self.kinds[cells] == Kind.TEXT]):
                if len(raw.splitlines()) > 1 and raw.count(self.delimiter.encode()) >= width - 1:
                    warn(
                        f"A quotation mark on {self.place(row)} is closed on a later line, and all "
                        "between is read as one cell. If those lines are data, remove the marks."
                    )
                    return


def _as_slice(rows: IntArray) -> IntArray | slice:
    """Rising rows as a slice if none is skipped, which saves copying what they index."""
    return slice(rows[0], rows[-1] + 1) if len(rows) and rows[-1] - rows[0] < len(rows) else rows
