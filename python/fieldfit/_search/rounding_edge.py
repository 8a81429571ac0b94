"""The edge at which a range is so long that the likelihood is lost in rounding."""

import math

import numpy as np

from .._models.access import Parameters, spectrum_of
from .._models.base import Margin, Model
from .._types import BoolArray

# Rounding moves a log-likelihood by up to 1e-15·N·γ(0)·⟨1/F⟩, which this holds to about 1.
_MOST = 1e15
_NODES = 512  # Of the mesh for ⟨1/F⟩.
_STEP = 1e-6  # Of a finite difference, relative to a parameter.
_EDGE = "the range is so long that the covariance matrix is singular to rounding"


class RoundingEdge:
    """It confines a search over ``nobs`` sites, and always leaves room round the ``starts``."""

    def __init__(self, nobs: int, ndim: int, starts: list[Model]) -> None:
        self._ndim = ndim
        self._applies = bool(Parameters(starts[0]).length_names)
        sizes = [self._log_size(start) + 1 for start in starts if self._applies]
        self._limit = max([math.log(_MOST / nobs), *sizes])

    def __call__(self, model: Model, free: BoolArray) -> list[Margin]:
        if not self._applies:
            return []
        size, gradient = self._log_size(model), np.zeros(len(free))
        parameters = Parameters(model)
        # Far from the edge its direction is of no use. A nugget of 0 has the scale of the least F.
        for place in free.nonzero()[0] if size > self._limit - 10 else ():
            values = np.array(parameters.values)
            step = _STEP * (abs(values[place]) or 1 / self._mean_precision(model))
            values[place] += step
            gradient[place] = (size - self._log_size(parameters.with_values(values))) / step
        return [
            Margin(
                self._limit - size, gradient, _EDGE, np.zeros(0), np.zeros((0, len(free))), False
            )
        ]

    def _mean_precision(self, model: Model) -> float:
        mesh = (2 * round(_NODES ** (1 / self._ndim) / 2),) * self._ndim
        return float(np.mean(1 / spectrum_of(model, self._ndim).values(mesh).clip(1e-300)))

    def _log_size(self, model: Model) -> float:
        variance = spectrum_of(model, self._ndim).coefficients("covariance", (0,) * self._ndim)[0]
        return math.log(variance.item()) + math.log(self._mean_precision(model))
