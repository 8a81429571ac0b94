"""Vecchia's likelihood: the product of each site's density given a few earlier neighbours."""

import math
from functools import cached_property
from itertools import product

import numpy as np

from .. import _core
from .._checks import memory_limit
from .._data.sample import Sample
from .._data.tiles import box_shape, corner, cube_sides, tiles, whole, within
from .._models.base import Model
from .._types import Array, BoolArray, Box, Shape
from .criterion import Criterion, Guided, Point, Profile
from .neighbours import NEIGHBOURS, Role, hierarchy_of, neighbourhoods_of, roles_of

# The order begins with one site from each cell of this many. That keeps the neighbours near, so an
# evaluation needs only short lags, and a tile only a narrow halo. On real rasters, coarser levels
# lessened the filter's error in the log-determinant by a tenth at most.
_LARGEST_CELL = 256
_GUIDE_NEIGHBOURS = 15
_TILE_BYTES = 6e8  # The most that one tile may take, if no two of its sites share a pattern.
_PATCH_CELLS, _PATCHES = 1 << 14, 32  # Of the mosaic that stands in for a tiled field in a search.
_SHIFT = (
    0.1  # A squared distance of the regression, in standard errors, that leaves a gradient good.
)


class _InMemory(Criterion):
    """The likelihood of some columns, weighted so that their sites stand for ``nobs``."""

    def __init__(self, neighbourhoods: _core.Neighbourhoods, columns: Array, nobs: int) -> None:
        self.nobs, self.ndim, self.tol = nobs, columns.ndim - 1, math.inf
        weight = nobs / neighbourhoods.predicted
        self.compiled = _core.vecchia_solver(neighbourhoods, columns, weight)
        # A large field's maximum lies several standard errors from its guide's anyway.
        self.resolution = min(max(nobs / 2e5, 1e-3), 1)


def guides_for(sample: Sample, observed: BoolArray, model: Model) -> list[Criterion]:
    """The likelihood with few neighbours in each order of the sites, the better order first.

    That has the lower log-determinant, whose excess over the exact one is twice the
    Kullback–Leibler divergence. Lexicographic order wins for a causal model with few gaps.
    """
    columns, neighbours = sample.read(), _GUIDE_NEIGHBOURS if sample.ndim < 3 else NEIGHBOURS
    plans = (neighbourhoods_of(model, observed, neighbours, cell) for cell in (_LARGEST_CELL, 1))
    guides: list[Criterion] = [_InMemory(plan, columns, sample.nobs) for plan in plans]
    profile = Profile(np.eye(sample.columns)[0], np.zeros((sample.columns, 0)))
    return sorted(guides, key=lambda guide: guide.evaluate(model, profile, False).log_det)


