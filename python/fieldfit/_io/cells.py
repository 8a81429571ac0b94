"""What cells mean: numbers in the ways that people write them, missing values, and labels."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._errors import DataError, warn
from .._types import Array, BoolArray, IntArray
from .names import fold, quote
from .options import Options
from .sheet import Kind, Sheet

# Among numbers, in any letter case.
_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none"}
    | {"missing", ".", "..", "-", "--", "–", "—", "?", "*", "\\n"}
)
# Among labels, exactly: "None" and "Na" are treatments.
_MISSING_LABELS = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "."})
_SENTINELS = (-99.0, -99.9, -999.0, -999.9, -9999.0, -99999.0, -32768.0)
_MARK_KINDS = {".": (Kind.POINT, Kind.MAYBE_POINT), ",": (Kind.COMMA, Kind.MAYBE_COMMA)}
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+|(?=\.\d))([{mark}]\d*)?(e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_SPOILT_NUMBER = re.compile(
    r"#[A-Z/0]{1,12}[!?]|#{3,}|[-+]?(?i:inf|infinity)|\S{0,2}\d+[.,]\d\S{0,9}"
)
_QUANTITY = re.compile(r"[<>~$€£]? ?[-+−]?\d[\d.,' ]{0,30}\D{0,8}")


def _is_missing(text: str, options: Options) -> bool:
    return fold(text) in _MISSING or text in options.missing


def _read_number(text: str, mark: str) -> float | None:
    """A finite number with this decimal mark, in any script's digits and perhaps in groups."""
    text = fold(text).replace("−", "-")
    if not _NUMBER[mark].fullmatch(text):
        return None
    number = float(re.sub(rf"[^-+e\d{mark}]", "", text).replace(",", "."))
    return number if math.isfinite(number) else None


def _is_word(text: str, options: Options) -> bool:
    return not _is_missing(text, options) and all(_read_number(text, m) is None for m in _NUMBER)


