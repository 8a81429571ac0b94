"""A worksheet as rows of cells."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from ..._checks import import_extra
from ..._errors import DataError, LimitError
from ..files import reading
from ..limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS
from ..names import choose
from ..options import Options
from .sheet import Sheet

_MAX_ROWS = 1 << 20  # Excel's own limit


def read_worksheet(path: Path, options: Options) -> Sheet:
    """The sheet that the user names, or else the only visible one with numbers in it."""
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel workbook")
    # openpyxl warns of the styles and extensions that it skips, and goes by a path's suffix.
    with reading("Excel workbook"), warnings.catch_warnings(), path.open("rb") as file:
        warnings.filterwarnings("ignore", module="openpyxl")
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise _too_large(f"unpacks to more than {MAX_WORKBOOK_BYTES:,} bytes")
        with closing(openpyxl.load_workbook(file, read_only=True)) as book:
            sheets = book.worksheets
            candidates = [
                sheet.title
                for sheet in sheets
                if options.sheet is None and (len(sheets) == 1 or _holds_data(sheet))
            ]
            names = [sheet.title for sheet in sheets]
            chosen = choose(options.sheet, names, candidates, "sheet", "sheet")
            rows, formulas = [], False
            for row in _rows(sheets[chosen]):
                rows.append([_text(cell.value, options) for cell in row])
                formulas = formulas or any(cell.data_type == "f" for cell in row)
        if formulas:
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                _fill_in_results(rows, book.worksheets[chosen], options)
    return Sheet.from_rows(rows)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the size that a file states may be wrong either way
    cells = 0
    for number, row in enumerate(sheet.iter_rows()):
        cells += len(row)
        if cells > MAX_WORKBOOK_CELLS or number >= _MAX_ROWS:
            raise _too_large(f"has more than {MAX_WORKBOOK_CELLS:,} cells or {_MAX_ROWS:,} rows")
        yield row


def _holds_data(sheet: Any) -> bool:
    return sheet.sheet_state == "visible" and any(
        cell.data_type in "nf" and cell.value is not None for row in _rows(sheet) for cell in row
    )


def _fill_in_results(rows: list[list[str]], sheet: Any, options: Options) -> None:
    """Replace formulas by the results that were saved with them."""
    for texts, row in zip(rows, _rows(sheet), strict=True):
        for i, cell in enumerate(row):
            if texts[i] and cell.value is None and cell.data_type == "n":
                raise DataError(
                    f"The formula in {cell.coordinate} has no saved result. Open the workbook in "
                    "a spreadsheet program and save it again."
                )
            texts[i] = _text(cell.value, options)


def _text(value: Any, options: Options) -> str:
    if isinstance(value, float):
        return str(value).removesuffix(".0").replace(".", options.decimal or ".")
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)


def _too_large(cause: str) -> LimitError:
    return LimitError(f"The workbook {cause}, which is the limit. Save the sheet as CSV.")
