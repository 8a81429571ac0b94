"""The covariance of an estimate, from the spectrum's information or the likelihood's own."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from .. import _core
from .._errors import ConvergenceWarning, LimitError
from .._models.access import Parameters
from .._models.base import Model
from .._search.coordinates import moving_limits
from .._search.identification import SINGULAR, is_regular, null_direction, scaled_eigenvectors
from .._search.minimum import Evaluated, Minimum
from .._search.problem import Estimate, LogLikelihood, Note
from .._search.quadratic import Quadratic
from .._solvers.criterion import Criterion, Point
from .._types import Array, BoolArray

_STEPS = 1e-5, 1e-3  # Of a finite difference, in standard errors.
_ASYMMETRY = 0.01  # The relative error of a Hessian that is accepted.


def estimate_at(minimum: Minimum, covariance: Array, llf: LogLikelihood | None = None) -> Estimate:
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
    if null_direction(minimum.rough_information.phi, interior) is not None:
        return efficient_covariance(minimum)
    try:
        hessian = _observed_hessian(minimum)
    except LimitError:
        hessian = None
    if hessian is None:
        return efficient_covariance(minimum)
    covariance = covariance_from(hessian, interior, minimum.problem.free)
    if np.isfinite(covariance.diagonal()[interior]).all():
        return covariance
    if minimum.converged and not minimum.on_boundary:
        text = (
            "The likelihood is flat or curves upwards at the estimate, which may not be a maximum. "
            "Try other values in start=, or a smaller model."
        )
        minimum.notes.append(Note(text, ConvergenceWarning))
    return efficient_covariance(minimum)


def guided_covariance(minimum: Minimum, *, by_differences: bool) -> Array:
    """That at the end of a guided search: from the dear criterion's information or its Hessian."""
    quadratic = cast(Quadratic, minimum.criterion)
    if by_differences:
        cheapest = Evaluated(quadratic.dear, minimum.point)
        return observed_covariance(replace(minimum, criterion=quadratic.dear, cheapest=cheapest))
    information = quadratic.by_parameters(quadratic.information, minimum.model)
    return covariance_from(information, minimum.interior, minimum.problem.free)


def _observed_hessian(minimum: Minimum) -> Array | None:
    """The first that is nearly symmetric, or else the most symmetric.

    The search's cheaper solver may be too noisy. Near an edge, the usual step may be too long.
    """
    attempts = [(*minimum.cheapest, 1.0)]
    if minimum.cheapest.criterion is not minimum.criterion:
        attempts.append((minimum.criterion, minimum.point, 1.0))
    if not minimum.on_boundary:
        attempts.append((minimum.criterion, minimum.point, _ASYMMETRY))
    found = []
    for criterion, point, shortening in attempts:
        if attempt := _differenced(minimum, criterion, point, shortening):
            found.append(attempt)
            if attempt[1] <= _ASYMMETRY:
                break
    return min(found, key=lambda each: each[1])[0] if found else None


def _differenced(
    minimum: Minimum, criterion: Criterion, point: Point, shortening: float
) -> tuple[Array, float] | None:
    """A Hessian, and the asymmetry of its differences beside the information, which is error.

    There is no Hessian if a step leaves the valid region both ways, as at a vertex.
    """
    profile = minimum.profile._replace(scaled=False)
    fitted = minimum.model if point is minimum.point else point.fitted()
    phi, scale = minimum.rough_information.phi, _solved_scale(minimum)
    is_moved = minimum.interior.copy()
    if scale is None:
        here = criterion.evaluate(fitted, profile).gradient
    else:
        here, is_moved[scale] = point.gradient.copy(), False
        # It would be 0 but for the solver's error, which the gradients beside it share.
        here[scale] /= _stretch(point.model, fitted, scale)
    axes = _core.information_axes(phi, is_moved.nonzero()[0].tolist())
    assert axes is not None  # The information is not singular.
    # Ill-conditioning makes the gradient noisy, which takes a longer step.
    length = shortening * min(_STEPS[0] * axes.inflation, _STEPS[1]) / math.sqrt(criterion.nobs)

    limits = moving_limits(fitted, minimum.interior)
    changes = criterion.differences(fitted, profile, here, axes, length, limits)
    if changes is None:
        return None
    hessian, asymmetry = axes.hessian(changes)
    if scale is not None:  # Its own curvature is the expected one.
        count = criterion.nobs - (len(point.u) if profile.restricted else 0)
        hessian[scale, scale] = count * phi[scale, scale]
    return hessian, asymmetry / criterion.nobs


def _solved_scale(minimum: Minimum) -> int | None:
    """The place of the one parameter that carries the scale, if the search solved for it.

    The gradient at the minimum then holds for the fitted model too, but for that parameter's units.
    """
    parameters = Parameters(minimum.model)
    names = parameters.scale_names
    is_solved = minimum.profile.scaled and len(names) == 1 and len(minimum.point.gradient)
    return parameters.names.index(names[0]) if is_solved else None


def _stretch(unscaled: Model, fitted: Model, scale: int) -> float:
    """The derivative of the fitted model's scale parameter by the unscaled model's.

    That is the factor between the models for a variance, and 1 for the logarithm of one.
    """
    before, after = (
        Parameters(each.rescaled(2)).values[scale] - each.values[scale]
        for each in (Parameters(unscaled), Parameters(fitted))
    )
    return after / before


def covariance_from(hessian: Array, interior: BoolArray, free: BoolArray) -> Array:
    """Twice the inverse of a Hessian of −2·log-likelihood.

    Fixed parameters get zeros. Those on a limit, or along which it is not positive, get NaN.
    """
    places, covariance = interior.nonzero()[0], np.zeros(hessian.shape)
    cells, unknown = (places[:, None], places), free & ~interior
    block = hessian[cells]
    root = _core.whitening(block, 0.0) if is_regular(block) else None
    if root is None:
        values, vectors, sizes = scaled_eigenvectors(block)
        positive = values >= SINGULAR
        root = vectors[:, positive] / sizes[:, None] / np.sqrt(values[positive])
        unknown[places] = (abs(vectors[:, ~positive]) > 1e-4).any(axis=1)
    covariance[cells] = 2 * (root @ root.T)
    if unknown.any():
        covariance[np.outer(unknown, free) | np.outer(free, unknown)] = np.nan
    return covariance
