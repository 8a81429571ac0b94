"""Matching the names of columns, bands, variables and sheets, and quoting them in messages."""

import unicodedata
from collections.abc import Iterable, Sequence

from .._checks import check_choice
from .._errors import DataError


def normalised(name: str) -> str:
    """The form in which names are compared: no letter case, padding or variant characters."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def quote(text: str) -> str:
    """A user's text, short and on one line."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listing(names: Iterable[str]) -> str:
    names = list(names)
    return ", ".join(map(quote, names[:12])) + (", ..." if len(names) > 12 else "")


def find(name: str, names: Sequence[str], what: str) -> int:
    """The position of ``name``: an exact match, or else one in any letter case."""
    found = [i for i, other in enumerate(names) if other == name]
    found = found or [i for i, other in enumerate(names) if normalised(other) == normalised(name)]
    if len(found) > 1:
        raise DataError(
            f"The name {quote(name)} belongs to {what}s {found[0] + 1} and {found[1] + 1}. "
            "Rename one."
        )
    if not found:
        check_choice(name, names, what, DataError)
    return found[0]


def choose(
    name: str | None,
    names: Sequence[str],
    candidates: Sequence[str],
    what: str,
    option: str = "value",
) -> int:
    """The position of ``name`` or, if none is given, of the only candidate."""
    if name is None and not candidates:
        others = f" The {what}s are {listing(names)}." if names else ""
        raise DataError(f"There is no {what} of numbers to read as the field.{others}")
    if name is None and len(candidates) > 1:
        raise DataError(
            f"Several {what}s could be the field: {listing(candidates)}. "
            f"Choose one, as in {option}={quote(candidates[0])}."
        )
    return find(candidates[0] if name is None else name, names, what)
