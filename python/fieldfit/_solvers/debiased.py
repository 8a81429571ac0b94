"""The debiased Whittle likelihood, in which the periodogram's expectation replaces the spectrum.

With weights g on the sites, which are 0 in the gaps, that expectation is the transform of
γ(h)·Σ_s g(s)·g(s + h) / Σ g² (Guillaumin, Sykulski, Olhede & Simons 2022).
"""

import math

import numpy as np

from .._data.fourier import half_shape, multiplicities, squared_modulus
from .._data.lags import max_lag_of, pair_counts, resize_lags
from .._data.sample import Sample
from .._data.spectra import site_weights
from .._data.torus import lag_spectrum, torus_around, transformed, unwrapped, wrapped_lags
from .._errors import LimitError
from .._models.base import LagCoefficients, Model
from .._models.quadrature import Coefficients
from .._types import Array, Shape
from .coarse import CoarseLikelihood
from .mesh import MeshLikelihood
from .whittle import coarsened_periodograms

_ACCURACY = 1e-12  # Of the autocovariances, beside the variance.


class ExpectedPeriodogram:
    """The expectation of a periodogram under any model, with ``site_weights`` on the lattice."""

    def __init__(self, shape: Shape, weights: Array) -> None:
        self.shape, self.weights = shape, weights
        self._longest = tuple(n - 1 for n in shape)
        self._covariances = LagCoefficients("covariance", self._longest, accuracy=_ACCURACY)
        self._overlaps = np.ones((1,) * len(shape))

    def autocovariances(self, model: Model) -> Array:
        """γ, as far as it matters on this lattice."""
        return self._covariances.of(model).values

    def on(self, model: Model, mesh: Shape) -> Coefficients:
        """Its values on a half mesh, and the gradient of a weighted sum of their logarithms."""
        covariances = self._covariances.of(model)
        lags = max_lag_of(covariances.values, len(mesh))
        overlaps = self._overlap(lags)
        levels = lag_spectrum(covariances.values * overlaps, mesh)
        if not levels.min() > 1e-15 * levels.max():
            raise LimitError(
                f"The expected periodogram of {model!r} is lost in rounding at some frequencies. "
                "Use a smaller taper, or add a WhiteNoise to the model."
            )

        def gradient(weights: Array) -> Array:
            by_level = weights.reshape(half_shape(mesh)) / (levels * multiplicities(mesh))
            by_lag = unwrapped(wrapped_lags(by_level, mesh), lags)
            return math.prod(mesh) * covariances.gradient(by_lag * overlaps)

        return Coefficients(levels, gradient)

    def _overlap(self, max_lag: Shape) -> Array:
        """The autocorrelation of the weights. Spare lags are kept, for later models."""
        known = max_lag_of(self._overlaps, len(max_lag))
        if np.greater(max_lag, known).any():
            lags = tuple(
                map(min, [3 * lag // 2 for lag in map(max, max_lag, known)], self._longest)
            )
            if self.weights.ndim:
                mesh = torus_around(self.shape, lags)
                power = squared_modulus(transformed(self.weights, mesh))
                sums = unwrapped(wrapped_lags(power, mesh), lags)
            else:
                sums = pair_counts(self.shape, lags)
            self._overlaps = sums / sums[lags]
        return resize_lags(self._overlaps, max_lag)


class DebiasedLikelihood(CoarseLikelihood):
    """The observed sites' count times the mean of log Ī + I/Ī over the Fourier frequencies.

    Its memory grows with the square of the number of columns, so where the mean is known, give it
    ``Sample.about(y, mean)``.
    """

    def __init__(self, sample: Sample, taper: float = 0.0, *, skip_zero: bool = False) -> None:
        self.expected = expected = ExpectedPeriodogram(sample.shape, site_weights(sample, taper))
        spectra = coarsened_periodograms(sample, expected.weights, skip_zero=skip_zero)

        def build(mesh: Shape) -> MeshLikelihood:
            return MeshLikelihood(
                mesh,
                spectra(mesh),
                sample.nobs,
                skip_zero=skip_zero,
                finer=sample.shape,
                levels=lambda model: expected.on(model, mesh),
            )

        super().__init__(sample.shape, sample.nobs, build)
