"""A few Fourier coefficients of a rational spectrum that is near a pole.

A periodic mesh must be as long as the correlations, however small the lattice. Here one axis is
integrated in closed form, and the others by Gauss's rule on panels that shrink towards the
peaks, so the cost grows only with the logarithm of the range.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._data.fourier import Lines
from .._types import Array
from .panels import along_axes, gauss_nodes, gauss_rule, halved
from .polynomial import Polynomial
from .quadrature import Coefficients, Window

OnLines: TypeAlias = Callable[[Lines, int], Coefficients | None]  # Up to a longest lag.

_ORDER = 16
_TAIL = 1e-8  # Of a panel's Legendre series. Gauss's rule errs by about the square of that.
_TURN = 12.0  # The most radians that a lag's wave may turn through on one panel.
_MOST_LINES = 1 << 20
_LONGEST_LAG = 128
_PEAKED = 0.02  # The least modulus of the denominator below which a mesh is the slower.


def peaked_coefficients(
    window: Window, denominator: Polynomial, closed_form: OnLines, poles: OnLines
) -> Coefficients | None:
    """The coefficients on a window, or None where a mesh suits it better.

    The panels follow ``poles``, the closed form of the denominator alone, in which no zero of the
    numerator can hide a peak.
    """
    outer_lags = window.max_lag[1:]
    if window.torus or not 0 < max(outer_lags, default=0) <= _LONGEST_LAG:
        return None
    if (dip := denominator.dip(min(_PEAKED, (6 / max(outer_lags)) ** 2))) is None:
        return None
    order = list(range(len(window.axes)))
    place = _steepest(window, denominator, dip[1])
    order[0], order[place] = place, 0
    swapped = Window(tuple(window.axes[i] for i in order), tuple(window.max_lag[i] for i in order))
    found = _on_panels(swapped, dip, closed_form, poles)
    return _swapped_back(found, place) if found and place else found


def _steepest(window: Window, denominator: Polynomial, peak: Array) -> int:
    """The place of the axis to take in closed form.

    A weak one leaves a long thin ridge across the other axes, which takes many panels on each.
    """
    if len(window.axes) < 3 or window.max_lag[0] > _LONGEST_LAG:
        return 0
    lags, coefficients = denominator
    terms = coefficients * np.exp(-1j * (lags @ peak))
    # The mean of |p|² on each line through the peak.
    sizes = [
        np.sum(abs((np.unique(along)[:, None] == along) @ terms) ** 2)
        for along in lags.T[list(window.axes)]
    ]
    return int(np.argmax(sizes)) if max(sizes) > 2 * sizes[0] else 0


def _swapped_back(found: Coefficients, place: int) -> Coefficients:
    """Swap a table's first axis, which has only the lags from 0, with a centred one."""
    half = found.values[0]
    whole = np.concatenate([np.flip(half[1:]), half]).swapaxes(0, place)

    def gradient(weights: NDArray[Any]) -> Array:
        spread = np.zeros(whole.shape)
        spread[len(whole) // 2 :] = weights[0].real
        mirrored, kept = np.split(spread.swapaxes(0, place), [len(half) - 1])
        kept[1:] += np.flip(mirrored)
        return found.gradient(kept[None])

    return Coefficients(np.ascontiguousarray(whole[None, len(whole) // 2 :]), gradient)


def _on_panels(
    window: Window, dip: tuple[float, Array], closed_form: OnLines, poles: OnLines
) -> Coefficients | None:
    max_lag, *outer_lags = window.max_lag
    # The lines at −λ are the conjugates of those at λ, so half of the last axis is enough.
    halves = [
        _first_edges(lag, dip[1][axis], math.sqrt(dip[0]))
        for axis, lag in zip(window.axes[1:], outer_lags, strict=True)
    ]
    edges = [*(np.union1d(-half, half) for half in halves[:-1]), halves[-1]]
    while True:
        nodes = [gauss_nodes(each, _ORDER) for each in edges]
        weights = [
            np.outer(np.diff(e) / np.ptp(e), gauss_rule(_ORDER)[1][0]).ravel() for e in edges
        ]
        sizes = tuple(map(len, nodes))
        if math.prod(sizes) > _MOST_LINES:
            return None
        points = np.zeros((*sizes, len(window.axes)))
        for axis, along in zip(window.axes[1:], np.ix_(*nodes), strict=True):
            points[..., axis] = along
        lines = Lines(points.reshape(-1, len(window.axes)), window.axes[0], 1, 1)
        if (guide := poles(lines, 0)) is None:
            return None
        rough = _rough_panels(guide.values.real.reshape(sizes), weights)
        if not any(marks.any() for marks in rough):
            break
        edges = list(map(halved, edges, rough))

    if (by_line := closed_form(lines, max_lag)) is None:
        return None
    waves = [
        weight * np.exp(1j * np.outer(np.arange(-lag, lag + 1), along))
        for lag, along, weight in zip(outer_lags, nodes, weights, strict=True)
    ]

    def gradient(by_cell: NDArray[Any]) -> Array:
        by_node = along_axes(by_cell[0], [wave.T for wave in waves])
        return by_line.gradient(np.ascontiguousarray(by_node.reshape(len(by_node), -1).T))

    table = along_axes(by_line.values.T.reshape(-1, *sizes), waves)
    return Coefficients(np.ascontiguousarray(table.real[None]), gradient)


def _first_edges(lag: int, peak: float, width: float) -> Array:
    """Panels of [0, π] that are short enough for a lag's wave, and shrink towards a peak."""
    even = np.linspace(0, math.pi, 2 + int(math.pi * lag / _TURN))
    distances = np.geomspace(width, even[1], 1 + int(math.log(max(even[1] / width, 1))), False)
    graded = abs(peak) + np.concatenate([-distances, distances])
    return np.union1d(even, graded[(graded > 0) & (graded < math.pi)])


def _rough_panels(values: Array, weights: list[Array]) -> list[NDArray[np.bool_]]:
    """For each axis, the panels on which the Legendre series of the values has not died out."""
    mass, rough = values * reduce(np.multiply.outer, weights), []
    for place in range(values.ndim):
        panels = np.moveaxis(values, place, -1).reshape(-1, len(weights[place]) // _ORDER, _ORDER)
        series = abs(panels @ gauss_rule(_ORDER)[1][[0, -2, -1]].T)
        shares = np.moveaxis(mass, place, -1).reshape(panels.shape).sum(axis=-1) / mass.sum()
        errors = shares * (series[..., 1:].max(axis=-1) / series[..., 0]) ** 2
        rough.append(errors.sum(axis=0) > _TAIL**2)
    return rough
