"""The command line. Each subcommand's module has ``add(commands)``, which names its ``run``."""

import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .. import __version__
from .._errors import FieldfitError
from .._summary import printable
from . import fit, identify, impute, select, simulate, starma
from .arguments import READER_OPTIONS, Parser
from .targets import protect_inputs

_EXAMPLES = """
fieldfit demo
fieldfit fit trial.csv --value yield --model "ARMA(ar=[(1,0),(0,1)])" --trend linear
fieldfit fit --help
"""
# The library's messages name keywords, such as value='yield' or index=(1, 2).
_KEYWORD = re.compile(
    rf"(?<![\w'\"(])({'|'.join(READER_OPTIONS)}|method|trend)=(?:\(([^()]*)\)|([^\s.,]))?"
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 on success, 2 for bad input and 1 for a fault of ours."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may be outside the terminal's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _show_warning
            arguments = _parser().parse_args(argv)
            protect_inputs(arguments)
            arguments.run(arguments)
            sys.stdout.flush()
    except BrokenPipeError:  # As after `| head`. Python would flush once more on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (FieldfitError, ImportError, OSError) as error:
        _report("error", error)
        return 2
    except MemoryError:
        _report("error", "The job does not fit in memory. Use part of the data.")
        return 2
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        _report("internal error", f"{error!r}. Set PYTHONDEVMODE=1 for a traceback to report.")
        return 1
    return 0


def _parser() -> Parser:
    parser = Parser(
        prog="fieldfit",
        description="Fit stationary random-field models to grids and networks of sites.",
        examples=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"fieldfit {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (fit, identify, select, simulate, impute, starma):
        module.add(commands)
    return parser


def _show_warning(message: object, *details: Any, **more: Any) -> None:
    _report("warning", message)


def _report(level: str, message: object) -> None:
    """One line on standard error, with keywords spelled as options."""

    def option(match: re.Match[str]) -> str:
        name, several, first = match.groups()
        value = several.replace(", ", ",") if several else first
        return f"--{name} {value}" if value else f"--{name}"

    text = _KEYWORD.sub(option, " ".join(str(message).split()))
    text = re.sub(r"\bmax_(order|shift)\b", r"--max-\1", text)
    start = "\r" if sys.stderr.isatty() else ""  # Over any sign of progress.
    print(f"{start}fieldfit: {level}: {printable(text)}", file=sys.stderr)
