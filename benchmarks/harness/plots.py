"""The benchmarks' pictures: a row of log-log panels with one legend."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
MARKERS = "osD^vP*X"


def panel(
    title: str, x: str, y: str, curves: Mapping[str, Sequence[Sequence[float]]]
) -> dict[str, Any]:
    """A panel's title and axis labels, and the (x, y) points of each named curve."""
    rounded = {
        name: [[float(f"{value:.4g}") for value in point] for point in points]
        for name, points in curves.items()
    }
    return {"title": title, "x": x, "y": y, "curves": rounded}


def png(panels: Sequence[Mapping[str, Any]]) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.6), layout="constrained")
    names = list(dict.fromkeys(name for each in panels for name in each["curves"]))
    handles = {}
    for axes, each in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for name, points in each["curves"].items():
            style = names.index(name) % len(COLOURS)
            (handles[name],) = axes.loglog(
                *zip(*points, strict=True), color=COLOURS[style], marker=MARKERS[style], ms=5
            )
        axes.set(title=each["title"], xlabel=each["x"], ylabel=each["y"])
        axes.grid(alpha=0.3)
        _label_plainly(axes.xaxis)
        _label_plainly(axes.yaxis)
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=100, metadata={"Software": None})
    return picture.getvalue()


def _label_plainly(axis: Any) -> None:
    """Decimal labels at the powers of 10, and on a short axis at 2 and 5 times them too."""
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(lambda value, _: f"{value:,.0f}" if value >= 1 else f"{value:g}")
