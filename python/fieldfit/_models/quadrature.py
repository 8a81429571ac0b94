"""Fourier coefficients of a spectrum, its inverse or its logarithm, with their gradients.

The trapezoid rule on a periodic mesh converges geometrically, and its error is the coefficients'
tail wrapped round. So a mesh grows until that tail is negligible. Along the first axis each line of
frequencies grows on its own: near a unit root only the few lines through the peak get long.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._data import fourier
from .._data.fourier import Lines
from .._errors import LimitError
from .._types import Array, ComplexArray, IntArray, Shape

Kind: TypeAlias = Literal["covariance", "precision", "cepstrum"]  # Of F, 1/F and log F.

MAX_NODES = 1 << 26
_LONG_LINE = 256
_NODES_PER_PASS = 8192  # What the fixed cost of one more block of lines would pay for.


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


# Coefficients along whole lines, for a kind and a longest lag, or None if there is no closed form.
ClosedForm: TypeAlias = Callable[[Kind, Lines, int], Coefficients | None]


class _Block(NamedTuple):
    """Some of the lines, all of one length, with their coefficients from lag 0."""

    rows: IntArray
    lines: Lines
    coefficients: Coefficients


class Quadrature:
    """Integrates over one window, starting from the mesh that served the model before.

    ``accuracy`` is relative to the coefficient at lag 0. A mesh stops growing at ``longest``
    points on each axis, if that is given; the result is then only an approximation.
    """

    def __init__(
        self, kind: Kind, window: Window, accuracy: float = 1e-15, longest: Shape | None = None
    ) -> None:
        self.kind, self.window = kind, window
        self._accuracy = accuracy, kind != "cepstrum"  # A logarithm's errors are absolute.
        self._ndim = len(window.axes) + len(window.torus)
        self._longest = longest or (MAX_NODES,) * self._ndim
        start = 64 if self._ndim <= 2 else 1
        self._first, self._sizes = 1, [start] * (len(window.axes) - 1)

    def integrate(self, model: Spectrum, closed_form: ClosedForm | None = None) -> Coefficients:
        """The coefficients on the window; ``closed_form`` takes over the lines that get long."""
        table, mesh, blocks = self._converge(model, closed_form)
        shape, sizes, on_torus = table.shape, table.shape[1:-1], bool(self.window.torus)
        outer = range(1, 1 + len(sizes))
        kept = map(min, self.window.max_lag[1:], [(m - 1) // 2 for m in sizes])
        cells = (slice(None), *fourier.lag_cells(tuple(kept), sizes))

        def gradient(weights: NDArray[Any]) -> Array:
            spread = np.zeros(shape, complex if on_torus or not sizes else float)
            spread[cells] = weights.transpose(0, *range(2, len(shape)), 1)
            if on_torus or not sizes:
                by_line = fourier.fft_in_place(spread, outer, inverse=True)
            else:
                by_line = fourier.rfft(spread, outer).conj()
                by_line *= fourier.multiplicities(mesh)[..., None] / math.prod(mesh)
            by_line = by_line.reshape(-1, shape[-1])
            return np.add.reduce([b.coefficients.gradient(by_line[b.rows]) for b in blocks])

        return Coefficients(np.ascontiguousarray(table[cells].transpose(0, -1, *outer)), gradient)

    def nodes(self, model: Spectrum) -> list[tuple[Lines, Array]]:
        """The converged mesh, each line with the weight that its nodes have in a mean."""
        _, mesh, blocks = self._converge(model, None)
        weights = fourier.multiplicities(mesh).ravel() / math.prod(mesh)
        return [(block.lines, weights[block.rows] / block.lines.size) for block in blocks]

    def _converge(
        self, model: Spectrum, closed_form: ClosedForm | None
    ) -> tuple[NDArray[Any], Shape, list[_Block]]:
        """The coefficients as (torus, wrapped lags of the outer axes..., lags of the first)."""
        span, (axes, max_lag, torus) = model._span(self._ndim), self.window
        inner, *goals = [
            (span[axis], lag, self._longest[axis]) for axis, lag in zip(axes, max_lag, strict=True)
        ]
        sizes = [
            max(size, _least_size(span[axis])) if span[axis] else 1
            for size, axis in zip(self._sizes, axes[1:], strict=True)
        ]
        while True:
            mesh = dict(torus) | dict(zip(axes[1:], sizes, strict=True))
            by_line, blocks = self._integrate_lines(model, closed_form, mesh, inner)
            table = self._outer_transform(by_line, sizes)
            needs = list(zip(_core.mesh_sizes(table, goals, *self._accuracy), sizes, strict=True))
            if all(need <= size for need, size in needs):
                self._sizes = [_grown(need) if 2 * need < size else size for need, size in needs]
                return table, tuple(mesh.values()), blocks
            sizes = [_grown(need) if need > size else size for need, size in needs]

    def _outer_transform(self, by_line: ComplexArray, sizes: list[int]) -> NDArray[Any]:
        outer, lags = range(1, 1 + len(sizes)), by_line.shape[1]
        if self.window.torus:
            return fourier.fft_in_place(by_line.reshape(-1, *sizes, lags), outer, inverse=True)
        if not sizes:
            return by_line.real.copy()
        half = by_line.reshape(1, *fourier.half_shape(tuple(sizes)), lags)
        return fourier.irfft(half, outer, sizes[-1])

    def _integrate_lines(
        self,
        model: Spectrum,
        closed_form: ClosedForm | None,
        mesh: dict[int, int],
        goal: tuple[int, int, int],
    ) -> tuple[ComplexArray, list[_Block]]:
        halved = next(reversed(dict(self.window.torus) or mesh), None)
        count = math.prod(m // 2 + 1 if axis == halved else m for axis, m in mesh.items())
        first = _least_size(goal[0])
        if first > 1:  # A small job is all overhead, so begin as long as is cheap.
            first = max(first, self._first, min(64, 1 << (4096 // count).bit_length()))
        _check_nodes(count * first)
        points, axis = fourier.mesh_points(mesh, self._ndim, halved), self.window.axes[0]
        pending, blocks, nodes = {first: np.arange(count)}, [], 0
        while pending:
            size = min(pending)
            if closed_form and size > _LONG_LINE:
                rows = np.concatenate(list(pending.values()))
                lines = Lines(points[rows], axis, 1, 1)
                if solved := closed_form(self.kind, lines, goal[1]):
                    blocks.append(_Block(rows, lines, solved))
                    break
            _check_nodes(nodes + sum(m * len(rows) for m, rows in pending.items()))
            rows = pending.pop(size)
            lines = Lines(points[rows], axis, size, size)
            values, slope = self._integrand(model, lines)
            coefficients, doublings = _core.line_coefficients(values, goal, *self._accuracy)
            if doublings.any():
                for step in np.unique(doublings[doublings > 0]).tolist():
                    waiting = pending.get(size << step, rows[:0])
                    pending[size << step] = np.concatenate([waiting, rows[doublings == step]])
                done = doublings == 0
                rows, coefficients = rows[done], coefficients[done]
                lines = lines._replace(points=points[rows])
                slope = slope if slope is None else slope[done]
            if len(rows):
                gradient = partial(_mesh_gradient, model, lines, slope)
                blocks.append(_Block(rows, lines, Coefficients(coefficients, gradient)))
                nodes += size * len(rows)
        # The next model's lines start at the greatest length, if that costs less than more passes.
        size = max(block.lines.size for block in blocks)
        is_cheaper = count * size < nodes + _NODES_PER_PASS * (len(blocks) - 1)
        self._first = min(size if is_cheaper else blocks[0].lines.size, _LONG_LINE)
        # A coefficient that has vanished may still have a slope, as far as the model's lags reach.
        lags = max(min(goal[:2]) + 1, *(block.coefficients.values.shape[1] for block in blocks))
        _check_nodes(count * lags)
        by_line = np.zeros((count, lags), complex)
        for rows, _, (values, _) in blocks:
            by_line[rows, : values.shape[1]] = values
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


def _mesh_gradient(
    model: Spectrum, lines: Lines, slope: Array | None, weights: ComplexArray
) -> Array:
    """``slope`` is the integrand's derivative by log F; None stands for 1."""
    half = np.zeros((len(weights), lines.size // 2 + 1), complex)
    kept = min(weights.shape[1], (lines.size + 1) // 2)
    half[:, :kept] = weights[:, :kept]
    half[:, 0] *= 2  # The inverse real transform counts every other lag twice.
    by_node = _core.fft_to_real(half, 1, lines.size, 0.5 / lines.size)
    if slope is not None:
        by_node *= slope
    return model._score(lines, by_node)


def _least_size(span: int) -> int:
    return 1 if span == 0 else _core.fast_length(max(8 * span, 12))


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
