"""The options of ``read_grid``, checked once."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from .._checks import check_choice, check_real
from .._errors import DataError, ModelError
from .limits import MAX_DIMENSIONS


@dataclass(frozen=True)
class Options:
    value: str | None = None
    index: tuple[str, ...] = ()
    spacing: tuple[float, ...] = ()
    headings: str | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    encoding: str | None = None

    def allow(self, source: str, *names: str) -> None:
        """Refuse an option that would have no effect on this kind of source."""
        for field in fields(self):
            if field.name not in names and getattr(self, field.name) != field.default:
                raise DataError(f"{field.name}= does not apply to {source}. Leave it out.")

    def steps(self, ndim: int) -> tuple[float | None, ...]:
        """The spacing asked for on each axis."""
        if len(self.spacing) not in (0, 1, ndim):
            raise ModelError(f"spacing must be one number, or one for each of the {ndim} axes.")
        return self.spacing if len(self.spacing) == ndim else (self.spacing or (None,)) * ndim

    def missing_numbers(self) -> list[float]:
        """Those of the user's missing-value codes that are numbers."""
        codes = []
        for code in self.missing:
            try:
                codes.append(float(code))
            except ValueError:
                continue
        return codes


def check_options(
    value: Any = None,
    index: Any = None,
    spacing: Any = None,
    headings: Any = None,
    sheet: Any = None,
    missing: Any = None,
    decimal: Any = None,
    encoding: Any = None,
) -> Options:
    axes = tuple(_name(name, "index") for name in _several(index))
    if len(axes) > MAX_DIMENSIONS:
        raise ModelError(f"index names {len(axes)} columns; the limit is {MAX_DIMENSIONS}.")
    if headings is not None:
        check_choice(headings, ("none", "rows", "columns", "both"), "headings")
    if decimal is not None:
        check_choice(decimal, (".", ","), "decimal mark")
    if encoding is not None:
        try:
            "0".encode(encoding)
        except (LookupError, TypeError, ValueError):
            raise ModelError(
                f"Unknown encoding {encoding!r}. Give a name such as 'cp1252' or 'shift_jis'."
            ) from None
    return Options(
        value=None if value is None else _name(value, "value"),
        index=axes,
        spacing=tuple(check_real(step, "spacing", 0) for step in _several(spacing)),
        headings=headings,
        sheet=None if sheet is None else _name(sheet, "sheet"),
        missing=tuple(_name(code, "missing") for code in _several(missing)),
        decimal=decimal,
        encoding=encoding,
    )


def _several(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _name(given: Any, option: str) -> str:
    if not isinstance(given, str | numbers.Real):
        raise ModelError(f"{option} takes text or a number, not {type(given).__name__}.")
    return str(given)
