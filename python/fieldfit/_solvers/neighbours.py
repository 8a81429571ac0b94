"""An approximate whitening filter for any pattern of gaps: Vecchia's product of conditionals."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_memory
from .._data.lags import is_positive, mirror, positive_lags
from .._models.base import Model
from .._types import Array, BoolArray, IntArray, Shape

_PATTERNS_PER_RUN = 2048
_RADII = {1: 32, 2: 8, 3: 3, 4: 2}  # By the number of axes: enough for 32 neighbours.
_JITTER = 1e-12  # Of the variance; it keeps a very smooth field's neighbours distinct.


class NeighbourFilter(NamedTuple):
    """A sparse ``matrix`` over the observed sites, and the ``variances`` that it divides out."""

    matrix: Any
    variances: Array


def filter_bytes(sites: int, count: int) -> float:
    return 24.0 * sites * (count + 4)


def neighbour_filter(model: Model, observed: BoolArray, count: int) -> NeighbourFilter:
    """Predicts each observed site from those of its ``count`` earlier neighbours that are."""
    from scipy.sparse import csr_array

    check_memory(filter_bytes(observed.size, count), "The innovations", "Use part of the field.")
    lags, nobs = _earlier_lags(model, observed.shape, count), int(observed.sum())
    reach = abs(lags).max(axis=0)
    index = np.int32 if nobs * len(lags) < 2**31 else np.int64
    numbers = np.full(observed.shape + 2 * reach, -1, index)
    inner = tuple(map(slice, reach, reach + observed.shape))
    numbers[inner][observed] = np.arange(nobs)
    cells = np.flatnonzero(numbers >= 0)
    neighbours = numbers.take(cells[:, None] - lags @ numbers.strides // numbers.itemsize)

    bits = 1 << np.arange(len(lags))
    patterns, pattern_of = np.unique(
        np.einsum("sk,k->s", neighbours >= 0, bits), return_inverse=True
    )
    table = model._table("covariance", tuple((2 * reach).tolist()))
    covariance = table[tuple((lags[:, None] - lags + 2 * reach).T)]
    runs = np.array_split(patterns, math.ceil(len(patterns) / _PATTERNS_PER_RUN))
    weights = np.concatenate([_filters(covariance, run[:, None] & bits > 0) for run in runs])
    starts = np.arange(0, neighbours.size + 1, len(lags)).astype(index)
    entries = (weights[pattern_of].ravel(), neighbours.clip(0).ravel(), starts)
    return NeighbourFilter(csr_array(entries, (nobs, nobs)), weights[pattern_of, 0] ** -2)


def _earlier_lags(model: Model, shape: Shape, count: int) -> IntArray:
    """Lag 0, the model's own lags, then the shortest of the others."""
    radius = _RADII[max(sum(n > 1 for n in shape), 1)]
    own = [lag if is_positive(lag) else mirror(lag) for lag in model._lags()]
    near = positive_lags(tuple(min(radius, n - 1) for n in shape))
    lags = [
        (0,) * len(shape),
        *(lag for group in (own, near) for lag in sorted(group, key=lambda h: math.hypot(*h))),
    ]
    return np.array(list(dict.fromkeys(lags))[: count + 1])


def _filters(covariance: Array, present: BoolArray) -> Array:
    """The first row of each pattern's inverse covariance, scaled to give errors of variance 1."""
    matrices = np.where(present[:, :, None] & present[:, None, :], covariance, 0)
    diagonal = np.arange(len(covariance))
    matrices[:, diagonal, diagonal] = covariance[0, 0] * (1 + _JITTER)
    rows = np.linalg.solve(matrices, np.eye(len(covariance))[None, :, :1])[..., 0]
    return rows / np.sqrt(rows[:, :1])
