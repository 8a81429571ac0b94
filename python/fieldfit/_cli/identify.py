"""``fieldfit identify``."""

import fieldfit as ff

from .._io.limits import show_shape
from .arguments import (
    Arguments,
    Commands,
    add_command,
    add_field,
    add_regression,
    read_field,
    regression,
    whole_numbers,
)
from .report import add_plot, save_plot

_EXAMPLES = """
fieldfit identify yields.csv --trend linear
fieldfit identify scene.tif --max-order 3 --max-shift 2x1 --plot gpac.png
"""


def add(commands: Commands) -> None:
    parser = add_command(commands, identify, "suggest an ARMA order for a field", _EXAMPLES)
    for option in ("order", "shift"):
        parser.add_argument(
            f"--max-{option}",
            metavar="N",
            default="2",
            help=f"the table's largest {option}, for all axes or as 2x1 (default: 2)",
        )
    add_plot(parser, "the table")
    add_regression(parser)
    add_field(parser)


def identify(arguments: Arguments) -> None:
    """Print the generalised partial autocorrelations of a field, and the smallest quadrant ARMA
    model that suits them.
    """
    order = whole_numbers(arguments.max_order, "--max-order")
    shift = whole_numbers(arguments.max_shift, "--max-shift")
    grid = read_field(arguments)
    limits = (limit[0] if len(limit) == 1 else limit for limit in (order, shift))
    table = ff.gpac(grid, *limits, **regression(arguments, grid))
    if arguments.plot:
        save_plot(ff.plot.gpac, table, arguments.plot)
    print(f"{grid.name}: {show_shape(grid.shape)} ({', '.join(grid.coords)})\n\n{table}\n")
    try:
        p, q = table.suggest()
    except ff.ModelError as finding:  # That no order fits is an answer, and not bad input.
        print(finding)
    else:
        print(f'Suggested order: p = {p}, q = {q}. Fit it with --model "ARMA.quadrant({p}, {q})"')
