"""``fieldfit select``."""

import numpy as np

import fieldfit as ff

from .._io.saved.model_text import parse_model
from .arguments import (
    Arguments,
    Commands,
    add_command,
    add_field,
    add_method,
    add_regression,
    fit_options,
    read_field,
)
from .report import add_report, report

_EXAMPLES = """
fieldfit select yields.csv --trend linear
fieldfit select yields.csv --model "Cepstral(1)" --model "Cepstral(2)" --criterion aic
"""


def add(commands: Commands) -> None:
    parser = add_command(commands, select, "choose among models for a field", _EXAMPLES)
    parser.add_argument(
        "--model", metavar="TEXT", action="append", help="a candidate; repeat for each"
    )
    parser.add_argument(
        "--criterion", choices=["bic", "hqic", "aic"], default="bic", help="(default: bic)"
    )
    add_method(parser)
    add_report(parser)
    add_regression(parser)
    add_field(parser)


def select(arguments: Arguments) -> None:
    """Fit several models, rank them by an information criterion, and print the best fit. Without
    --model, the candidates are small ARMA, separable, cepstral and exponential models.
    """
    models = [parse_model(text) for text in arguments.model or []]
    grid = read_field(arguments)
    choice = ff.select(
        grid,
        models or _candidates(grid.ndim),
        criterion=arguments.criterion,
        **fit_options(arguments, grid),
    )
    report(choice.best, arguments, choice.summary())


def _candidates(ndim: int) -> list[ff.Model]:
    if ndim == 1:
        return [ff.ARMA.quadrant((p,), (q,)) for p in range(3) for q in range(2)]
    near = [tuple(row) for row in np.eye(ndim, dtype=int).tolist()]
    far = [tuple(2 * h for h in lag) for lag in near]
    separable = ff.Separable(*[ff.ARMA(ar=[1])] * ndim)
    models: list[ff.Model] = [ff.ARMA(), ff.ARMA(ar=near), ff.ARMA(ma=near), ff.ARMA(ar=near + far)]
    models += [ff.ARMA(ar=near, ma=near), separable, separable + ff.WhiteNoise()]
    if ndim == 2:
        models += [ff.ARMA.quadrant(1), ff.ARMA.half_plane(1), ff.Cepstral(1), ff.Cepstral(2)]
        models += [ff.Matern() + ff.WhiteNoise()]
    return models
