"""Checks of arguments and resources, each with a message that names the cause and the remedy."""

import difflib
import importlib
import math
import numbers
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from . import _core
from ._errors import FieldfitError, LimitError, ModelError
from ._types import Seed


def is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def check_choice(
    value: Any, choices: Iterable[str], what: str, error: type[FieldfitError] = ModelError
) -> str:
    """Return ``value`` if it is one of ``choices``; otherwise suggest the nearest."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    folded = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(value).lower().replace(" ", ""), folded, n=1)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(map(repr, choices[:20])) + (", ..." if len(choices) > 20 else "")
    raise error(f"Unknown {what} {value!r}.{hint} Choose from: {listed}.")


def check_integer(value: Any, name: str, minimum: int = 0) -> int:
    """Return ``value`` as an int of at least ``minimum``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        raise ModelError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def check_real(
    value: Any, name: str, low: float = -math.inf, high: float = math.inf, *, closed: bool = False
) -> float:
    """Return ``value`` as a finite float between the limits, which count if ``closed``."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    is_real: bool = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_real or not abs(value) < 1e308:
        raise ModelError(f"{name} must be a finite real number, not {value!r}.")
    number = float(value)
    if not (low <= number <= high if closed else low < number < high):
        if high == math.inf:
            allowed = f"{'at least' if closed else 'greater than'} {low:g}"
        else:
            allowed = f"{'' if closed else 'strictly '}between {low:g} and {high:g}"
        raise ModelError(f"{name} must be {allowed}, not {number:g}.")
    return number


def check_rng(rng: Seed) -> "np.random.Generator":
    """Return the generator that a seed or a generator stands for."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise ModelError(
            f"rng must be a non-negative seed or a numpy.random.Generator, not {rng!r}."
        ) from error


@cache
def memory_limit() -> float:
    """The bytes that one job may ask for: half of what the machine or its container has."""
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, OSError, ValueError):
        total = 16 << 30
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            total = min(total, int(Path("/sys/fs/cgroup", name).read_text()))
        except (OSError, ValueError):
            continue
    return total / 2


def check_memory(nbytes: float, job: str, remedy: str) -> None:
    """Refuse a job that needs ``nbytes``, before it allocates them, if they are not there."""
    if nbytes > memory_limit():
        raise LimitError(
            f"{job} needs about {nbytes / 2**30:,.1f} GiB of memory, and the limit here is "
            f"{memory_limit() / 2**30:,.1f} GiB. {remedy}"
        )


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. "
            f'Install it with: pip install "fieldfit[{extra}]"'
        ) from error


_core.set_limits(LimitError, memory_limit())
