"""Meshes of frequencies, and FFTs over several axes.

A half mesh keeps the frequencies 0, ..., π of its last axis, as ``numpy.fft.rfftn`` does.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._types import Array, ComplexArray, Shape


def axis_frequencies(size: int) -> Array:
    steps = np.arange(size)
    steps[(size + 1) // 2 :] -= size
    return 2 * math.pi * (steps / size)


def half_shape(shape: Shape) -> Shape:
    return (*shape[:-1], shape[-1] // 2 + 1) if shape else ()


def multiplicities(shape: Shape) -> Array:
    """For each cell of a half mesh, how many cells of the whole mesh it stands for."""
    counts = np.ones(half_shape(shape))
    if shape:
        counts[..., 1 : (shape[-1] + 1) // 2] = 2
    return counts


def fast_shape(shape: Sequence[int]) -> Shape:
    return tuple(map(_core.fast_length, shape))


def zero_padded(x: NDArray[Any], tail: Shape, dtype: Any = np.float64) -> NDArray[Any]:
    """A new array that holds ``x``, with its last axes extended to ``tail``."""
    out = np.zeros(x.shape[: x.ndim - len(tail)] + tuple(tail), dtype)
    out[tuple(map(slice, x.shape))] = x
    return out


def fft_in_place(x: ComplexArray, axes: Sequence[int], *, inverse: bool = False) -> ComplexArray:
    """Overwrite a C-ordered array with its transform, scaled as NumPy's are."""
    for axis in axes:
        _core.fft_in_place(x, axis % x.ndim, not inverse, 1 / x.shape[axis] if inverse else 1.0)
    return x


def rfft(x: Array, axes: Sequence[int]) -> ComplexArray:
    """The transform of a real array, on the half mesh of ``axes``."""
    return fft_in_place(_core.fft_real(x, axes[-1] % x.ndim, 1.0), axes[:-1])


def irfft(x: ComplexArray, axes: Sequence[int], length: int) -> Array:
    """The inverse of ``rfft``, whose last axis had ``length``. It overwrites ``x``."""
    fft_in_place(x, axes[:-1], inverse=True)
    return _core.fft_to_real(x, axes[-1] % x.ndim, length, 1 / length)


def squared_modulus(x: NDArray[Any]) -> Array:
    return x.real**2 + x.imag**2


def lag_cells(max_lag: Sequence[int], mesh: Sequence[int]) -> tuple[Any, ...]:
    """Where a periodic mesh keeps the lags of a centred array, as an index."""
    return tuple(
        (np.arange(-k, k + 1) % m).reshape(-1, *[1] * (len(mesh) - 1 - axis))
        for axis, (k, m) in enumerate(zip(max_lag, mesh, strict=True))
    )
