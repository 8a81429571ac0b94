"""Σ⁻¹ of a whole lattice on many fields at once, by the cheapest of three algorithms."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._lattice import fourier
from .._lattice.lags import max_lag_of, resize_lags
from .._models.base import LagCoefficients, Model
from .._threads import parallel_map
from .._types import Array, Shape
from .cholesky import BLAS_SHARE, singular_error
from .conjugate_gradients import Solver, solver_work
from .recursion import Layout, whiten

_FFT_WORK = 400  # For each site of a field in ``lag_sums``.
_CELLS_PER_RUN = 1 << 17
_SEPARABLE = 2e-15  # The part of a covariance, beside the variance, that may fail to separate.


class Solved(NamedTuple):
    """log|Σ|, Σ⁻¹ times each field, and Σ_s Σ⁻¹[s, s + h] at the lags of the table, if wanted."""

    log_det: float
    solutions: Array
    inverse_sums: Array


class Inverse:
    """Solves with one model's covariance on a lattice, whose predictors look back ``orders``."""

    def __init__(self, model: Model, table: Array, shape: Shape, orders: Shape) -> None:
        self._model, self._table, self._shape, self._orders = model, table, shape, orders
        self._separable = len(shape) > 1 and _separates(table)

    @staticmethod
    def work(model: Model, shape: Shape, orders: Shape, fields: int, *, direct: bool) -> float:
        """Predicted multiply-adds of ``solve_directly``, or else of ``solve``, and ``lag_sums``."""
        near = tuple(min(n - 1, 4 + k) for n, k in zip(shape, model._span(len(shape)), strict=True))
        separable = _separates(LagCoefficients("covariance", near).of(model).values)
        works = _works(shape, orders, fields, separable and len(shape) > 1)
        return min(works[:2] if direct else works) + _FFT_WORK * fields * math.prod(shape)

    def solve(self, fields: Array) -> Array:
        """Σ⁻¹ times each of ``(fields, *lattice)``."""
        *direct, iterative = _works(self._shape, self._orders, len(fields), self._separable)
        if min(direct) <= iterative:
            return self.solve_directly(fields, False).solutions
        solver = Solver(self._model, self._table, self._shape)
        return np.array(list(parallel_map(lambda x: solver.solve(x, 1e-22), fields)))

    def solve_directly(self, fields: Array, with_sums: bool) -> Solved:
        recursion, by_axis, _ = _works(self._shape, self._orders, len(fields), self._separable)
        run: Callable[[Array, Array, bool], Solved]
        run = _by_axis if by_axis < recursion else _by_recursion
        return run(self._table, fields, with_sums)


def _works(shape: Shape, orders: Shape, fields: int, separable: bool) -> tuple[float, float, float]:
    """By the block recursion, axis by axis, and by conjugate gradients."""
    by_axis = sum(12.0 * n**3 + (2 * fields + 2) * (n + 30) * math.prod(shape) for n in shape)
    return (
        Layout.of(shape).work(fields, orders),
        BLAS_SHARE * by_axis if separable else math.inf,
        solver_work(shape, fields, orders),
    )


