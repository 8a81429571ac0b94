"""Maps of a field, and of the parameters fitted to its tiles."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._batch.results import BatchResults, tile_shape
from .._checks import check_choice
from .._data.field import Field
from .._errors import ModelError
from .._io import Grid
from ._canvas import axis_names, canvas, draw_image, literal, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 1024  # On each axis of an image. A line gets 16 times as many points.


class _Axis(NamedTuple):
    name: str
    coordinates: NDArray[Any] | None = None
    width: float = 1  # Of a cell, if there is only one.

    def line(self, n: int) -> tuple[float, float] | None:
        """The first coordinate and the step, if they are evenly spaced numbers."""
        if (places := self.coordinates) is None:
            return 0, 1
        if places.dtype.kind not in "iuf":
            return None
        first, last = float(places[0]), float(places[-1])
        step = (last - first) / (n - 1) if n > 1 else self.width
        even = step and np.allclose(np.diff(places.astype(float)), step, rtol=0.1, atol=0)
        return (first, step) if even else None

    def label(self, axis: Any, n: int) -> None:
        axis.set_label_text(literal(self.name))
        if (line := self.line(n)) and line[0] % 1 == 0 and abs(line[1]) == 1:
            whole_ticks(axis)
        elif line is None and self.coordinates is not None:
            places = np.arange(0, n, -(-n // 6))
            axis.set_ticks(places, [literal(self.coordinates[i]) for i in places])


def field(y: Any, *, ax: "Axes | None" = None, label: str | None = None, **options: Any) -> "Axes":
    """Map a field, with its first row at the top and its gaps in grey.

    A ``Grid`` or a ``DataArray`` gives its names and coordinates to the axes. One dimension is
    drawn as a line, and of three or four the middle slice is shown. A large field is thinned to
    1,024 sites a side, and only those are read.

    Parameters
    ----------
    y : array_like
    ax : matplotlib.axes.Axes, optional
    label : str, optional
        What the values are.
    **options
        For ``imshow``, such as ``vmin`` or ``cmap``; in one dimension, for ``plot``.

    Examples
    --------
    >>> ff.plot.field(ff.datasets.mercer_hall(), label="grain (lb)").get_xlabel()
    'column'
    """
    values = Field(y)
    axes = [_Axis(name) for name in axis_names(values.ndim)]
    if isinstance(y, Grid):
        axes, label = [_Axis(*entry) for entry in y.coords.items()], label or y.name
    elif hasattr(y, "dims") and hasattr(y, "coords"):
        axes, label = [_Axis(name, np.asarray(y[name])) for name in y.dims], label or y.name
    return _draw(values, axes, literal(label or "value"), ax, options)


def tiles(
    fits: BatchResults, name: str, *, stderr: bool = False, ax: "Axes | None" = None, **options: Any
) -> "Axes":
    """Map one parameter of ``fit_tiles`` over the field's sites. A tile that failed is grey.

    Parameters
    ----------
    fits : BatchResults
        From ``fit_tiles``. Those of ``fit_many`` are drawn as a line.
    name : str
        The parameter.
    stderr : bool
        Map its standard error instead.
    ax, **options
        As in ``field``.

    Examples
    --------
    >>> maps = ff.fit_tiles(ff.datasets.mercer_hall(), ff.ARMA(ar=[(1, 0)]), (10, 5))
    >>> ff.plot.tiles(maps, "ar(1,0)").get_xlabel()
    'column'
    """
    if not isinstance(fits, BatchResults):
        raise ModelError(f"tiles takes what fit_tiles returns, not a {type(fits).__name__}.")
    maps = fits.bse if stderr else fits.params
    values, axes = Field(maps[check_choice(name, maps, "parameter")]), [_Axis("field")]
    if tile := tile_shape(fits):
        sides = zip(axis_names(values.ndim), values.shape, tile, strict=True)
        axes = [_Axis(axis, (np.arange(n) + 0.5) * side - 0.5, side) for axis, n, side in sides]
    label = f"standard error of {name}" if stderr else name
    return _draw(values, axes, literal(label), ax, options)


def _draw(y: Field, axes: list[_Axis], label: str, ax: "Axes | None", options: Any) -> "Axes":
    lead, sides = y.shape[:-2], y.shape[-2:]
    strides = [-(-n // (_PIXELS if y.ndim > 1 else 16 * _PIXELS)) for n in sides]
    box = [slice(n // 2, n // 2 + 1) for n in lead]
    box += [slice(0, n, stride) for n, stride in zip(sides, strides, strict=True)]
    values = y.read(tuple(box))[(0,) * len(lead)]
    remarks = [
        f"{axis.name} = {n // 2 if axis.coordinates is None else axis.coordinates[n // 2]}"
        for axis, n in zip(axes, lead, strict=False)
    ]
    if max(strides) > 1:
        remarks.append(f"thinned by {' x '.join(map(str, strides))}")
    spaced = [axis.line(n) for axis, n in zip(axes[-2:], sides, strict=True)]
    lines = [line or (0, 1) for line in spaced]
    ax = canvas(ax)
    if y.ndim == 1:
        places = lines[0][0] + lines[0][1] * np.arange(0, sides[0], strides[0])
        # Markers show a value that has a gap on either side.
        ax.plot(places, values, **{"linewidth": 1, "marker": ".", "markersize": 2} | options)
        ax.set_ylabel(label)
    else:
        (top, bottom), (left, right) = (
            (first - step / 2, first + step * (n - 0.5))
            for (first, step), n in zip(lines, sides, strict=True)
        )
        # To scale, if there is one and it leaves more than a sliver.
        to_scale = all(spaced) and 1 / 5 < abs((right - left) / (bottom - top)) < 5
        aspect = "equal" if to_scale else "auto"
        layout = {"extent": (left, right, bottom, top), "origin": "upper", "aspect": aspect}
        draw_image(ax, values, label, **layout | options)
        axes[-2].label(ax.yaxis, sides[0])
    axes[-1].label(ax.xaxis, sides[-1])
    if remarks:
        ax.set_title(literal(", ".join(remarks)))
    return ax
