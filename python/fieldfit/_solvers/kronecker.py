"""Σ⁻¹ for a covariance that is a product over the axes plus a nugget, as field trials use."""

import math
from collections.abc import Sequence

import numpy as np

from .._data import fourier
from .._data.lags import max_lag_of
from .._types import Array, Shape
from .cholesky import BLAS_SHARE, singular_error

_ROUNDING = 2e-15  # The part of a covariance, beside the variance, that may fail to separate.


def separates(table: Array) -> bool:
    """Whether γ is of that form, in two or more dimensions.

    More exactly: along each axis, every line of the table is a multiple of the line through lag 0,
    but for its middle entry. Then the lines' Toeplitz matrices share their eigenvectors.
    """
    for axis, side in enumerate(table.shape):
        lines = np.delete(np.moveaxis(table, axis, 0).reshape(side, -1), side // 2, 0) / table.max()
        central = lines[:, lines.shape[1] // 2]
        rest = lines - np.outer(central, central @ lines / (central @ central + 1e-300))
        if abs(rest).max(initial=0) > _ROUNDING:
            return False
    return table.ndim > 1


def kronecker_work(shape: Shape, fields: int) -> float:
    size = math.prod(shape)
    return BLAS_SHARE * sum(12.0 * n**3 + (2 * fields + 2) * (n + 30) * size for n in shape)


class Kronecker:
    """Σ = (U₀ ⊗ U₁ ⊗ …)·Λ·(U₀ ⊗ U₁ ⊗ …)′, with Uᵢ the eigenvectors of axis i's covariance."""

    def __init__(self, table: Array, shape: Shape) -> None:
        from scipy.linalg import toeplitz

        max_lag = max_lag_of(table, table.ndim)
        self._vectors, self._correlations = [], []
        for axis, (n, lag) in enumerate(zip(shape, max_lag, strict=True)):
            central = np.moveaxis(table[max_lag[:axis]], 0, -1)[max_lag[axis + 1 :]]
            line = np.zeros(n)  # Without lag 0, which would only shift the eigenvalues.
            line[1 : lag + 1] = central[lag + 1 :]
            self._vectors.append(np.linalg.eigh(toeplitz(line))[1])
            # R[k, h] = Σ_s U[s, k]·U[s + h, k]. Then Λ is γ multiplied by R along every axis.
            power = fourier.squared_modulus(np.fft.rfft(self._vectors[-1].T, 2 * n))
            self._correlations.append(np.fft.irfft(power)[:, np.arange(-lag, lag + 1)])
        self._eigenvalues = _along_axes(self._correlations, table)
        if not self._eigenvalues.min() > 1e-15 * self._eigenvalues.max():
            raise singular_error()
        self.log_det = float(np.log(self._eigenvalues).sum())

    def solve(self, fields: Array) -> Array:
        rotated = _along_axes([u.T for u in self._vectors], fields)
        return _along_axes(self._vectors, rotated / self._eigenvalues)

    def inverse_sums(self) -> Array:
        """Σ_s Σ⁻¹[s, s + h], at the lags of the table."""
        return _along_axes([r.T for r in self._correlations], 1 / self._eigenvalues)


def _along_axes(matrices: Sequence[Array], x: Array) -> Array:
    """Multiply each of the last axes of ``x`` by its matrix."""
    for axis, matrix in enumerate(matrices[:-1], x.ndim - len(matrices)):
        lead, tail = x.shape[:axis], x.shape[axis + 1 :]
        x = (matrix @ x.reshape(-1, x.shape[axis], math.prod(tail))).reshape(*lead, -1, *tail)
    return (x.reshape(-1, x.shape[-1]) @ matrices[-1].T).reshape(*x.shape[:-1], -1)
