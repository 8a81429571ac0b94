"""Fourier coefficients of a spectrum that is not smooth on the torus.

A formula such as 1/(κ² + |λ|²) has a kink where π meets −π, and there the trapezoid rule's error
falls only as the square of its step. So each axis is cut into panels, which are halved until
Legendre polynomials represent the integrand on each. Their products with exp(i h·λ) have exact
integrals, the spherical Bessel functions, so the nodes need not resolve the lags (Filon's idea).
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from .._checks import check_memory
from .._errors import LimitError
from .._lattice.fourier import Lines, mesh_points
from .._types import Array, ComplexArray
from .quadrature import Coefficients, Kind, Window

Frequencies: TypeAlias = Sequence[Array]  # One array for each axis; they broadcast together.

_MOST_NODES = 1 << 24
_FINEST = 1e-12  # The accuracy that can be told from rounding.


def integrand(kind: Kind, spectrum: Array) -> Array:
    if kind == "cepstrum":
        return np.log(spectrum)
    return spectrum if kind == "covariance" else 1 / spectrum


class Panels:
    """A product rule over a window's axes, refined for one spectrum to a relative ``accuracy``."""

    def __init__(
        self, spectrum: Callable[[Frequencies], Array], kind: Kind, window: Window, accuracy: float
    ) -> None:
        self._kind, self._window = kind, window
        self._order = 24 if len(window.axes) < 3 else 14
        self._edges = [np.array([-math.pi, 0, math.pi])] * len(window.axes)
        self._mirrored = not window.torus  # Half of the first axis is then enough.
        self._edges[0] = self._edges[0][self._mirrored :]
        while True:
            self._frequencies = self._grid()
            self._values = integrand(kind, spectrum(self._frequencies))
            rough = [errors > max(accuracy, _FINEST) for errors in self._errors()]
            if not any(marks.any() for marks in rough):
                return
            self._edges = [
                np.union1d(edges, (edges[:-1] + edges[1:])[marks] / 2)
                for edges, marks in zip(self._edges, rough, strict=True)
            ]
            nodes = math.prod(self._order * (len(edges) - 1) for edges in self._edges)
            narrowest = min(np.diff(edges).min() for edges in self._edges)
            if nodes * len(self._values) > _MOST_NODES or narrowest < 1e-13:
                raise LimitError(
                    "The spectrum is too peaked or too rough to be integrated accurately. Use less "
                    "extreme parameters, or a function without jumps."
                )

    def coefficients(self, log_gradient: Callable[[Frequencies], Iterable[Array]]) -> Coefficients:
        """The coefficients, given ∂log F/∂θ for one parameter at a time."""
        lags = len(self._values) * math.prod(2 * lag + 1 for lag in self._window.max_lag)
        check_memory(32 * lags, f"An array of {lags:,} coefficients", "Use a smaller lattice.")
        matrices = [
            _moments(tuple(edges), self._order, lag, centred=place > 0)
            for place, (edges, lag) in enumerate(zip(self._edges, self._window.max_lag, strict=True))
        ]
        table = (1 + self._mirrored) * _along_axes(self._values, matrices)

        def gradient(weights: NDArray[Any]) -> Array:
            by_node = (1 + self._mirrored) * _along_axes(weights, [m.T for m in matrices]).real
            if self._kind != "cepstrum":
                by_node *= self._values if self._kind == "covariance" else -self._values
            return np.array([np.sum(by_node * s) for s in log_gradient(self._frequencies)])

        return Coefficients(np.ascontiguousarray(table.real if self._mirrored else table), gradient)

    def nodes(self) -> list[tuple[Lines, Array]]:
        """The nodes, each as a line of its own, and their weights in a mean."""
        points = np.stack(np.broadcast_arrays(*self._frequencies), -1)
        weights = reduce(np.multiply.outer, map(self._weights, self._edges)).ravel()
        return [(Lines(points.reshape(len(weights), -1), 0, 1, 1), weights / weights.sum())]

    def _grid(self) -> Frequencies:
        """Frequencies that broadcast to (those of the torus, the nodes of each axis...)."""
        axes, _, torus = self._window
        points = mesh_points(dict(torus), len(axes) + len(torus), torus[-1][0] if torus else None)
        frequencies = [column.reshape(-1, *[1] * len(axes)) for column in points.T]
        for place, (axis, edges) in enumerate(zip(axes, self._edges, strict=True), 1):
            nodes = edges[:-1, None] + np.diff(edges)[:, None] * (_rule(self._order)[0] + 1) / 2
            frequencies[axis] = nodes.reshape(*[1] * place, -1, *[1] * (len(axes) - place))
        return frequencies

    def _weights(self, edges: Array) -> Array:
        return np.outer(np.diff(edges) / np.ptp(edges), _rule(self._order)[1][0]).ravel()

    def _errors(self) -> list[Array]:
        """For each panel of each axis, what its last two Legendre terms add to a coefficient."""
        means = [self._weights(edges)[None] for edges in self._edges]
        unit = _along_axes(abs(self._values), means).reshape(-1, 1)
        unit = np.maximum(unit, 1) if self._kind == "cepstrum" else unit
        errors = []
        for place, edges in enumerate(self._edges):
            along = np.moveaxis(self._values, 1 + place, -1)
            terms = along.reshape(*along.shape[:-1], -1, self._order) @ _rule(self._order)[1][-2:].T
            others = [*means[:place], *means[place + 1 :], np.diag(np.diff(edges) / np.ptp(edges))]
            sizes = _along_axes(abs(terms).sum(axis=-1), others).reshape(len(unit), -1)
            errors.append((sizes / unit).max(axis=0))
        return errors


def _along_axes(values: NDArray[Any], matrices: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Apply one matrix to each axis after the first."""
    for matrix in matrices:
        values = np.tensordot(values, matrix, ([1], [1]))
    return values


@lru_cache
def _rule(order: int) -> tuple[Array, Array]:
    """Gauss's nodes on [−1, 1], and the matrix from values there to Legendre coefficients."""
    nodes, weights = legendre.leggauss(order)
    return nodes, (np.arange(order)[:, None] + 0.5) * legendre.legvander(nodes, order - 1).T * weights


@lru_cache(maxsize=8)
def _moments(edges: tuple[float, ...], order: int, max_lag: int, *, centred: bool) -> ComplexArray:
    """M[h, node], for which Σ M·f is the integral of f·exp(i h·λ)/2π over the panels."""
    from scipy.special import spherical_jn

    check_memory(48 * max_lag * order * len(edges), f"Lags up to {max_lag:,}", "Use fewer sites.")
    lags, degrees, blocks = np.arange(max_lag + 1.0)[:, None], np.arange(order), []
    for low, width in zip(edges, np.diff(edges), strict=False):
        # The mean of P_k(t)·exp(i x t) over [−1, 1] is i^k·j_k(x).
        means = (1j**degrees * spherical_jn(degrees, lags * width / 2)) @ _rule(order)[1]
        blocks.append(width / (2 * math.pi) * np.exp(1j * lags * (low + width / 2)) * means)
    matrix = np.hstack(blocks)
    return np.vstack([matrix[:0:-1].conj(), matrix]) if centred else matrix
