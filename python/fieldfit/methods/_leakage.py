"""The covariance of a debiased Whittle estimate, whose ordinates are correlated by leakage.

The score of parameter k is a quadratic form x′B_k·x, where B_k = G·C(∂_kĪ/Ī²)·G, with G the sites'
weights and C a circulant. So its covariance is V = 2·tr(B_k·Σ·B_l·Σ), and the estimate's is
H⁻¹·V·H⁻¹, with H the sum of ∂log Ī·∂log Ī′ over the frequencies. A small lattice gives the trace
directly. On a large one it is the mean of (B_k·x)′·Σ·(B_l·x) over a few draws x of the model.
"""

import math
from collections.abc import Iterator

import numpy as np

from .. import _core
from .._errors import ConvergenceWarning, LimitError
from .._lattice.fourier import multiplicities
from .._lattice.lags import max_lag_of, resize_lags
from .._lattice.torus import circulant_forms, lag_spectrum, restored, torus_around, transformed
from .._likelihood.debiased import ExpectedPeriodogram
from .._models.base import Model
from .._simulation import simulate
from .._types import Array, BoolArray
from ._covariance import covariance_from
from ._problem import Note
from ._search import Minimum, is_valid, null_direction, unidentified_note

_DENSE_SITES = 600
_DEGREES = 5000  # Of freedom in all the draws, which give a standard error to about 1%,
_LEAST_DEGREES = 600  # and to 3% where that would take more than so many cells.
_CELLS = 1 << 20
_EDGE = 1e-4  # A model with a smaller margin is too dear to draw, and has no valid errors anyway.
_STEP = 1e-6  # Of a finite difference, as a change in log F.


def leakage_covariance(
    minimum: Minimum, expected: ExpectedPeriodogram, *, skip_zero: bool
) -> Array:
    """H⁻¹·V·H⁻¹ at a minimum, whose notes are told if the gaps leave a parameter unidentified."""
    model, shape, interior = minimum.model, expected.shape, minimum.interior
    levels = expected.on(model, shape).values
    slopes = np.zeros((len(interior), *levels.shape))
    for place, moved, step in neighbours(model, minimum.information.phi, interior, _STEP):
        slopes[place] = (expected.on(moved, shape).values / levels - 1) / step
    counts, flat = multiplicities(shape).ravel(), slopes.reshape(len(slopes), -1)
    flat[:, 0] *= not skip_zero
    hessian = (flat * counts) @ flat.T
    direction = null_direction(hessian, interior)
    if direction is not None and null_direction(minimum.information.phi, interior) is None:
        minimum.notes.append(unidentified_note(model, direction))

    covariance = covariance_from(hessian, interior, minimum.problem.free)
    known = np.diag(covariance) > 0
    if not known.any():
        return covariance
    # Each parameter's error is the sum over the frequencies of its influence times I/Ī − 1.
    influences = np.nan_to_num(covariance[known] / 2) @ flat
    squares = (influences / abs(influences).max(axis=1, keepdims=True)) ** 2
    degrees = float(((squares @ counts) ** 2 / (squares**2 @ counts)).min())
    filters = influences.reshape(-1, *levels.shape) / (levels * np.mean(expected.weights**2))
    try:
        traces = _traces(model, expected, filters, degrees, float(levels.min()))
        covariance[np.ix_(known, known)] = traces + traces.T
    except LimitError:
        text = "The fitted correlations reach too far for standard errors. Remove a trend."
        minimum.notes.append(Note(text, ConvergenceWarning))
        covariance[np.ix_(known, known)] = np.nan
    return covariance


def neighbours(
    model: Model, phi: Array, among: BoolArray, change: float
) -> Iterator[tuple[int, Model, float]]:
    """For finite differences: each parameter's place, the model a step on, and that step.

    A step changes log F by about ``change``.
    """
    for place in np.flatnonzero(among).tolist():
        size = change / math.sqrt(phi[place, place] or 1)
        for step in (size, -size):
            moved = model._with({model._names[place]: model._values[place] + step})
            if is_valid(moved, among):
                break
        yield place, moved, step


def _traces(
    model: Model, expected: ExpectedPeriodogram, filters: Array, degrees: float, floor: float
) -> Array:
    """tr(B_k·Σ·B_l·Σ), where B_k has the spectrum ``filters[k]``.

    One draw has about ``degrees`` of freedom, and ``floor`` is the least expected ordinate.
    """
    shape, weights, table = expected.shape, expected.weights, expected.autocovariances(model)
    sites = math.prod(shape)

    def times_b(fields: Array) -> Array:
        return weights * restored(filters * transformed(weights * fields, shape), shape, shape)

    if sites <= _DENSE_SITES:
        table = resize_lags(table, [n - 1 for n in shape])
        sigma = _core.covariance_matrix(table[shape[0] - 1 :], shape)
        products = times_b(sigma.reshape(sites, 1, *shape)).reshape(sites, -1, sites)
        return np.tensordot(products, products, ([0, 2], [2, 0]))

    matters = np.nonzero(abs(table) > 1e-5 * floor)
    lags = tuple(map(int, np.max(matters, axis=1) - max_lag_of(table, len(shape))))
    mesh = torus_around(shape, lags)
    spectrum = lag_spectrum(resize_lags(table, lags), mesh)
    degrees *= float(np.mean(weights**2))
    count = math.ceil(min(_DEGREES / degrees, max(_CELLS / sites, _LEAST_DEGREES / degrees), 200))
    rng = np.random.default_rng(0)
    if spectrum.min() < 0:  # The correlations outlast the lattice.
        if any(m.value < _EDGE for m in model._margins(np.ones(len(model._names), bool))):
            raise LimitError("The model is too near the edge of its valid region to be drawn.")
        draws = iter(simulate(model, shape, size=count, rng=rng))
    else:
        noises = (rng.integers(0, 2, mesh, np.int8) * 2.0 - 1 for _ in range(count))
        draws = (restored(transformed(z, mesh) * np.sqrt(spectrum), mesh, shape) for z in noises)
    scores = (transformed(times_b(draw), mesh) for draw in draws)
    return np.mean([circulant_forms(score, score, spectrum, mesh) for score in scores], axis=0)
