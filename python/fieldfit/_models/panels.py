"""Fourier coefficients of a spectrum that is not smooth on the torus.

A formula such as 1/(κ² + |λ|²) has a kink where π meets −π, and there the trapezoid rule's error
falls only as the square of its step. So each axis is cut into panels, on which Legendre
polynomials interpolate the integrand. Their products with exp(i h·λ) have exact integrals, the
spherical Bessel functions, so the nodes need not resolve the lags (Filon's idea). A panel is halved
until its two halves give the same integrals as it does.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from .._checks import check_memory
from .._data.fourier import Lines, mesh_points
from .._errors import LimitError
from .._types import Array, BoolArray, ComplexArray
from .quadrature import Coefficients, Kind, Quadrature

Frequencies: TypeAlias = Sequence[Array]  # One array for each axis; they broadcast together.

# F on a product grid, with the gradient of a weighted sum of it.
OnGrid: TypeAlias = Callable[[Frequencies], Coefficients]

_MOST_NODES = 1 << 25
_FINEST = {1: 1e-13, 2: 1e-13, 3: 1e-11, 4: 1e-9}  # The best accuracy in reach, by dimension.


def integrand(kind: Kind, spectrum: Array) -> Array:
    if kind == "cepstrum":
        return np.log(spectrum)
    return spectrum if kind == "covariance" else 1 / spectrum


def interpolated(autocovariances: Coefficients) -> OnGrid:
    """The spectrum whose autocovariances these are, at frequencies that each vary on one axis."""
    table = autocovariances.values

    def on(frequencies: Frequencies) -> Coefficients:
        order = np.argsort([np.argmax(at.shape) for at in frequencies])
        waves = [
            np.exp(1j * np.outer(frequencies[axis], np.arange(side) - side // 2))
            for axis, side in zip(order, np.take(table.shape, order), strict=True)
        ]

        def gradient(weights: Array) -> Array:
            by_lag = along_axes(weights, [wave.T for wave in waves])[0].real
            return autocovariances.gradient(by_lag.transpose(np.argsort(order)))

        return Coefficients(along_axes(table.transpose(order)[None], waves).real, gradient)

    return on


class Panels:
    """A product rule that stands in for a ``quadrature``, refined for one spectrum."""

    def __init__(self, spectrum: Callable[[Frequencies], Array], quadrature: Quadrature) -> None:
        window, accuracy = quadrature.window, quadrature._accuracy[0]
        self._spectrum, self._kind, self._window = spectrum, quadrature.kind, window
        ndim = len(window.axes)
        self._order, accuracy = 24 if ndim < 4 else 20, max(accuracy, _FINEST[ndim])
        self._edges = [np.array([-math.pi, 0, math.pi])] * ndim
        self._mirrored = not window.torus  # Half of the first axis is then enough.
        self._edges[0] = self._edges[0][self._mirrored :]
        while True:
            rough = [self._errors(place) > accuracy for place in range(ndim)]
            if not any(marks.any() for marks in rough):
                break
            self._edges = list(map(halved, self._edges, rough))
            nodes = math.prod(self._order * (len(edges) - 1) for edges in self._edges)
            nodes *= math.prod(size for _, size in window.torus)
            if nodes > _MOST_NODES or min(np.diff(edges).min() for edges in self._edges) < 1e-14:
                raise LimitError(
                    "The spectrum is too peaked or too rough to be integrated accurately. Use less "
                    'extreme parameters, a periodic function, or method="modified-whittle".'
                )
        self._frequencies = self._grid(list(map(self._nodes, self._edges)))

    def coefficients(self, score: Callable[[Frequencies, Array], Array]) -> Coefficients:
        """The coefficients, given the function that sums weights·∂log F/∂θ over some nodes."""
        values = integrand(self._kind, self._spectrum(self._frequencies))
        lags = len(values) * math.prod(2 * lag + 1 for lag in self._window.max_lag)
        check_memory(32 * lags, f"An array of {lags:,} coefficients", "Use a smaller lattice.")
        matrices = [
            _moments(edges, self._order, range(lag + 1))
            for edges, lag in zip(self._edges, self._window.max_lag, strict=True)
        ]
        matrices[1:] = [np.vstack([matrix[:0:-1].conj(), matrix]) for matrix in matrices[1:]]
        table = (1 + self._mirrored) * along_axes(values, matrices)

        def gradient(weights: NDArray[Any]) -> Array:
            by_node = (1 + self._mirrored) * along_axes(weights, [m.T for m in matrices]).real
            if self._kind != "cepstrum":
                by_node *= values if self._kind == "covariance" else -values
            return score(self._frequencies, by_node)

        return Coefficients(np.ascontiguousarray(table.real if self._mirrored else table), gradient)

    def nodes(self) -> list[tuple[Lines, Array]]:
        """The nodes, each as a line of its own, and their weights in a mean."""
        points = np.stack(np.broadcast_arrays(*self._frequencies), -1)
        weights = reduce(np.multiply.outer, map(self._weights, self._edges)).ravel()
        return [(Lines(points.reshape(len(weights), -1), 0, 1, 1), weights / weights.sum())]

    def _nodes(self, edges: Array) -> Array:
        return gauss_nodes(edges, self._order)

    def _weights(self, edges: Array) -> Array:
        return np.outer(np.diff(edges) / np.ptp(edges), gauss_rule(self._order)[1][0]).ravel()

    def _grid(self, nodes: list[Array]) -> Frequencies:
        """Frequencies that broadcast to (those of the torus, the nodes of each axis...)."""
        axes, _, torus = self._window
        points = mesh_points(dict(torus), len(axes) + len(torus), torus[-1][0] if torus else None)
        frequencies = [column.reshape(-1, *[1] * len(axes)) for column in points.T]
        for place, (axis, along) in enumerate(zip(axes, nodes, strict=True), 1):
            frequencies[axis] = along.reshape(*[1] * place, -1, *[1] * (len(axes) - place))
        return frequencies

    def _errors(self, place: int) -> Array:
        """What halving each panel of an axis changes, on a sample of lags and lines."""
        thinned = slice(1, None, len(self._edges) + 1)
        nodes = [self._nodes(edges)[thinned] for edges in self._edges]
        weights = [self._weights(edges)[thinned] for edges in self._edges]
        across = reduce(np.multiply.outer, weights[:place] + weights[place + 1 :], np.ones(1))
        across = across.ravel() / across.sum()
        longest, count = self._window.max_lag[place], len(self._edges[place]) - 1
        lags = tuple({0, *np.geomspace(1, longest or 1, 7).round().clip(0, longest).tolist()})
        integrals = []
        for edges in (self._edges[place], halved(self._edges[place], np.ones(count, bool))):
            nodes[place] = self._nodes(edges)
            values = integrand(self._kind, self._spectrum(self._grid(nodes)))
            values = np.moveaxis(values, 1 + place, -1).reshape(len(values), len(across), count, -1)
            moments = _moments(edges, self._order, lags).reshape(len(lags), count, -1)
            # (panel, torus frequency, line, lag)
            integrals.append(values.transpose(2, 0, 1, 3) @ moments.transpose(1, 2, 0)[:, None])
        unit = abs(values).reshape(len(values), len(across), -1) @ self._weights(edges) @ across
        unit = np.maximum(unit, 1) if self._kind == "cepstrum" else unit
        return ((across @ abs(integrals[1] - integrals[0])).max(axis=-1) / unit).max(axis=1)


def gauss_nodes(edges: Array, order: int) -> Array:
    """The nodes of all the panels between some edges."""
    return (edges[:-1, None] + np.outer(np.diff(edges), (gauss_rule(order)[0] + 1) / 2)).ravel()


def halved(edges: Array, panels: BoolArray) -> Array:
    """The edges, and the middles of the marked panels."""
    return np.union1d(edges, (edges[:-1] + edges[1:])[panels] / 2)


def along_axes(values: NDArray[Any], matrices: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Apply one matrix to each axis after the first."""
    for matrix in matrices:
        values = np.tensordot(values, matrix, ([1], [1]))
    return values


