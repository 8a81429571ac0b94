"""``fieldfit impute``."""

import fieldfit as ff

from .._errors import ModelError, warn
from .._io import Grid
from .._io.saved.model_text import parse_model
from .._progress import waiting
from .arguments import (
    Arguments,
    Commands,
    add_command,
    add_field,
    add_method,
    add_model_or_load,
    add_regression,
    add_values,
    fit_options,
    load_lattice,
    named_values,
    read_field,
    regression,
)
from .output import add_output, write_grid, writes_array

_EXAMPLES = """
fieldfit impute trial.csv --model "Matern() + WhiteNoise()" --output filled.csv
fieldfit impute trial.csv --load fit.json --exog variety
"""


def add(commands: Commands) -> None:
    parser = add_command(commands, impute, "fill the gaps of a field", _EXAMPLES)
    add_model_or_load(parser, "a model to fit")
    add_method(parser)
    add_values(parser, "--fixed", "hold a parameter at a value")
    add_output(parser, "the filled field")
    add_regression(parser)
    add_field(parser)


def impute(arguments: Arguments) -> None:
    """Fit a model, and fill each gap with its conditional mean. The table that is written has the
    file's own columns, then 'filled' and its standard error 'stderr'.
    """
    if arguments.load is None:
        model, grid = parse_model(arguments.model), read_field(arguments)
        fixed = named_values(arguments.fixed, "--fixed")
        with waiting("Fitting"):
            results = ff.fit(grid, model, fixed=fixed, **fit_options(arguments, grid))
    elif arguments.fixed or (arguments.method, arguments.trend) != ("auto", "constant"):
        raise ModelError("A saved fit has its own --method, --trend and --fixed. Leave them out.")
    else:
        load_lattice(arguments.load)  # Before the field is read, which may take long.
        grid = read_field(arguments)
        results = ff.load(arguments.load, y=grid, exog=regression(arguments, grid)["exog"])
    with waiting("Filling"):
        filled = results.impute()
    if writes_array(arguments.output):
        write_grid(Grid(filled.mean), {}, arguments.output)
        return
    write_grid(grid, {"filled": filled.mean, "stderr": filled.stderr}, arguments.output)
    if not filled.stderr_exact:
        warn("There are so many gaps that their standard errors come from random draws.")
