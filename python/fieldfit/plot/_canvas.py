"""Axes, colours and labels, as all the plots use them."""

from typing import TYPE_CHECKING, Any

from .._checks import import_extra
from .._errors import ModelError
from .._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GAP_COLOUR = "0.85"


def matplotlib(module: str = "") -> Any:
    return import_extra(f"matplotlib.{module}".rstrip("."), "plot", "Plotting")


def canvas(ax: "Axes | None", size: tuple[float, float] | None = None) -> "Axes":
    if ax is None:
        return matplotlib("pyplot").subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, matplotlib("axes").Axes):
        raise ModelError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}.")
    return ax


def literal(name: object) -> str:
    """A user's name as a label, which Matplotlib will not take for mathematics."""
    return "".join(c if c.isprintable() else " " for c in str(name)).replace("$", r"\$")


def axis_names(ndim: int) -> list[str]:
    return ["row", "column"] if ndim == 2 else [f"axis {axis}" for axis in range(ndim)]


def whole_ticks(*axes: Any) -> None:
    for axis in axes:
        axis.set_major_locator(
            matplotlib("ticker").MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5])
        )


def legend_above(ax: "Axes") -> None:
    """A legend with room of its own, since points that scatter about 0 leave no corner free."""
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.25 * (high - low))
    ax.legend(loc="upper right", ncols=2, fontsize="small", columnspacing=1)


def draw_image(ax: "Axes", values: Array, label: str, **options: Any) -> None:
    """An image with a labelled colour bar, and grey gaps."""
    colours = matplotlib().colormaps.get_cmap(options.pop("cmap", "viridis"))
    options.setdefault("interpolation", "nearest")
    image = ax.imshow(values, cmap=colours.with_extremes(bad=GAP_COLOUR), **options)
    ax.figure.colorbar(image, ax=ax, label=label)
