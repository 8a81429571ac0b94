"""The rounding error of a log-likelihood, and whether it spoils the accuracy that was asked for."""

import math
from typing import NamedTuple

import numpy as np

from .._models.access import Parameters, spectrum_of
from .criterion import Criterion, Point, Profile
from .solver import SMALL_LATTICE

ROUNDING = 2e-15  # Of a sum, beside the size of its terms.
_SMALL_LATTICE_ERROR = 1e-8  # What a small lattice is held to, if less is asked for.
_NODES = 256  # Of the mesh on which the spectrum's range is measured.
_OTHER_SCALE = 1.37  # Any factor that is not a power of 2 rounds every step differently.
_SINGULAR = "The covariance matrix is nearly singular: move the parameters away from the edge."


class Rounding(NamedTuple):
    error: float
    warning: str | None  # What to tell the user, if the error is too large.


def rounding_of(criterion: Criterion, point: Point, tol: float) -> Rounding:
    """The rounding error of the log-likelihood at a point.

    An error of ε·γ(0) in each covariance moves it by up to about N·ε·⟨F⟩/min F. Where that bound is
    above ``tol``, the error is measured by evaluating at another scale.
    """
    if criterion.is_monte_carlo:  # It has measured that itself, as part of its error.
        is_small = point.rounding / 2 <= criterion.tol
        return Rounding(
            0.0, None if is_small else _too_large(point.rounding / 2, tol, _SINGULAR)[1]
        )
    parameters, nobs, ndim = Parameters(point.model), criterion.nobs, point.model.ndim or 1
    of_sums = ROUNDING * (abs(point.log_det) + point.form + abs(point.value))
    allowed = tol if nobs > SMALL_LATTICE else max(tol, _SMALL_LATTICE_ERROR)
    if nobs > SMALL_LATTICE and ROUNDING * (abs(point.log_det) + point.form) > tol:
        return _too_large(of_sums, tol, "Raise tol, or check the mean and the scale.")

    spectrum = spectrum_of(point.model, ndim).values((4 * round(_NODES ** (1 / ndim) / 4),) * ndim)
    total, least = float(spectrum.sum()), float(spectrum.min()) * spectrum.size
    bound = ROUNDING * nobs * total / least if least > 0 else math.inf
    if bound <= tol / 10:
        return Rounding(of_sums + bound, None)
    if not parameters.scale_names:
        return Rounding(of_sums, None)
    residual = Profile(point.rows[0], np.zeros((len(point.rows[0]), 0)))
    other = criterion.evaluate(parameters.rescaled(_OTHER_SCALE), residual, False)
    measured = abs(other.log_det - nobs * math.log(_OTHER_SCALE) - point.log_det)
    measured += abs(_OTHER_SCALE * other.form - point.form)
    if measured <= allowed:
        return Rounding(of_sums + measured, None)
    return _too_large(measured, allowed, _SINGULAR)


def _too_large(error: float, tol: float, remedy: str) -> Rounding:
    text = f"The log-likelihood is accurate only to rounding, about {error:.0e}, and not to"
    return Rounding(error, f"{text} tol={tol:g}. {remedy}")