@dataclass(frozen=True)
class Cells:
    """Some cells of a sheet, in one dimension; ``where`` describes one, given its position."""

    sheet: Sheet
    ids: IntArray
    options: Options
    where: Callable[[int], str]

    @classmethod
    def of(cls, sheet: Sheet, ids: IntArray, options: Options) -> "Cells":
        """Cells that are described by their place in the file."""
        flat = ids.ravel()
        return cls(sheet, flat, options, lambda position: sheet.locate(flat[position]))

    @cached_property
    def kinds(self) -> NDArray[np.uint8]:
        return self.sheet.kinds.take(self.ids)

    def text(self, position: int) -> str:
        return self.sheet.text(self.ids[position])

    def texts(self) -> list[str]:
        return [unicodedata.normalize("NFC", self.sheet.text(cell)) for cell in self.ids]

    def words(self) -> BoolArray:
        """Which cells hold text that is neither a number nor a missing value."""
        words = self.kinds == Kind.TEXT
        positions = np.flatnonzero(words)
        codes, firsts = self._distinct(positions)
        texts = map(self.text, positions[firsts])
        words[positions] = np.array([_is_word(text, self.options) for text in texts], bool)[codes]
        return words

    def is_spoilt_number(self, position: int) -> bool:
        """Whether a word is rather a number gone wrong, as 4.5x and #DIV/0! are, than a name."""
        return _SPOILT_NUMBER.fullmatch(self.text(position)) is not None

    def looks_numeric(self) -> bool:
        """Whether most entries are numbers, if perhaps with a unit, judging by a sample."""
        texts = self.kinds == Kind.TEXT
        count = np.count_nonzero(texts)
        numbers = np.count_nonzero(self.kinds) - count
        if count == 0 or numbers > count:
            return bool(numbers)
        others = self.ids[texts]
        sample = [self.sheet.text(cell) for cell in others[:: len(others) // 50 + 1]]
        words = [text for text in sample if not _is_missing(text, self.options)]
        votes = sum(1 if _QUANTITY.fullmatch(text) else -1 for text in words)
        return bool(numbers + votes * len(others) / len(sample) > 0)

    def numbers(self) -> Array:
        """The cells as numbers with NaN for missing ones, or an error that names the first text."""
        values, kinds = self.sheet.numbers.take(self.ids), self.kinds
        mark = self.options.decimal or self._decimal_mark(values, kinds)
        unread = kinds == Kind.TEXT
        for kind in _MARK_KINDS["," if mark == "." else "."]:
            unread |= kinds == kind
        positions = np.flatnonzero(unread)
        if len(positions):
            self._number(positions[0], mark)  # a column of labels fails here, at no cost
        codes, firsts = self._distinct(positions)
        values[positions] = np.array([self._number(i, mark) for i in positions[firsts]])[codes]
        if missing := self.options.missing_numbers():
            values[np.isin(values, missing)] = np.nan
        return values

    def field(self) -> Array:
        """The cells as the values of a field."""
        values = self.numbers()
        lowest = np.fmin.reduce(values)
        if lowest in _SENTINELS and not np.any((values > lowest) & (values < lowest / 2)):
            warn(
                f"The value {lowest:g} at {self.where(int(np.argmax(values == lowest)))} is read "
                f"as a number. If it marks a gap, pass missing={lowest:g}."
            )
        return values

    def labels(self) -> tuple[NDArray[Any], IntArray]:
        """The distinct texts, with None for a missing one, and each cell's place among them."""
        codes, firsts = self._levels
        levels = [unicodedata.normalize("NFC", self.text(i)) for i in firsts]
        absent = _MISSING_LABELS.union(self.options.missing)
        return np.array([None if level in absent else level for level in levels], object), codes

    def column(self) -> tuple[NDArray[Any], IntArray | None]:
        """Numbers if all the cells are numbers, else labels. Measurements never become labels.

        Labels come as their levels and each cell's code, numbers with None.
        """
        try:
            values = self.numbers()
        except DataError:
            decimals = (self.kinds > Kind.WHOLE) & (self.kinds < Kind.TEXT)
            if decimals.any() and self.looks_numeric():
                raise
            return self.labels()
        if np.isnan(values).all() and any(self.labels()[0]):
            return self.labels()
        return values, None

    def check_levels(self) -> None:
        """Warn of labels in a guessed code page, and of two that may be meant as one."""
        seen: dict[str, tuple[str, int]] = {}
        doubts: dict[str, str] = {}
        for i in self._levels[1]:
            text = unicodedata.normalize("NFC", self.text(i))
            raw = self.sheet.raw(self.ids[i])
            if raw.decode(errors="replace").encode() != raw:
                doubts.setdefault(
                    "encoding",
                    f"The text at {self.where(i)} is not UTF-8, and is read as Western European: "
                    f"{quote(text)}. If that is wrong, pass encoding=, such as 'cp1251' or 'gbk'.",
                )
            if _is_missing(text, self.options):
                continue
            other, j = seen.setdefault(fold(text).rstrip("."), (text, i))
            if other != text:
                doubts.setdefault(
                    "spelling",
                    f"{quote(other)} at {self.where(j)} and {quote(text)} at {self.where(i)} are "
                    "read as different labels. If they are one, spell them alike.",
                )
        for message in doubts.values():
            warn(message)

    @cached_property
    def _levels(self) -> tuple[IntArray, IntArray]:
        return self._distinct(slice(None))

    def _distinct(self, positions: IntArray | slice) -> tuple[IntArray, IntArray]:
        """A code for each of these cells, by its text, and where each code first appears."""
        return _core.code_cells(self.sheet.data, self.sheet.spans.take(self.ids[positions], axis=0))

    def _number(self, position: int, mark: str) -> float:
        text = self.text(position)
        if _is_missing(text, self.options):
            return math.nan
        number = _read_number(text, mark)
        if number is not None:
            return number
        other = "," if mark == "." else "."
        remedy = f"Correct it or, if it marks a gap, pass missing={quote(text)}."
        if _read_number(text, other) is not None:
            remedy = f"If the decimal mark is {other!r} throughout, pass decimal={other!r}."
        raise DataError(f"{quote(text)} at {self.where(position)} is not a number. {remedy}")

    def _decimal_mark(self, values: Array, kinds: NDArray[np.uint8]) -> str:
        """The mark that these cells use, if they leave no doubt."""
        used = {mark: (kinds == a) | (kinds == b) for mark, (a, b) in _MARK_KINDS.items()}
        counts = {mark: int(np.count_nonzero(cells)) for mark, cells in used.items()}
        marks = sorted(filter(counts.get, counts), key=counts.__getitem__)  # the rarer first
        if not marks:
            # The numbers are whole, or have groups as well, which one mark alone can explain.
            texts = [self.text(i) for i in np.flatnonzero(kinds == Kind.TEXT)[:50]]
            return min(".,", key=lambda m: sum(_read_number(text, m) is None for text in texts))
        mark, first = marks[0], int(used[marks[0]].argmax())
        if len(marks) == 2:
            second = int(used[marks[1]].argmax())
            raise DataError(
                f"{quote(self.text(first))} at {self.where(first)} and {quote(self.text(second))} "
                f"at {self.where(second)} have different marks. Correct one or, if one mark "
                "groups thousands, name the other with decimal='.' or decimal=','."
            )
        if np.any(kinds == _MARK_KINDS[mark][0]):
            return mark

        # Every mark has three digits after it. The rest of the sheet may show what it means.
        shown = [m for m, (sure, _) in _MARK_KINDS.items() if np.any(self.sheet.kinds == sure)]
        if self.sheet.delimiter == ";":
            # Beside 987, 1.023 is likely to be a thousand and twenty-three.
            doubtful = bool(np.any((kinds == Kind.WHOLE) & (values >= 100) & (values < 1000)))
            doubtful |= mark == "." and shown == [","]
        else:
            doubtful = mark == "," or (shown == [","] and not self.sheet.spreadsheet)
        if doubtful and shown != [mark]:
            raise DataError(
                f"In {quote(self.text(first))} at {self.where(first)}, {mark!r} may be the decimal "
                "mark or may group thousands. Name the decimal mark: decimal='.' or decimal=','."
            )
        return mark
