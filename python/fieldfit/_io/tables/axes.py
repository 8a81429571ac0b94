"""From coordinates to positions on a regular axis."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._errors import DataError, warn
from ..._types import Array, IntArray
from ..names import normalised, quote

# How far a coordinate may lie from its grid line, in steps: thirds rounded to 0.33 must pass.
_TOLERANCE = 0.03
_NUMBERED = re.compile(r"(\D*)(\d{1,15}(?:\.\d{1,15})?)(\D*)", re.ASCII)
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?)?", re.ASCII)
_LOCAL_DATE = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})", re.ASCII)


def label_numbers(labels: list[str]) -> NDArray[Any] | None:
    """What labels such as R1, R2, or A, B, or dates stand for; None for any others."""
    if (dates := _dates(labels)) is not None:
        return dates
    labels = [normalised(label) for label in labels]
    if all(re.fullmatch("[a-z]{1,2}", label) for label in labels) and "a" in labels:
        # As spreadsheets count: Z is 26 and AA is 27.
        return np.array([26.0 * (len(x) - 1) * (ord(x[0]) - 96) + ord(x[-1]) - 96 for x in labels])
    parts = [match.groups() for label in labels if (match := _NUMBERED.fullmatch(label))]
    if len(parts) == len(labels) and len({(before, after) for before, _, after in parts}) == 1:
        return np.array([float(number) for _, number, _ in parts])
    return None


def _dates(labels: list[str]) -> NDArray[Any] | None:
    """ISO dates, or others such as 31/01/2024 if only one order of their parts fits them all."""
    if all(_ISO_DATE.fullmatch(label) for label in labels):
        readings = {tuple(labels)}
    else:
        parts = [match.groups() for label in labels if (match := _LOCAL_DATE.fullmatch(label))]
        if len(parts) < len(labels):
            return None
        # The places of the year, the month and the day.
        orders = [(0, 1, 2)] if len(parts[0][0]) == 4 else [(2, 1, 0), (2, 0, 1)]
        readings = {
            tuple(f"{part[y]}-{part[m]:0>2}-{part[d]:0>2}" for part in parts)
            for y, m, d in orders
            if all(len(part[y]) == 4 for part in parts)
        }
    valid = []
    for reading in readings:
        with suppress(ValueError):
            valid.append(np.array(reading, "datetime64[us]"))
    return valid[0] if len(valid) == 1 else None


@dataclass(frozen=True)
class Axis:
    """The lines ``distinct[0] + step * arange(length)``, on which ``values`` lie.

    Dates are counted in ``unit``. The length is a float, as it may yet prove absurd.
    """

    name: str
    values: Array
    distinct: Array
    step: float
    length: float
    unit: np.dtype[Any] | None

    def positions(self, part: slice = slice(None)) -> IntArray:
        """The line that each value is nearest to."""
        lines = self.values[part] - self.distinct[0]
        lines *= 1 / self.step
        return np.rint(lines, out=lines).astype(np.intp)

    def coordinates(self) -> NDArray[Any]:
        """Those of every line: as given where it has a record."""
        lines = self.distinct[0] + self.step * np.arange(int(self.length))
        lines[np.rint((self.distinct - lines[0]) / self.step).astype(np.intp)] = self.distinct
        if self.unit is not None:
            return np.rint(lines).astype(np.int64).astype(self.unit)
        return lines.astype(np.int64) if _is_whole(lines) else lines

    def warn_if_mostly_empty(self, where: Callable[[int], str]) -> None:
        """Warn if most lines have no record, as when one coordinate is mistyped."""
        if 2 * len(self.distinct) < self.length:
            widest = int(np.diff(self.distinct).argmax())
            outer = self.distinct[widest + (2 * widest + 2 >= len(self.distinct))]
            warn(
                f"Only {len(self.distinct):,} of the {self.length:,.0f} positions along "
                f"{quote(self.name)} have a record. Check the coordinate at "
                f"{where(int(np.argmax(self.values == outer)))}, or confirm it with "
                f"spacing={self.step:g}."
            )


def find_axis(
    name: str, given: NDArray[Any], step: float | None, where: Callable[[int], str]
) -> Axis:
    """The regular axis through numbers or dates, which may skip lines and be rounded."""
    unit = None
    if given.dtype.kind == "M":
        given = _coarsest_dates(given)
        unit, given = given.dtype, given.astype(np.int64)
    values = np.asarray(given, float)
    distinct = np.unique(_core.drop_repeats(values))
    if not np.all(np.abs(distinct) < 1e18):
        first = int(np.argmin(np.abs(values) < 1e18))
        raise DataError(f"The coordinate {values[first]:g} at {where(first)} is out of range.")
    whole = _is_whole(distinct)
    if not whole:  # 0.3 and 0.1 + 0.2 are one coordinate
        noise = max(1e-13 * np.abs(distinct).max(), 1e-200)
        distinct = distinct[np.diff(distinct, prepend=-np.inf) > noise]
    if len(distinct) == 1:
        return Axis(name, values, distinct, step or 1.0, 1.0, unit)

    gaps = np.diff(distinct)
    usual = float(np.quantile(gaps, 0.5, method="lower"))
    if step is None and whole and len(gaps) == 1 and unit is None and len(values) == 2:
        step = 1.0  # two records are no evidence of any other spacing
    guess = max(step or float(np.mean(gaps[gaps < 1.5 * gaps.min()])), 1e-200)
    lines = np.concatenate([[0], np.cumsum(np.rint(gaps / guess))])
    found = step or float((distinct[-1] - distinct[0]) / lines[-1])
    regular = np.all(np.abs(distinct - distinct[0] - found * lines) <= _TOLERANCE * found)
    if step is None and usual > 1.5 * found:
        # Most neighbours are not adjacent. That is likely only of counted rows, some absent.
        regular &= whole and found == 1 and 2 * len(distinct) > lines[-1]
    if not regular:
        raise _uneven(name, values, distinct, step or usual, unit, where)
    return Axis(name, values, distinct, found, float(lines[-1]) + 1, unit)


def is_regular(values: NDArray[Any]) -> bool:
    """Whether these could be the coordinates of an axis on which no line is absent."""
    try:
        axis = find_axis("", values, None, str)
    except DataError:
        return False
    return axis.length == len(axis.distinct)


def _uneven(
    name: str,
    values: Array,
    distinct: Array,
    step: float,
    unit: np.dtype[Any] | None,
    where: Callable[[int], str],
) -> DataError:
    steps = np.diff(distinct) / step
    off = np.abs(steps - np.maximum(np.rint(steps), 1))
    i = int(np.argmax(off >= min(off.max(), _TOLERANCE)))
    before, after = (
        f"{x:.12g}" if unit is None else str(np.int64(x).astype(unit)) for x in distinct[i : i + 2]
    )
    return DataError(
        f"The spacing of {quote(name)} is uneven: {after} at "
        f"{where(int(np.argmax(values == distinct[i + 1])))} follows {before}, but the usual step "
        f"is {step:.6g}. Correct it, use row and column numbers, or give the true step as spacing=."
    )


def _is_whole(values: Array) -> bool:
    return bool(np.all(values == np.rint(values)))


def _coarsest_dates(dates: NDArray[Any]) -> NDArray[Any]:
    """The dates in the largest unit that counts them, since months and years vary in days."""
    days, months = dates.astype("datetime64[D]"), dates.astype("datetime64[M]")
    month_ends = np.all((days + np.timedelta64(1, "D")).astype("datetime64[M]") != months)
    if np.all(days == dates) and np.any(months != months[0]):
        into_month = days - months
        if month_ends or np.all(into_month == into_month[0]):
            return months
    for unit in ("D", "h", "m", "s", "ms"):
        if np.all((coarse := dates.astype(f"datetime64[{unit}]")) == dates):
            return coarse
    return dates.astype("datetime64[us]")
