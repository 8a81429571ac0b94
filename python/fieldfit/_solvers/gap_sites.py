"""Where the gaps of a large lattice are, found without holding the lattice in memory."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from .._data.blocks import Window, box_of
from .._data.field import Field
from .._data.passes import reduce_blocks
from .._data.sample import Sample
from .._data.tiles import box_shape, corner, tiles
from .._types import IntArray

_CELLS_PER_TILE = 1 << 20
_FOUND: "WeakKeyDictionary[Sample, IntArray]" = WeakKeyDictionary()


def gap_sites(sample: Sample) -> IntArray:
    """The gaps' coordinates in C order, as ``(gaps, ndim)``. A sample is scanned only once."""
    if (sites := _FOUND.get(sample)) is None:
        cells = np.sort(reduce_blocks([sample.field], _missing_cells, np.append))
        sites = _FOUND[sample] = np.column_stack(np.unravel_index(cells, sample.shape))
    return sites


def _missing_cells(window: Window, fields: Sequence[Field]) -> IntArray:
    (field,), block = fields, box_of(window)
    cells = []
    for tile in tiles(box_shape(block), field.tile_sides(block, _CELLS_PER_TILE)):
        start = np.add(corner(block), corner(tile))
        box = tuple(map(slice, start.tolist(), (start + box_shape(tile)).tolist()))
        found = np.unravel_index(np.flatnonzero(np.isnan(field.load(box))), box_shape(tile))
        cells.append(np.ravel_multi_index(tuple(map(np.add, found, start)), field.shape))
    return np.concatenate(cells)
