"""Categorical regressors, as treatment contrasts."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import DataError, LimitError
from .._types import Array, Box, IntArray
from .field import Field, site_name
from .lags import MAX_PARAMETERS
from .tiles import whole


class Factor:
    """A level for each site. Every level but the first has a contrast: 1 there and 0 elsewhere.

    ``codes`` index ``levels``, and are −1 where the level is absent. The levels are those that
    occur, in sorted order, unless they are given.
    """

    def __init__(self, values: Any, name: str, levels: list[Any] | None = None) -> None:
        self.name, cells = name, _cells(values)
        self.shape = cells.shape
        try:
            present = [cell for cell in dict.fromkeys(cells.flat) if cell is not None]
            self.levels = sorted(present) if levels is None else levels
        except TypeError:
            kinds = {type(cell): cell for cell in cells.flat if cell is not None}
            raise DataError(
                f"{name} mixes values such as {' and '.join(map(repr, list(kinds.values())[:2]))}. "
                "Use text throughout for a factor or numbers throughout for a covariate, with None "
                "or NaN where a value is absent."
            ) from None
        if len(self.levels) > MAX_PARAMETERS:
            raise LimitError(
                f"{name} has {len(self.levels):,} levels, and the limit is {MAX_PARAMETERS:,}. "
                "If it holds numbers written as text, convert them; otherwise merge levels."
            )
        code_of = {level: code for code, level in enumerate(self.levels)}
        if unknown := [cell for cell in present if cell not in code_of]:
            site = site_name(name, whole(self.shape), cells == unknown[0])
            raise DataError(
                f"{site} is {unknown[0]!r}, a level that the fit did not have. Use one of its "
                "levels, or None where no prediction is needed."
            )
        codes = [code_of.get(cell, -1) for cell in cells.flat]
        self.codes: IntArray = np.array(codes, np.intp).reshape(self.shape)

    def contrast_names(self, prefix: str) -> list[str]:
        return [f"{prefix}[T.{level}]" for level in self.levels[1:]]

    def write_contrasts(self, box: Box, out: Array) -> None:
        codes = self.codes[box]
        np.equal.outer(np.arange(1, len(self.levels)), codes, out=out)
        out[:, codes < 0] = np.nan

    def effects(self, coefficients: Array, box: Box) -> Array:
        """The contrasts times their coefficients, summed."""
        return np.concatenate([[0.0], coefficients, [np.nan]])[self.codes[box]]

    def require_observed(self, y: Field) -> None:
        """Every observed site needs a level, and every level an observed site."""
        box = whole(self.shape)
        observed = ~np.isnan(y.read(box))
        if not observed.any():
            return  # That is the fault to report, and the scan of y does so.
        if (absent := observed & (self.codes < 0)).any():
            raise DataError(
                f"{site_name(self.name, box, absent)} is missing where {y.name} is observed. "
                f"Fill it in, or set {y.name} to NaN there."
            )
        counts = np.bincount(self.codes[observed], minlength=len(self.levels))
        if (empty := np.flatnonzero(counts == 0)).size:
            sites = self.codes == empty[0]
            others = ", ".join(repr(self.levels[code]) for code in empty[1:9])
            raise DataError(
                f"Level {self.levels[empty[0]]!r} of {self.name} has no observation: {y.name} is "
                f"missing at all {sites.sum():,} of its site(s), the first of them "
                f"{site_name(y.name, box, sites)}. Set {self.name} to None there, or merge the "
                "level with another." + (f" The same goes for {others}." if others else "")
            )
        if len(self.levels) == 1:
            raise DataError(
                f"{self.name} has only the level {self.levels[0]!r}, so it has no contrast. "
                "Drop it from exog."
            )


def is_categorical(values: Any) -> bool:
    """Whether these are text, or a pandas categorical or a DataFrame of them."""
    types = getattr(values, "dtypes", getattr(values, "dtype", None))
    if isinstance(types, np.dtype) and types.kind in "biufc":
        return False  # Without reading an array that may be stored out of memory.
    if any(getattr(each, "name", "") == "category" for each in np.ravel(np.array(types, object))):
        return True
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        return False
    if array.dtype.kind == "O":
        return any(isinstance(cell, str | bytes) for cell in array.flat)
    return array.dtype.kind in "SUT"


def _cells(values: Any) -> NDArray[Any]:
    """The values as Python objects, so that a NaN among text does not become the text "nan"."""
    cells = np.array(values.astype(object) if hasattr(values, "astype") else values, object)
    if isinstance(values, np.ma.MaskedArray):
        cells[np.ma.getmaskarray(values)] = None
    return np.fromiter(map(_plain, cells.flat), object, cells.size).reshape(cells.shape)


def _plain(cell: Any) -> Any:
    """One cell as a level, or None where it is absent: None, NaN, pandas' NA or empty text."""
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str):
        return cell or None
    if type(cell).__name__ in ("NAType", "NaTType"):
        return None
    return None if isinstance(cell, numbers.Real) and cell != cell else cell
