"""A window round each gap of a large lattice, outside which its column of Σ⁻¹ is negligible."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._checks import memory_limit
from .._data.tiles import cube_sides
from .._models.base import Model
from .._types import Array, Box, IntArray, Shape
from .cholesky import Banded, band_cuts, band_work
from .inverse import Inverse, unit_fields

_CELLS_PER_TILE = 1 << 18
_PATCH_WORK = 300  # For each value in a window round a gap; it bounds their memory too.
_PAIR_WORK = 1000  # For each pair of gaps that share a window.


class Windows:
    """Windows of one ``shape`` that reach ``margins`` from each gap, slid to lie in the lattice.

    A gap's column of Σ⁻¹ is taken from its window alone, so it depends only on the gap's place
    there. All gaps far from the edges are of one *kind*, and all at one distance from an edge are
    of another. The ``gaps`` are reordered along the axis that keeps P_gg in the narrowest band.
    """

    def __init__(self, lattice: Shape, gaps: IntArray, margins: Shape) -> None:
        self.lattice, self.margins = lattice, margins
        self.shape = tuple(min(n, 2 * m + 1) for n, m in zip(lattice, margins, strict=True))
        self._reach = np.where(np.equal(self.shape, lattice), lattice, margins)
        bands = [band_cuts(np.sort(p), k) for p, k in zip(gaps.T, self._reach, strict=True)]
        axis = min(range(len(lattice)), key=lambda axis: band_work(bands[axis]))
        self._cuts, self.gaps = bands[axis], gaps[np.argsort(gaps[:, axis], kind="stable")]
        self.origins = np.clip(self.gaps - margins, 0, np.subtract(lattice, self.shape))
        self.kinds, self.kind_of = np.unique(
            self._cells(self.gaps, self.origins), return_inverse=True
        )

    def work(self, model: Model, orders: Shape, columns: int) -> float:
        """Predicted multiply-adds of a likelihood's correction, if it fits in memory."""
        size, count = math.prod(self.shape), len(self.gaps)
        blocks = float(np.sum(np.diff(self._cuts).astype(float) ** 2))
        if 32 * (size * (count * columns + 4 * len(self.kinds)) + 4 * blocks) > memory_limit():
            return math.inf
        solving = 2 * Inverse.work(model, self.shape, orders, len(self.kinds), direct=False)
        pairs = min(count * size / 2, blocks / 4)
        reading = _PATCH_WORK * count * columns * size
        return solving + reading + _PAIR_WORK * pairs + band_work(self._cuts)

    def columns(self, inverse: Inverse) -> Array:
        """Each kind's column of Σ⁻¹, as ``(kinds, cells of a window)``."""
        return inverse.solve(unit_fields(self.kinds, self.shape)).reshape(len(self.kinds), -1)

    def holds(self, columns: Array, level: float) -> bool:
        """Whether each kind's column has fallen to ``level`` times its peak by the margins."""
        places = np.indices(self.shape).reshape(len(self.shape), -1)
        rim = np.zeros(columns.shape, bool)
        for along, reach in zip(places, self._reach, strict=True):
            rim |= abs(along - along[self.kinds, None]) >= reach
        return bool((abs(columns) * rim <= level * abs(columns).max(axis=1, keepdims=True)).all())

    @cached_property
    def pairs(self) -> tuple[IntArray, IntArray]:
        """The gaps i ≤ j that lie in each other's windows, sorted by i."""
        from scipy.spatial import KDTree

        near = KDTree(self.gaps / (self._reach + 0.5)).query_pairs(1, np.inf, output_type="ndarray")
        first, second = np.hstack([np.tile(np.arange(len(self.gaps)), (2, 1)), near.T])
        order = np.argsort(first, kind="stable")
        return first[order], second[order]

    @cached_property
    def pair_cells(self) -> IntArray:
        """Where the flattened ``columns`` hold P[i, j] for those pairs, and where P[j, i]."""
        return np.array(
            [
                self.kind_of[i] * math.prod(self.shape) + self._cells(self.gaps[j], self.origins[i])
                for i, j in (self.pairs, self.pairs[::-1])
            ]
        )

    def precision(self, columns: Array) -> Banded:
        """P_gg, factored."""
        return Banded(self._cuts, *self.pairs, columns.take(self.pair_cells).mean(axis=0))

    def patches(self, read: Callable[[Box], Array], count: int, gaps: IntArray) -> Array:
        """The ``count`` fields of ``read(box)`` round these gaps: ``(gaps, count, cells)``."""
        out, corners = np.empty((len(gaps), count, *self.shape)), self.origins[gaps]
        sides = cube_sides(self.lattice, max(_CELLS_PER_TILE // count, 1))
        tile_of = np.ravel_multi_index(tuple((corners // sides).T), self.lattice)
        order = np.argsort(tile_of, kind="stable")
        for members in np.split(order, 1 + np.flatnonzero(np.diff(tile_of[order]))):
            origins = corners[members]
            low, high = origins.min(axis=0), origins.max(axis=0) + self.shape
            fields = read(tuple(map(slice, low.tolist(), high.tolist())))
            views = sliding_window_view(fields, (count, *self.shape))[0]
            out[members] = views[tuple((origins - low).T)]
        return out.reshape(len(out), count, -1)

    def _cells(self, sites: IntArray, origins: IntArray) -> IntArray:
        return np.ravel_multi_index(tuple((sites - origins).T), self.shape)


def widened(margins: Shape) -> Shape:
    """The margins that check, or replace, those before."""
    return tuple(margin + max(2, math.ceil(margin / 3)) for margin in margins)
