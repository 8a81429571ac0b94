"""The record of a search among models."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._checks import import_extra
from .._errors import warn
from .._results.access import free_count, is_approximate
from .._results.lattice import Results
from .._search.problem import Note
from .._summary import Summary, build_summary
from .margins import error_of

CRITERIA = ("aic", "hqic", "bic")


@dataclass
class Candidate:
    """One model that was tried: its fit, or the ``error`` that prevented it."""

    label: str
    results: Results | None = None
    notes: list[Note] = field(default_factory=list)
    error: Exception | None = None
    pvalue: float = math.nan
    accepted: bool = False

    @property
    def warnings(self) -> list[Note]:
        return [note for note in self.notes if note.category]

    @property
    def remark(self) -> str:
        if self.results is None:
            return f"Failed: {self.error}"
        texts = [note.text for note in self.warnings]
        if is_approximate(self.results):
            texts.append("The log-likelihood is approximate.")
        elif error := error_of(self.results):
            texts.append(f"The log-likelihood is within {error:.2g}.")
        return " ".join(texts)

    def warn(self) -> None:
        """Give the warnings that a fit of its own would have given."""
        for note in self.notes:
            if note.category:
                warn(note.text, note.category)


class Selection:
    """The outcome of ``select``, ``grow`` or ``prune``. Printing it shows the table.

    Attributes
    ----------
    best : Results
        The chosen fit.
    results : list of Results
        Every fit, in the table's order, with None for one that failed.
    table : dict of columns
        ``"model"``, ``"parameters"`` (the number that are free), ``"llf"``, ``"aic"``, ``"hqic"``,
        ``"bic"`` and ``"note"``, which holds a fit's warnings or the reason that it failed. For
        ``grow`` and ``prune``, ``"model"`` names the step, with its ``"pvalue"`` and whether it
        was ``"accepted"``.
    """

    def __init__(
        self,
        title: str,
        candidates: list[Candidate],
        best: Candidate,
        notes: list[str],
        *,
        stepwise: bool,
    ) -> None:
        assert best.results is not None
        self.best: Results = best.results
        self.results = [candidate.results for candidate in candidates]
        self._title, self._notes, self._chosen = title, notes, candidates.index(best)
        self.table: dict[str, Any] = {
            "model": [candidate.label for candidate in candidates],
            "parameters": np.array([free_count(fit) if fit else 0 for fit in self.results]),
        }
        for name in ("llf", *CRITERIA):
            self.table[name] = np.array([getattr(fit, name, np.nan) for fit in self.results])
        if stepwise:
            self.table["pvalue"] = np.array([candidate.pvalue for candidate in candidates])
            self.table["accepted"] = np.array([candidate.accepted for candidate in candidates])
        self.table["note"] = [candidate.remark for candidate in candidates]

    def summary(self) -> Summary:
        """The table, with a star at the chosen model; HTML in a notebook."""
        table, remarks = self.table, list(dict.fromkeys(filter(None, self.table["note"])))
        formats = {"llf": ".2f", **dict.fromkeys(CRITERIA, ".2f"), "pvalue": ".3g"}
        formats = {name: spec for name, spec in formats.items() if name in table}
        rows = [["  model", "k", *formats, ""]]
        for i, (label, remark) in enumerate(zip(table["model"], table["note"], strict=True)):
            numbers = ((table[name][i], spec) for name, spec in formats.items())
            marks = ["accepted"] if "accepted" in table and table["accepted"][i] and i else []
            marks += [f"[{remarks.index(remark) + 1}]"] if remark else []
            rows.append(
                [
                    f"{'*' if i == self._chosen else ' '} {label}",
                    str(table["parameters"][i]) if self.results[i] else "",
                    *("" if math.isnan(value) else format(value, spec) for value, spec in numbers),
                    " ".join(marks),
                ]
            )
        notes = [f"[{number}] {remark}" for number, remark in enumerate(remarks, 1)]
        return build_summary(self._title, [], rows, notes + self._notes)

    def to_frame(self) -> Any:
        """The table as a pandas DataFrame."""
        return import_extra("pandas", "pandas", "to_frame()").DataFrame(self.table)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
