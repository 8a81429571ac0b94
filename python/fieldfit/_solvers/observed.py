"""The likelihood from the dense covariance of the observed sites, for when they are few."""

import math
from collections.abc import Iterator

import numpy as np

from .._checks import check_memory, memory_limit
from .._data.lags import max_lag_of, resize_lags
from .._models.base import LagCoefficients, Model
from .._types import Array, IntArray, Shape
from .cholesky import BLAS_SHARE, Cholesky
from .evaluation import Evaluation

_CELLS_PER_RUN = 1 << 17
_ENTRY_WORK = 100  # Looking up one covariance, and adding up its derivative.


def dense_work(count: int, columns: int) -> float:
    """Multiply-adds to factor and invert the covariance of ``count`` sites, memory allowing."""
    if 24 * count**2 > memory_limit():
        return math.inf
    return float(count) ** 2 * (BLAS_SHARE * (count / 2 + 2 * columns) + _ENTRY_WORK)


class SitePairs:
    """The lag between any two of some sites ``(count, ndim)``, as a cell of a table of lags."""

    def __init__(self, sites: IntArray) -> None:
        self.max_lag: Shape = tuple(np.ptp(sites, axis=0).tolist())
        self._sides = tuple(2 * lag + 1 for lag in self.max_lag)
        job = f"The covariances of sites up to {self.max_lag} apart"
        check_memory(32 * math.prod(self._sides), job, "Use part of the field.")
        self._codes = np.ravel_multi_index(tuple((sites - sites.min(axis=0)).T), self._sides)

    def cells(self, rows: slice | IntArray, columns: slice | IntArray) -> IntArray:
        """Indices into the flattened table of lags up to ``max_lag``."""
        return self._codes[rows, None] + (math.prod(self._sides) // 2 - self._codes[columns])

    def factor(self, table: Array, count: int | None = None) -> Cholesky:
        """The factor of the covariance of the first ``count`` sites, by default of all."""
        count = len(self._codes) if count is None else count
        flat, matrix = resize_lags(table, self.max_lag).ravel(), np.zeros((count, count))
        for rows, columns in _lower_runs(count):
            matrix[rows, columns] = flat.take(self.cells(rows, columns))
        return Cholesky(matrix)

    def lag_sums(self, lower: Array) -> Array:
        """The sums along each lag of a symmetric matrix, from its lower triangle, zeros above."""
        sums = np.zeros(math.prod(self._sides))
        for rows, columns in _lower_runs(len(lower)):
            np.add.at(sums, self.cells(rows, columns).ravel(), lower[rows, columns].ravel())
        sums[len(sums) // 2] /= 2
        return (sums + sums[::-1]).reshape(self._sides)


def _lower_runs(count: int) -> Iterator[tuple[slice, slice]]:
    """Runs of rows, each with the columns that reach the diagonal."""
    step = max(1, _CELLS_PER_RUN // count)
    for start in range(0, count, step):
        stop = min(start + step, count)
        yield slice(start, stop), slice(0, stop)


class Observed:
    """log|Σ_oo| and the quadratic forms of ``data``, of shape ``(columns, sites)``."""

    def __init__(self, sites: IntArray, data: Array) -> None:
        self.nobs, self._pairs, self._data = len(sites), SitePairs(sites), data
        self._covariance = LagCoefficients("covariance", self._pairs.max_lag)

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        covariance = self._covariance.of(model)
        factor = self._pairs.factor(covariance.values)
        white = factor.whiten(self._data.T)

        def gradient(rows: Array) -> Array:
            from scipy.linalg.blas import dsyrk

            # The derivative by Σ is Σ⁻¹ − Σ_r α_r α_r′, with α = Σ⁻¹x.
            solutions = factor.whiten(white @ rows.T, transposed=True)
            slopes = dsyrk(-1.0, solutions, 1.0, factor.lower_inverse().T, overwrite_c=True).T
            max_lag = max_lag_of(covariance.values, covariance.values.ndim)
            return covariance.gradient(resize_lags(self._pairs.lag_sums(slopes), max_lag))

        return Evaluation(factor.log_det, white.T @ white, gradient)

    def confirm(self, model: Model, rows: Array) -> bool:
        return True
