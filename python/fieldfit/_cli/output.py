"""What the commands print and write."""

import argparse
import csv
import io
import os
import re
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import DataError, FieldfitError
from .._io import Grid, save
from .._io.files import check_target, replacing
from .._io.saving import saved_text
from .arguments import Arguments, Parser

_ROWS_PER_WRITE = 1 << 16
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def add_report(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print what --save would write")
    parser.add_argument("--save", metavar="FILE", type=_target(), help="save the fit as JSON")


def report(results: Any, arguments: Arguments, heading: object = None) -> None:
    if arguments.save:
        save(results, arguments.save)
    if arguments.json:
        print(saved_text(results), end="")
        return
    if heading is not None:
        print(heading, end="\n\n")
    print(results.summary())


def add_output(parser: Parser, content: str) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=_target("csv", "tsv", "npy"),
        help=f"a .csv, .tsv or .npy file for {content} (default: print CSV)",
    )


def _target(*endings: str) -> Any:
    """A check of an output's name, so that a mistake in it costs no fit."""

    def check(name: str) -> str:
        try:
            check_target(name)
        except FieldfitError as error:
            raise argparse.ArgumentTypeError(str(error).rstrip(".")) from error
        if endings and _ending(name) not in endings:
            raise argparse.ArgumentTypeError(f"the name must end in .{', .'.join(endings)}")
        return name

    return check


def protect_inputs(arguments: Arguments) -> None:
    """Refuse to write over a file that the command reads."""
    given = vars(arguments)
    inputs = [given.get("file"), given.get("load"), *given.get("weights", [])]
    existing = [name for name in inputs if name and os.path.exists(name)]
    for output in (given.get("output"), given.get("save")):
        if output and os.path.exists(output) and any(os.path.samefile(output, n) for n in existing):
            raise DataError(f"{output} is an input too. Choose another name for the output.")


def write_grid(grid: Grid, outputs: Mapping[str, NDArray[Any]], path: str | None) -> None:
    """A long table of the grid and the outputs; in a .npy file, the first of them alone."""
    if path and _ending(path) == "npy":
        with replacing(path) as file:
            np.save(file, next(iter(outputs.values()), grid.values))
        return
    columns = grid._long_columns()
    for name, values in outputs.items():
        while name.casefold() in map(str.casefold, columns):
            name += "_"
        columns[name] = values
    if path is None:
        sys.stdout.writelines(_delimited(columns, ","))
        return
    # The mark tells a spreadsheet that the text is UTF-8; R would keep it in the first name.
    texts = [*columns, *(t for c in columns.values() if c.dtype == object for t in {*c.flat})]
    with replacing(path) as file:
        file.write(b"" if all(str(text).isascii() for text in texts) else b"\xef\xbb\xbf")
        blocks = _delimited(columns, "\t" if _ending(path) == "tsv" else ",")
        file.writelines(block.encode(errors="replace") for block in blocks)


def _ending(name: str) -> str:
    return os.path.splitext(name)[1][1:].lower()


def _delimited(columns: Mapping[str, NDArray[Any]], delimiter: str) -> Iterator[str]:
    def text(rows: Any) -> str:
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerows(rows)
        return buffer.getvalue()

    yield text([map(_inert, columns)])
    for start in range(0, next(iter(columns.values())).size, _ROWS_PER_WRITE):
        parts = (_cells(c.flat[start : start + _ROWS_PER_WRITE]) for c in columns.values())
        yield text(zip(*parts, strict=True))


def _cells(values: NDArray[Any]) -> list[Any]:
    """A column's cells, with None for the gaps."""
    if values.dtype.kind in "biu":
        return values.tolist()
    if values.dtype.kind == "f":
        gaps = np.isnan(values)
        whole = (gaps | ((values == np.trunc(values)) & (abs(values) < 2**53))).all()
        cells = (np.where(gaps, 0, values).astype(np.int64) if whole else values).astype(object)
        cells[gaps] = None
        return cells.tolist()
    labels = (values.astype(str) if values.dtype.kind == "M" else values).tolist()
    safe = {label: None if label is None else _inert(str(label)) for label in {*labels}}
    return [safe[label] for label in labels]


def _inert(text: str) -> str:
    """Text that no spreadsheet takes for a formula, even one that splits it at semicolons."""
    if _NUMBER.fullmatch(text):
        return text
    return re.sub(r"(^|[;\t\n])(?=[\s\"]*[-+=@])", r"\1'", text.replace("\r", "\n"))
