"""A first approximation of the posterior, from the maximum-likelihood fit and the prior."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._errors import LimitError, ModelError
from .._models.access import Parameters
from .._models.information import information
from .._search.minimum import Minimum
from .._types import Array
from .proposal import Proposal
from .target import State, Target

_SPREADS = (0.3, 1.0, 3.0, 10.0, 30.0, 100.0)  # In standard errors, to find the prior's support.
_TRIES = 300
_STEP = 1e-3  # Of a difference of gradients, in standard errors.
_DISTRUST = 4.0  # The most that the observed information may differ from the expected.
_WEAK = 0.01  # A prior's precision beside the likelihood's, below which it is left as it is.


def approximate(target: Target, fit: Minimum, rng: np.random.Generator) -> tuple[State, Proposal]:
    """A state near the posterior's mode, and a t distribution round it."""
    regression = target.problem.regression
    x, u = _supported(target, fit, rng)
    coefficients = regression.coefficients(u)
    errors = np.sqrt(np.diag(regression.covariance(fit.point.u_covariance)))
    slopes, bends = _differences(lambda b: target.log_prior(x, b), coefficients, errors)
    if (strong := -bends > _WEAK).any():
        bends = np.where(strong, -bends, np.inf)
        centres = coefficients + errors * slopes / bends
        weights = np.divide(np.sqrt(bends), errors, out=np.zeros_like(errors), where=strong)
        target.absorb(centres, weights, math.sqrt(fit.point.u_covariance.max()))

    for place in (_mode(target, x, coefficients), x):
        if point := target.confirmed(place):
            # The conditional mean is best, unless the prior rules it out.
            root = point.rows[1:] @ regression.basis
            at_u: Any = np.linalg.solve(root.T, u - point.u)
            for w in (np.zeros(len(u)), at_u):
                if state := target.state(place, w):
                    precision = _curvature(target, place, _information(target, place))
                    return state, Proposal(place, _root(target, place, coefficients, precision))
    raise LimitError(
        f"The likelihood is out of reach at {target.model(x)[0]!r}, where the prior is positive. "
        "Use a prior that allows values nearer to the maximum-likelihood estimate."
    )


def _supported(target: Target, fit: Minimum, rng: np.random.Generator) -> tuple[Array, Array]:
    """Coordinates and regression terms u that the prior allows, near the estimate if possible."""
    problem, u = target.problem, fit.point.u
    u_root = np.linalg.cholesky(fit.point.u_covariance)
    # An estimate on a limit of its range, where the density of x is 0, is moved inside.
    values = np.array(Parameters(fit.model).values)
    errors = np.sqrt(2 / (problem.sample.nobs * np.diag(fit.information.phi) + 1e-300))
    for place, (low, high, _) in zip(target.places, target.ranges, strict=True):
        if values[place] in (low, high):
            step = min(errors[place] / 2, (high - low) / 10)
            values[place] += step if values[place] == low else -step
    x = target.coordinates(Parameters(fit.model).with_values(values))
    spreads = 1 / np.sqrt(np.diag(_information(target, x) + _floor(target, x)))

    def candidates() -> Iterator[tuple[Array, Array]]:
        yield x, u
        centres = [x]
        given = np.take(Parameters(problem.model).values, target.places)
        if all(r.low < value < r.high for value, r in zip(given, target.ranges, strict=True)):
            centres.append(target.coordinates(problem.model))
            yield centres[-1], u
        for spread in np.repeat(_SPREADS, _TRIES):
            # Usually the prior objects to only a few parameters, so the others stay.
            moved = rng.standard_normal(len(x)) * (rng.random(len(x)) < rng.random())
            shift = u_root @ rng.standard_normal(len(u)) * rng.integers(2)
            yield centres[rng.integers(len(centres))] + spread * spreads * moved, u + spread * shift

    for trial, terms in candidates():
        coefficients = problem.regression.coefficients(terms)
        if target.allows(trial) and target.log_prior(trial, coefficients) > -math.inf:
            return trial, terms
    raise ModelError(
        f"The prior is 0 at the maximum-likelihood estimate, {fit.model!r}, and wherever else it "
        "was tried. Check it, or give the model parameter values that it allows."
    )


