"""Telling whether the first row and the first column of a matrix are headings or data."""

import numpy as np

from ..._errors import DataError, warn
from ..._types import Array, IntArray
from ..names import normalised
from ..options import Options
from .axes import is_regular, label_numbers
from .cells import Cells
from .long import ROW_NAMES
from .sheet import Sheet

# From this length on, numbers do not fall into an even sequence by chance.
_CONVINCING = 5
_SAMPLE = 50_000  # cells enough to show whether a matrix holds whole numbers


def is_series(labels: list[str]) -> bool:
    """Whether labels count something, as V1, V2, V3 and A, B, C do."""
    numbers = label_numbers(labels) if len(labels) > 1 else None
    return numbers is not None and len(np.unique(numbers)) == len(numbers)


def find_headings(sheet: Sheet, cells: IntArray, options: Options) -> tuple[bool, bool]:
    """Whether a block of cells has row headings, and whether it has column headings."""
    if options.headings:
        return options.headings in ("rows", "both"), options.headings in ("columns", "both")
    top, side = Cells.of(sheet, cells[0], options), Cells.of(sheet, cells[:, 0], options)
    top_words, side_words = top.words(), side.words()
    if cells.shape[1] == 1:
        return False, bool(top_words[0]) and not top.is_malformed_number(0)
    if len(cells) == 1:
        return bool(top_words[0] and not top_words[1:].any()), bool(top_words[1:].all())

    numbers = sheet.numbers.take(cells)
    corner = top.text(0)
    blank = ROW_NAMES.fullmatch(normalised(corner)) is not None
    labelled = bool(side_words[1:].mean() > 0.5)
    if top_words[1:].mean() > 0.5 and (blank or top_words[0]):
        names = top.texts()
        return labelled or blank or (is_series(names[1:]) and not is_series(names)), True
    if labelled:
        labels = side.texts()
        odd_corner = not is_series(labels) and label_numbers(labels[1:]) is not None
        return True, blank or odd_corner or _counts(numbers[:, 1:], "row")
    if (blank or top_words[0]) and _are_coordinates(numbers):
        return True, True
    columns = _counts(numbers, "row")
    return _counts(numbers[int(columns) :].T, "column"), columns


def _is_count(line: Array) -> bool:
    return bool(len(line) > 1 and line[0] in (0, 1) and np.all(np.diff(line) == 1))


def _is_linear(line: Array) -> bool:
    """Whether a line rises evenly, gaps aside, as those of made-up data do."""
    known = np.flatnonzero(np.isfinite(line))
    slopes = np.diff(line[known] / 4) / np.diff(known)
    return bool(np.all(slopes == slopes[:1]))


def _are_coordinates(numbers: Array) -> bool:
    """Whether the numbers beside and below the corner are coordinates."""
    lines = numbers[0, 1:], numbers[1:, 0]
    if not all(np.isfinite(line).all() and len(np.unique(line)) == len(line) for line in lines):
        return False
    if all(map(_is_count, lines)):
        return True
    if _is_linear(numbers[1]) and _is_linear(numbers[:, 1]):
        return False
    regular = [len(line) for line in lines if is_regular(line)]
    longest = max(regular, default=0)
    return longest >= _CONVINCING or (len(regular) == 2 and longest > 2 and min(regular) > 1)


def _counts(numbers: Array, line: str) -> bool:
    """Whether the first of these lines is 1, 2, 3, ... because it numbers the others."""
    first, rest = numbers[0], numbers[1:]
    if not len(rest) or not _is_count(first) or (len(first) > 2 and _is_linear(rest[0])):
        return False
    rest = rest[:: rest.size // _SAMPLE + 1]
    rest = rest[np.isfinite(rest)]
    measured = 2 * np.count_nonzero(rest != np.rint(rest)) > rest.size
    if measured and (len(first) >= _CONVINCING or first[0] == 0):
        return True
    doubt = f"The first {line} counts {first[0]:g}, {first[1]:g}, ..., and may be headings or data."
    remedy = "Say which headings there are: headings='none', 'rows', 'columns' or 'both'."
    if len(first) >= _CONVINCING:
        raise DataError(f"{doubt} {remedy}")
    if len(first) > 2:
        warn(f"{doubt} It is read as data. {remedy}")
    return False
