"""Strict JSON with a checksum: writing it legibly, and reading it without trust."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from ..._checks import check_memory
from ..._errors import DataError, LimitError, ModelError
from ..._types import Array
from ..names import quote

MAX_BYTES = 1_000_000_000
_NUMBER_OR_NULL = {int, float, type(None)}


def plain(value: Any) -> Any:
    """The value in JSON's own types, with None for a number that is not finite."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(np.isfinite(value), value.astype(object), None).tolist()  # type: ignore[call-overload]
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def document_text(entries: Mapping[str, Any]) -> str:
    """ASCII text with a line for each entry, and for each row of a matrix."""
    entries = plain(entries)
    text = _layout(entries | {"checksum": checksum(entries)}, "\n") + "\n"
    _check_size(len(text))
    return text


def checksum(entries: Mapping[str, Any]) -> str:
    """A digest of the content, which no change of layout, key order or number format alters."""
    # Reading every number as a float makes 1 and 1.0 the same; adding 0 does so for -0.0 and 0.
    content = json.dumps({key: entry for key, entry in entries.items() if key != "checksum"})
    numbers = json.loads(content, parse_int=float, parse_float=lambda text: float(text) + 0.0)
    canonical = json.dumps(numbers, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def _layout(value: Any, newline: str) -> str:
    inner = newline + "  "
    if value and isinstance(value, dict):
        lines = (f"{json.dumps(key)}: {_layout(entry, inner)}" for key, entry in value.items())
        return "{" + inner + f",{inner}".join(lines) + newline + "}"
    if value and isinstance(value, list) and isinstance(value[0], list | dict):
        return "[" + inner + f",{inner}".join(_layout(row, inner) for row in value) + newline + "]"
    return json.dumps(value, allow_nan=False)


def _check_size(size: int) -> None:
    remedy = "Weights for many sites take far less room as a sparse matrix."
    if size > MAX_BYTES:
        raise LimitError(
            f"A saved result may have {MAX_BYTES:,} bytes, and this has {size:,}. {remedy}"
        )
    check_memory(12 * size, f"A saved result of {size:,} bytes", remedy)


def damaged(cause: str) -> DataError:
    return DataError(f"The saved result is damaged: {cause}. Restore a copy, or fit again.")


@contextmanager
def rebuilding(key: str) -> Iterator[None]:
    """Blame the file, not the caller, for a model or an option that its constructor refuses."""
    try:
        yield
    except ModelError as error:
        raise damaged(f"{key!r} is not valid ({str(error).rstrip('.')})") from error


class Document:
    """A JSON object, whose entries are checked as they are taken."""

    def __init__(self, entries: dict[str, Any]) -> None:
        self.entries = entries

    @classmethod
    def read(cls, path: Path) -> "Document":
        with path.open("rb") as file:
            # Shells on Windows redirect output as UTF-16, which json.loads detects.
            if not file.read(4096).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
                raise DataError("This is not a saved result: those are JSON, as save writes it.")
        _check_size(path.stat().st_size)
        try:
            entries = json.loads(
                path.read_bytes(), object_pairs_hook=_unique, parse_constant=_refuse_constant
            )
        except RecursionError:
            raise damaged("it is nested too deeply") from None
        except ValueError as error:
            raise damaged(f"it is not valid JSON ({error})") from error
        return cls(entries)

    def verify(self) -> None:
        try:
            intact = self.text("checksum") == checksum(self.entries)
        except RecursionError:
            raise damaged("it is nested too deeply") from None
        if not intact:
            raise damaged("its content does not match its checksum, so it has been changed")

    def get(self, key: str, kind: str, *types: type) -> Any:
        """The entry, if it has one of these types; ``kind`` describes them."""
        if key not in self.entries:
            raise damaged(f"it has no {quote(key)}")
        if type(self.entries[key]) not in types:
            raise damaged(f"{quote(key)} is not {kind}")
        return self.entries[key]

    def section(self, key: str) -> "Document":
        return Document(self.get(key, "an object", dict))

    def text(self, key: str) -> str:
        return self.get(key, "text", str)

    def optional_text(self, key: str) -> str | None:
        return self.get(key, "text or null", str, type(None))

    def flag(self, key: str) -> bool:
        return self.get(key, "true or false", bool)

    def items(self, key: str, kind: str, *types: type) -> list[Any]:
        items = self.get(key, f"a list of {kind}", list)
        if not {*map(type, items)} <= {*types}:
            raise damaged(f"{quote(key)} is not a list of {kind}")
        return items

    def texts(self, key: str) -> list[str]:
        return self.items(key, "texts", str)

    def count(self, key: str, minimum: int) -> int:
        return self._whole(key, np.array([self.number(key)]), minimum)[0]

    def counts(self, key: str, minimum: int) -> list[int]:
        return self._whole(key, self.numbers(key), minimum)

    def number(self, key: str) -> float:
        """A number, with NaN for null."""
        return float(self._floats(key, [self.get(key, "a number", *_NUMBER_OR_NULL)])[0])

    def numbers(self, key: str) -> Array:
        return self._floats(key, self.items(key, "numbers", *_NUMBER_OR_NULL))

    def matrix(self, key: str, size: int) -> Array:
        rows = self.items(key, "rows", list)
        if {len(rows), *map(len, rows)} != {size}:
            raise damaged(f"{quote(key)} is not a {size} x {size} matrix")
        return np.array([Document({key: row}).numbers(key) for row in rows])

    @staticmethod
    def _floats(key: str, values: list[Any]) -> Array:
        try:
            array = np.array(values, float)
        except OverflowError:
            array = np.array([math.inf])
        if np.isinf(array).any():
            raise damaged(f"{quote(key)} has a number that is out of range")
        return array

    @staticmethod
    def _whole(key: str, values: Array, minimum: int) -> list[int]:
        if not ((values == np.round(values)) & (values >= minimum) & (values < 2**53)).all():
            raise damaged(f"{quote(key)} needs whole numbers of at least {minimum}")
        return values.astype(np.int64).tolist()


def as_tuples(value: Any, depth: int = 4) -> Any:
    """A method's option or a site's label, with the tuples that JSON turned into lists."""
    if isinstance(value, dict) or not depth:
        raise damaged("an option or a label is nested too deeply")
    return tuple(as_tuples(v, depth - 1) for v in value) if isinstance(value, list) else value


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(entries := dict(pairs)) < len(pairs):
        raise ValueError("a key is repeated")
    return entries


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a number")
