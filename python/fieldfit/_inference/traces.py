"""tr(B_k·Σ·B_l·Σ), for the quadratic forms B_k of a weighted periodogram.

A small lattice gives it directly. On a large one it is the mean of (B_k·x)′·Σ·(B_l·x) over a few
seeded draws x of the model, which turn with the lattice if that is flipped or transposed.
"""

import math
from collections.abc import Iterator
from itertools import permutations, product

import numpy as np

from .. import _core
from .._data.lags import max_lag_of, resize_lags
from .._data.torus import circulant_forms, lag_spectrum, restored, torus_around, transformed
from .._errors import LimitError
from .._models.access import Parameters
from .._models.base import Model
from .._simulation.simulate import simulate
from .._solvers.whittle_debiased import ExpectedPeriodogram
from .._types import Array, Shape

_DENSE_SITES = 600
_DEGREES = 5000  # Of freedom in all the draws, which give a standard error to about 1%,
_LEAST_DEGREES = 600  # and to 3% where that would take more than so many cells.
_CELLS = 1 << 20
_EDGE = 1e-4  # A model with a smaller margin is too dear to draw, and has no valid errors anyway.


def traces(
    model: Model, expected: ExpectedPeriodogram, filters: Array, degrees: float, floor: float
) -> Array:
    """The traces, where B_k has the spectrum ``filters[k]``.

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
    mesh, table = torus_around(shape, lags), resize_lags(table, lags)
    spectrum = lag_spectrum(table, mesh)
    degrees *= float(np.mean(weights**2))
    count = math.ceil(min(_DEGREES / degrees, max(_CELLS / sites, _LEAST_DEGREES / degrees), 200))
    if spectrum.min() < 0:  # The correlations outlast the lattice.
        margins = Parameters(model).margins(np.ones(len(model.params), bool))
        if any(margin.value < _EDGE for margin in margins):
            raise LimitError("The model is too near the edge of its valid region to be drawn.")
        draws = iter(simulate(model, shape, size=count, rng=0))
    else:
        noises = _noises(count, mesh, shape, *_orientation(shape, weights, table))
        draws = (restored(transformed(z, mesh) * np.sqrt(spectrum), mesh, shape) for z in noises)
    scores = (transformed(times_b(draw), mesh) for draw in draws)
    return np.mean([circulant_forms(score, score, spectrum, mesh) for score in scores], axis=0)


def _orientation(shape: Shape, weights: Array, table: Array) -> tuple[Shape, Shape]:
    """The axes to flip, and then their order, that bring a lattice into a standard position.

    That is the one which ranks highest by its shape, and then by an arbitrary sum of the low
    moments of its weights and correlations. Positions tie only where they are alike.
    """
    moments = _moments(table / table.max()) + (_moments(weights) if weights.ndim else 0)
    arbitrary, axes = np.cos(np.arange(moments.size) ** 2), range(len(shape))

    def rank(position: tuple[Shape, Shape]) -> tuple[list[int], float]:
        flips, order = position
        turned = np.flip(moments, flips).transpose(order)
        return [shape[axis] for axis in order], float(turned.ravel() @ arbitrary)

    flips = [tuple(np.flatnonzero(marks).tolist()) for marks in product((0, 1), repeat=len(shape))]
    return max(product(flips, permutations(axes)), key=rank)


def _moments(values: Array) -> Array:
    """Three weighted means along each axis, which a flip of the axis reverses."""
    for n in values.shape:
        u = (np.arange(n) + 0.5) / n
        values = np.tensordot(values, [(1 - u) ** 3 / n, u * (1 - u) / n, u**3 / n], (0, 1))
    return values


def _noises(count: int, mesh: Shape, shape: Shape, flips: Shape, order: Shape) -> Iterator[Array]:
    """Random signs on a torus, drawn in the standard position and turned back."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        bits = rng.integers(0, 2, [mesh[axis] for axis in order], np.int8)
        bits = np.flip(bits.transpose(np.argsort(order)), flips)
        for axis in flips:  # The lattice stays at the start of the torus.
            bits = np.roll(bits, shape[axis], axis)
        yield np.ascontiguousarray(bits) * 2.0 - 1
