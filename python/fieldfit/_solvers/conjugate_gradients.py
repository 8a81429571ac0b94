"""Products with Σ and Σ⁻¹ on a lattice, by FFT and by conjugate gradients."""

import math
from typing import Any

import numpy as np

from .._checks import check_memory, memory_limit
from .._data import fourier
from .._data.fourier import Lines
from .._data.lag_products import array_lag_products
from .._data.lags import max_lag_of
from .._data.torus import lag_spectrum, restored, torus_around, transformed
from .._errors import LimitError
from .._models.base import LagCoefficients, Model
from .._types import Array, BoolArray, Shape
from .evaluation import Evaluation
from .neighbours import filter_bytes, neighbour_filter

_TYPICAL_ITERATIONS = 14
_MAX_ITERATIONS = 2000
_PEAKED, _SHARPLY_PEAKED = 1e3, 2e4  # Ratios of the spectrum's extremes.
_SAFETY = 1e-2  # For a preconditioner that understates the error.
_SITE_WORK = 700  # Four FFTs and the vector steps, in the time of multiply-adds.


class Toeplitz:
    """The Toeplitz matrix of a table of lags, applied on a torus that holds the lattice."""

    def __init__(self, shape: Shape, mesh: Shape, eigenvalues: Array) -> None:
        self.shape, self.mesh, self.eigenvalues = shape, mesh, eigenvalues

    @classmethod
    def of(cls, table: Array, shape: Shape) -> "Toeplitz":
        """The table is centred, and no longer than the lattice."""
        mesh = torus_around(shape, max_lag_of(table, len(shape)))
        check_memory(120 * math.prod(mesh), "Conjugate gradients", "Use part of the field.")
        return cls(shape, mesh, lag_spectrum(table, mesh))

    def __call__(self, x: Array) -> Array:
        transform = transformed(x.reshape(self.shape), self.mesh)
        transform *= self.eigenvalues
        return restored(transform, self.mesh, self.shape).reshape(x.shape)


class Solver:
    """Solves Σα = x, over the ``observed`` sites if they are given.

    The preconditioner is T(1/F). That ignores edges and gaps, which costs many steps if F is
    peaked. Then it is L′·T(1/R)·L, for the filter L that predicts each site from its observed
    neighbours, and the spectrum R of what L leaves. With gaps R varies, so it is L′L alone.
    """

    def __init__(
        self, model: Model, table: Array, shape: Shape, observed: BoolArray | None = None
    ) -> None:
        self.covariance = Toeplitz.of(table, shape)
        mesh = self.covariance.mesh
        spectrum = model._spectrum(Lines.mesh(mesh, half=True)).reshape(fourier.half_shape(mesh))
        spectrum = np.maximum(spectrum, 1e-12 * spectrum.max())
        self._cells = slice(None) if observed is None else np.flatnonzero(observed)
        self._filter: Any = None
        self._inverse: Toeplitz | None = Toeplitz(shape, mesh, 1 / spectrum)
        peak = spectrum.max() / spectrum.min()
        if filter_bytes(math.prod(shape), 24) > memory_limit() / 2:
            return
        if observed is None and peak > _PEAKED:
            self._filter, variances = neighbour_filter(model, np.ones(shape, bool), 12)
            interior = self._filter[[int(np.argmin(variances))]].toarray().reshape(shape)
            rest = spectrum * fourier.squared_modulus(transformed(interior, mesh))
            rest = np.maximum(rest, 1e-6 * rest.max())
            self._inverse = Toeplitz(shape, mesh, 1 / rest) if rest.max() > 2 * rest.min() else None
        elif observed is not None and peak > _PEAKED / 10:
            count = 24 if peak > _SHARPLY_PEAKED else 12
            self._filter, self._inverse = neighbour_filter(model, observed, count).matrix, None

    def solve(self, x: Array, accuracy: float = 1e-14, start: Array | None = None) -> Array:
        """α, with a squared error in the norm of Σ of at most ``accuracy`` times x′Σ⁻¹x.

        It is 0 in the gaps, whatever x holds there. With M the preconditioner and r the residual,
        r′Mr estimates that error. SciPy's iteration can stop only on r′r, which doubles the steps.
        """
        right = x.ravel()[self._cells]
        solution, residual = np.zeros(len(right)), right.copy()
        if start is not None and start.any():  # Its best multiple is no worse a start than 0.
            guess = start.ravel()[self._cells]
            image = self._product(self.covariance, guess)
            multiple = _dot(guess, right) / _dot(guess, image)
            solution, residual = multiple * guess, right - multiple * image
        direction, before = np.zeros(len(right)), 1.0
        for _ in range(_MAX_ITERATIONS):
            step = self._precondition(residual)
            error = _dot(residual, step)
            if error <= _SAFETY * accuracy * max(_dot(solution, right), 0):
                return self._spread(solution).reshape(x.shape)
            direction, before = step + error / before * direction, error
            image = self._product(self.covariance, direction)
            if not (curvature := _dot(direction, image)) > 0:
                break
            solution += error / curvature * direction
            residual -= error / curvature * image
        raise LimitError(
            f"Conjugate gradients did not converge within {_MAX_ITERATIONS:,} steps: the "
            "spectrum is too near 0 or too peaked. Use part of the field, or another model."
        )

    def _precondition(self, values: Array) -> Array:
        if self._filter is not None:
            values = self._filter @ values
        if self._inverse is not None:
            values = self._product(self._inverse, values)
        return values if self._filter is None else self._filter.T @ values

    def _product(self, matrix: Toeplitz, values: Array) -> Array:
        return matrix(self._spread(values))[self._cells]

    def _spread(self, values: Array) -> Array:
        """The values of the observed sites on the flattened lattice."""
        if isinstance(self._cells, slice):
            return values
        field = np.zeros(math.prod(self.covariance.shape))
        field[self._cells] = values
        return field


def _dot(first: Array, second: Array) -> float:
    return float(np.einsum("s,s->", first, second))  # BLAS would wake threads of its own.


def solver_work(shape: Shape, columns: int, orders: Shape) -> float:
    """The predicted multiply-adds of ``ConjugateGradients``."""
    sites = math.prod(n + min(n, 2 * order) for n, order in zip(shape, orders, strict=True))
    return _TYPICAL_ITERATIONS * columns * (_SITE_WORK * sites + 1e6)


class ConjugateGradients:
    """The quadratic forms of fields ``(columns, *lattice)``, without the determinant."""

    def __init__(self, data: Array, work: float) -> None:
        self.work, self._data = work, data
        self._latest: Array = np.broadcast_to(0.0, data.shape)  # The next solutions' start.
        self._covariance = LagCoefficients("covariance", tuple(n - 1 for n in data.shape[1:]))

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        covariance, shape = self._covariance.of(model), self._data.shape[1:]
        solver = Solver(model, covariance.values, shape)
        pairs = zip(self._data, self._latest, strict=True)
        solutions = self._latest = np.array([solver.solve(x, start=old) for x, old in pairs])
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
