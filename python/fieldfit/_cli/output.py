"""What the commands print and write."""

import argparse
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

import fieldfit as ff

from .._errors import DataError, FieldfitError
from .._io import Grid, save
from .._io.csv_writer import delimited
from .._io.files import check_target, replacing
from .._io.saving import saved_text
from .._progress import Progress
from ..methods._robust import KINDS
from ..plot._canvas import matplotlib
from ..plot._diagnostics import SIZE, diagnostics
from .arguments import Arguments, Parser

_TICK = 1.0


def add_report(parser: Parser, kinds: Sequence[str] = KINDS) -> None:
    group = parser.add_argument_group("the report")
    group.add_argument(
        "--covariance",
        choices=kinds,
        default="gaussian",
        help="the kind of standard errors (default: gaussian)",
    )
    form = group.add_mutually_exclusive_group()
    form.add_argument("--check", action="store_true", help="test the residuals for correlation")
    form.add_argument("--json", action="store_true", help="print only what --save would write")
    group.add_argument("--save", metavar="FILE", type=_target(), help="save the fit as JSON")
    add_plot(group, "the residual diagnostics")


def report(results: Any, arguments: Arguments, heading: object = None) -> None:
    """The summary comes first, so that a failure in what follows does not lose the fit."""
    summary = results.summary(kind=arguments.covariance)
    if arguments.json:
        print(saved_text(results), end="")
    else:
        print(summary if heading is None else f"{heading}\n\n{summary}")
    if arguments.save:
        save(results, arguments.save)
    if arguments.check:
        test = ff.portmanteau if isinstance(results, ff.Results) else ff.starma.portmanteau
        outcome = test(results)
        verdict = "are still correlated" if outcome.pvalue < 0.05 else "show no correlation"
        print(f"\n{outcome}\nAt the 5% level, the residuals {verdict}.")
    if arguments.plot:
        save_plot(diagnostics, results, arguments.plot, panels=2)


def add_plot(parser: "Parser | argparse._ArgumentGroup", content: str) -> None:
    def check(name: str) -> str:
        matplotlib()
        return _target("png", "pdf", "svg")(name)

    parser.add_argument(
        "--plot", metavar="FILE", type=check, help=f"draw {content} in a .png, .pdf or .svg file"
    )


def save_plot(draw: Callable[..., object], subject: Any, path: str, *, panels: int = 1) -> None:
    """Draw on ``panels`` x ``panels`` axes of a figure that needs no display."""
    figure = matplotlib("figure").Figure(SIZE if panels > 1 else None, layout="constrained")
    draw(subject, ax=figure.subplots(panels, panels))
    with replacing(path) as file:
        figure.savefig(file, format=_ending(path), dpi=150)


def add_output(parser: Parser, content: str) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=_target("csv", "tsv", "npy"),
        help=f"a .csv, .tsv or .npy file for {content} (default: print CSV)",
    )


def _target(*endings: str) -> Callable[[str], str]:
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
    """Refuse to write over a file that the command reads, or to write one twice."""
    given = vars(arguments)
    inputs = [given.get("file"), given.get("load"), *given.get("weights", [])]
    taken = [os.path.expanduser(name) for name in inputs if name]
    for output in filter(None, (given.get(option) for option in ("output", "save", "plot"))):
        path = str(check_target(output)[0])
        if path in taken or any(_same_file(path, name) for name in taken):
            raise DataError(f"{output} is an input or another output. Choose a new name.")
        taken.append(path)


def _same_file(first: str, second: str) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)


@contextmanager
def waiting(label: str) -> Iterator[None]:
    """Count the seconds on a terminal, during a job that cannot tell how far it has come."""
    done = threading.Event()

    def count() -> None:
        with Progress(f"{label}; seconds so far:", None) as bar:
            while not done.wait(_TICK):
                bar.advance()

    (counter := threading.Thread(target=count, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        counter.join()


def write_grid(grid: Grid, outputs: Mapping[str, NDArray[Any]], path: str | None) -> None:
    """A long table of the grid and the outputs; in a .npy file, the grid's field alone."""
    if writes_array(path):
        with replacing(path) as file:
            np.save(file, grid.values)
        return
    columns = grid._long_columns()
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
        blocks = delimited(columns, "\t" if _ending(path) == "tsv" else ",")
        file.writelines(block.encode(errors="replace") for block in blocks)


def writes_array(path: str | None) -> bool:
    return path is not None and _ending(path) == "npy"


def _ending(name: str) -> str:
    return os.path.splitext(name)[1][1:].lower()