def _mode(target: Target, start: Array, coefficients: Array) -> Array:
    """Roughly the mode in x, with the regression integrated out."""
    from scipy.optimize import minimize

    if not len(start):
        return start
    root = _root(target, start, coefficients, _information(target, start))
    steps, lowest, best = 1e-3 * np.linalg.norm(root, axis=1), math.inf, start

    def objective(z: Array) -> tuple[float, Array]:
        nonlocal lowest, best
        x = start + root @ z
        point = target.point(x, with_gradient=True)
        if point is None or (log_prior := target.log_prior(x, coefficients)) == -math.inf:
            return lowest + 1e3, np.zeros(len(z))
        gradient = point.gradient[target.places] * target.model(x)[1] / 2
        gradient -= _prior_differences(target, x, coefficients, steps)[0] / steps
        if (value := point.value / 2 - log_prior) < lowest:
            lowest, best = value, x
        return value, gradient @ root

    minimize(objective, 0 * start, jac=True, method="BFGS", options={"gtol": 0.02, "maxiter": 40})
    return best


def _information(target: Target, x: Array) -> Array:
    """Fisher's information in x."""
    (model, slopes), sample = target.model(x), target.problem.sample
    phi = information(model, sample.shape, 1e-5).phi[np.ix_(target.places, target.places)]
    return sample.nobs * phi * np.outer(slopes, slopes) / 2


def _curvature(target: Target, x: Array, expected: Array) -> Array:
    """The observed information, which feels the lattice's edges, kept near the expected."""
    expected_root = np.linalg.cholesky(expected + _floor(target, x))
    directions, gradients = np.linalg.inv(expected_root), []
    for trial in (x, *(x + _STEP * directions)):
        if (point := target.point(trial, with_gradient=True)) is None:
            return expected
        gradients.append(directions @ (point.gradient[target.places] * target.model(trial)[1]) / 2)
    ratio = (np.array(gradients)[1:] - gradients[0]) / _STEP
    values, vectors = np.linalg.eigh((ratio + ratio.T) / 2)
    root = expected_root @ vectors * np.sqrt(values.clip(1 / _DISTRUST, _DISTRUST))
    return root @ root.T


def _floor(target: Target, x: Array) -> Array:
    """A little precision, for the directions that the likelihood leaves open."""
    widths = np.full(len(x), 2.0)  # For a logarithm or an angle, which have no units.
    for place, (low, high, closed) in enumerate(target.ranges):
        if math.isinf(low) and math.isinf(high):
            widths[place] = max(abs(x[place]), 1)
        elif closed and math.isinf(high - low):
            widths[place] = 2 * x[place]
    return np.diag(widths**-2)


def _root(target: Target, x: Array, coefficients: Array, of_likelihood: Array) -> Array:
    """A root of the covariance that the likelihood's precision and the prior's curvature give."""
    precision = of_likelihood + _floor(target, x)
    steps = 1 / np.sqrt(np.diag(precision))
    bends = _prior_differences(target, x, coefficients, steps)[1]
    scaled = precision * np.outer(steps, steps) + np.diag(np.maximum(-bends, 0) + 1e-10)
    return steps[:, None] * np.linalg.cholesky(np.linalg.inv(scaled))


def _prior_differences(target: Target, x: Array, coefficients: Array, steps: Array) -> Array:
    def log_prior(trial: Array) -> float:
        return target.log_prior(trial, coefficients) if target.allows(trial) else -math.inf

    return _differences(log_prior, x, steps)


def _differences(function: Callable[[Array], float], at: Array, steps: Array) -> Array:
    """The first and second central differences in each coordinate; 0 where they are not finite."""
    here, out = function(at), np.zeros((2, len(at)))
    for place, step in enumerate(np.diag(steps)):
        up, down = function(at + step), function(at - step)
        if math.isfinite(up + here + down):
            out[:, place] = (up - down) / 2, up - 2 * here + down
    return out
