"""The table of generalised partial autocorrelations, in colour."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.lags import lag_name
from .._selection import gpac as tables
from ._canvas import canvas, draw_image

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELLED = 16  # Up to this many rows and columns, every cell shows its value.


def gpac(table: Any, *, ax: "Axes | None" = None) -> "Axes":
    """Colour a GPAC table, with a row for each order and a column for each shift.

    A cell is grey if its system is singular, or the data cannot tell it from a singular one.

    Parameters
    ----------
    table
        What ``fieldfit.gpac`` returned; or a field or a model, for its default table.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> ff.plot.gpac(ff.gpac(ff.datasets.mercer_hall(), 1, 1)).get_ylabel()
    'order'
    """
    if not isinstance(table, tables.GPAC):
        table = tables.gpac(table)
    orders, shifts = (
        list(map(lag_name, np.ndindex(*np.add(limit, 1))))
        for limit in (table.max_order, table.max_shift)
    )
    doubtful = tables.doubtful_cells(table)
    values = np.where(doubtful, np.nan, table.values).reshape(len(orders), -1)[1:]
    ax = canvas(ax)
    options = {"cmap": "RdBu_r", "vmin": -1, "vmax": 1, "aspect": "auto", "origin": "upper"}
    draw_image(ax, values, "generalised partial autocorrelation", **options)
    for axis, names in ((ax.yaxis, orders[1:]), (ax.xaxis, shifts)):
        stride = -(-len(names) // _LABELLED)
        axis.set_ticks(range(0, len(names), stride), names[::stride])
    if len("".join(shifts)) > 50:
        ax.tick_params("x", labelrotation=90)
    if max(values.shape) <= _LABELLED:
        for (row, column), value in np.ndenumerate(values):
            ax.text(
                column,
                row,
                "–" if np.isnan(value) else f"{value:z.2f}",
                color="white" if abs(value) > 0.6 else "black",
                fontsize=8 if len(shifts) <= 10 else 6,
                ha="center",
                va="center",
            )
    ax.set(xlabel="shift", ylabel="order")
    return ax
