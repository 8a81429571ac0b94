"""The debiased Whittle criterion, in which the periodogram's expectation replaces the spectrum.

With weights g on the sites, which are 0 in the gaps, that expectation is the transform of
γ(h)·Σ_s g(s)·g(s + h) / Σ g² (Guillaumin, Sykulski, Olhede & Simons 2022).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _core
from .._data.sample import Sample
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Array, Shape
from .whittle_mesh import MeshWhittle, Periodograms


class Levels(NamedTuple):
    """``values`` on a half mesh, and the gradient of a weighted sum of their logarithms."""

    values: Array
    gradient: Callable[[Array], Array]


class ExpectedPeriodogram:
    """The expectation of a periodogram under any model, with ``site_weights`` on the lattice."""

    def __init__(self, shape: Shape, weights: Array) -> None:
        self.shape, self.weights = shape, weights
        self.compiled = _core.expected_periodogram(shape, weights if weights.ndim else np.zeros(0))

    def autocovariances(self, model: Model) -> Array:
        """γ, as far as it matters on this lattice."""
        return self.compiled.autocovariances(spectrum_of(model, len(self.shape)))

    def on(self, model: Model, mesh: Shape) -> Levels:
        """Its values on the half of a mesh."""
        values, gradient = self.compiled.on(spectrum_of(model, len(mesh)), mesh)
        return Levels(values, lambda weights: gradient(weights.reshape(values.shape) / values))


def debiased_whittle(
    sample: Sample, model: Model, expected: ExpectedPeriodogram, *, skip_zero: bool = False
) -> MeshWhittle:
    """The observed sites' count times the mean of log Ī + I/Ī over the Fourier frequencies.

    Its plan is for models near ``model``. Its memory grows with the square of the number of
    columns, so where the mean is known, give it ``Sample.about(y, mean)``.
    """
    periodograms = Periodograms.of(
        sample, expected.weights, skip_zero=skip_zero, expected=expected.compiled
    )
    return MeshWhittle.for_model(periodograms, model)
