"""The options that several commands share, and what they stand for."""

import argparse
import re
import textwrap
from collections.abc import Callable
from typing import Any, NoReturn, TypeAlias

import numpy as np

from .._errors import DataError, ModelError
from .._io import Grid, load, read_grid
from .._io.names import quote
from .._io.saved.model_text import parse_method
from .._results.lattice import Results

Arguments: TypeAlias = argparse.Namespace
Commands: TypeAlias = "argparse._SubParsersAction[Parser]"

_TABLE_OPTIONS = ("headings", "sheet", "missing", "decimal", "encoding")
READER_OPTIONS = ("value", "index", "spacing", *_TABLE_OPTIONS)


class Parser(argparse.ArgumentParser):
    """Ends its help with examples, and raises its complaints so that they print as one line."""

    def __init__(self, *, examples: str, description: str, **options: Any) -> None:
        super().__init__(
            description=textwrap.fill(description, 78),
            epilog="examples:" + textwrap.indent(examples, "  "),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # A new option must not break a script that shortens an old one.
            **options,
        )

    def error(self, message: str) -> NoReturn:
        raise ModelError(f"{message[:1].upper()}{message[1:]}. See {self.prog} --help.")


def add_command(
    commands: Commands, run: Callable[[Arguments], None], summary: str, examples: str
) -> Parser:
    """Add the command that has the name of ``run``, and its docstring as the description."""
    parser = commands.add_parser(
        run.__name__,
        help=summary,
        description=" ".join((run.__doc__ or summary).split()),
        examples=examples,
    )
    parser.set_defaults(run=run)
    return parser


def add_field(parser: Parser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="CSV, TSV, Excel, .npy, .npz, ESRI ASCII, TIFF, PNG or NetCDF"
    )
    group = parser.add_argument_group("reading the file (needed only where it is ambiguous)")
    group.add_argument("--value", metavar="COLUMN", help="the column, band or variable to model")
    _add_list(group, "--index", "ROW,COL", "the coordinate columns, in the order of the axes")
    _add_list(group, "--spacing", "STEP", "the distance between neighbours, for all axes or each")
    add_table_options(group)


def add_table_options(group: "argparse._ArgumentGroup") -> None:
    group.add_argument(
        "--headings", choices=["none", "rows", "columns", "both"], help="those of a matrix"
    )
    group.add_argument("--sheet", metavar="NAME", help="the worksheet")
    group.add_argument("--missing", metavar="CODE", action="append", help="a code for a gap")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark, '.' or ','")
    group.add_argument("--encoding", metavar="NAME", help="the code page, such as cp1251")


def add_regression(parser: Parser) -> None:
    group = parser.add_argument_group("the mean")
    group.add_argument(
        "--trend",
        choices=["none", "constant", "linear", "quadratic"],
        default="constant",
        help="a polynomial in the row and column (default: constant)",
    )
    _add_list(group, "--exog", "COLUMN", "a column as a regressor; text is a treatment factor")
    _add_list(group, "--factor", "COLUMN", "a column as a factor, even if its levels are numbers")


def add_model_or_load(parser: Parser, purpose: str) -> None:
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("--model", metavar="TEXT", help=f"{purpose}, as written in Python")
    choice.add_argument("--load", metavar="FILE", help="a fit that --save wrote")


def add_method(parser: Parser) -> None:
    parser.add_argument(
        "--method",
        default="auto",
        help="an estimator, such as exact, reml or whittle, or one with options, such as "
        "'Whittle(taper=0.1)' (default: auto)",
    )


def add_values(parser: Parser, option: str, purpose: str) -> None:
    parser.add_argument(option, metavar="NAME=VALUE", action="append", default=[], help=purpose)


def _add_list(group: "argparse._ArgumentGroup", option: str, metavar: str, purpose: str) -> None:
    """An option that may be repeated, or given several entries with commas between them."""
    group.add_argument(
        option,
        metavar=metavar,
        action="extend",
        type=lambda text: [entry.strip() for entry in text.split(",")],
        default=[],
        help=purpose,
    )


def table_options(arguments: Arguments) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in _TABLE_OPTIONS}


def read_field(arguments: Arguments) -> Grid:
    return read_grid(
        arguments.file,
        value=arguments.value,
        index=arguments.index,
        spacing=[number(step, "--spacing") for step in arguments.spacing],
        **table_options(arguments),
    )


def load_lattice(path: str) -> Results:
    """The saved fit that ``--load`` names, without its data."""
    if not isinstance(results := load(path), Results):
        raise ModelError("--load names a space-time fit. It takes one that fieldfit fit saved.")
    return results


def regression(arguments: Arguments, grid: Grid) -> dict[str, Any]:
    """The keywords ``trend`` and ``exog`` of ``fit``."""
    exog = {name: grid[name] for name in arguments.exog}
    exog |= {name: _as_factor(grid[name]) for name in arguments.factor}
    for name in exog:
        if grid[name] is grid.values:
            raise DataError(f"{quote(name)} is the field itself, so it cannot be a regressor.")
    return {"trend": None if arguments.trend == "none" else arguments.trend, "exog": exog or None}


def fit_options(arguments: Arguments, grid: Grid) -> dict[str, Any]:
    return {"method": parse_method(arguments.method), **regression(arguments, grid)}


class _Level(str):
    """A number as a factor's label, which sorts as the number does."""

    def __lt__(self, other: str) -> bool:
        return float(self) < float(other)


def _as_factor(column: Any) -> Any:
    if column.dtype == object:
        return column
    levels, codes = np.unique(column, return_inverse=True)
    labels = [None if np.isnan(level) else _Level(f"{level:.15g}") for level in levels]
    return np.array(labels, object)[codes].reshape(column.shape)


def number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ModelError(f"{option} needs a number, not {quote(text)}.") from None


def whole_numbers(text: str, option: str) -> tuple[int, ...]:
    """``20x25`` or ``20,25`` as a tuple."""
    if not re.fullmatch(r"\(?\s*[0-9]{1,18}(\s*[x,]\s*[0-9]{1,18})*\s*\)?", text):
        raise ModelError(f"{option} needs whole numbers, such as 4 or 20x25, not {quote(text)}.")
    return tuple(map(int, re.findall("[0-9]+", text)))


def named_values(entries: list[str], option: str) -> dict[str, float]:
    """``["ar(1,0)=0.5"]`` as a mapping."""
    values = {}
    for entry in entries:
        name, equals, value = entry.rpartition("=")
        if not equals:
            raise ModelError(f"{option} needs NAME=VALUE, such as sigma2=1, not {quote(entry)}.")
        values[re.sub(r"(?<=[0-9],) +", "", name.strip())] = number(value, option)
    return values
