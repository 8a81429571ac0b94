"""Space-time forecasts after the series that they continue."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import check_choice, check_integer, is_integer
from .._errors import ModelError
from ..starma import STARMAResults
from ..starma._access import checked_series
from ._canvas import canvas, literal, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def forecast(
    results: STARMAResults,
    steps: int = 10,
    *,
    sites: Any = None,
    history: int | None = None,
    alpha: float = 0.05,
    kind: str = "gaussian",
    ax: "Axes | None" = None,
) -> "Axes":
    """The last observations at some sites, then their forecasts with prediction intervals.

    Parameters
    ----------
    results : starma.STARMAResults
    steps, kind
        As in ``results.forecast``.
    sites : label, position, or a sequence of them, optional
        The default is the first site.
    history : int, optional
        How many observed steps to show. The default is three times ``steps``, and at least 30.
    alpha : float
        The intervals have level 1 − ``alpha``.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> W = ff.starma.grid_neighbors((5, 5))
    >>> x = ff.starma.simulate(ff.starma.STARMA(W, ar=[[0.5, 0.3]]), 200, rng=0)
    >>> res = ff.starma.fit(x, ff.starma.STARMA(W, ar=1))
    >>> ff.plot.forecast(res, 12, sites=[0, 12]).get_title()
    'Forecasts with 95% intervals'
    """
    if not isinstance(results, STARMAResults):
        raise ModelError(f"forecast takes what starma.fit returns, not a {type(results).__name__}.")
    predicted, data = results.forecast(steps, kind=kind), checked_series(results).data
    lower, upper = predicted.conf_int(alpha)
    shown = max(3 * steps, 30) if history is None else check_integer(history, "history")
    past, future = np.arange(len(data))[max(len(data) - shown, 0) :], len(data) + np.arange(steps)
    labels = list(results.model.sites or range(data.shape[1]))
    columns = [0] if sites is None else [_position(site, labels) for site in _listed(sites, labels)]

    ax, lines = canvas(ax), []
    for i, column in enumerate(columns):
        style: dict[str, Any] = {"color": f"C{i}", "marker": ".", "markersize": 4}
        lines += ax.plot(past, data[past, column], linewidth=1, **style)
        ax.plot(future, predicted.mean[:, column], linestyle="--", **style)
        # The band of a single step needs a width.
        span = future if steps > 1 else future + np.array([-0.3, 0.3])
        ax.fill_between(span, lower[:, column], upper[:, column], color=f"C{i}", alpha=0.2, lw=0)
    ax.axvline(len(data) - 0.5, color="0.5", linewidth=0.8)
    whole_ticks(ax.xaxis)
    ax.set(xlabel="time", ylabel="value", title=f"Forecasts with {100 * (1 - alpha):g}% intervals")
    ax.legend(lines, [f"site {literal(labels[column])}" for column in columns])
    return ax


def _listed(sites: Any, labels: list[Any]) -> list[Any]:
    """One site or several. A tuple is one site if it is a label."""
    is_label = isinstance(sites, str) or (isinstance(sites, tuple) and sites in labels)
    return [sites] if is_label or not np.iterable(sites) else list(sites)


def _position(site: Any, labels: list[Any]) -> int:
    """A label's position; a whole number that is no label is a position itself."""
    if is_integer(site) and site not in labels and -len(labels) <= site < len(labels):
        return int(site)
    names = list(map(str, labels))
    return names.index(check_choice(str(site), names, "site"))
