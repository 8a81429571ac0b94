"""Spectra and smoothed periodograms."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import check_integer
from .._data.spectra import periodogram
from .._errors import DataError
from .._models.base import Model
from .._types import Array
from ._canvas import canvas, draw_image, matplotlib
from ._plot_data import plot_data

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MESHES = {1: (1024,), 2: (255, 255), 3: (32, 127, 127), 4: (16, 16, 47, 47)}  # For a model alone.
_TICKS = {-math.pi: "−π", -math.pi / 2: "−π/2", 0: "0", math.pi / 2: "π/2", math.pi: "π"}
_RANGE = 1e-8  # The least that is shown beside the peak: a spectrum may touch 0.


def spectrum(
    source: Any,
    *,
    model: Model | None = None,
    smooth: int | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """The smoothed periodogram and the model's spectrum, on a logarithmic scale.

    Half of a spectrum gives all of it, since F(λ) = F(−λ). So in two dimensions the sample fills
    the left half and the model the right, and a good fit looks the same upside down. Of three or
    four dimensions, the spectrum of a slice along the last two axes is shown.

    Parameters
    ----------
    source : Results, Model or array_like
        A fit gives both: its data about their fitted mean, and its model.
    model : Model, optional
        A model to draw beside a field.
    smooth : int, optional
        Average over this many frequencies to each side, on each axis, in both the periodogram and
        the spectrum beside it. The default grows with the field; 0 gives the raw periodogram.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> ff.plot.spectrum(ff.ARMA(ar={(1, 0): 0.5, (0, 1): 0.3})).get_title()
    'Model'
    """
    values, model, ndim, remark = plot_data(source, model)
    shape = _MESHES[ndim] if values is None else values.shape
    if smooth is not None:
        widths = [min(check_integer(smooth, "smooth"), (n - 1) // 2) for n in shape[-2:]]
    else:
        widths = [
            0 if values is None else round(math.sqrt(n) / (4 if ndim > 1 else 2))
            for n in shape[-2:]
        ]
    layers = {}
    if values is not None:
        layers["sample"] = _smoothed(periodogram(values, taper=0.1, demean=False), widths)
    if model is not None:
        layers["model"] = _smoothed(model.spectrum(shape), widths)
    if not all(layer.any() for layer in layers.values()):
        raise DataError("The field is constant, so it has no spectrum to plot.")
    ax = canvas(ax)
    if ndim == 1:
        _draw_lines(ax, layers)
    else:
        _draw_halves(ax, layers, ndim)
    both = "Sample and model" if ndim == 1 else "Sample (left) and model (right)"
    ax.set_title((both if len(layers) > 1 else next(iter(layers)).capitalize()) + remark)
    return ax


def _smoothed(power: Array, widths: list[int]) -> Array:
    """A moving average over the last two axes, with frequency 0 in the middle."""
    from scipy.ndimage import uniform_filter

    power = power.mean(axis=tuple(range(power.ndim - 2)))
    power = uniform_filter(power, [2 * width + 1 for width in widths], mode="wrap")
    return np.fft.fftshift(np.maximum(power, _RANGE * power.max()))


def _frequencies(n: int) -> Array:
    return 2 * math.pi * np.arange(-(n // 2), n // 2 + 1) / n


def _draw_lines(ax: "Axes", layers: dict[str, Array]) -> None:
    for name, power in layers.items():
        kept = slice(len(power) // 2, None, -1 - len(power) // 8192)  # From 0 down to −π.
        ax.semilogy(-_frequencies(len(power))[kept], power[kept], label=name)
    ax.set_xticks(list(_TICKS)[2:], list(_TICKS.values())[2:])
    ax.set(xlabel="frequency (radians per site)", ylabel="spectrum")
    ax.legend()


def _draw_halves(ax: "Axes", layers: dict[str, Array], ndim: int) -> None:
    powers = list(layers.values())
    left, right = powers[0], powers[-1]
    # On an even side, frequency −π stands for π as well.
    ends = [(0, 1 - n % 2) for n in right.shape]
    down, across = map(_frequencies, right.shape)
    half_down, half_across = (math.pi / n for n in right.shape)
    extent = (
        *(across[0] - half_across, across[-1] + half_across),
        *(down[-1] + half_down, down[0] - half_down),
    )
    left, right = (np.pad(power, ends, "wrap") for power in (left, right))
    power, scale = np.where(across <= 0, left, right), matplotlib("colors").LogNorm()
    draw_image(ax, power, "spectrum", norm=scale, extent=extent, origin="upper")
    if len(layers) > 1:
        ax.axvline(half_across, color="white", linewidth=1.5)
    for axis, index in ((ax.yaxis, ndim - 2), (ax.xaxis, ndim - 1)):
        axis.set_ticks(list(_TICKS), list(_TICKS.values()))
        axis.set_label_text(f"frequency on axis {index} (radians per site)")
