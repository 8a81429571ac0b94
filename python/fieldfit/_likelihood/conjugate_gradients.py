"""Products with Σ and Σ⁻¹ on a lattice, by FFT and by conjugate gradients."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._checks import check_memory, memory_limit
from .._errors import LimitError
from .._lattice import fourier
from .._lattice.fourier import Lines
from .._lattice.lags import max_lag_of
from .._lattice.tiles import whole
from .._models.base import LagCoefficients, Model
from .._sample.lag_products import array_lag_products
from .._types import Array, BoolArray, Shape
from .evaluation import Evaluation
from .neighbours import filter_bytes, neighbour_filter

_TYPICAL_ITERATIONS = 30
_MAX_ITERATIONS = 2000
_PEAKED, _SHARPLY_PEAKED = 1e2, 2e4  # Ratios of the spectrum's extremes.
_EDGE_EFFECT = 10  # Allowed for what the edges add to the condition of a whitened system.
_SITE_WORK = 700  # Four FFTs and the vector steps, in the time of multiply-adds.


class Toeplitz:
    """The Toeplitz matrix of a table of lags, applied on a torus that holds the lattice."""

    def __init__(self, shape: Shape, mesh: Shape, eigenvalues: Array) -> None:
        self.shape, self.mesh, self.eigenvalues = shape, mesh, eigenvalues

    @classmethod
    def of(cls, table: Array, shape: Shape) -> "Toeplitz":
        """The table is centred, and no longer than the lattice."""
        max_lag = max_lag_of(table, len(shape))
        mesh = fourier.fast_shape([n + lag for n, lag in zip(shape, max_lag, strict=True)])
        check_memory(120 * math.prod(mesh), "Conjugate gradients", "Use part of the field.")
        wrapped = np.zeros(mesh)
        wrapped[fourier.lag_cells(max_lag, mesh)] = table
        return cls(shape, mesh, fourier.rfft(wrapped, range(len(shape))).real.copy())

    def __call__(self, x: Array) -> Array:
        axes = range(len(self.shape))
        transform = fourier.rfft(fourier.zero_padded(x.reshape(self.shape), self.mesh), axes)
        transform *= self.eigenvalues
        return fourier.irfft(transform, axes, self.mesh[-1])[whole(self.shape)].reshape(x.shape)


class Solver:
    """Solves Σα = x, over the ``observed`` sites if they are given.

    The preconditioner is the Toeplitz matrix of 1/F. That ignores the edges and the gaps, which
    costs many steps if F is peaked. Then the filter L that predicts each site from its observed
    neighbours serves: alone with gaps, and on a complete lattice to turn the system into LΣL′,
    whose spectrum is mild again.
    """

    def __init__(
        self, model: Model, table: Array, shape: Shape, observed: BoolArray | None = None
    ) -> None:
        self.covariance = Toeplitz.of(table, shape)
        mesh, sites = self.covariance.mesh, math.prod(shape)
        spectrum = model._spectrum(Lines.mesh(mesh, half=True)).reshape(fourier.half_shape(mesh))
        spectrum = np.maximum(spectrum, 1e-12 * spectrum.max())
        self._condition = float(spectrum.max() / spectrum.min())
        self._cells = slice(None) if observed is None else np.flatnonzero(observed)
        self._filter: Any = None
        self._whitener: Any = None
        if observed is not None and self._condition > _PEAKED:
            count = 24 if self._condition > _SHARPLY_PEAKED else 12
            if filter_bytes(sites, count) < memory_limit() / 2:
                self._filter = neighbour_filter(model, observed, count).matrix
        elif self._condition > 10 * _PEAKED and filter_bytes(sites, 12) < memory_limit() / 2:
            self._whitener = neighbour_filter(model, np.ones(shape, bool), 12).matrix
            middle = np.ravel_multi_index([n // 2 for n in shape], shape)
            taps = fourier.zero_padded(self._whitener[[middle]].toarray().reshape(shape), mesh)
            spectrum *= fourier.squared_modulus(fourier.rfft(taps, range(len(mesh))))
            spectrum = np.maximum(spectrum, 1e-6 * spectrum.max())
            self._condition = _EDGE_EFFECT * float(spectrum.max() / spectrum.min())
        self._inverse = Toeplitz(shape, mesh, 1 / spectrum)

    def solve(self, x: Array, accuracy: float = 1e-14) -> Array:
        """α, with a squared error in the norm of Σ of at most ``accuracy`` times x′Σ⁻¹x.

        It is 0 in the gaps, whatever x holds there.
        """
        right, sigma = x.ravel()[self._cells], partial(self._product, self.covariance)
        if (whitener := self._whitener) is None:
            solution = self._iterate(sigma, right, accuracy)
        else:
            solution = whitener.T @ self._iterate(
                lambda v: whitener @ sigma(whitener.T @ v), whitener @ right, accuracy
            )
        return self._spread(solution).reshape(x.shape)

    def _iterate(self, product: Callable[[Array], Array], right: Array, accuracy: float) -> Array:
        from scipy.sparse.linalg import LinearOperator, cg

        matrix, inverse = (
            LinearOperator((right.size, right.size), each, dtype=float)
            for each in (product, self._precondition)
        )
        rtol = max(math.sqrt(accuracy / self._condition), 1e-14)
        solution, failed = cg(matrix, right, rtol=rtol, maxiter=_MAX_ITERATIONS, M=inverse)
        if failed:
            raise LimitError(
                f"Conjugate gradients had not converged after {_MAX_ITERATIONS:,} steps: the "
                "spectrum is too near 0 or too peaked. Use part of the field, or another model."
            )
        return solution

    def _precondition(self, values: Array) -> Array:
        if self._filter is None:
            return self._product(self._inverse, values)
        return self._filter.T @ (self._filter @ values)

    def _product(self, matrix: Toeplitz, values: Array) -> Array:
        return matrix(self._spread(values))[self._cells]

    def _spread(self, values: Array) -> Array:
        """The values of the observed sites on the flattened lattice."""
        if isinstance(self._cells, slice):
            return values
        field = np.zeros(math.prod(self.covariance.shape))
        field[self._cells] = values
        return field


def solver_work(shape: Shape, columns: int, orders: Shape) -> float:
    """The predicted multiply-adds of ``ConjugateGradients``."""
    sites = math.prod(n + min(n, 2 * order) for n, order in zip(shape, orders, strict=True))
    return _TYPICAL_ITERATIONS * columns * (_SITE_WORK * sites + 1e6)


class ConjugateGradients:
    """The quadratic forms of fields ``(columns, *lattice)``, without the determinant."""

    def __init__(self, data: Array, work: float) -> None:
        self.work, self._data = work, data
        self._covariance = LagCoefficients("covariance", tuple(n - 1 for n in data.shape[1:]))

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        covariance, shape = self._covariance.of(model), self._data.shape[1:]
        solver = Solver(model, covariance.values, shape)
        solutions = np.array([solver.solve(x) for x in self._data])
        # x′α + α′(x − Σα) is wrong only by the square of α's error.
        flat = solutions.reshape(len(solutions), -1)
        across = flat @ self._data.reshape(flat.shape).T
        forms = across + across.T - np.array([flat @ solver.covariance(row) for row in flat])

        def gradient(rows: Array) -> Array:
            max_lag = max_lag_of(covariance.values, len(shape))
            fields = np.tensordot(rows, solutions, 1)
            sums = [array_lag_products(field[None], max_lag)[0, 0] for field in fields]
            return -covariance.gradient(np.sum(sums, axis=0))

        return Evaluation(0.0, (forms + forms.T) / 2, gradient)
