"""``fieldfit simulate``."""

import fieldfit as ff

from .._checks import check_integer
from .._io import Grid
from .._io.saved.model_text import parse_model
from .arguments import (
    Arguments,
    Commands,
    add_command,
    add_model_or_load,
    load_lattice,
    whole_numbers,
)
from .output import add_output, write_grid

_EXAMPLES = """
fieldfit simulate --model "ARMA(ar={(1,0): 0.4, (0,1): 0.3})" --shape 20x25 --seed 1
fieldfit simulate --load fit.json --shape 2048x2048 --output field.npy
"""


def add(commands: Commands) -> None:
    parser = add_command(commands, simulate, "draw a field from a model", _EXAMPLES)
    add_model_or_load(parser, "a model with its parameters")
    parser.add_argument("--shape", required=True, help="the sites on each axis, such as 20x25")
    parser.add_argument("--seed", type=int, help="makes the draw repeatable")
    add_output(parser, "the field")


def simulate(arguments: Arguments) -> None:
    """Draw a field of mean 0 with exactly a model's covariances. As a table, it has a record for
    each site, with rows and columns counted from 1.
    """
    if arguments.load is None:
        model = parse_model(arguments.model)
    else:
        model = load_lattice(arguments.load).model
    seed = None if arguments.seed is None else check_integer(arguments.seed, "--seed")
    grid = Grid(ff.simulate(model, whole_numbers(arguments.shape, "--shape"), rng=seed))
    grid.coords = {axis: places + 1 for axis, places in grid.coords.items()}
    write_grid(grid, {}, arguments.output)
