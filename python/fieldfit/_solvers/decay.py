"""How fast a model's dependence dies out, which sets the first guess at every width in the fold."""

from functools import cached_property

import numpy as np

from .._models.base import LagCoefficients, Model
from .._models.quadrature import Quadrature, Window
from .._types import Array, Shape

_ROUNDING = 2e-15
_ROUGH = 1e-8  # The accuracy of correlations that only predict a cost.


class Decay:
    """The tails of the Fourier coefficients of 1/F, and of the correlations along each axis.

    The meshes stop at the size that the lattice can resolve.
    """

    def __init__(self, model: Model, shape: Shape) -> None:
        self._model, self._shape, self.span = model, shape, model._span(len(shape))
        self._longest = tuple(max(2 * n, 32) for n in shape)
        max_lag = tuple(n - 1 for n in shape)
        sizes = abs(LagCoefficients("precision", max_lag, longest=self._longest).of(model).values)
        self.lag_zero = float(sizes.flat[sizes.size // 2])
        sizes /= self.lag_zero
        sizes[sizes < _ROUNDING] = 0
        self._tails = []
        for axis, side in enumerate(sizes.shape):
            profile = sizes.swapaxes(0, axis).reshape(side, -1).sum(axis=1)[side // 2 + 1 :]
            self._tails.append(2 * np.cumsum(profile[::-1])[::-1])

    def reach(self, level: float) -> Shape:
        """The lags beyond which 1/F's coefficients sum to less than ``level`` times the first.

        They cover the model's own lags, since a coefficient that is 0 may still have a slope.
        """
        return tuple(
            max(int(np.count_nonzero(tail > level)), span)
            for tail, span in zip(self._tails, self.span, strict=True)
        )

    def memory(self, level: float) -> Shape:
        """The lags beyond which those coefficients and the correlations are below ``level``."""
        along = [int(np.count_nonzero(tail > level)) for tail in self._correlations]
        return tuple(map(max, along, self.reach(level)))

    def orders(self) -> Shape:
        """About how many rows a predictor along each axis looks back, to reach rounding error."""
        return tuple(max(3 * lag // 2, 8) for lag in self.memory(_ROUGH))

    def overshoot(self) -> float:
        """How many times the lattice's side the correlations take to die out, if more than once."""
        kept = max((tail[0] for tail in self._correlations if len(tail) > 8), default=0)
        return np.log(_ROUGH) / np.log(np.clip(kept, _ROUGH, 1 - 1e-6))

    @cached_property
    def _correlations(self) -> list[Array]:
        """For each axis, the largest correlation along it at each lag or beyond, last lag first."""
        longest = tuple(max(m, 64, 50 * k) for m, k in zip(self._longest, self.span, strict=True))
        tails = []
        for axis, n in enumerate(self._shape):
            others = [other for other in range(len(self._shape)) if other != axis]
            window = Window(
                (*others, axis), (*[0] * len(others), max(n - 1, 31, 24 * self.span[axis]))
            )
            quadrature = Quadrature("covariance", window, _ROUGH / 10, longest)
            sizes = abs(self._model._coefficients(quadrature).values.ravel())
            sizes = sizes[len(sizes) // 2 :] if others else sizes
            tails.append(np.maximum.accumulate(sizes[:0:-1]) / sizes[0])
        return tails
