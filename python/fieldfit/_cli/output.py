"""Writing a field, with what was computed from it, as a table or an array."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._io import Grid
from .._io.files import replacing
from .._io.grid import long_columns
from .._io.tables.csv_writer import delimited
from .arguments import Parser
from .targets import ending, target_check


def add_output(parser: Parser, content: str) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=target_check("csv", "tsv", "npy"),
        help=f"a .csv, .tsv or .npy file for {content} (default: print CSV)",
    )


def write_grid(grid: Grid, outputs: Mapping[str, NDArray[Any]], path: str | None) -> None:
    """A long table of the grid and the outputs; in a .npy file, the grid's field alone."""
    if writes_array(path):
        with replacing(path) as file:
            np.save(file, grid.values)
        return
    columns = long_columns(grid)
    for name, values in outputs.items():
        while name.casefold() in map(str.casefold, columns):
            name += "_"
        columns[name] = values
    if path is None:
        sys.stdout.writelines(delimited(columns, ","))
        return
    # The mark tells a spreadsheet that the text is UTF-8; R would keep it in the first name.
    texts = [*columns, *(t for c in columns.values() if c.dtype == object for t in {*c.flat})]
    with replacing(path) as file:
        file.write(b"" if all(str(text).isascii() for text in texts) else b"\xef\xbb\xbf")
        blocks = delimited(columns, "\t" if ending(path) == "tsv" else ",")
        file.writelines(block.encode(errors="replace") for block in blocks)


def writes_array(path: str | None) -> bool:
    return path is not None and ending(path) == "npy"
