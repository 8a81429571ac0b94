"""The plan of Vecchia's neighbour filter: which earlier sites predict each site.

cpp/fieldfit/iterative/ordering.hpp describes the order, which runs from coarse to fine.
"""

import math
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import BoolArray, Shape

# A site and its neighbours then fill whole blocks of the compiled loops. Doubling them cuts the
# filter's error about fivefold, and makes each distinct pattern of neighbours five times dearer.
NEIGHBOURS = 31
_SHORT_RANGE, _FAINT = 8, 0.02  # A lag, and a share of the strongest correlation.


class Role(IntEnum):
    """The part that a site plays in a filter."""

    ABSENT = 0
    PREDICTED = 1  # From its earlier neighbours.
    GIVEN = 2  # It comes before all the others, and is not predicted.
    HALO = 3  # It takes its place in the order, but another tile predicts it.


def hierarchy_of(
    model: Model, shape: Shape, neighbours: int, largest_cell: float = math.inf
) -> _core.Hierarchy:
    """Nested grids that suit a model. A ``largest_cell`` of 1 site gives lexicographic order."""
    return _core.hierarchy(spectrum_of(model, len(shape)), shape, neighbours, largest_cell)


def is_short_ranged(model: Model, shape: Shape) -> bool:
    """Whether correlations die out within a few sites. Lexicographic order then screens better."""
    table = model.autocovariance(lags := tuple(min(n - 1, _SHORT_RANGE) for n in shape))
    ends = (abs(table.take(0, axis)).max() for axis, lag in enumerate(lags) if lag == _SHORT_RANGE)
    return bool(
        max(ends, default=math.inf) < _FAINT * abs(np.delete(table, table.size // 2)).max(initial=0)
    )


def pattern_work(neighbours: int) -> float:
    """The multiply-adds to find the weights of one pattern of neighbours."""
    return (neighbours + 1) ** 2 * (10 + (neighbours + 1) / 9)


def roles_of(
    observed: BoolArray, sites: Role = Role.PREDICTED, gaps: Role = Role.ABSENT
) -> NDArray[np.uint8]:
    """One role for the observed sites, and another for the gaps."""
    return np.where(observed, np.uint8(sites), np.uint8(gaps))


def neighbourhoods_of(
    model: Model, observed: BoolArray, neighbours: int, largest_cell: float = math.inf
) -> _core.Neighbourhoods:
    """The plan of the filter that whitens the observed sites."""
    hierarchy = hierarchy_of(model, observed.shape, neighbours, largest_cell)
    return _core.neighbourhoods(hierarchy, roles_of(observed))
