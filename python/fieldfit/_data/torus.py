"""Arrays over lags, wrapped round a periodic mesh, and their spectra on its half mesh."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Array, ComplexArray, Shape
from . import fourier
from .tiles import whole


def lag_spectrum(table: Array, mesh: Shape) -> Array:
    """Σ_h table[..., h]·cos h·λ, exact at the nodes however long the lags are."""
    for axis, size in enumerate(mesh, -len(mesh)):
        source = np.moveaxis(table, axis, 0)
        shape = list(table.shape)
        shape[axis] = size
        table = np.zeros(shape)
        # Each piece begins at a lag that is a multiple of the size.
        for start in range(len(source) // 2 % size - size, len(source), size):
            piece, skipped = source[max(start, 0) : start + size], max(-start, 0)
            np.moveaxis(table, axis, 0)[skipped : skipped + len(piece)] += piece
    return np.ascontiguousarray(fourier.rfft(table, range(-len(mesh), 0)).real)


def wrapped_lags(spectrum: Array, mesh: Shape) -> Array:
    """The mean of spectrum·cos h·λ over a mesh, with lag h in cell h modulo the mesh."""
    return fourier.irfft(spectrum.astype(complex), range(-len(mesh), 0), mesh[-1])


def unwrapped(wrapped: Array, max_lag: Shape) -> Array:
    """Wrapped lags as an array with lag 0 in the centre."""
    for axis, lag in enumerate(max_lag, -len(max_lag)):
        wrapped = wrapped.take(np.arange(-lag, lag + 1) % wrapped.shape[axis], axis)
    return wrapped


def torus_around(shape: Shape, max_lag: Shape) -> Shape:
    """A mesh on which no lag up to ``max_lag`` joins opposite ends of the lattice."""
    return fourier.fast_shape([n + lag for n, lag in zip(shape, max_lag, strict=True)])


def transformed(fields: Array, mesh: Shape) -> ComplexArray:
    """The transforms of fields that are padded with zeros to a mesh."""
    half = fourier.rfft(_padded(fields, mesh[-1:]), [-1])  # The padding's lines stay 0.
    return fourier.fft_in_place(_padded(half, fourier.half_shape(mesh)), range(-len(mesh), -1))


def _padded(x: NDArray[Any], tail: Shape) -> NDArray[Any]:
    return x if x.shape[-len(tail) :] == tail else fourier.zero_padded(x, tail, x.dtype)


def restored(transforms: ComplexArray, mesh: Shape, shape: Shape) -> Array:
    """The inverse of ``transformed``, for fields of this shape. It overwrites the transforms."""
    fourier.fft_in_place(transforms, range(-len(mesh), -1), inverse=True)
    lines: tuple[Any, ...] = ..., *whole(shape[:-1]), slice(None)  # The padding's are not needed.
    return fourier.irfft(transforms[lines], [-1], mesh[-1])[..., : shape[-1]]


def circulant_forms(left: ComplexArray, right: ComplexArray, spectrum: Array, mesh: Shape) -> Array:
    """a′·C·b for each pair of transformed fields, where C is the circulant with this spectrum."""
    weighted = right * (spectrum * fourier.multiplicities(mesh) / np.prod(mesh))
    return left.reshape(len(left), -1).view(float) @ weighted.reshape(len(right), -1).view(float).T
