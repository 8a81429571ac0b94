"""A window round each gap of a large lattice, outside which its column of Σ⁻¹ is negligible."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._checks import memory_limit
from .._data.sample import Sample
from .._data.tiles import cube_sides
from .._types import Array, IntArray, Shape
from .dense import PRODUCT_SHARE
from .inverse import Inversion, cheapest_inversion
from .solver import Job

_CELLS_PER_TILE = 1 << 18
_PATCH_WORK = 300  # For each value in a window round a gap, which is read again to confirm it.
_LEAST_BLOCK = 64  # Of the band matrix: smaller blocks would save less than their calls cost.


class Windows:
    """Windows of one ``shape`` that reach ``margins`` from each gap, slid to lie in the lattice.

    A gap's column of P = Σ⁻¹ is taken from its window alone, so it depends only on the gap's place
    there. All gaps far from the edges are of one *kind*, and all at one distance from an edge are
    of another. The ``gaps`` are reordered along the axis that keeps P_gg in the narrowest band.
    """

    def __init__(self, lattice: Shape, gaps: IntArray, margins: Shape) -> None:
        self.lattice, self.margins = lattice, margins
        self.shape = tuple(min(n, 2 * m + 1) for n, m in zip(lattice, margins, strict=True))
        reach = np.where(np.equal(self.shape, lattice), lattice, margins)
        bands = [_band_cuts(np.sort(p), k) for p, k in zip(gaps.T, reach, strict=True)]
        axis = min(range(len(lattice)), key=lambda axis: _band_work(bands[axis]))
        self._cuts, self.gaps = bands[axis], gaps[np.argsort(gaps[:, axis], kind="stable")]
        self._origins = np.clip(self.gaps - margins, 0, np.subtract(lattice, self.shape))

    @property
    def geometry(self) -> tuple[Shape, Shape, IntArray, list[int]]:
        """The windows as the core takes them."""
        return self.lattice, self.margins, self.gaps, self._cuts

    def inversion(self, job: Job, columns: int) -> Inversion:
        """How to find the columns of P, and all the multiply-adds that the gaps then cost.

        The work is that of a likelihood of so many data ``columns``, with its gradient. It is
        infinite past the memory limit.
        """
        size, places = math.prod(self.shape), (self.gaps - self._origins).T
        kinds = len(np.unique(np.ravel_multi_index(tuple(places), self.shape)))
        values, blocks = size * len(self.gaps) * columns, np.diff(self._cuts).astype(float)
        if 32 * (values + 4 * size * kinds + blocks @ blocks) > memory_limit():
            return Inversion(math.inf, "recursion")
        orders = job.decay.orders() if job.decay else self.lattice
        work, name = cheapest_inversion(job, self.shape, orders, kinds, with_determinant=False)
        return Inversion(2 * work + _PATCH_WORK * values + _band_work(self._cuts), name)

    def patches(self, sample: Sample) -> Array:
        """The sample's columns in each gap's window, as ``(gaps, columns, cells)``."""
        count = sample.columns
        out = np.empty((len(self.gaps), count, *self.shape))
        sides = cube_sides(self.lattice, max(_CELLS_PER_TILE // count, 1))
        tile_of = np.ravel_multi_index(tuple((self._origins // sides).T), self.lattice)
        order = np.argsort(tile_of, kind="stable")
        for members in np.split(order, 1 + np.flatnonzero(np.diff(tile_of[order]))):
            origins = self._origins[members]
            low, high = origins.min(axis=0), origins.max(axis=0) + self.shape
            fields = sample.read(tuple(map(slice, low.tolist(), high.tolist())))
            views = sliding_window_view(fields, (count, *self.shape))[0]
            out[members] = views[tuple((origins - low).T)]
        return out.reshape(len(out), count, -1)


def widened(margins: Shape) -> Shape:
    """The margins that check, or replace, those before."""
    return tuple(margin + max(2, math.ceil(margin / 3)) for margin in margins)


def least_gap_work(sample: Sample) -> float:
    """About the least that the gaps can cost, for any model, without finding where they are.

    They are taken as spread evenly along the longest axis, in windows of the least margin.
    """
    count = sample.size - sample.nobs
    band = min(count, 2 * count / max(sample.shape))
    return count * (1e5 + 4 * PRODUCT_SHARE * band**2)  # Listing and sorting a gap takes 6 µs.


def _band_cuts(places: IntArray, reach: int) -> list[int]:
    """Cut sorted places into blocks, so that ``reach`` never spans a whole block."""
    cuts = [0]
    while cuts[-1] < len(places):
        end = int(places.searchsorted(places[max(cuts[-1] - 1, 0)] + reach, "right"))
        cuts.append(min(max(end, cuts[-1] + _LEAST_BLOCK), len(places)))
    return cuts


def _band_work(cuts: list[int]) -> float:
    """The multiply-adds to factor a block tridiagonal matrix, and to invert it within the band."""
    sizes = np.diff(cuts).astype(float)
    links = sizes[:-1] * sizes[1:] * (sizes[:-1] + sizes[1:])
    return float(PRODUCT_SHARE * (np.sum(sizes**3) / 2 + 2 * links.sum()))
