"""What the commands print, save and draw of a fit."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

import fieldfit as ff

from .._inference.robust import KINDS
from .._io import save
from .._io.files import replacing
from .._io.saved.saving import saved_text
from ..plot._canvas import matplotlib
from ..plot._diagnostics import SIZE, diagnostics
from .arguments import Arguments, Parser
from .targets import ending, target_check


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
    group.add_argument("--save", metavar="FILE", type=target_check(), help="save the fit as JSON")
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
        return target_check("png", "pdf", "svg")(name)

    parser.add_argument(
        "--plot", metavar="FILE", type=check, help=f"draw {content} in a .png, .pdf or .svg file"
    )


def save_plot(draw: Callable[..., object], subject: Any, path: str, *, panels: int = 1) -> None:
    """Draw on ``panels`` x ``panels`` axes of a figure that needs no display."""
    figure = matplotlib("figure").Figure(SIZE if panels > 1 else None, layout="constrained")
    draw(subject, ax=figure.subplots(panels, panels))
    with replacing(path) as file:
        figure.savefig(file, format=ending(path), dpi=150)
