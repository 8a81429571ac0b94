"""Whether rounding error keeps a log-likelihood from the accuracy that was asked for."""

import math

import numpy as np

from .._data.fourier import Lines
from .criterion import Criterion, Point, Profile
from .solver import SMALL_LATTICE

ROUNDING = 2e-15  # Of a sum, beside the size of its terms.
_SMALL_LATTICE_ERROR = 1e-8
_NODES = 1024
_OTHER_SCALE = 1.37  # Any factor that is not a power of 2 rounds every step differently.


def rounding_note(criterion: Criterion, point: Point, tol: float) -> str | None:
    """What to tell the user, if anything.

    Where Σ may be ill-conditioned, the error is measured by evaluating at another scale.
    """
    model, log_det, form = point.model, point.log_det, point.form
    nobs, ndim = criterion.nobs, model.ndim or 1
    error = ROUNDING * (abs(log_det) + form) if nobs > SMALL_LATTICE else 0.0
    remedy = "Raise tol, or check the mean and the scale."
    tol = tol if nobs > SMALL_LATTICE else max(tol, _SMALL_LATTICE_ERROR)
    spectrum = model._spectrum(Lines.mesh((4 * round(_NODES ** (1 / ndim) / 4),) * ndim))
    is_suspect = ROUNDING * math.sqrt(nobs) * spectrum.max() > tol * spectrum.min()
    if error <= tol and is_suspect and model._scale_names():
        residual = Profile(point.rows[0], np.zeros((len(point.rows[0]), 0)))
        other = criterion.evaluate(model._rescaled(_OTHER_SCALE), residual, False)
        error = abs(other.log_det - nobs * math.log(_OTHER_SCALE) - log_det)
        error += abs(_OTHER_SCALE * other.form - form)
        remedy = "The covariance matrix is nearly singular: move the parameters away from the edge."
    if error <= tol:
        return None
    return (
        f"The log-likelihood is accurate only to rounding, about {error:.0e}, and not to "
        f"tol={tol:g}. {remedy}"
    )
