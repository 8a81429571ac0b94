"""The exact likelihood of a Markov field, whose 1/F has only a few Fourier coefficients q(h).

Split the lattice into the interior I, whose neighbours are all on it, and the frame E around that.
Given the frame, the interior has the band matrix Q = T(1/F) as its precision. With r(s) =
Σ_h q(h)·x(s + h) on the interior, and Γ the frame's covariance,

    log|Σ| = log|Γ| − log|Q|,        x′Σ⁻¹x = x_E′Γ⁻¹x_E + r′Q⁻¹r.

The frame is its own mirror image, so its even and odd fields are independent, and Γ falls in two.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _core
from .._data.centring import gram
from .._errors import LimitError
from .._models.base import Model
from .._models.quadrature import Quadrature, Window
from .._types import Array, IntArray, Shape
from .evaluation import Evaluation
from .recursion import Layout

_MOST_CELLS = 1 << 21  # Of either matrix, and of the interior's neighbourhoods.
_SLOWDOWN = 1.5  # Matrix-vector steps against the same count in matrix products.


class _Whitened(NamedTuple):
    """For a band matrix A = LL′ and fields x. The last two are empty without a gradient."""

    log_det: float
    white: Array  # L⁻¹x
    solution: Array  # A⁻¹x
    slope: Array  # ∂log|A|/∂table


class _Band(NamedTuple):
    """Sites, each linked to ``width`` later ones by the cell of a table for their lag."""

    places: IntArray  # The difference of two is that cell.
    width: int
    parity: int = 0  # 1 or −1 if each site stands for its sum or difference with its mirror image.

    def whiten(self, table: Array, x: Array, with_gradient: bool) -> _Whitened:
        try:
            return _Whitened(*_core.whiten_band(table, self, x, with_gradient))
        except _core.NotPositiveDefinite:
            raise LimitError(
                "The model's covariance matrix is singular to working precision. Move the "
                "parameters away from the edge of the valid region."
            ) from None

    def products(self, cells: int, x: Array) -> Array:
        """∂(x′Ax)/∂table, summed over the rows of x."""
        return _core.band_products(cells, self, x)


class _Geometry(NamedTuple):
    """A table over lags is a flat array of shape ``table`` from its lag 0, at ``origin``, on."""

    table: Shape
    origin: int
    frame_sites: IntArray
    frames: tuple[_Band, _Band]
    interior: _Band
    q_cells: IntArray  # Of the lags within reach, from 0 on.


@lru_cache(maxsize=4)
def _geometry(shape: Shape, reach: Shape) -> _Geometry:
    """What all the fields of one shape share."""
    table, inner = (shape[0], *(2 * n - 1 for n in shape[1:])), _interior_shape(shape, reach)
    origin = int(np.ravel_multi_index((0, *(n - 1 for n in shape[1:])), table))
    places = np.ravel_multi_index(tuple(np.indices(shape)), table)
    inside = np.pad(np.ones(inner, bool), [(k, k) for k in reach])
    half = np.split(places[~inside], 2)[0]
    frames = _Band(half, len(half) - 1, 1), _Band(half, len(half) - 1, -1)
    interior = _Band(places[inside], min(_band_width(inner, reach), math.prod(inner)) - 1)
    q_cells = places[tuple(slice(2 * k + 1) for k in reach)].ravel() - places[reach]
    return _Geometry(
        table, origin, np.flatnonzero(~inside), frames, interior, q_cells[q_cells >= 0]
    )


def _interior_shape(shape: Shape, reach: Shape) -> Shape:
    return tuple(n - 2 * k for n, k in zip(shape, reach, strict=True))


def _band_width(inner: Shape, reach: Shape) -> int:
    return 1 + sum(k * math.prod(inner[axis + 1 :]) for axis, k in enumerate(reach))


def markov_work(layout: Layout, reach: Shape, columns: int) -> float:
    """Multiply-adds in one evaluation; infinite if the lattice is too small or too large."""
    shape, reach = (tuple(sides[axis] for axis in layout.axes) for sides in (layout.shape, reach))
    inner = _interior_shape(shape, reach)
    count, lags = math.prod(inner), math.prod(2 * k + 1 for k in reach)
    side, width = math.prod(shape) - count, _band_width(inner, reach)
    cells = max(side**2 / 2, count * width, count * lags * columns / 8, count * lags)
    if min(inner) < 1 or side == 0 or cells > _MOST_CELLS:
        return math.inf
    solving = columns * (side**2 / 2 + count * (2 * width + 2 * lags))
    return _SLOWDOWN * (side**3 / 8 + 1.5 * count * width**2 + solving)


class Markov:
    """The likelihood of the fields in ``data``, for a model whose 1/F ends at ``reach``."""

    def __init__(self, layout: Layout, data: Array, reach: Shape, work: float) -> None:
        self.work, self._axes = work, layout.axes
        data = data.transpose(0, *(1 + axis for axis in layout.axes))  # For the narrowest band.
        shape, reach = data.shape[1:], tuple(reach[axis] for axis in layout.axes)
        self._geometry = _geometry(shape, reach)
        self._quadrature = Quadrature("covariance", Window(self._axes, tuple(n - 1 for n in shape)))
        first, second = np.hsplit(data.reshape(len(data), -1)[:, self._geometry.frame_sites], 2)
        self._on_frames = [(first + sign * second[:, ::-1]) / math.sqrt(2) for sign in (1, -1)]
        around = sliding_window_view(data, (1, *(2 * k + 1 for k in reach)))
        self._around = around.reshape(len(data), len(self._geometry.interior.places), -1)

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        table, origin, _, frames, interior, q_cells = self._geometry
        covariance = model._coefficients(self._quadrature)
        precision = model._finite_precision(len(table))
        assert precision is not None
        rows, *sides = covariance.values.shape[1:]
        known = (
            slice(rows),
            *(slice((n - k) // 2, (n + k) // 2) for n, k in zip(table[1:], sides, strict=True)),
        )
        q = precision.values.transpose(self._axes)
        gamma, spread_q = np.zeros(table), np.zeros(math.prod(table) - origin)
        gamma[known], spread_q[q_cells] = covariance.values[0], q.ravel()[q.size // 2 :]

        even, odd = (
            frame.whiten(gamma.ravel()[origin:], x, with_gradient)
            for frame, x in zip(frames, self._on_frames, strict=True)
        )
        inner = interior.whiten(spread_q, self._around @ q.ravel(), with_gradient)

        def gradient(rows: Array) -> Array:
            # With α = Γ⁻¹x_E and u = Q⁻¹r, the forms' derivatives by γ(h) and by q(h) are
            # −Σ_s α(s)·α(s + h) and Σ_s u(s)·(2x − u)(s + h).
            on_gamma, v, cells = np.zeros(table), rows @ inner.solution, len(spread_q)
            for frame, part in zip(frames, (even, odd), strict=True):
                on_gamma.ravel()[origin:] += part.slope - frame.products(
                    cells, rows @ part.solution
                )
            on_q = 2 * (rows.T @ v).ravel() @ self._around.reshape(-1, q.size)
            on_q[q.size // 2 :] -= (inner.slope + interior.products(cells, v))[q_cells]
            on_q = on_q.reshape(q.shape).transpose(np.argsort(self._axes))
            return covariance.gradient(on_gamma[known][None]) + precision.gradient(on_q)

        white = np.concatenate([even.white, odd.white, inner.white], axis=1)
        return Evaluation(even.log_det + odd.log_det - inner.log_det, gram(white), gradient)
