"""``fieldfit fit`` and ``fieldfit demo``."""

import fieldfit as ff

from .._io.saved.model_text import parse_model
from .._progress import waiting
from .arguments import (
    Arguments,
    Commands,
    add_command,
    add_field,
    add_method,
    add_regression,
    add_values,
    fit_options,
    named_values,
    read_field,
)
from .report import add_report, report

_EXAMPLES = """
fieldfit fit yields.csv --model "ARMA(ar=[(1,0),(0,1)])" --trend linear
fieldfit fit trial.xlsx --value yield --exog variety --method reml \\
    --model "Separable(ARMA(ar=[1]), ARMA(ar=[1])) + WhiteNoise()"
fieldfit fit dem.tif --model "Cepstral(2)" --method "Whittle(taper=0.1)" --json
"""


def add(commands: Commands) -> None:
    add_command(commands, demo, "fit the bundled wheat yields", "\nfieldfit demo\n")
    parser = add_command(commands, fit, "fit a model to a field", _EXAMPLES)
    parser.add_argument("--model", required=True, metavar="TEXT", help="as written in Python")
    add_method(parser)
    add_values(parser, "--fixed", "hold a parameter at a value")
    add_values(parser, "--start", "start the search for a parameter from a value")
    add_report(parser)
    add_regression(parser)
    add_field(parser)


def demo(arguments: Arguments) -> None:
    """Fit an autoregression with a linear trend to Mercer and Hall's wheat yields."""
    results = ff.fit(ff.datasets.mercer_hall(), ff.ARMA(ar=[(1, 0), (0, 1)]), trend="linear")
    print("Wheat grain yields on 20 x 25 plots at Rothamsted (Mercer & Hall 1911)\n")
    print(results.summary())
    print("\nThe same for a file of your own:")
    print('  fieldfit fit FILE --model "ARMA(ar=[(1,0),(0,1)])" --trend linear')


def fit(arguments: Arguments) -> None:
    """Fit a model to the field in a file, and print the estimates with their standard errors."""
    model, grid = parse_model(arguments.model), read_field(arguments)
    fixed = named_values(arguments.fixed, "--fixed")
    start = named_values(arguments.start, "--start")
    with waiting("Fitting"):
        results = ff.fit(grid, model, fixed=fixed, start=start, **fit_options(arguments, grid))
    report(results, arguments)
