"""Choosing the order of a space-time autoregression."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import check_choice, check_integer, import_extra
from .._summary import Summary, build_summary
from .._types import Array
from ._gaps import complete
from ._moments import whittle_recursion, yule_walker_moments
from ._network import check_network
from ._season import check_season
from ._series import check_series


@dataclass(frozen=True, eq=False)
class OrderSelection:
    """The outcome of `select_order`. Printing it shows the table.

    Attributes
    ----------
    order : int
        The order that minimises ``criterion``.
    criterion : str
    table : dict of ndarray
        The columns ``"order"``, ``"sigma2"``, ``"aic"``, ``"hqic"`` and ``"bic"``, from order 0.
    ar : list of ndarray
        ``ar[k]`` holds the Yule–Walker coefficients of order k, ``[time lag - 1, spatial order]``.
    """

    order: int
    criterion: str
    table: dict[str, Array]
    ar: list[Array]

    def summary(self) -> Summary:
        """The table, with a star at each criterion's minimum."""
        names = ("aic", "hqic", "bic")
        rows = [["order", "sigma2", *(f"{name.upper()} " for name in names)]]
        for k, sigma2 in enumerate(self.table["sigma2"]):
            columns = (self.table[name] for name in names)
            cells = [f"{column[k]:.2f}{'*' if column.argmin() == k else ' '}" for column in columns]
            rows.append([str(k), f"{sigma2:#.6g}", *cells])
        notes = []
        if self.order == len(self.ar) - 1 > 0:
            notes.append("This is the largest order tried: a larger max_order may do better.")
        return build_summary(
            f"{self.criterion.upper()} chooses order {self.order}", [], rows, notes
        )

    def to_frame(self) -> Any:
        """The table as a pandas DataFrame, indexed by order."""
        pandas = import_extra("pandas", "pandas", "to_frame()")
        return pandas.DataFrame(self.table).set_index("order")

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def select_order(
    x: Any,
    weights: Any,
    max_order: int = 8,
    *,
    criterion: str = "hqic",
    demean: bool = True,
    period: Any = None,
    harmonics: Any = None,
) -> OrderSelection:
    """Choose the order k of a STAR that minimises N·T·log σ²ₖ + (L + 1)·k·f(T).

    There are N sites, T steps and L weight matrices, and f is 2 for AIC, 2·log log T for HQIC and
    log T for BIC. One pass over the data and the recursion of Antunes, Quinn & Subba Rao (2005,
    Theorems 3 and 8) give every σ²ₖ. The moments are corrected for the removal of means and
    seasons; with ``demean=False`` and no season they are the paper's.

    Parameters
    ----------
    x, demean, period, harmonics
        As in `fit`.
    weights : matrix or list of matrices
    max_order : int
    criterion : {"hqic", "aic", "bic"}

    Examples
    --------
    >>> W = ff.starma.grid_neighbors((5, 5))
    >>> x = ff.starma.simulate(ff.starma.STARMA(W, ar=[[0.3, 0.2], [-0.2, 0.1]]), 300, rng=0)
    >>> ff.starma.select_order(x, W, max_order=6, criterion="bic").order
    2
    """
    max_order = check_integer(max_order, "max_order")
    check_choice(criterion, ("aic", "hqic", "bic"), "criterion")
    season = check_season(demean, period, harmonics)
    series = check_series(x, check_network(weights), season, max(max_order, 1))
    completed = complete(series, max_order)
    ar, sigma2 = whittle_recursion(yule_walker_moments(completed.series, max_order))

    orders, log_steps = np.arange(max_order + 1), math.log(series.steps)
    misfit = series.data.size * completed.share * np.log(sigma2)
    table: dict[str, Any] = {"order": orders, "sigma2": sigma2}
    for name, penalty in (("aic", 2.0), ("hqic", 2 * math.log(log_steps)), ("bic", log_steps)):
        table[name] = misfit + series.network.orders * orders * penalty
    return OrderSelection(int(table[criterion].argmin()), criterion, table, ar)
