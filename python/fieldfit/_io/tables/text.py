"""From the bytes of a text file to its cells: compression, encoding and separator."""

import codecs
import gzip
import re
from itertools import islice
from pathlib import Path

import numpy as np

from ..._checks import check_memory
from ..._errors import DataError, LimitError
from ..files import reading
from ..limits import MAX_TEXT_BYTES
from ..options import Options
from .sheet import Kind, Sheet
from .spelling import is_missing

# The mark of UTF-32 LE starts with that of UTF-16 LE, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_DECLARED_SEPARATOR = re.compile(rb'"?sep=([,;|\t])"?[,;|\t]*(?=[\r\n])', re.IGNORECASE)
_LINE = re.compile(rb"[^\r\n]+[\r\n]*")
_SAMPLE_BYTES = 1 << 20
_SAMPLE_TEXTS = 500


def read_text(path: Path, encoding: str | None) -> bytes:
    """The file as UTF-8 or, if nothing names its encoding, as the bytes that it holds.

    Digits and separators are the same bytes in UTF-8 and in every legacy code page, so only
    names and labels depend on which it is.
    """
    with path.open("rb") as file:
        compressed = file.read(2) == b"\x1f\x8b"
    if compressed:
        with reading("gzip file"), gzip.open(path) as file:
            # Seeking unpacks in small pieces, so the size is known before any memory is taken.
            _check_size(file.seek(MAX_TEXT_BYTES + 1))
            file.seek(0)
            data = file.read()
    else:
        _check_size(path.stat().st_size)
        data = path.read_bytes()

    if encoding := _marked_encoding(data) or encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            start = getattr(error, "start", 0)
            raise DataError(
                f"The text is not valid {encoding} at byte {start:,}. Save it again as UTF-8."
            ) from error
        _check_size(len(data))
    head = data[:4096]
    if len(_CONTROL.findall(head)) > max(4, len(head) // 20):
        raise DataError(
            "This is neither text nor a format that can be read. Save it as CSV, Excel (.xlsx), "
            ".npy, .npz, ESRI ASCII, GeoTIFF, PNG or NetCDF."
        )
    return data.removeprefix(codecs.BOM_UTF8)


def split_text(data: bytes, options: Options) -> Sheet:
    """Split text at the separator that it declares, or else at the one that suits it."""
    if declared := _DECLARED_SEPARATOR.match(data):
        return Sheet(data[declared.end() :], declared[1].decode())
    sample = _first_lines(data)
    scores = {mark: score for mark in "\t;,| " if (score := _score(Sheet(sample, mark), options))}
    if "\t" in scores:
        scores.pop(" ", None)
    if options.decimal == "," and b'"' not in sample:
        scores.pop(",", None)
    # With no separator at all there is one column, and any of them will do.
    return Sheet(data, max(scores, key=scores.__getitem__, default="\t"))


def _first_lines(data: bytes) -> bytes:
    """Enough lines to show the separator: 200, or as few as 20 if they are long."""
    ends = [0]
    for line in islice(_LINE.finditer(data, 0, _SAMPLE_BYTES), 200):
        ends.append(line.end())
        if len(ends) > 20 and ends[-1] - ends[len(ends) // 2] > 10_000:
            break
    return data[: ends[-1]]


def _score(sheet: Sheet, options: Options) -> tuple[int, int] | None:
    """The most numbers win, then the least text other than marks for gaps.

    None if the separator does not split the rows.
    """
    rows = np.flatnonzero(sheet.filled)
    rows = rows[len(rows) // 2 :]  # below any title
    if not len(rows) or np.mean(sheet.count[rows] > 1) < 0.5:
        return None
    start = sheet.first[rows[0]]
    kinds = sheet.kinds[start:]
    texts = start + np.flatnonzero(kinds == Kind.TEXT)
    words = sum(not is_missing(sheet.text(cell), options) for cell in texts[:_SAMPLE_TEXTS])
    return int(np.count_nonzero(kinds)) - len(texts), -words


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of unmarked UTF-16."""
    if data.startswith(codecs.BOM_UTF8):
        return None
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:1024:2], data[1:1024:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _check_size(size: int) -> None:
    remedy = "Save the field as .npy."
    if size > MAX_TEXT_BYTES:
        raise LimitError(f"The text is longer than the limit of {MAX_TEXT_BYTES:,} bytes. {remedy}")
    check_memory(3 * size, "The text", remedy)
