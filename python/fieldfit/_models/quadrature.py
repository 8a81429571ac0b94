"""Fourier coefficients of a spectrum, its inverse or its logarithm, with their gradients.

The trapezoid rule on a periodic mesh converges geometrically, and its error is the coefficients'
tail wrapped round. So a mesh grows until that tail is negligible. Along the first axis each line of
frequencies grows on its own: near a unit root only the few lines through the peak get long.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._errors import LimitError
from .._lattice import fourier
from .._lattice.fourier import Lines
from .._types import Array, ComplexArray, IntArray, Shape

Kind: TypeAlias = Literal["covariance", "precision", "cepstrum"]  # Of F, 1/F and log F.

MAX_NODES = 1 << 26
_ROUNDING = 4 * float(np.finfo(float).eps)


class Spectrum(Protocol):
    def _span(self, ndim: int) -> Shape: ...
    def _spectrum(self, lines: Lines) -> Array: ...
    def _score(self, lines: Lines, weights: Array) -> Array: ...


class Window(NamedTuple):
    """Which coefficients are wanted: the lags up to ``max_lag`` on ``axes``.

    The other axes stay in frequency, on the half mesh that ``torus`` gives as (axis, size) pairs.
    """

    axes: Shape
    max_lag: Shape
    torus: tuple[tuple[int, int], ...] = ()


class Coefficients(NamedTuple):
    """``values`` and ``gradient(weights)``, the derivative of Re Σ weights·values by parameter.

    For a window, the shape is (torus frequencies, lags from 0, centred lags...), and the values are
    complex if there is a torus. The lags stop short where the rest are negligible.
    """

    values: NDArray[Any]
    gradient: Callable[[NDArray[Any]], Array]


class Block(NamedTuple):
    """The lines that share one length."""

    rows: IntArray
    lines: Lines
    slope: Array | float  # The integrand's derivative by log F.


class Quadrature:
    """Integrates over one window, starting from the mesh that served the model before.

    ``accuracy`` is relative to the coefficient at lag 0. A mesh stops growing at ``longest``
    points on each axis, if that is given; the result is then only an approximation.
    """

    def __init__(
        self, kind: Kind, window: Window, accuracy: float = 1e-15, longest: Shape | None = None
    ) -> None:
        self.kind, self.window = kind, window
        self._accuracy, self._ndim = accuracy, len(window.axes) + len(window.torus)
        self._longest = longest or (MAX_NODES,) * self._ndim
        self._sizes = [1] * (len(window.axes) - 1)

    def integrate(self, model: Spectrum) -> Coefficients:
        table, mesh, blocks = self._converge(model)
        sizes, on_torus = table.shape[1:-1], bool(self.window.torus)
        outer = range(1, 1 + len(sizes))
        kept = [
            min(lag, (m - 1) // 2) for lag, m in zip(self.window.max_lag[1:], sizes, strict=True)
        ]
        cells, shape = (slice(None), *fourier.lag_cells(kept, sizes)), table.shape

        def gradient(weights: NDArray[Any]) -> Array:
            spread = np.zeros(shape, complex if on_torus else float)
            spread[cells] = np.moveaxis(weights, 1, -1)
            if on_torus or not sizes:
                by_line = fourier.fft_in_place(spread.astype(complex).conj(), outer)
            else:
                by_line = fourier.rfft(spread, outer) * fourier.multiplicities(mesh)[..., None]
            by_line = by_line.reshape(-1, shape[-1]) / math.prod(sizes)
            by_line[:, 1:] /= 2  # The inverse real transform counts these lags twice.
            return sum(_block_gradient(model, block, by_line) for block in blocks)  # type: ignore[return-value]

        return Coefficients(np.ascontiguousarray(np.moveaxis(table[cells], -1, 1)), gradient)

    def nodes(self, model: Spectrum) -> list[tuple[Lines, Array]]:
        """The converged mesh, each line with the weight that its nodes have in a mean."""
        _, mesh, blocks = self._converge(model)
        weights = fourier.multiplicities(mesh).ravel() / math.prod(mesh)
        return [(block.lines, weights[block.rows] / block.lines.size) for block in blocks]

    def _converge(self, model: Spectrum) -> tuple[NDArray[Any], Shape, list[Block]]:
        """The coefficients as (torus, wrapped lags of the outer axes..., lags of the first)."""
        span, (_, *axes), (_, *max_lag) = model._span(self._ndim), *self.window[:2]
        sizes = [max(m, _least_size(span[i])) for m, i in zip(self._sizes, axes, strict=True)]
        while True:
            mesh = dict(self.window.torus) | dict(zip(axes, sizes, strict=True))
            by_line, blocks = self._integrate_lines(model, mesh, span)
            table = self._outer_transform(by_line, sizes)
            if not sizes:
                return table, tuple(mesh.values()), blocks
            size = abs(table)
            unit = (
                np.ones(len(size)) if self.kind == "cepstrum" else size.reshape(len(size), -1)[:, 0]
            )
            size /= unit.reshape(-1, *[1] * (size.ndim - 1))
            peaks = abs(by_line[:, 0]).reshape(len(size), -1).max(axis=1)
            noise = 4 * self._accuracy * max(float((peaks / unit).max()), 1)
            needed = []
            for place, (axis, m, lag) in enumerate(zip(axes, sizes, max_lag, strict=True), 1):
                profile = np.moveaxis(size, place, 0).reshape(m, -1).max(axis=1)
                profile = np.maximum(profile, np.roll(profile[::-1], 1))[None, : m // 2 + 1]
                needed.append(int(self._needed(profile, m, axis, span[axis], lag, noise)[0]))
            if all(need <= m for need, m in zip(needed, sizes, strict=True)):
                self._sizes = [
                    _grown(need) if 2 * need < m else m
                    for need, m in zip(needed, sizes, strict=True)
                ]
                return table, tuple(mesh.values()), blocks
            sizes = [_grown(need) if need > m else m for need, m in zip(needed, sizes, strict=True)]

    def _outer_transform(self, by_line: ComplexArray, sizes: list[int]) -> NDArray[Any]:
        outer, lags = range(1, 1 + len(sizes)), by_line.shape[1]
        if self.window.torus:
            table = by_line.reshape(-1, *sizes, lags)
            return fourier.fft_in_place(table.copy(), outer, inverse=True) if sizes else table
        if not sizes:
            return by_line.real
        half = by_line.reshape(1, *fourier.half_shape(tuple(sizes)), lags)
        return fourier.irfft(half.copy(), outer, sizes[-1])

    def _integrate_lines(
        self, model: Spectrum, mesh: dict[int, int], span: Shape
    ) -> tuple[ComplexArray, list[Block]]:
        axis, max_lag = self.window.axes[0], self.window.max_lag[0]
        halved = next(reversed(dict(self.window.torus) or mesh), None)
        count = math.prod(m // 2 + 1 if i == halved else m for i, m in mesh.items())
        first = _least_size(span[axis])
        if first > 1:  # Begin as long as is cheap, for a small job is all overhead.
            first = max(first, min(128, 1 << (4096 // count).bit_length()))
        _check_nodes(count * first)
        points = fourier.mesh_points(mesh, self._ndim, halved)
        pending, nodes, blocks, results = {first: np.arange(count)}, 0, [], []
        while pending:
            _check_nodes(nodes + sum(m * len(rows) for m, rows in pending.items()))
            size = min(pending)
            rows = pending.pop(size)
            values, slope = self._integrand(model, Lines(points[rows], axis, size, size))
            coefficients = _core.fft_real(values, 1, 1 / size)
            unit: Any = 1.0 if self.kind == "cepstrum" else coefficients[:, :1].real
            noise = _ROUNDING * np.maximum(abs(values).max(axis=1, keepdims=True) / unit, 1)[:, 0]
            needed = self._needed(abs(coefficients) / unit, size, axis, span[axis], max_lag, noise)
            doublings = np.ceil(np.log2(needed / size)).astype(int)
            for step in np.unique(doublings[doublings > 0]).tolist():
                waiting = pending.get(size << step, rows[:0])
                pending[size << step] = np.concatenate([waiting, rows[doublings == step]])
            if (done := doublings <= 0).any():
                keep = slice(None) if done.all() else done
                lines = Lines(points[rows[keep]], axis, size, size)
                blocks.append(Block(rows[keep], lines, 1.0 if slope is None else slope[keep]))
                results.append(coefficients[keep, : min(max_lag, (size - 1) // 2) + 1].conj())
                nodes += size * len(lines.points)
        _check_nodes(count * results[-1].shape[1])
        if len(blocks) == 1 and blocks[0].lines.size == first:
            return results[0], blocks
        by_line = np.zeros((count, results[-1].shape[1]), complex)
        for block, result in zip(blocks, results, strict=True):
            by_line[block.rows, : result.shape[1]] = result
        return by_line, blocks

    def _integrand(self, model: Spectrum, lines: Lines) -> tuple[Array, Array | None]:
        spectrum = model._spectrum(lines)
        least = 0.0 if self.kind == "covariance" else 1e-300
        if not (spectrum.min() >= least and spectrum.max() < 1e300):
            raise LimitError(
                "The model's spectrum reaches 0 or overflows, so this cannot be computed. "
                "Use less extreme parameters."
            )
        if self.kind == "cepstrum":
            return np.log(spectrum), None
        if self.kind == "precision":
            return 1 / spectrum, -1 / spectrum
        return spectrum + 1e-300, spectrum  # No line is all 0, even along a zero of the spectrum.

    def _needed(
        self, profile: Array, size: int, axis: int, span: int, max_lag: int, noise: Array | float
    ) -> Array:
        """The mesh size that each row of relative |coefficients|, over lags from 0, calls for.

        The last two bands of lags give the rate of decay, which is taken to be no faster than it
        has been on average. A band is as wide as the model's lags, so that it cannot fall between
        the spikes of a seasonal pattern.
        """
        if span == 0 or size >= self._longest[axis]:
            return np.full(len(profile), size)
        band = max(size // 16, span)
        start = size // 2 - band + 1
        last = np.maximum(profile[:, start:].max(axis=1), 1e-200)
        before = np.maximum(profile[:, start - band : start].max(axis=1), 1e-200)
        log_last = np.log(last)
        rate = np.minimum((np.log(before) - log_last) / band, -log_last / start)
        reach = start + (log_last - math.log(self._accuracy)) / np.maximum(rate, 1e-9)
        quiet = last <= np.maximum(noise, self._accuracy)
        if len(profile) == 1 and quiet[0]:  # Say how much smaller the mesh could be.
            reach = 1.0 + np.flatnonzero(profile[0] > noise).max(initial=0)[None]
        needed = np.minimum(reach + np.minimum(reach, max_lag), 8 * size)
        return np.clip(needed, 1, np.where(quiet, size, self._longest[axis]))


def _block_gradient(model: Spectrum, block: Block, by_line: ComplexArray) -> Array:
    size = block.lines.size
    half = np.zeros((len(block.rows), size // 2 + 1), complex)
    kept = min(by_line.shape[1], (size + 1) // 2)
    half[:, :kept] = by_line[block.rows, :kept].conj()
    weights = _core.fft_to_real(half, 1, size, 1 / size)
    weights *= block.slope
    return model._score(block.lines, weights)


def _least_size(span: int) -> int:
    return 1 if span == 0 else _core.fast_length(max(6 * span, 12))


def _grown(needed: int) -> int:
    return _core.fast_length(math.ceil(1.15 * needed))


def _check_nodes(count: int) -> None:
    if count > MAX_NODES:
        raise LimitError(
            "The model's correlations die out too slowly to be integrated: the mesh would need "
            f"more than {MAX_NODES:,} frequencies. The model is very near a unit root or a zero of "
            "its spectrum. Remove a trend from the data, difference them, or move the parameters "
            "further from the edge."
        )
