"""Correlograms."""

from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.autocovariance import observed_pairs, sample_autocovariance
from .._data.lags import lag_name, per_axis
from .._data.sample import Sample
from .._errors import DataError
from .._models.base import Model
from .._types import Array, Lag
from ._canvas import canvas, legend_above, whole_ticks
from ._plot_data import plot_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKERS = "os^v"


def autocorrelation(
    source: Any,
    max_lag: int | Lag | None = None,
    *,
    model: Model | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The autocorrelation along each axis and, in two dimensions, both diagonals.

    Points are the sample's, with each product averaged over its pairs. Lines are the model's.
    Without a model, a band of ±1.96/√pairs, for the direction with the fewest, holds about 95% of
    the points of white noise.

    Parameters
    ----------
    source : Results, Model or array_like
        A fit gives both: its data about their fitted mean, and its model.
    max_lag : int or tuple of int, optional
        For all axes or for each. The default is 10, and 30 in one dimension; no axis is
        followed for more than half its length.
    model : Model, optional
        A model to draw beside a field.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> res = ff.fit(ff.datasets.mercer_hall(), ff.ARMA(ar=[(1, 0), (0, 1)]), trend="linear")
    >>> ff.plot.autocorrelation(res).get_title()
    'Sample (points) and model (lines)'
    """
    values, model, ndim, remark = plot_data(source, model)
    reach = per_axis((30 if ndim == 1 else 10) if max_lag is None else max_lag, ndim, "max_lag", 1)
    if values is not None:
        reach = tuple(min(k, n // 2) for k, n in zip(reach, values.shape, strict=True))
    ax, directions = canvas(ax), _directions(reach)
    if values is not None:
        table = sample_autocovariance(values, reach, unbiased=True, demean=False)
        if not table[reach] > 0:
            raise DataError("The field is constant, so it has no autocorrelation to plot.")
        for i, lag in enumerate(directions):
            line = _along(table, reach, lag)[1:] / table[reach]
            style, label = f"C{i}{MARKERS[i]}{'' if model else ':'}", f"along {lag_name(lag)}"
            ax.plot(range(1, len(line) + 1), line, style, markersize=5, label=label)
        if model is None:
            pairs = observed_pairs([Sample.of(values)], reach)
            counts = zip_longest(
                *(_along(pairs, reach, lag)[1:] for lag in directions), fillvalue=np.inf
            )
            white_noise_band(ax, np.arange(1, max(reach) + 1), list(map(min, counts)))
    if model is not None:
        table = model.autocovariance(reach)
        for i, lag in enumerate(directions):
            # The two diagonals often coincide, so the second is dashed.
            style, label = f"C{i}{'--' if -1 in lag else '-'}", f"along {lag_name(lag)}"
            line = _along(table, reach, lag) / table[reach]
            ax.plot(line, style, label=label if values is None else None)
    ax.axhline(0, color="0.5", linewidth=0.8)
    whole_ticks(ax.xaxis)
    both = "Sample (points) and model (lines)"
    title = "Model" if values is None else "Sample" if model is None else both
    ax.set(xlabel="steps", ylabel="autocorrelation", title=title + remark)
    legend_above(ax)
    return ax


def white_noise_band(ax: "Axes", lags: Any, pairs: Any) -> None:
    limits = 1.96 / np.sqrt(np.maximum(np.broadcast_to(pairs, len(lags)), 4))
    edges, limits = np.add.outer(lags, [-0.5, 0.5]).ravel(), limits.repeat(2)
    ax.fill_between(edges, -limits, limits, color="0.9", zorder=0, label="white noise, 95%")


def _directions(reach: Lag) -> list[Lag]:
    """The axes that have a lag to show and, in the plane, the diagonals."""
    steps = np.eye(len(reach), dtype=int).tolist()
    axes = [tuple(step) for step, k in zip(steps, reach, strict=True) if k]
    return [*axes, (1, 1), (1, -1)] if len(axes) == len(reach) == 2 else axes


def _along(table: Array, reach: Lag, direction: Lag) -> Array:
    """The entries at 0, 1, 2, ... times a lag."""
    steps = np.arange(min(k for k, h in zip(reach, direction, strict=True) if h) + 1)
    return table[tuple(k + h * steps for k, h in zip(reach, direction, strict=True))]
