"""A table that sets other fits beside ours, case by case."""

from collections.abc import Sequence
from typing import Any

from ..harness.child import Outcome
from ..harness.report import Report, text


def slowness(seconds: float, ours: float) -> str:
    """Another's time over ours, in bold if we lose."""
    return text(seconds / ours) if seconds >= ours else f"**{text(seconds / ours)}**"


class Comparison:
    """Each case begins with a fit of ours, to which the others are compared."""

    def __init__(self, parameters: Sequence[str], limit: float) -> None:
        self._parameters, self._limit = parameters, limit
        self._rows: list[list[Any]] = []

    def begin(self, case: str, name: str, ours: Outcome) -> None:
        self._ours = ours
        self.add(name, ours)
        self._rows[-1][0], self._rows[-1][-1] = case, ""

    def add(self, name: str, outcome: Outcome | None) -> None:
        """None stands for a fit that ran out of time."""
        if outcome is None:
            cells = [f"stopped at {self._limit}", *[""] * (len(self._parameters) + 3)]
        else:
            cells = [
                outcome.seconds,
                slowness(outcome.seconds, self._ours.seconds),
                round(outcome.peak / 2**20),
                *(f"{outcome.figures['params'][name]:.4f}" for name in self._parameters),
                f"{self.gap(outcome):.3f}",
            ]
        self._rows.append(["", name, *cells])

    def gap(self, outcome: Outcome) -> float:
        """The largest difference from our estimates, in our standard errors."""
        ours, theirs = self._ours.figures, outcome.figures["params"]
        return max(abs(theirs[n] - ours["params"][n]) / ours["bse"][n] for n in self._parameters)

    def report(self, report: Report, title: str) -> None:
        names = (f"`{name}`" for name in self._parameters)
        headings = ["Data", "Fit", "Seconds", "Time / ours", "Peak MiB", *names, "Gap / s.e."]
        report.table(title, headings, self._rows)
