"""The covariance of a debiased Whittle estimate, whose ordinates are correlated by leakage.

The score of parameter k is a quadratic form x′B_k·x, where B_k = G·C(∂_kĪ/Ī²)·G, with G the sites'
weights and C a circulant. So its covariance is V = 2·tr(B_k·Σ·B_l·Σ), and the estimate's is
H⁻¹·V·H⁻¹, with H the sum of ∂log Ī·∂log Ī′ over the frequencies.

Without gaps or a taper, the excess of that over the efficient covariance is due to the edges and
falls as one over the side. A large lattice then takes it from a smaller one.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._data.fourier import fast_shape, multiplicities
from .._errors import ConvergenceWarning, LimitError
from .._models.access import Parameters
from .._models.base import Model
from .._search.identification import null_direction, unidentified_note
from .._search.minimum import Minimum
from .._search.problem import Note
from .._solvers.whittle_debiased import ExpectedPeriodogram
from .._types import Array, BoolArray
from .covariance import covariance_from, efficient_covariance
from .traces import traces

_STEP = 1e-6  # Of a finite difference, as a change in log F.
_STAND_IN_SITES, _STAND_IN_SIDE = 1 << 15, 24  # The least of a smaller lattice.
_SLIGHT = 0.5  # The relative excess of a variance up to which it is in proportion to the edges.
# Intervals are too short if leakage multiplies a variance by this, and its error in log F is this.
_GRAVE_INFLATION, _GRAVE_ERROR = 3.0, 0.2


def leakage_covariance(
    minimum: Minimum, expected: ExpectedPeriodogram, *, skip_zero: bool
) -> Array:
    """H⁻¹·V·H⁻¹ at a minimum, whose notes are told what makes it unreliable."""
    if not expected.weights.ndim and (covariance := _extrapolated(minimum, skip_zero)) is not None:
        return covariance
    covariance, notes = _sandwich(minimum, expected, skip_zero)
    minimum.notes += notes
    return covariance


def _extrapolated(minimum: Minimum, skip_zero: bool) -> Array | None:
    shape, known = minimum.problem.sample.shape, minimum.interior
    sides = [n for n in shape if n > 1]
    ratio = min(
        (math.prod(shape) / _STAND_IN_SITES) ** (1 / len(sides)), min(sides) / _STAND_IN_SIDE
    )
    if ratio < 2:
        return None
    efficient = efficient_covariance(minimum)
    smaller = fast_shape([math.ceil(n / ratio) for n in shape])
    expected = ExpectedPeriodogram(smaller, np.ones(()))
    covariance, notes = _sandwich(minimum, expected, skip_zero, 1 / ratio)
    excess = covariance * (math.prod(smaller) / math.prod(shape)) - efficient
    if notes or not (abs(np.diag(excess)) < _SLIGHT * np.diag(efficient))[known].all():
        return None
    return efficient + excess / ratio


def _sandwich(
    minimum: Minimum, expected: ExpectedPeriodogram, skip_zero: bool, effort: float = 1.0
) -> tuple[Array, list[Note]]:
    model, shape, interior, notes = minimum.model, expected.shape, minimum.interior, []
    levels = expected.on(model, shape).values
    slopes = np.zeros((len(interior), *levels.shape))
    for place, moved, step in neighbours(model, minimum.information.phi, interior, _STEP):
        slopes[place] = (expected.on(moved, shape).values / levels - 1) / step
    counts, flat = multiplicities(shape).ravel(), slopes.reshape(len(slopes), -1)
    flat[:, 0] *= not skip_zero
    hessian = (flat * counts) @ flat.T
    direction = null_direction(hessian, interior)
    if direction is not None and minimum.is_identified:
        notes.append(unidentified_note(model, direction))

    covariance = covariance_from(hessian, interior, minimum.problem.free)
    known = np.diag(covariance) > 0
    if not known.any():
        return covariance, notes
    # Each parameter's error is the sum over the frequencies of its influence times I/Ī − 1.
    influences = np.nan_to_num(covariance[known] / 2) @ flat
    squares = (influences / abs(influences).max(axis=1, keepdims=True)) ** 2
    degrees = float(((squares @ counts) ** 2 / (squares**2 @ counts)).min())
    filters = influences.reshape(-1, *levels.shape) / (levels * np.mean(expected.weights**2))
    try:
        halves = traces(model, expected, filters, degrees / effort, float(levels.min()))
    except LimitError:
        text = "The fitted correlations reach too far for standard errors. Remove a trend."
        covariance[np.ix_(known, known)] = np.nan
        return covariance, [*notes, Note(text, ConvergenceWarning)]
    variances = 2 * np.diag(halves)
    # A taper or gaps alone, on white noise, would multiply the variances by this.
    benign = np.mean(expected.weights**4) / np.mean(expected.weights**2) ** 2
    inflated = variances > _GRAVE_INFLATION * benign * np.diag(covariance)[known]
    if (inflated & (variances * np.diag(minimum.information.phi)[known] > _GRAVE_ERROR**2)).any():
        text = (
            "The field is so smooth that leakage from its edges or gaps dominates the periodogram. "
            "The estimate is then skewed, and intervals from its standard errors are too short. "
            'Use method="exact".'
        )
        notes.append(Note(text, ConvergenceWarning))
    covariance[np.ix_(known, known)] = halves + halves.T
    return covariance, notes


def neighbours(
    model: Model, phi: Array, among: BoolArray, change: float
) -> Iterator[tuple[int, Model, float]]:
    """For finite differences: each parameter's place, the model a step on, and that step.

    A step changes log F by about ``change``.
    """
    parameters = Parameters(model)
    for place in np.flatnonzero(among).tolist():
        name, size = parameters.names[place], change / math.sqrt(phi[place, place] or 1)
        for step in (size, -size):
            moved = parameters.with_changes({name: parameters.values[place] + step})
            if Parameters(moved).are_valid(among):
                break
        yield place, moved, step
