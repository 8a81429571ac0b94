"""The covariance of an estimate, from the spectrum's information or the likelihood's own."""

import numpy as np

from .._errors import ConvergenceWarning, LimitError
from .._search.identification import null_direction
from .._search.minimum import Minimum, is_valid
from .._search.problem import Estimate, Note
from .._types import Array, BoolArray

_STEPS = 1e-5, 1e-3  # Of a finite difference, in standard errors.


def estimate_at(minimum: Minimum, covariance: Array, llf: float | None = None) -> Estimate:
    """The estimate at a minimum, with the regression's least-squares covariance."""
    regression, point = minimum.problem.regression, minimum.point
    return Estimate(
        minimum.model,
        regression.coefficients(point.u),
        covariance,
        regression.covariance(point.u_covariance),
        minimum.converged,
        minimum.notes,
        llf,
    )


def efficient_covariance(minimum: Minimum) -> Array:
    """2Φ⁻¹/N: Yao & Brockwell's W(θ)/N, and McElroy & Holan's 1/N for a cepstral coefficient."""
    hessian = minimum.criterion.nobs * minimum.information.phi
    return covariance_from(hessian, minimum.interior, minimum.problem.free)


def observed_covariance(minimum: Minimum) -> Array:
    """Twice the inverse Hessian of the criterion, from differences of its gradient."""
    interior = minimum.interior
    if null_direction(minimum.information.phi, interior) is not None:
        return efficient_covariance(minimum)
    try:
        hessian = _observed_hessian(minimum)
    except LimitError:
        return efficient_covariance(minimum)
    covariance = covariance_from(hessian, interior, minimum.problem.free)
    if np.isfinite(covariance[np.ix_(interior, interior)]).all():
        return covariance
    if minimum.converged and not minimum.on_boundary:
        text = (
            "The likelihood is flat or curves upwards at the estimate, which may not be a maximum. "
            "Try other values in start=, or a smaller model."
        )
        minimum.notes.append(Note(text, ConvergenceWarning))
    return efficient_covariance(minimum)


def _observed_hessian(minimum: Minimum) -> Array:
    """Steps follow the information's axes: near a unit root the parameters' own are too alike."""
    model, phi, scale = minimum.model, minimum.information.phi, _solved_scale(minimum)
    profile, values = minimum.profile._replace(scaled=False), np.array(model._values)
    moved = np.array([i for i in np.flatnonzero(minimum.interior) if i != scale], int)
    sizes = np.sqrt(np.diag(phi)[moved])
    curvatures, axes = np.linalg.eigh(phi[np.ix_(moved, moved)] / np.outer(sizes, sizes))
    steps = np.zeros((len(moved), len(values)))
    # Ill-conditioning makes the gradient noisy, which takes a longer step.
    length = min(_STEPS[0] / curvatures.min(initial=1), _STEPS[1])
    steps[:, moved] = length * (axes / np.sqrt(minimum.criterion.nobs * curvatures)).T / sizes
    here = (
        minimum.criterion.evaluate(model, profile).gradient
        if scale is None
        else minimum.point.gradient.copy()
    )
    if scale is not None:
        here[scale] = 0  # What is there is rounding, and in the units of the unscaled model.
    changes = np.zeros_like(steps)
    for step, change in zip(steps, changes, strict=True):
        if minimum.on_boundary and not is_valid(
            model._with_values(values + step), minimum.interior
        ):
            step *= -1
        change[:] = (
            minimum.criterion.evaluate(model._with_values(values + step), profile).gradient - here
        )

    along, back = changes[:, moved] @ steps[:, moved].T, np.linalg.inv(steps[:, moved])
    hessian = np.zeros_like(phi)
    hessian[np.ix_(moved, moved)] = back @ (along + along.T) @ back.T / 2
    if scale is not None:  # Its own curvature is the expected one.
        count = minimum.criterion.nobs - (len(minimum.point.u) if profile.restricted else 0)
        hessian[moved, scale] = hessian[scale, moved] = back @ changes[:, scale]
        hessian[scale, scale] = count * phi[scale, scale]
    return hessian


def _solved_scale(minimum: Minimum) -> int | None:
    """The place of the one parameter that carries the scale, if the search solved for it.

    The gradient at the minimum then holds for the fitted model too, being 0 in that parameter.
    """
    names = minimum.model._scale_names()
    is_solved = minimum.profile.scaled and len(names) == 1 and len(minimum.point.gradient)
    return minimum.model._names.index(names[0]) if is_solved else None


def covariance_from(hessian: Array, interior: BoolArray, free: BoolArray) -> Array:
    """Twice the inverse of a Hessian of −2·log-likelihood.

    Fixed parameters get zeros. Those on a limit, or along which it is not positive, get NaN.
    """
    block = hessian[np.ix_(interior, interior)]
    sizes = np.sqrt(abs(np.diag(block)))
    sizes[sizes == 0] = 1
    values, vectors = np.linalg.eigh(block / np.outer(sizes, sizes))
    positive = values >= 1e-9
    scaled = vectors[:, positive] / sizes[:, None]
    covariance = np.zeros_like(hessian)
    covariance[np.ix_(interior, interior)] = 2 * (scaled / values[positive]) @ scaled.T
    unknown = free & ~interior
    unknown[interior] = (abs(vectors[:, ~positive]) > 1e-4).any(axis=1)
    covariance[np.outer(unknown, free) | np.outer(free, unknown)] = np.nan
    return covariance
