"""Whittle's criteria for a sample's columns, on the scale of −2·log-likelihood."""

from collections.abc import Callable
from functools import cache

import numpy as np

from .._checks import check_memory
from .._data.lags import max_lag_of, pair_counts
from .._data.sample import Sample
from .._data.spectra import cross_periodograms, site_weights
from .._data.torus import lag_spectrum, unwrapped, wrapped_lags
from .._models.base import LagCoefficients, Model
from .._types import Array, Shape
from .coarse import CoarseLikelihood
from .evaluation import Evaluation
from .fold import whittle_forms
from .mesh import MeshLikelihood

_ACCURACY = 1e-13  # Of the coefficients of log F and 1/F.


def periodogram_likelihood(sample: Sample, taper: float, *, skip_zero: bool) -> CoarseLikelihood:
    """N times the mean of log F + I/F over the Fourier frequencies."""
    spectra = coarsened_periodograms(sample, site_weights(sample, taper), skip_zero=skip_zero)

    def build(mesh: Shape) -> MeshLikelihood:
        return MeshLikelihood(
            mesh, spectra(mesh), sample.nobs, skip_zero=skip_zero, finer=sample.shape
        )

    return CoarseLikelihood(sample.shape, sample.nobs, build)


def coarsened_periodograms(
    sample: Sample, weights: Array, *, skip_zero: bool
) -> Callable[[Shape], Array]:
    """For a mesh no finer than the lattice, the periodograms less the lags that it cannot hold."""
    spectra = cross_periodograms(sample, weights)
    if skip_zero:
        spectra.reshape(sample.columns**2, -1)[:, 0] = 0
    circular = cache(lambda: wrapped_lags(spectra, sample.shape))

    def on(mesh: Shape) -> Array:
        if mesh == sample.shape:
            return spectra
        table = unwrapped(circular(), tuple(m // 2 for m in mesh))
        for axis, size in enumerate(mesh, 2):
            if size % 2 == 0:  # The two ends are one cell of the mesh.
                np.moveaxis(table, axis, 0)[::size] /= 2
        return lag_spectrum(table, mesh)

    return on


def unbiased_likelihood(sample: Sample, max_lag: Shape, finest: Shape) -> CoarseLikelihood:
    """N times the mean of log F + I/F over a mesh, with I the transform of c* up to ``max_lag``."""

    def build(mesh: Shape) -> MeshLikelihood:
        check_memory(32 * np.prod(mesh, dtype=float), f"A mesh of shape {mesh}", "Use less data.")
        lags = tuple(min(lag, m // 2) for lag, m in zip(max_lag, mesh, strict=True))
        spectra = lag_spectrum(_unbiased_products(sample, lags) / sample.size, mesh)
        return MeshLikelihood(mesh, spectra, sample.size, skip_zero=False)

    return CoarseLikelihood(finest, sample.size, build)


class IntegralLikelihood:
    """N·⟨log F⟩ + Σ_h S_h·γ_h(1/F), with the lag products S, or with N·c* if ``unbiased``."""

    def __init__(self, sample: Sample, *, unbiased: bool) -> None:
        self.nobs, self._sample, self._unbiased = sample.size, sample, unbiased
        longest = tuple(n - 1 for n in sample.shape)
        self._precision = LagCoefficients("precision", longest, accuracy=_ACCURACY)
        self._cepstrum = LagCoefficients("cepstrum", (0,) * sample.ndim, accuracy=_ACCURACY)

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        cepstrum, precision = self._cepstrum.of(model), self._precision.of(model)
        sample, lags = self._sample, max_lag_of(precision.values, self._sample.ndim)
        products = _unbiased_products(sample, lags) if self._unbiased else sample.lag_products(lags)
        forms, sites = whittle_forms(precision, products), np.full_like(cepstrum.values, self.nobs)
        return Evaluation(
            self.nobs * cepstrum.values.item(),
            forms.gram,
            lambda rows: cepstrum.gradient(sites) + forms.gradient(rows),
        )

    def confirm(self, model: Model, rows: Array) -> bool:
        return True


def _unbiased_products(sample: Sample, max_lag: Shape) -> Array:
    """N·c*, where c*_h = S_h / Π(nᵢ − |hᵢ|)."""
    return sample.lag_products(max_lag) * (sample.size / pair_counts(sample.shape, max_lag))
