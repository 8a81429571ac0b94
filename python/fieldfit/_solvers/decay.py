"""How fast a model's dependence dies out, which sets the first guess at every width in a plan."""

import math
from functools import cached_property

import numpy as np

from .. import _core
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Array, Shape

_ROUGH = 1e-8  # The accuracy of correlations that only predict a cost.


class Decay:
    """The tails of the Fourier coefficients of 1/F, and of the correlations along each axis.

    ``measured_decay`` makes one. The meshes stop at the size that the lattice can resolve.
    """

    def __init__(
        self, spectrum: "_core.Spectrum", shape: Shape, lag_zero: float, tails: list[Array]
    ) -> None:
        self._spectrum, self._shape, self._tails = spectrum, shape, tails
        self.span: Shape = tuple(spectrum.span)  # Of the model's lags, on each axis.
        self.lag_zero = lag_zero  # The mean of 1/F.

    @property
    def variance(self) -> float:
        """The mean of F."""
        return self._correlations[0]

    def reach(self, level: float) -> Shape:
        """The lags beyond which 1/F's coefficients sum to less than ``level`` times the first.

        They cover the model's own lags, since a coefficient that is 0 may still have a slope.
        """
        return tuple(map(max, _counts_above(self._tails, level), self.span))

    def memory(self, level: float) -> Shape:
        """The lags beyond which those coefficients and the correlations are below ``level``."""
        return tuple(map(max, _counts_above(self._correlations[1], level), self.reach(level)))

    def orders(self) -> Shape:
        """About how many rows a predictor along each axis looks back, to reach rounding error."""
        return tuple(max(3 * lag // 2, 8) for lag in self.memory(_ROUGH))

    def overshoot(self) -> float:
        """How many times the lattice's side the correlations take to die out, if more than once."""
        kept = max((tail[-1] for tail in self._correlations[1] if len(tail) > 8), default=0)
        return math.log(_ROUGH) / math.log(min(max(kept, _ROUGH), 1 - 1e-6))

    @cached_property
    def _correlations(self) -> tuple[float, list[Array]]:
        return _core.correlation_tails(self._spectrum, self._shape)


def measured_decay(model: Model, shape: Shape) -> Decay | None:
    """How fast Σ⁻¹ dies out on a lattice, or None if the spectrum reaches 0."""
    spectrum = spectrum_of(model, len(shape))
    tails = _core.precision_tails(spectrum, shape)
    return None if tails is None else Decay(spectrum, shape, *tails)


def _counts_above(tails: list[Array], level: float) -> list[int]:
    return [int(np.count_nonzero(tail > level)) for tail in tails]