def _by_recursion(table: Array, fields: Array, with_sums: bool) -> Solved:
    axes = Layout.of(fields.shape[1:]).axes
    turned, back = table.transpose(axes), np.argsort(axes)
    half = turned[None, len(turned) // 2 :]
    x = fields.transpose(0, *np.add(axes, 1))[:, None]
    out = whiten(half, x, solution=True, inverse=with_sums)
    sums = np.zeros(0)
    if with_sums:
        sums = np.concatenate([np.flip(out.inverse_sums[0, 1:]), out.inverse_sums[0]])
        sums = sums.transpose(back)
    solutions = np.ascontiguousarray(out.solution[:, 0].transpose(0, *(back + 1)))
    return Solved(float(out.log_dets[0]), solutions, sums)


def _separates(table: Array) -> bool:
    """Whether γ is a product over the axes, plus a nugget.

    More exactly: along each axis, every line of the table is a multiple of the line through lag 0,
    but for its middle entry. Then the lines' Toeplitz matrices share their eigenvectors.
    """
    for axis, side in enumerate(table.shape):
        lines = np.delete(np.moveaxis(table, axis, 0).reshape(side, -1), side // 2, 0) / table.max()
        central = lines[:, lines.shape[1] // 2]
        rest = lines - np.outer(central, central @ lines / (central @ central + 1e-300))
        if abs(rest).max(initial=0) > _SEPARABLE:
            return False
    return True


def _by_axis(table: Array, fields: Array, with_sums: bool) -> Solved:
    """Σ = (U₀ ⊗ U₁ ⊗ …)·Λ·(U₀ ⊗ U₁ ⊗ …)′, with Uᵢ the eigenvectors of axis i's covariance."""
    from scipy.linalg import toeplitz

    shape, max_lag = fields.shape[1:], max_lag_of(table, table.ndim)
    vectors, correlations = [], []
    for axis, (n, lag) in enumerate(zip(shape, max_lag, strict=True)):
        line = np.zeros(n)  # Without lag 0, which would only shift the eigenvalues.
        line[1 : lag + 1] = np.moveaxis(table[max_lag[:axis]], 0, -1)[max_lag[axis + 1 :]][
            lag + 1 :
        ]
        vectors.append(np.linalg.eigh(toeplitz(line))[1])
        # R[k, h] = Σ_s U[s, k]·U[s + h, k]. Then Λ is γ multiplied by R along every axis.
        power = fourier.squared_modulus(np.fft.rfft(vectors[-1].T, 2 * n))
        correlations.append(np.fft.irfft(power)[:, np.arange(-lag, lag + 1)])
    eigenvalues = _along_axes(correlations, table)
    if not eigenvalues.min() > 1e-15 * eigenvalues.max():
        raise singular_error()

    def solve(run: Array) -> Array:
        return _along_axes(vectors, _along_axes([u.T for u in vectors], run) / eigenvalues)

    solutions = np.concatenate(list(parallel_map(solve, _runs(fields))))
    sums = _along_axes([r.T for r in correlations], 1 / eigenvalues) if with_sums else np.zeros(0)
    return Solved(float(np.log(eigenvalues).sum()), solutions, sums)


def _along_axes(matrices: Sequence[Array], x: Array) -> Array:
    """Multiply each of the last axes of ``x`` by its matrix."""
    for axis, matrix in enumerate(matrices[:-1], x.ndim - len(matrices)):
        lead, tail = x.shape[:axis], x.shape[axis + 1 :]
        x = (matrix @ x.reshape(-1, x.shape[axis], math.prod(tail))).reshape(*lead, -1, *tail)
    return (x.reshape(-1, x.shape[-1]) @ matrices[-1].T).reshape(*x.shape[:-1], -1)


def lag_sums(fields: Array, max_lag: Shape, others: Array | None = None) -> Array:
    """Σ_r Σ_s fields_r(s)·others_r(s + h), symmetrised in h. By default the others are the same."""
    shape = fields.shape[1:]
    within = tuple(min(lag, n - 1) for lag, n in zip(max_lag, shape, strict=True))
    mesh = fourier.fast_shape([n + lag for n, lag in zip(shape, within, strict=True)])

    def transform(run: Array) -> Array:
        """The real and imaginary parts, side by side. Lines of padding are not transformed."""
        half = fourier.rfft(fourier.zero_padded(run, mesh[-1:]), [-1])
        half = fourier.zero_padded(half, fourier.half_shape(mesh), complex)
        return fourier.fft_in_place(half, range(1, len(mesh))).view(np.float64)

    def power(runs: tuple[Array, ...]) -> Array:
        transforms = list(map(transform, runs))
        return np.einsum("r...,r...->...", transforms[0], transforms[-1])

    pairs = zip(*(_runs(x, 4) for x in (fields, others) if x is not None), strict=True)
    total = sum(parallel_map(power, pairs), np.zeros(()))
    cross = (total[..., ::2] + total[..., 1::2]).astype(complex)
    sums = fourier.irfft(cross, range(len(mesh)), mesh[-1])[fourier.lag_cells(within, mesh)]
    return resize_lags(sums, max_lag)


def _runs(fields: Array, growth: int = 1) -> list[Array]:
    """The fields in groups that fit the cache, once each has grown by this factor."""
    step = max(1, _CELLS_PER_RUN // (growth * math.prod(fields.shape[1:])))
    return [fields[start : start + step] for start in range(0, len(fields), step)]
