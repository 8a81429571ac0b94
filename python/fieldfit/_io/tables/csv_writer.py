"""Writing a long table as delimited text that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ROWS_PER_WRITE = 1 << 16
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def delimited(columns: Mapping[str, NDArray[Any]], delimiter: str) -> Iterator[str]:
    """The header, and then blocks of records, for columns of one shape in C order."""

    def text(rows: Any) -> str:
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(rows)
        return buffer.getvalue()

    yield text([map(_escape_formula, columns)])
    for start in range(0, next(iter(columns.values())).size, _ROWS_PER_WRITE):
        parts = (_cells(c.flat[start : start + _ROWS_PER_WRITE]) for c in columns.values())
        yield text(zip(*parts, strict=True))


def _cells(values: NDArray[Any]) -> list[Any]:
    """A column's cells, with None for the gaps."""
    if values.dtype.kind in "biu":
        return values.tolist()
    if values.dtype.kind == "f":
        gaps = np.isnan(values)
        whole = (gaps | ((values == np.trunc(values)) & (abs(values) < 2**53))).all()
        cells = (np.where(gaps, 0, values).astype(np.int64) if whole else values).astype(object)
        cells[gaps] = None
        return cells.tolist()
    labels = (values.astype(str) if values.dtype.kind == "M" else values).tolist()
    safe = {label: None if label is None else _escape_formula(str(label)) for label in {*labels}}
    return [safe[label] for label in labels]


def _escape_formula(text: str) -> str:
    """Text that no spreadsheet takes for a formula, even one that splits it at semicolons."""
    if _NUMBER.fullmatch(text):
        return text
    return re.sub(r"(^|[;\t\n])(?=[\s\"]*[-+=@])", r"\1'", text.replace("\r", "\n"))
