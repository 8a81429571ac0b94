"""Σ⁻¹ of a whole lattice on many fields at once, by the cheapest of four algorithms."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._data import fourier
from .._data.lags import resize_lags
from .._data.torus import torus_around, transformed, unwrapped, wrapped_lags
from .._models.base import LagCoefficients, Model
from .._threads import parallel_map
from .._types import Array, ComplexArray, IntArray, Shape
from .cholesky import BLAS_SHARE, Cholesky
from .conjugate_gradients import Solver, solver_work
from .exact import SMALL_LATTICE
from .kronecker import Kronecker, kronecker_work, separates
from .recursion import Layout, whiten

_FFT_WORK = 400  # For each site of a field that is padded and transformed.
_CELLS_PER_RUN = 1 << 17
_GAIN = 100  # The most γ(0)·Σ⁻¹[s, s] at which Gohberg and Heinig's difference keeps its digits.


class Solved(NamedTuple):
    """log|Σ|, Σ⁻¹ times each field, and Σ_s Σ⁻¹[s, s + h] at the lags of the table, if wanted."""

    log_det: float
    solutions: Array
    inverse_sums: Array


_Algorithm = Callable[[Array, Array, bool], Solved]  # Of a table, fields, and the wish for sums.


class Inverse:
    """Solves with one model's covariance on a lattice, whose predictors look back ``orders``."""

    def __init__(self, model: Model, table: Array, shape: Shape, orders: Shape) -> None:
        self._model, self._table, self._shape, self._orders = model, table, shape, orders

    @staticmethod
    def work(model: Model, shape: Shape, orders: Shape, fields: int, *, direct: bool) -> float:
        """Predicted multiply-adds of ``solve_directly``, or else of ``solve``, and ``lag_sums``."""
        near = tuple(min(n - 1, 4 + k) for n, k in zip(shape, model._span(len(shape)), strict=True))
        table = LagCoefficients("covariance", near).of(model).values
        iterative = math.inf if direct else solver_work(shape, fields, orders)
        solving = min(_cheapest(table, shape, orders, fields)[0], iterative)
        return solving + _FFT_WORK * fields * math.prod(shape)

    def solve(self, fields: Array) -> Array:
        """Σ⁻¹ times each of ``(fields, *lattice)``."""
        work, algorithm = _cheapest(self._table, self._shape, self._orders, len(fields))
        if work <= solver_work(self._shape, len(fields), self._orders):
            return algorithm(self._table, fields, False).solutions
        solver = Solver(self._model, self._table, self._shape)
        return np.array(list(parallel_map(lambda x: solver.solve(x, 1e-22), fields)))

    def solve_directly(self, fields: Array, with_sums: bool) -> Solved:
        algorithm = _cheapest(self._table, self._shape, self._orders, len(fields))[1]
        return algorithm(self._table, fields, with_sums)


def unit_fields(cells: IntArray, shape: Shape) -> Array:
    """For each cell of a flattened lattice, the field that is 1 there and 0 elsewhere."""
    fields = np.zeros((len(cells), math.prod(shape)))
    fields[np.arange(len(cells)), cells] = 1
    return fields.reshape(len(cells), *shape)


def _cheapest(table: Array, shape: Shape, orders: Shape, fields: int) -> tuple[float, _Algorithm]:
    layout, size = Layout.of(shape), math.prod(shape)
    choices: list[tuple[float, _Algorithm]] = [(layout.work(fields, orders), _by_recursion)]
    if separates(table):
        choices.append((kronecker_work(shape, fields), _by_axis))
    if size > SMALL_LATTICE:
        width = size // max(shape)
        products = fields * size * (16 * BLAS_SHARE * width + 3 * _FFT_WORK)
        choices.append((layout.work(width, orders) + products, _by_first_row))
    return min(choices, key=lambda choice: choice[0])


def _by_axis(table: Array, fields: Array, with_sums: bool) -> Solved:
    matrix = Kronecker(table, fields.shape[1:])
    solutions = np.concatenate(list(map(matrix.solve, _runs(fields))))
    return Solved(matrix.log_det, solutions, matrix.inverse_sums() if with_sums else np.zeros(0))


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


def _by_first_row(table: Array, fields: Array, with_sums: bool) -> Solved:
    """Gohberg and Heinig's Σ⁻¹ = AA′ − BB′, with A and B block triangular Toeplitz, applied by FFT.

    A's blocks are those of Σ⁻¹ for the first row of sites, whitened. B has them reversed.
    """
    shape = fields.shape[1:]
    n, axis = max(shape), int(np.argmax(shape))
    first = np.arange(math.prod(shape)).reshape(shape).take(0, axis).ravel()
    solved = _by_recursion(table, unit_fields(first, shape), with_sums)
    blocks = np.moveaxis(solved.solutions, 1 + axis, 1).reshape(len(first), n, -1)
    if table.max() * blocks[:, 0].max() > _GAIN:
        return _by_recursion(table, fields, with_sums)
    a = Cholesky(blocks[:, 0].copy()).whiten(blocks.reshape(len(first), -1))
    a = a.reshape(blocks.shape).transpose(1, 2, 0)
    b = np.concatenate([np.zeros_like(a[:1]), a[:0:-1, ::-1]])
    (length,) = fourier.fast_shape([2 * n])

    def transform(x: Array) -> ComplexArray:
        return fourier.rfft(fourier.zero_padded(x, (length, *x.shape[1:])), [0])

    adjoints = transform(np.concatenate([a, b], 2)).conj().swapaxes(1, 2)
    factors = transform(np.concatenate([a, -b], 2))

    def solve(run: Array) -> Array:
        turned = np.moveaxis(run, (1 + axis, 0), (0, -1))
        x = turned.reshape(n, len(first), -1)
        for matrices in (adjoints, factors):
            x = fourier.irfft(matrices @ transform(x), [0], length)[:n]
        return np.moveaxis(x.reshape(turned.shape), (0, -1), (1 + axis, 0))

    runs = np.array_split(fields, math.ceil(len(fields) / 32))
    solutions = np.concatenate(list(map(solve, runs)), out=np.empty(fields.shape))
    return solved._replace(solutions=solutions)


def lag_sums(fields: Array, max_lag: Shape, others: Array | None = None) -> Array:
    """Σ_r Σ_s fields_r(s)·others_r(s + h), symmetrised in h. By default the others are the same."""
    shape = fields.shape[1:]
    within = tuple(min(lag, n - 1) for lag, n in zip(max_lag, shape, strict=True))
    mesh = torus_around(shape, within)

    def power(runs: tuple[Array, ...]) -> Array:
        transforms = [transformed(run, mesh).view(np.float64) for run in runs]  # Real, imaginary.
        return np.einsum("r...,r...->...", transforms[0], transforms[-1])

    pairs = zip(*(_runs(x, 4) for x in (fields, others) if x is not None), strict=True)
    total = sum(parallel_map(power, pairs), np.zeros(()))
    sums = wrapped_lags(total[..., ::2] + total[..., 1::2], mesh)
    return resize_lags(unwrapped(sums, within), max_lag)


def _runs(fields: Array, growth: int = 1) -> list[Array]:
    """The fields in groups that fit the cache, once each has grown by this factor."""
    step = max(1, _CELLS_PER_RUN // (growth * math.prod(fields.shape[1:])))
    return [fields[start : start + step] for start in range(0, len(fields), step)]
