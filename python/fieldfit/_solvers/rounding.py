"""Whether rounding error keeps a log-likelihood from the accuracy that was asked for."""

import math

from .._data.fourier import Lines
from .._models.base import Model
from .._types import Array
from .evaluation import Likelihood
from .exact import ROUNDING, SMALL_LATTICE

_SMALL_LATTICE_ERROR = 1e-8
_NODES = 1024
_OTHER_SCALE = 1.37  # Any factor that is not a power of 2 rounds every step differently.


def rounding_note(
    likelihood: Likelihood, model: Model, residual: Array, log_det: float, form: float, tol: float
) -> str | None:
    """What to tell the user, if anything. ``form`` is the residual's quadratic form.

    Where Σ may be ill-conditioned, the error is measured by evaluating at another scale.
    """
    nobs, ndim = likelihood.nobs, model.ndim or 1
    error = ROUNDING * (abs(log_det) + form) if nobs > SMALL_LATTICE else 0.0
    remedy = "Raise tol, or check the mean and the scale."
    tol = tol if nobs > SMALL_LATTICE else max(tol, _SMALL_LATTICE_ERROR)
    spectrum = model._spectrum(Lines.mesh((4 * round(_NODES ** (1 / ndim) / 4),) * ndim))
    is_suspect = ROUNDING * math.sqrt(nobs) * spectrum.max() > tol * spectrum.min()
    if error <= tol and is_suspect and model._scale_names():
        other = likelihood.evaluate(model._rescaled(_OTHER_SCALE), False)
        error = abs(other.log_det - nobs * math.log(_OTHER_SCALE) - log_det)
        error += abs(_OTHER_SCALE * float(residual @ other.gram @ residual) - form)
        remedy = "The covariance matrix is nearly singular: move the parameters away from the edge."
    if error <= tol:
        return None
    return (
        f"The log-likelihood is accurate only to rounding, about {error:.0e}, and not to "
        f"tol={tol:g}. {remedy}"
    )