class VecchiaLikelihood(Guided):
    """A field that is too large for one tile is read again, tile by tile, at every evaluation.

    The tiles overlap by a halo that holds every neighbour, so the value is as if there were one.
    """

    name = "vecchia"

    def __init__(self, sample: Sample, model: Model, neighbours: int, rows: Array) -> None:
        """``rows`` is the combination of the columns that is expected to be the residuals."""
        self.nobs, self.ndim, self.tol = sample.nobs, sample.ndim, math.inf
        self._sample, self._model, self._neighbours, self._rows = sample, model, neighbours, rows
        cell_bytes = 200 + 28 * (neighbours + 1) + 40 * sample.columns
        self._tile_cells = max(int(min(_TILE_BYTES, memory_limit() / 2) / cell_bytes), 1024)
        self.is_tiled = sample.size > 2 * self._tile_cells

    @cached_property
    def compiled(self) -> _core.Solver:  # type: ignore[override]
        sample, hierarchy = self._sample, self._hierarchy
        if not self.is_tiled:
            return _tile_solver(sample, hierarchy, whole(sample.shape))
        wanted = cube_sides(sample.shape, self._tile_cells)
        sides = [
            -(-n // cell) * cell for n, cell in zip(wanted, hierarchy.coarsest_cell, strict=True)
        ]
        starts = list(product(*(range(0, n, k) for n, k in zip(sample.shape, sides, strict=True))))

        def make(tile: int) -> _core.Solver:
            places = zip(starts[tile], sides, sample.shape, strict=True)
            return _tile_solver(
                sample, hierarchy, tuple(slice(a, min(a + k, n)) for a, k, n in places)
            )

        return _core.tiled_solver(self.ndim, self._rows, len(starts), make)

    def guides(self, model: Model) -> list[Criterion]:
        sample = self._sample
        if self.is_tiled:
            hierarchy = hierarchy_of(model, sample.shape, self._neighbours, _LARGEST_CELL)
            return [_mosaic(sample, hierarchy, min(_PATCH_CELLS, self._tile_cells // _PATCHES))]
        observed = _observed(sample, whole(sample.shape))
        neighbours = min(self._neighbours, _GUIDE_NEIGHBOURS)
        plan = neighbourhoods_of(model, observed, neighbours, _LARGEST_CELL)
        return [_InMemory(plan, sample.read(), self.nobs)]

    def at(self, point: Point) -> "VecchiaLikelihood":
        rows = point.rows[:1] / point.rows[0, 0]  # Without any scale that was solved for.
        return VecchiaLikelihood(self._sample, point.model, self._neighbours, rows)

    def steadied(self, point: Point) -> "VecchiaLikelihood":
        """Tiles give the gradient at the expected residuals, which must be near the real ones."""
        if not self.is_tiled or len(point.rows) == 1:
            return self
        shift = np.linalg.lstsq(point.rows[1:].T, point.rows[0] - self._rows[0], rcond=None)[0]
        if shift @ shift < _SHIFT:
            return self
        return VecchiaLikelihood(self._sample, self._model, self._neighbours, point.rows[:1])

    @cached_property
    def _hierarchy(self) -> _core.Hierarchy:
        return hierarchy_of(self._model, self._sample.shape, self._neighbours, _LARGEST_CELL)


def _observed(sample: Sample, box: Box) -> BoolArray:
    return ~np.isnan(sample.field.load(box))


def _tile_solver(sample: Sample, hierarchy: _core.Hierarchy, tile: Box) -> _core.Solver:
    """For the sites of a tile, which begins on a multiple of the coarsest cell."""
    sides = zip(tile, hierarchy.halo, sample.shape, strict=True)
    box = tuple(slice(max(s.start - halo, 0), min(s.stop + halo, n)) for s, halo, n in sides)
    observed, inner = _observed(sample, box), within(tile, corner(box))
    roles = roles_of(observed, Role.HALO)
    roles[inner] = roles_of(observed[inner])
    return _core.vecchia_solver(_core.neighbourhoods(hierarchy, roles), sample.read(box), 1.0)


def _mosaic(sample: Sample, hierarchy: _core.Hierarchy, patch_cells: int) -> Criterion:
    """Patches from all over a field, laid along the first axis with a halo of gaps between them."""
    sides: Shape = cube_sides(sample.shape, max(patch_cells, 256))
    boxes, patches = list(tiles(sample.shape, sides)), []
    for place in np.random.default_rng(0).permutation(len(boxes)):
        if (observed := _observed(sample, boxes[place])).any():
            patches.append((boxes[place], observed))
        if len(patches) == _PATCHES:
            break
    cell = hierarchy.coarsest_cell[0]
    pitch = -(-sides[0] // cell) * cell + hierarchy.halo[0]
    roles = np.zeros((len(patches), pitch, *sides[1:]), np.uint8)
    columns = np.zeros((sample.columns, *roles.shape))
    for i, (box, observed) in enumerate(patches):
        slot = whole(box_shape(box))
        roles[i][slot], columns[:, i][:, *slot] = roles_of(observed), sample.read(box)
    roles = roles.reshape(-1, *sides[1:])
    neighbourhoods = _core.neighbourhoods(hierarchy, roles)
    return _InMemory(neighbourhoods, columns.reshape(-1, *roles.shape), sample.nobs)