@lru_cache
def gauss_rule(order: int) -> tuple[Array, Array]:
    """Gauss's nodes on [−1, 1], and the matrix from values there to Legendre coefficients."""
    nodes, weights = legendre.leggauss(order)
    return nodes, (np.arange(order)[:, None] + 0.5) * legendre.legvander(
        nodes, order - 1
    ).T * weights


def _moments(edges: Array, order: int, lags: Sequence[float]) -> ComplexArray:
    """M[h, node], for which Σ M·f is the integral of f·exp(i h·λ)/2π over the panels."""
    check_memory(64 * len(lags) * order * len(edges), f"{len(lags):,} lags", "Use fewer sites.")
    centres, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
    shifts = widths / (2 * math.pi) * np.exp(1j * np.outer(lags, centres))
    halvings = np.log2(math.pi / widths).round().tolist()
    panels = [_panel_means(math.pi / 2**count, order, lags) for count in halvings]
    return (np.stack(panels, 1) * shifts[..., None]).reshape(len(lags), -1)


@lru_cache(maxsize=64)
def _panel_means(width: float, order: int, lags: Sequence[float]) -> ComplexArray:
    """For a panel centred on 0: the mean of P_k(t)·exp(i x t) over [−1, 1] is i^k·j_k(x)."""
    from scipy.special import spherical_jn

    degrees = np.arange(order)
    return (
        1j**degrees
        * spherical_jn(degrees, np.array(lags)[:, None] * width / 2)
        @ gauss_rule(order)[1]
    )
