"""Standard errors for noise that is not normal: Robinson & Vidal Sanz's (2.7) to (2.10)."""

import numpy as np

from .._data.sample import Sample
from .._data.spectra import effective_sites, site_weights
from .._data.torus import restored, torus_around, transformed, wrapped_lags
from .._errors import ConvergenceWarning, ModelError, warn
from .._models.access import spectrum_of, transfer_of
from .._models.base import Model
from .._models.information import information
from .._types import Array, BoolArray

_CLEAN = 0.02  # The error variance that unseen neighbours may add to a residual,
_SPOILT = 0.25  # and that at which a user is told.


def kurtosis_covariance(
    residuals: Sample, model: Model, among: BoolArray, gaussian: Array, method: str, taper: float
) -> Array:
    """The ``gaussian`` covariance of some parameters, plus (μ₄ − μ₂² − 2)·(Φ⁻¹Ξ)(Φ⁻¹Ξ)′/N."""
    phi, xi = information(model, residuals.shape)
    sizes = np.sqrt(np.diag(phi)[among])
    phi, xi = phi[np.ix_(among, among)] / np.outer(sizes, sizes), xi[among]
    direction = np.linalg.pinv(phi, 1e-12, hermitian=True) @ (xi / sizes) / sizes
    if method != "trimmed":
        sites = effective_sites(residuals, taper)
    elif xi @ direction > 1e-12:  # The N for which 2Φ⁻¹/N gives Ξ′θ the variance that it has.
        sites = float(2 * (xi @ direction) / (xi @ gaussian @ xi))
    else:
        return gaussian
    squares = white_residuals(residuals, model) ** 2
    excess = np.mean(squares**2) / np.mean(squares) ** 2 - 3
    return gaussian + excess / sites * np.outer(direction, direction)


def white_residuals(residuals: Sample, model: Model) -> Array:
    """The field passed through the inverse of the model's filter by FFT, as in (2.8).

    The sites whose filter reaches far into the gaps or over the edge are left out, since their
    errors would pass for heavy tails. For an autoregression the rest are its exact residuals.
    """
    spectrum = spectrum_of(model, residuals.ndim)
    if spectrum.has_zero():
        raise ModelError(
            'kind="kurtosis" needs the noise, which cannot be recovered where the spectrum has a '
            'zero, as that of the fitted model does. Use kind="gaussian".'
        )
    shape, x = residuals.shape, residuals.residuals()
    spans = spectrum.span
    mesh = torus_around(shape, tuple(min(n, 16 * k) for n, k in zip(shape, spans, strict=True)))
    inverse = 1 / transfer_of(model, mesh)
    white = restored(transformed(x, mesh) * inverse, mesh, shape)

    seen = np.broadcast_to(site_weights(residuals, 0), shape)
    squares = wrapped_lags(inverse, mesh) ** 2  # Of the filter's weights.
    covered = restored(transformed(seen, mesh) * transformed(squares, mesh), mesh, shape)
    errors = ((squares.sum() - covered) * np.sum(x**2) / residuals.nobs)[seen > 0]
    allowed = max(_CLEAN, float(np.quantile(errors, 0.2)) * (1 + 1e-6))
    if allowed > _SPOILT and np.mean(errors[errors <= allowed]) > _SPOILT:
        warn(
            "Few sites have enough observed neighbours for their noise to be recovered, so the "
            'standard errors of kind="kurtosis" are rough. That comes of gaps, or of a spectrum '
            "near 0: use a larger or more complete field.",
            ConvergenceWarning,
        )
    return white[seen > 0][errors <= allowed]
