"""Exact normal draws, at any range, when the covariance is a sum of products over the axes.

Each term is an independent field, made by applying a root of each axis's covariance matrix to white
noise. A factor that dies out within the lattice, or is convex, has a root on a circle of twice the
length. One that stays smooth across the lattice has a matrix of low rank.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from .._data import fourier
from .._data.tiles import whole
from .._errors import LimitError
from .._types import Array

_ACCURACY = 1e-12  # Of each factor's covariances, beside its variance.
_MAX_WORK = 1e11  # Multiply-adds for one factor's root.


class ProductSampler:
    """Turns white noise of shape ``(draws, *mesh)`` into fields, from ``Spectrum.products``."""

    def __init__(self, factors: Sequence[Array]) -> None:
        self._shape = tuple(factor.shape[1] for factor in factors)
        self._torus = tuple(max(2 * n - 2, 1) for n in self._shape)
        self._terms: list[list[Array]] = []
        spectrum = np.zeros(fourier.half_shape(self._torus))
        for term in zip(*factors, strict=True):
            circles = list(map(_on_circle, term))
            fitting = [circle for circle in circles if circle is not None]
            if len(fitting) == len(term):  # All such terms share one transform.
                fitting[-1] = fitting[-1][: spectrum.shape[-1]]
                spectrum += reduce(np.multiply.outer, fitting)
            else:
                pairs = zip(term, circles, strict=True)
                self._terms.append([_low_rank(f) if c is None else np.sqrt(c) for f, c in pairs])
        self._transfer = np.sqrt(spectrum)
        self._noises = [self._torus, *(tuple(map(len, roots)) for roots in self._terms)]
        self.mesh = (sum(map(math.prod, self._noises)),)

    def colour(self, white: Array) -> Array:
        cuts = np.cumsum(list(map(math.prod, self._noises)))[:-1]
        shared, *others = (
            np.ascontiguousarray(part).reshape(len(white), *shape)
            for part, shape in zip(np.split(white, cuts, axis=1), self._noises, strict=True)
        )
        axes = range(1, shared.ndim)
        transform = fourier.rfft(shared, axes)
        transform *= self._transfer
        out = fourier.irfft(transform, axes, self._torus[-1])[:, *whole(self._shape)]
        for field, roots in zip(others, self._terms, strict=True):
            for root, side in zip(roots, self._shape, strict=True):
                field = _apply(root, np.moveaxis(field, 1, -1))[..., :side]
            out += field
        return out


def _apply(root: Array, noise: Array) -> Array:
    """Along the last axis; a root is a matrix, or the transfer function on a circle."""
    if root.ndim == 2:
        return noise @ root
    return np.fft.irfft(np.fft.rfft(noise) * root[: len(root) // 2 + 1], len(root))


def _on_circle(covariances: Array) -> Array | None:
    """The eigenvalues of the covariances reflected into a circle, if they are not negative."""
    values = np.fft.fft(np.concatenate([covariances, covariances[-2:0:-1]])).real
    return values.clip(0) if -values.clip(None, 0).mean() <= _ACCURACY * covariances[0] else None


def _low_rank(covariances: Array) -> Array:
    """R, with R′R the Toeplitz matrix, by a Cholesky factorisation that pivots and stops early."""
    sites = np.arange(len(covariances))
    left, root = np.full(len(sites), covariances[0]), np.empty((32, len(sites)))
    rank = 0
    while left.max() > _ACCURACY * covariances[0]:
        if rank == len(root):
            if rank**2 * len(sites) > _MAX_WORK:
                raise LimitError(
                    f"An exact draw is out of reach along an axis of {len(sites):,} sites, where "
                    "the correlations die out too slowly. Use a smaller lattice."
                )
            root = np.concatenate([root, np.empty_like(root)])
        pivot = int(left.argmax())
        column = covariances[abs(sites - pivot)] - root[:rank, pivot] @ root[:rank]
        root[rank] = column / math.sqrt(left[pivot])
        left -= root[rank] ** 2
        rank += 1
    return root[:rank].copy()
