"""Draws from a posterior, with their diagnostics."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import check_real, import_extra
from .._results.estimates import show_estimate
from .._summary import Summary, build_summary
from .._types import Array


@dataclass(eq=False, repr=False)
class Posterior:
    """What ``sample_posterior`` returns.

    Attributes
    ----------
    draws : dict
        For each free parameter, the regression terms first, an array of shape ``(chains, draws)``.
    rhat : dict
        The rank-normalised split R-hat of each.
    ess, tail_ess : dict
        The effective sample size of each, for its centre and for its 5% and 95% quantiles.
    converged : bool
        Whether every R-hat is below 1.01 and every effective sample size at least 400.
    """

    draws: dict[str, Array]
    rhat: dict[str, float]
    ess: dict[str, float]
    tail_ess: dict[str, float]
    converged: bool
    _title: str
    _facts: list[tuple[str, str]]
    _notes: list[str]

    def summary(self, alpha: float = 0.05) -> Summary:
        """Means, standard deviations, central intervals of level 1 − ``alpha``, and diagnostics."""
        tail = check_real(alpha, "alpha", 0, 1) / 2
        head = ["", "mean", "sd", f"[{tail:g}", "median", f"{1 - tail:g}]"]
        rows = [[*head, "R-hat", "ESS", "tail ESS"]]
        for name, draws in self.draws.items():
            spread, quantiles = draws.std(ddof=1), np.quantile(draws, [tail, 0.5, 1 - tail])
            numbers = [show_estimate(value, spread) for value in (draws.mean(), spread, *quantiles)]
            sizes = f"{self.ess[name]:.0f}", f"{self.tail_ess[name]:.0f}"
            rows.append([name, *numbers, f"{self.rhat[name]:.3f}", *sizes])
        return build_summary(self._title, self._facts, rows, self._notes)

    def to_arviz(self) -> Any:
        """The draws as the ``posterior`` group of ArviZ's data structure."""
        arviz = import_extra("arviz", "arviz", "to_arviz()")
        draws = {name: values.copy() for name, values in self.draws.items()}
        if "posterior" in inspect.signature(arviz.from_dict).parameters:  # Before version 1.
            return arviz.from_dict(posterior=draws)
        return arviz.from_dict({"posterior": draws})

    def __repr__(self) -> str:
        chains, draws = next(iter(self.draws.values())).shape
        return f"<Posterior: {len(self.draws)} parameter(s), {chains} chain(s) of {draws:,} draws>"
