"""The extended Yule–Walker equations: Σᵢ γ(ν + j − i)·φᵢ = γ(ν + j), for a shift ν."""

import math
from typing import NamedTuple

import numpy as np

from .._errors import ModelError
from .._types import Array, IntArray, Shape
from .lags import differences
from .moment_errors import MomentErrors

_SINGULAR = 1e-11  # The least singular value of a regular system, for a field of variance 1.
_DISTINCT = 3.0  # How many standard errors that value must lie above 0 for data to show it.
_SITES_PER_COEFFICIENT = 5


def inverses(matrices: Array) -> Array:
    """The inverse of each matrix of a stack; NaN where it is singular or has a missing entry."""
    known = np.isfinite(matrices).all(axis=(-2, -1), keepdims=True)
    left, values, right = np.linalg.svd(np.where(known, matrices, 0))
    values[(values < _SINGULAR).any(axis=-1)] = np.nan
    return (right.swapaxes(-1, -2) / values[..., None, :]) @ left.swapaxes(-1, -2)


class System(NamedTuple):
    """The solved equations E Y(t)·X(t − k) = 0, for k in ``instruments``.

    Y(t) is Σ filter[i]·X(t − lags[i]), and ``lags`` start with 0. Row r of ``inverse`` takes the
    equations' errors to the error of the coefficient at ``lags[1 + r]``.
    """

    lags: IntArray
    filter: Array
    instruments: IntArray
    inverse: Array

    def influence(self) -> tuple[IntArray, Array]:
        """The coefficients' errors as weighted sums of the autocovariances' errors at some lags."""
        return self._pairs(self.lags), np.hstack([b * self.inverse for b in self.filter])

    def is_distinct_from_singular(self, errors: MomentErrors) -> bool:
        """Whether the matrix's least singular value, u′Γv, is clear of its sampling error."""
        left, values, right = np.linalg.svd(self.inverse)
        weights = np.outer(left[:, 0], right[0]).reshape(1, -1)
        variance = errors.covariance(self._pairs(self.lags[1:]), weights).item()
        return bool(_DISTINCT**2 * variance * values[0] ** 2 < 1)

    def _pairs(self, lags: IntArray) -> IntArray:
        return differences(lags, self.instruments).reshape(-1, lags.shape[1])


def common_share(shape: Shape, reach: Shape) -> float:
    """The share of the sites from which lags of this reach stay on the lattice."""
    return math.prod(max(n - k, 0) / n for n, k in zip(shape, reach, strict=True))


def check_room(shape: Shape, nobs: int, reach: Shape, count: int, remedy: str) -> str | None:
    """Refuse equations that the grid cannot support; return a caution if it barely can."""
    sites = round(nobs * common_share(shape, reach))
    text = (
        f"The order and shift together reach {reach}, which leaves {sites} site(s) of a grid of "
        f"shape {shape} for {count} coefficient(s)."
    )
    if sites <= count:
        raise ModelError(f"{text} That is too large for the grid. {remedy}")
    if sites < _SITES_PER_COEFFICIENT * count:
        return f"{text} Estimates and standard errors from so few are unreliable. {remedy}"
    return None
