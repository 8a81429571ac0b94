"""Checks of the files that a command is to write, made before any work is done."""

import argparse
import os
from collections.abc import Callable

from .._errors import DataError, FieldfitError
from .._io.files import check_target
from .arguments import Arguments


def target_check(*endings: str) -> Callable[[str], str]:
    """A check of an output's name, so that a mistake in it costs no fit."""

    def check(name: str) -> str:
        try:
            check_target(name)
        except FieldfitError as error:
            raise argparse.ArgumentTypeError(str(error).rstrip(".")) from error
        if endings and ending(name) not in endings:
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


def ending(name: str) -> str:
    return os.path.splitext(name)[1][1:].lower()
