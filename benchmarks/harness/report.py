"""What a section is given: its options, and a place for its tables, plots and targets."""

import hashlib
import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from .files import replace

Option = TypeVar("Option", int, float, str)
Result = TypeVar("Result")
MISSED = "**missed**"


class Unavailable(Exception):
    """A section cannot run here, for want of a data set, a package or time."""


def text(value: Any) -> str:
    """A table's cell: three significant digits of a float, and thousands set apart."""
    if isinstance(value, float):
        return f"{value:,.0f}" if 999.5 <= abs(value) < 1e12 else f"{value:.3g}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int) else str(value)


def lattice(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape))


def table_lines(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterable[str]:
    """A Markdown table, each line as soon as its row is computed."""
    yield f"| {' | '.join(headings)} |"
    yield f"|{'---|' * len(headings)}"
    for row in rows:
        yield f"| {' | '.join(text(cell) for cell, _ in zip(row, headings, strict=True))} |"


@dataclass
class Record:
    """All that one run of a section found, in a form that JSON keeps."""

    lines: list[str] = field(default_factory=list)
    plots: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    targets: list[list[str]] = field(default_factory=list)
    headlines: list[str] = field(default_factory=list)
    run: dict[str, Any] = field(default_factory=dict)


class Report:
    """Prints a section's findings as they come, and keeps them in ``record``."""

    def __init__(self, *, full: bool, settings: Mapping[str, str], pieces: Path) -> None:
        self.full = full
        self.record = Record()
        self.overridden: dict[str, str] = {}
        self._settings = settings
        self._pieces = pieces

    def option(self, name: str, quick: Option, full: Option | None = None) -> Option:
        """The value for this mode, unless ``--set name=value`` gave another."""
        if name in self._settings:
            self.overridden[name] = self._settings[name]
            return type(quick)(self._settings[name])
        return full if self.full and full is not None else quick

    def piece(self, simulate: Callable[..., Result], *arguments: Any) -> Result:
        """A part of a long simulation, kept on disk so that ``--resume`` need not repeat it."""
        key = hashlib.sha256(repr((simulate.__name__, arguments)).encode()).hexdigest()
        path = self._pieces / key
        if not path.exists():
            replace(path, pickle.dumps(simulate(*arguments)))
        return pickle.loads(path.read_bytes())

    def note(self, paragraph: str) -> None:
        self._add([paragraph])

    def table(self, title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        self.note(f"**{title}**")
        self._add(table_lines(headings, rows))

    def plot(self, name: str, description: str, *panels: dict[str, Any]) -> None:
        """A picture of log-log panels, each made by ``plots.panel``."""
        self.record.plots[name] = list(panels)
        self.note(f"![{description}](images/{name}.png)")

    def target(
        self,
        name: str,
        value: float,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
        full_only: bool = False,
    ) -> None:
        """Set a figure beside its bounds. NaN misses them.

        With ``full_only``, quick mode is too small a case or too few draws to be judged.
        """
        if at_least is None:
            goal, met = f"at most {text(at_most)}", value <= at_most
        elif at_most is None:
            goal, met = f"at least {text(at_least)}", value >= at_least
        else:
            goal, met = f"{text(at_least)} to {text(at_most)}", at_least <= value <= at_most
        verdict = "not judged" if full_only and not self.full else "met" if met else MISSED
        self.record.targets.append([name, goal, text(value), verdict])

    def headline(self, sentence: str) -> None:
        """A line for the README."""
        self.record.headlines.append(sentence)

    def _add(self, lines: Iterable[str]) -> None:
        for line in lines:
            print(line, flush=True)
            self.record.lines.append(line)
        print()
        self.record.lines.append("")
