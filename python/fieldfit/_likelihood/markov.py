"""The exact likelihood of a Markov field, whose 1/F has only a few Fourier coefficients q(h).

Split the lattice into the interior I, whose neighbours are all on it, and the frame E around that.
Given the frame, the interior has the band matrix Q = T(1/F) as its precision. With r(s) =
Σ_h q(h)·x(s + h) on the interior, and Γ the frame's covariance,

    log|Σ| = log|Γ| − log|Q|,        x′Σ⁻¹x = x_E′Γ⁻¹x_E + r′Q⁻¹r.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _core
from .._errors import LimitError
from .._models.base import Model
from .._models.quadrature import Quadrature, Window
from .._sample.centring import gram
from .._types import Array, IntArray, Shape
from .evaluation import Evaluation
from .recursion import Layout

_MOST_CELLS = 1 << 21  # Of either matrix, and of the table of neighbours.
_SLOWDOWN = 3  # Vector steps against the same count in matrix products.


class _Band(NamedTuple):
    """A band matrix whose entries at ``places`` come from the ``cells`` of a table over lags."""

    shape: Shape
    places: IntArray
    cells: IntArray

    def whiten(self, table: Array, x: Array, inverse: bool) -> tuple[float, Array, Array, Array]:
        band = np.zeros(self.shape)
        band.ravel()[self.places] = table.take(self.cells)
        try:
            return _core.whiten_band(band, x, inverse)
        except _core.NotPositiveDefinite:
            raise LimitError(
                "The model's covariance matrix is singular to working precision. Move the "
                "parameters away from the edge of the valid region."
            ) from None

    def by_lag(self, band: Array, table: Shape) -> Array:
        """The derivative by the table of Σ B[i, j]·A[i, j], for a symmetric B in the same form."""
        band = 2 * band
        band[:, 0] /= 2
        sums = np.bincount(self.cells, band.take(self.places), math.prod(table))
        return np.asarray(sums, float).reshape(table)


class _Geometry(NamedTuple):
    frame_sites: IntArray
    frame: _Band
    interior: _Band
    neighbours: IntArray  # [site, lag] among the interior's sites; their count stands for outside.


@lru_cache(maxsize=4)
def _geometry(shape: Shape, reach: Shape) -> _Geometry:
    """What all the fields of one shape share."""
    inner, lags = _interior_shape(shape, reach), [2 * k + 1 for k in reach]
    count, padding = math.prod(inner), [(k, k) for k in reach]
    numbers = np.pad(np.arange(count).reshape(inner), padding, constant_values=count)
    neighbours = sliding_window_view(numbers, lags).reshape(count, -1)
    site, cell = np.nonzero((neighbours < count) & (neighbours >= np.arange(count)[:, None]))
    offset = neighbours[site, cell] - site
    width = int(offset.max()) + 1
    interior = _Band((count, width), site * width + offset, cell)

    frame_sites, table = np.flatnonzero(numbers == count), _table_shape(shape)
    flat = np.ravel_multi_index(np.unravel_index(frame_sites, shape), table)
    centre = np.ravel_multi_index((0, *(n - 1 for n in shape[1:])), table)
    first, second = np.triu_indices(side := len(flat))
    frame = _Band((side, side), first * side + second - first, flat[second] - flat[first] + centre)
    return _Geometry(frame_sites, frame, interior, neighbours)


def _interior_shape(shape: Shape, reach: Shape) -> Shape:
    return tuple(n - 2 * k for n, k in zip(shape, reach, strict=True))


def _table_shape(shape: Shape) -> Shape:
    return shape[0], *(2 * n - 1 for n in shape[1:])


def markov_work(layout: Layout, reach: Shape, columns: int) -> float:
    """Multiply-adds in one evaluation; infinite if the lattice is too small or too large."""
    shape, reach = (tuple(sides[axis] for axis in layout.axes) for sides in (layout.shape, reach))
    inner = _interior_shape(shape, reach)
    count, lags = math.prod(inner), math.prod(2 * k + 1 for k in reach)
    side = math.prod(shape) - count
    width = 1 + sum(k * math.prod(inner[axis + 1 :]) for axis, k in enumerate(reach))
    cells = max(side**2, count * width, count * lags * columns / 8, count * lags)
    if min(inner) < 1 or side == 0 or cells > _MOST_CELLS:
        return math.inf
    solving = columns * (side**2 + count * (2 * width + 2 * lags))
    return _SLOWDOWN * (side**3 / 2 + 1.5 * count * width**2 + solving)


class Markov:
    """The likelihood of the fields in ``data``, for a model whose 1/F ends at ``reach``."""

    def __init__(self, layout: Layout, data: Array, reach: Shape, work: float) -> None:
        self.work, self._axes = work, layout.axes
        data = data.transpose(0, *(1 + axis for axis in layout.axes))  # For the narrowest band.
        shape, reach = data.shape[1:], tuple(reach[axis] for axis in layout.axes)
        self._geometry, self._table = _geometry(shape, reach), _table_shape(shape)
        self._quadrature = Quadrature("covariance", Window(self._axes, tuple(n - 1 for n in shape)))
        self._on_frame = data.reshape(len(data), -1)[:, self._geometry.frame_sites]
        around = sliding_window_view(data, (1, *(2 * k + 1 for k in reach)))
        self._around = around.reshape(len(data), *self._geometry.neighbours.shape)

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        _, frame, interior, neighbours = self._geometry
        covariance = model._coefficients(self._quadrature)
        precision = model._finite_precision(len(self._axes))
        assert precision is not None
        q = precision.values.transpose(self._axes)
        rows, *sides = covariance.values.shape[1:]
        known = (
            slice(rows),
            *(
                slice((n - k) // 2, (n + k) // 2)
                for n, k in zip(self._table[1:], sides, strict=True)
            ),
        )
        gamma = np.zeros(self._table)
        gamma[known] = covariance.values[0]

        r = np.einsum("ash,h->as", self._around, q.ravel())
        log_frame, white_frame, alpha, by_gamma = frame.whiten(gamma, self._on_frame, with_gradient)
        log_q, white_interior, u, by_q = interior.whiten(q, r, with_gradient)

        def gradient(rows: Array) -> Array:
            # With α = Γ⁻¹x_E and u = Q⁻¹r, the forms' derivatives by γ(h) and by q(h) are
            # −Σ_s α(s)·α(s + h) and Σ_s u(s)·(2x − u)(s + h).
            a, v = rows @ alpha, np.zeros((len(rows), u.shape[1] + 1))
            v[:, :-1] = rows @ u
            later = np.zeros((len(rows), 2 * a.shape[1] - 1))
            later[:, : a.shape[1]] = a
            outer = np.einsum("rs,rsd->sd", a, sliding_window_view(later, a.shape[1], 1))
            on_gamma = frame.by_lag(by_gamma - outer, self._table)
            forms = 2 * np.einsum("as,ash->h", rows.T @ v[:, :-1], self._around)
            forms -= np.einsum("rs,rsh->h", v[:, :-1], v.take(neighbours, 1))
            on_q = forms.reshape(q.shape) - interior.by_lag(by_q, q.shape)
            by_covariance = covariance.gradient(on_gamma[known][None])
            return by_covariance + precision.gradient(on_q.transpose(np.argsort(self._axes)))

        return Evaluation(log_frame - log_q, gram(white_frame) + gram(white_interior), gradient)
