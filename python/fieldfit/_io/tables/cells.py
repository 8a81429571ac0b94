"""Some cells of a sheet, read together as numbers or as labels."""

import math
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._errors import DataError, warn
from ..._types import Array, BoolArray, IntArray
from ..names import normalised, quote
from ..options import Options
from .sheet import Kind, Sheet
from .spelling import MALFORMED_NUMBER, MISSING_LABELS, QUANTITY, is_missing, is_word, read_number

Codes = NDArray[np.int32]  # for each cell, the position of its label among the distinct ones

_SENTINELS = (-99.0, -99.9, -999.0, -999.9, -9999.0, -99999.0, -32768.0)
_HAS_MARK = {".": Kind.POINT | Kind.MAYBE_POINT, ",": Kind.COMMA | Kind.MAYBE_COMMA}
_SURE_MARK = {".": Kind.POINT, ",": Kind.COMMA}
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class Cells:
    """Some cells of a sheet, in one dimension; ``where`` describes one, given its position."""

    sheet: Sheet
    ids: IntArray | range
    options: Options
    where: Callable[[int], str]

    @classmethod
    def of(cls, sheet: Sheet, ids: IntArray | range, options: Options) -> "Cells":
        """Cells that are described by their place in the file."""
        flat = ids if isinstance(ids, range) else ids.ravel()
        return cls(sheet, flat, options, lambda position: sheet.locate(flat[position]))

    @cached_property
    def kinds(self) -> NDArray[np.uint8]:
        return self._pick(self.sheet.kinds)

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
        words[positions] = np.array([is_word(text, self.options) for text in texts], bool)[codes]
        return words

    def is_malformed_number(self, position: int) -> bool:
        """Whether a word is rather a number gone wrong, as 4.5x and #DIV/0! are, than a name."""
        return MALFORMED_NUMBER.fullmatch(self.text(position)) is not None

    def looks_numeric(self) -> bool:
        """Whether most entries are numbers, if perhaps with a unit, judging by a sample."""
        texts = self.kinds == Kind.TEXT
        count = np.count_nonzero(texts)
        numbers = np.count_nonzero(self.kinds) - count
        if count == 0 or numbers > count:
            return bool(numbers)
        sample = [self.text(position) for position in np.flatnonzero(texts)[:: count // 50 + 1]]
        words = [text for text in sample if not is_missing(text, self.options)]
        votes = sum(1 if QUANTITY.fullmatch(text) else -1 for text in words)
        return bool(numbers + votes * count / len(sample) > 0)

    def numbers(self) -> Array:
        """The cells as numbers with NaN for missing ones, or an error that names the first text."""
        mark = self.options.decimal or self._decimal_mark()
        positions, spelled = self._spelled_numbers(mark)
        values = self._pick(self.sheet.numbers)
        values[positions] = spelled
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

    def labels(self) -> tuple[NDArray[Any], Codes]:
        """The distinct texts, with None for a missing one, and each cell's place among them."""
        codes, firsts = self._levels
        levels = [unicodedata.normalize("NFC", self.text(i)) for i in firsts]
        absent = MISSING_LABELS.union(self.options.missing)
        return np.array([None if level in absent else level for level in levels], object), codes

    def column(self) -> tuple[NDArray[Any], Codes | None]:
        """Numbers if all the cells are numbers, else labels. Measurements never become labels.

        Labels come as their levels and each cell's code, numbers with None.
        """
        try:
            values = self.numbers()
        except DataError:
            if self._kinds_present & Kind.DECIMAL and self.looks_numeric():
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
            if is_missing(text, self.options):
                continue
            other, j = seen.setdefault(normalised(text).rstrip("."), (text, i))
            if other != text:
                doubts.setdefault(
                    "spelling",
                    f"{quote(other)} at {self.where(j)} and {quote(text)} at {self.where(i)} are "
                    "read as different labels. If they are one, spell them alike.",
                )
        for message in doubts.values():
            warn(message)

    @cached_property
    def _kinds_present(self) -> int:
        return int(np.bitwise_or.reduce(self.kinds))

    @cached_property
    def _levels(self) -> tuple[Codes, IntArray]:
        if isinstance(ids := self.ids, range):
            spans = self.sheet.spans[ids.start : ids.stop]
            return _core.code_cells(self.sheet.data, spans, ids.step)
        return _core.code_cells(self.sheet.data, self._pick(self.sheet.spans), 1)

    def _spelled_numbers(self, mark: str) -> tuple[IntArray, Array]:
        """The cells that the core could not read with this decimal mark, and their numbers."""
        kinds = self._kinds_present & (Kind.TEXT | _HAS_MARK[_OTHER_MARK[mark]])
        if not kinds:
            return np.empty(0, np.intp), np.empty(0)
        unread = (self.kinds & kinds) > 0
        self._number(int(unread.argmax()), mark)  # a column of labels fails here, at no cost
        positions = np.flatnonzero(unread)
        codes, firsts = self._distinct(positions)
        return positions, np.array([self._number(i, mark) for i in positions[firsts]])[codes]

    def _distinct(self, positions: IntArray) -> tuple[Codes, IntArray]:
        """A code for each of these cells, by its text, and where each code first appears."""
        ids = self.ids
        cells = ids.start + ids.step * positions if isinstance(ids, range) else ids[positions]
        return _core.code_cells(self.sheet.data, self.sheet.spans.take(cells, axis=0), 1)

    def _pick(self, by_cell: NDArray[Any]) -> NDArray[Any]:
        """A copy of these cells' entries in an array that covers the sheet."""
        if isinstance(ids := self.ids, range):
            return by_cell[ids.start : ids.stop : ids.step].copy()
        return by_cell.take(ids, axis=0)

    def _number(self, position: int, mark: str) -> float:
        text = self.text(position)
        if is_missing(text, self.options):
            return math.nan
        number = read_number(text, mark)
        if number is not None:
            return number
        other = _OTHER_MARK[mark]
        remedy = f"Correct it or, if it marks a gap, pass missing={quote(text)}."
        if read_number(text, other) is not None:
            remedy = f"If the decimal mark is {other!r} throughout, pass decimal={other!r}."
        raise DataError(f"{quote(text)} at {self.where(position)} is not a number. {remedy}")

    def _decimal_mark(self) -> str:
        """The mark that these cells use, if they leave no doubt."""
        kinds = self.kinds
        marks = [mark for mark in ".," if self._kinds_present & _HAS_MARK[mark]]
        if not marks:
            # The numbers are whole, or have groups as well, which one mark alone can explain.
            texts = [self.text(i) for i in np.flatnonzero(kinds == Kind.TEXT)[:50]]
            return min(".,", key=lambda m: sum(read_number(text, m) is None for text in texts))
        if len(marks) == 1 and self._kinds_present & _SURE_MARK[marks[0]]:
            return marks[0]
        used = {mark: (kinds & _HAS_MARK[mark]) > 0 for mark in marks}
        marks.sort(key=lambda mark: np.count_nonzero(used[mark]))  # the rarer first
        mark, first = marks[0], int(used[marks[0]].argmax())
        if len(marks) == 2:
            second = int(used[marks[1]].argmax())
            raise DataError(
                f"{quote(self.text(first))} at {self.where(first)} and {quote(self.text(second))} "
                f"at {self.where(second)} have different marks. Correct one or, if one mark "
                "groups thousands, name the other with decimal='.' or decimal=','."
            )

        # Every mark has three digits after it. The rest of the sheet may show what it means.
        shown = [m for m, sure in _SURE_MARK.items() if np.any(self.sheet.kinds == sure)]
        if self.sheet.delimiter == ";":
            values = self._pick(self.sheet.numbers)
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
