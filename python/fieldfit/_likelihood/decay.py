"""How fast the Fourier coefficients of 1/F die out, which sets every width in the fold."""

import numpy as np

from .._models.base import LagCoefficients, Model
from .._types import Array, Shape

_ROUNDING = 2e-15


class Decay:
    """The absolute sum of those coefficients beyond each lag, on each axis."""

    def __init__(self, precision: Array, span: Shape) -> None:
        self.lag_zero = float(precision.flat[precision.size // 2])
        sizes = abs(precision) / self.lag_zero
        sizes[sizes < _ROUNDING] = 0
        self._span, self._tails = span, []
        for axis, side in enumerate(sizes.shape):
            profile = np.moveaxis(sizes, axis, 0).reshape(side, -1).sum(axis=1)[side // 2 + 1 :]
            self._tails.append(2 * np.cumsum(profile[::-1])[::-1])

    @classmethod
    def of(cls, model: Model, shape: Shape) -> "Decay":
        """A quick measure, on a mesh that stops at the size that the lattice can resolve."""
        max_lag, longest = tuple(n - 1 for n in shape), tuple(max(2 * n, 32) for n in shape)
        precision = LagCoefficients("precision", max_lag, longest=longest).of(model)
        return cls(precision.values, model._span(len(shape)))

    def reach(self, level: float) -> Shape:
        """The lags beyond which the sum is below ``level`` times the coefficient at lag 0.

        They cover the model's own lags, since a coefficient that is 0 may still have a slope.
        """
        return tuple(
            max(int(np.count_nonzero(tail > level)), span)
            for tail, span in zip(self._tails, self._span, strict=True)
        )

    def orders(self) -> Shape:
        """About how many rows a predictor along each axis looks back."""
        return tuple(max(lag, 10) for lag in self.reach(1e-9))
