"""The periodogram, and the taper that goes with it."""

import math
from typing import Any

import numpy as np

from .._checks import check_memory, check_real
from .._types import Array, Shape
from .fourier import half_shape, rfft, squared_modulus
from .sample import Sample
from .tiles import whole

LOG_VARIANCE = math.pi**2 / 6  # Of the logarithm of an exponential variable.


def periodogram(y: Any, *, taper: float = 0.0, demean: bool = True) -> Array:
    """The periodogram at the Fourier frequencies, laid out as ``numpy.fft.fftn`` lays them out.

    I(λ) = |Σ h(s)·x(s)·exp(−i s·λ)|² / Σ h(s)², so white noise has mean level ``sigma2``.

    Parameters
    ----------
    y : array_like
        A field in 1 to 4 dimensions. Gaps get the weight h = 0.
    taper : float
        The fraction of each axis, from 0 to 0.5, that a cosine bell tapers at each end.
    demean : bool
        Whether to take the field's mean out first.

    Examples
    --------
    >>> ff.periodogram([1.0, -1.0, 1.0, -1.0])
    array([0., 0., 4., 0.])
    """
    sample = Sample.of(y, "constant" if demean else None)
    half = half_periodogram(sample.residuals(), site_weights(sample, check_taper(taper)))
    mirrored = half[..., (sample.shape[-1] - 1) // 2 : 0 : -1]  # I(−λ) = I(λ)
    for axis in range(sample.ndim - 1):
        mirrored = np.roll(np.flip(mirrored, axis), 1, axis)
    return np.concatenate([half, mirrored], -1)


def half_periodogram(x: Array, weights: Array) -> Array:
    """The periodogram of ``weights * x`` on the half mesh."""
    energy = np.mean(weights**2) * x.size
    return squared_modulus(rfft(x * weights, range(x.ndim))) / energy


def cross_periodograms(sample: Sample, weights: Array) -> Array:
    """The real parts of the cross-periodograms of the weighted columns: (a, b, *half mesh)."""
    job = f"The periodograms of {sample.columns} columns of {sample.size:,} sites"
    check_memory(12 * sample.size * (sample.columns + 1) ** 2, job, "Use part of the field.")
    columns = sample.read()
    if weights.ndim:
        columns *= weights
    transforms = rfft(columns, range(1, columns.ndim))
    spectra = transforms.real[:, None] * transforms.real
    spectra += transforms.imag[:, None] * transforms.imag
    spectra /= np.mean(weights**2) * sample.size
    return spectra


def ordinary_frequencies(shape: Shape) -> Array:
    """On the half mesh, 0 at the frequencies that are their own mirrors and 1 elsewhere."""
    kept = np.ones(half_shape(shape))
    kept[np.ix_(*([0] if n % 2 else [0, n // 2] for n in shape))] = 0
    return kept


def check_taper(taper: Any) -> float:
    return check_real(taper, "taper", 0, 0.5, closed=True)


def site_weights(sample: Sample, taper: float) -> Array:
    """The taper, and 0 in the gaps; just the number 1 if there is neither."""
    weights = taper_weights(sample.shape, taper)
    if sample.nobs < sample.size:
        weights = weights * ~np.isnan(sample.field.read(whole(sample.shape)))
    return weights


def effective_sites(sample: Sample, taper: float) -> float:
    """(Σh²)²/Σh⁴ for the sites' weights h: so many sites without a taper give the same variance."""
    squares = site_weights(sample, taper) ** 2
    return float(sample.size * np.mean(squares) ** 2 / np.mean(squares**2))


def taper_weights(shape: Shape, fraction: float) -> Array:
    """The split cosine bell at the centres of the cells, broadcastable to ``shape``."""
    weights = np.ones(())
    for n in shape if fraction else ():
        from_end = (np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5) / n
        rise = np.minimum(from_end / max(fraction, 1e-300), 1)
        weights = np.multiply.outer(weights, np.sin(math.pi / 2 * rise) ** 2)
    return weights
