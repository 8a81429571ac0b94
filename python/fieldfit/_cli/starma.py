"""``fieldfit starma``."""

from typing import Any

import numpy as np

import fieldfit as ff

from .._checks import check_integer
from .._errors import DataError, ModelError
from .._io import Grid, read_series, read_weights
from .._io.limits import show_shape
from .._progress import waiting
from ..starma._covariance import KINDS
from ..starma._fit import METHODS
from .arguments import (
    Arguments,
    Commands,
    add_command,
    add_table_options,
    add_values,
    named_values,
    table_options,
)
from .output import add_output, write_grid
from .report import add_report, report

_EXAMPLES = """
fieldfit starma wind.csv --weights weights.csv --period 365.25
fieldfit starma wind.csv --weights weights.csv --ar 2 --ma 1 --forecast 7 -o week.csv
"""


def add(commands: Commands) -> None:
    parser = add_command(commands, starma, "fit series on a network of sites", _EXAMPLES)
    option = parser.add_argument
    option("file", metavar="FILE", help="a table with a row for each time, a column for each site")
    option(
        "--weights",
        metavar="FILE",
        action="append",
        required=True,
        help="a matrix of weights between the sites; repeat for each spatial order",
    )
    option("--ar", metavar="P", type=int, help="the AR order (default: chosen from the data)")
    option("--ma", metavar="Q", type=int, default=0, help="the MA order (default: 0)")
    option("--max-order", metavar="P", type=int, default=8, help="the most tried (default: 8)")
    option("--criterion", choices=["hqic", "aic", "bic"], default="hqic", help="(default: hqic)")
    option("--method", choices=METHODS, default=METHODS[0], help="(default: %(default)s)")
    add_values(parser, "--fixed", "hold a parameter at a value")
    option("--period", metavar="STEPS", type=float, action="append", help="a season to remove")
    option("--harmonics", metavar="N", type=int, help="of each season (default: up to 6)")
    option("--no-demean", dest="demean", action="store_false", help="the data are centred already")
    option("--forecast", metavar="STEPS", type=int, help="forecast this far, with 95%% intervals")
    add_output(parser, "the forecasts")
    add_report(parser, KINDS)
    add_table_options(parser.add_argument_group("reading FILE (needed only where it is ambiguous)"))


def starma(arguments: Arguments) -> None:
    """Fit a space-time ARMA model to series on a network of sites, and forecast them. Sites are
    matched to the weights by name.
    """
    if arguments.output and arguments.forecast is None:
        raise ModelError("--output is for forecasts. Add --forecast STEPS, or use --save.")
    if arguments.json and arguments.forecast is not None and not arguments.output:
        raise ModelError("With --json, the forecasts need a file of their own. Add --output.")
    if arguments.ar is None and arguments.ma:
        raise ModelError("Only a pure AR order is chosen from the data. With --ma, give --ar too.")
    if arguments.forecast is not None:
        check_integer(arguments.forecast, "--forecast", 1)
    series = read_series(arguments.file, **table_options(arguments))
    if series.ndim != 2:
        raise DataError(f"The series must be (time, sites), not {show_shape(series.shape)}.")
    sites = series.coords["site"].tolist() if "site" in series.coords else None
    weights = [
        read_weights(path, sites, encoding=arguments.encoding).values for path in arguments.weights
    ]
    season = {name: getattr(arguments, name) for name in ("demean", "period", "harmonics")}
    with waiting("Fitting"):
        order, choice = arguments.ar, None
        if order is None:
            choice = ff.starma.select_order(
                series, weights, arguments.max_order, criterion=arguments.criterion, **season
            )
            order = choice.order
        results = ff.starma.fit(
            series,
            ff.starma.STARMA(weights, ar=order, ma=arguments.ma, sites=sites),
            method=arguments.method,
            fixed=named_values(arguments.fixed, "--fixed"),
            **season,
        )
    steps = arguments.forecast
    predicted = None if steps is None else results.forecast(steps, kind=arguments.covariance)
    report(results, arguments, choice)
    if predicted:
        if not arguments.output:
            print()
        _write_forecasts(predicted, sites, arguments.output)


def _write_forecasts(predicted: Any, sites: list[str] | None, path: str | None) -> None:
    steps, count = predicted.mean.shape
    names = np.arange(1, count + 1) if sites is None else np.array(sites, object)
    grid = Grid(predicted.mean, {"step": np.arange(1, steps + 1), "site": names}, "forecast")
    lower, upper = predicted.conf_int()
    write_grid(grid, {"stderr": predicted.stderr, "lower": lower, "upper": upper}, path)
