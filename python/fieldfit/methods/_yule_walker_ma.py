"""Moving-average coefficients from autocovariances."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._models.polynomial import Group
from .._types import Array, BoolArray, IntArray


def ties(groups: Sequence[Group]) -> Array:
    """The matrix that gives each lag the coefficient of its group."""
    return np.repeat(np.eye(len(groups)), [len(group) for group in groups], axis=0)


class MAMoments(NamedTuple):
    """γ(h) = σ²·Σₖ θₖ·θₖ₊ₕ with θ₀ = 1, as a function of the coefficients and then σ².

    ``lags`` are 0 and the positive lags at which γ need not vanish.
    """

    lags: IntArray
    pairs: Array  # pairs[h, k, l] is 1 where lag l less lag k is lags[h].
    to_lags: Array  # From 1 and the coefficients to θ.

    @classmethod
    def of(cls, groups: Sequence[Group], ndim: int) -> "MAMoments":
        groups = [((0,) * ndim,), *groups]
        own = np.array([lag for group in groups for lag in group])
        differences = own - own[:, None]
        lags = np.unique(differences.reshape(-1, ndim), axis=0)
        lags = lags[len(lags) // 2 :]
        pairs = (differences == lags[:, None, None]).all(axis=-1)
        return cls(lags, pairs.astype(float), ties(groups))

    def autocovariances(self, values: Array) -> Array:
        theta = self.to_lags @ np.append(1, values[:-1])
        return values[-1] * (self.pairs @ theta @ theta)

    def jacobian(self, values: Array) -> Array:
        theta = self.to_lags @ np.append(1, values[:-1])
        by_theta = self.pairs @ theta + theta @ self.pairs
        return np.column_stack([values[-1] * by_theta @ self.to_lags[:, 1:], by_theta @ theta / 2])

    def match(self, target: Array, start: Array, free: BoolArray) -> Array:
        """The values whose autocovariances are nearest the target, in least squares.

        From coefficients of 0, Newton's method keeps to the invertible solution.
        """
        from scipy.optimize import least_squares

        def filled(x: Array) -> Array:
            values = start.copy()
            values[free] = x
            return values

        if not free.any():
            return start
        found = least_squares(
            lambda x: (self.autocovariances(filled(x)) - target) / target[0],
            start[free],
            lambda x: self.jacobian(filled(x))[:, free] / target[0],
            x_scale=np.append(np.ones(len(start) - 1), target[0])[free],
            ftol=1e-14,
            xtol=1e-14,
            gtol=1e-14,
        )
        return filled(found.x)
