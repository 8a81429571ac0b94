"""Second moments of a field, in the versions that the Yule–Walker equations can use."""

import math
from itertools import combinations, product
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._checks import check_memory
from .._errors import DataError
from .._types import Array, Box, IntArray, Lag, Shape
from .autocovariance import observed_pairs
from .lags import at_lags, differences
from .sample import Sample

KINDS = ("least-squares", "unbiased", "biased")


class Residuals(NamedTuple):
    """One combination of a sample's columns, divided by its root mean square ``scale``."""

    sample: Sample
    weights: Array
    scale: float

    @classmethod
    def of(cls, sample: Sample, max_lag: Shape, weights: Array | None = None) -> "Residuals":
        """By default the least-squares residuals. Their products are read up to ``max_lag``."""
        weights = np.eye(sample.columns)[0] if weights is None else weights
        squares = cls(sample, weights, 1.0).lag_products(max_lag)[max_lag]
        scale, centring = math.sqrt(max(squares, 0) / sample.nobs), sample.centring
        if centring.low == centring.high or scale <= 1e-13 * max(-centring.low, centring.high):
            raise DataError(
                "y is constant, or its trend fits it exactly, so it has no correlations. "
                "Pass data that vary."
            )
        return cls(sample, weights / scale, scale)

    def read(self, box: Box) -> Array:
        if self.weights[1:].any():
            return np.tensordot(self.weights, self.sample.read(box), 1)
        return self.weights[0] * self.sample.residuals(box)

    def fold(self, depths: dict[int, int]) -> Array:
        return np.einsum("a,a...->...", self.weights, self.sample.fold(depths))

    def lag_products(self, max_lag: Shape) -> Array:
        products = self.sample.lag_products(max_lag)
        return np.einsum("a,b,ab...->...", self.weights, self.weights, products)


class Moments(Protocol):
    def products(self, first: IntArray, second: IntArray) -> Array:
        """Estimates of E x(t − a)·x(t − b), for a in ``first`` and b in ``second``.

        The lags have shapes (..., A, ndim) and (..., B, ndim), and the result (..., A, B).
        """


def sample_moments(x: Residuals, kind: str, reach: Shape) -> Moments:
    """The moments among sites up to ``reach`` apart.

    Gaps leave no rectangle of common sites, so there least squares gives way to ``"unbiased"``.
    """
    sample = x.sample
    if kind == "least-squares" and sample.nobs == sample.size:
        return CommonSites(x, reach)
    if kind == "biased":
        return Autocovariances(x.lag_products(reach) / sample.nobs)
    pairs = observed_pairs([sample], reach)
    return Autocovariances(x.lag_products(reach) / np.where(pairs > 0, pairs, np.nan))


class Autocovariances(NamedTuple):
    """Moments that depend on the lag alone."""

    table: Array

    def products(self, first: IntArray, second: IntArray) -> Array:
        return at_lags(self.table, differences(first, second))


class CommonSites:
    """Means over the sites t for which every lag of one system stays on the lattice.

    This is (7) of Illig & Truong-Van (2006). Each sum is the whole lattice's lag product less a
    few slices at the ends of each axis, so every system shares one reading of the data.
    """

    def __init__(self, x: Residuals, reach: Shape) -> None:
        self._shape, self._reach, self._totals = x.sample.shape, reach, x.lag_products(reach)
        cut = [axis for axis, depth in enumerate(reach) if depth]
        self._folds = {
            axes: x.fold({axis: reach[axis] for axis in axes})
            for size in range(1, len(cut) + 1)
            for axes in combinations(cut, size)
        }
        self._known: dict[Lag, Array] = {}

    def products(self, first: IntArray, second: IntArray) -> Array:
        low = np.minimum(first.min(axis=-2), second.min(axis=-2))[..., None, None, :]
        high = np.maximum(first.max(axis=-2), second.max(axis=-2))[..., None, None, :]
        # The site s = t − b misses the first (high − b) and the last (b − low) places of each axis.
        b, reach = second[..., None, :, :], np.array(self._reach)
        starts, stops = np.moveaxis(high - b, -1, 0), np.moveaxis(reach + 1 + b - low, -1, 0)

        lags = differences(first, second)
        cells = np.ravel_multi_index(tuple(np.moveaxis(lags + reach, -1, 0)), self._totals.shape)
        _, examples, rows = np.unique(cells.ravel(), return_index=True, return_inverse=True)
        tables = self._tables(lags.reshape(-1, len(reach))[examples])
        sums = np.zeros(cells.shape)
        for corner in product((0, 1), repeat=len(reach)):
            cuts = [(stops, starts)[side][axis] for axis, side in enumerate(corner)]
            sums += (-1) ** sum(corner) * tables[rows.reshape(cells.shape), *cuts]
        return sums / np.prod(self._shape - (high - low), axis=-1)

    def _tables(self, lags: IntArray) -> Array:
        wanted = list(map(tuple, lags.tolist()))
        size = 16 * len({*wanted, *self._known}) * math.prod(2 * k + 2 for k in self._reach)
        job = f"Least squares with lags up to {self._reach}"
        check_memory(size, job, 'Use shorter lags, or kind="unbiased".')
        self._known |= {lag: self._running_sums(lag) for lag in wanted if lag not in self._known}
        return np.stack([self._known[lag] for lag in wanted])

    def _running_sums(self, lag: Lag) -> Array:
        """Σ x(s)·x(s + lag) over the sites s before a cut on each axis.

        On an axis of reach r, cut k follows the first k places and cut r + 1 + k precedes the last
        k, for k up to r. The latter's sum is the total less those k places.
        """
        axes, totals = range(len(lag)), [slice(k + 1, None) for k in self._reach]
        table, names = np.zeros([2 * k + 2 for k in self._reach]), "ijkl"[: len(lag)]
        table[*totals] = self._totals[tuple(np.add(lag, self._reach))]
        for folded, x in self._folds.items():
            here = [slice(max(-h, 0), n - max(h, 0)) for h, n in zip(lag, x.shape, strict=True)]
            there = [slice(max(h, 0), n - max(-h, 0)) for h, n in zip(lag, x.shape, strict=True)]
            part = np.zeros([x.shape[i] if i in folded else 1 for i in axes])
            inside: Any = [here[i] if i in folded else 0 for i in axes]
            kept = "".join(names[i] for i in folded)
            part[*inside] = np.einsum(f"{names},{names}->{kept}", x[*here], x[*there])
            for axis in folded:
                part = _from_both_ends(part.swapaxes(0, axis), self._reach[axis]).swapaxes(0, axis)
            table[*(slice(None) if i in folded else totals[i] for i in axes)] += part
        return table


def _from_both_ends(x: Array, depth: int) -> Array:
    """The sums of the first 0, ..., ``depth`` slices, then the negated sums of the last ones."""
    out = np.zeros((2 * depth + 2, *x.shape[1:]))
    out[1 : depth + 1] = x[:depth].cumsum(axis=0)
    out[depth + 2 :] = -x[::-1][:depth].cumsum(axis=0)
    return out
