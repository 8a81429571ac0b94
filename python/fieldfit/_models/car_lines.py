"""The Fourier coefficients of a CAR's spectrum along lines of frequencies, in closed form."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data.fourier import Lines
from .._types import Array, ComplexArray, IntArray
from .polynomial import Polynomial
from .quadrature import MAX_NODES, Coefficients
from .rational import rational_lines

_LONGEST_FACTOR = 48  # Roots of a higher degree are not found accurately.


def car_lines(lags: IntArray, values: Array, lines: Lines, max_lag: int) -> Coefficients | None:
    """The coefficients from lag 0 on each line; None where there is no closed form.

    ``values`` are the coefficients of the ``lags``, and then sigma2.
    """
    span = int(abs(lags[:, lines.axis]).max())
    if span <= 1:
        return _first_order(lags, values, lines, max_lag)
    if lines.ndim == 1 and span <= _LONGEST_FACTOR:
        return _factored(lags[:, 0], values, lines, max_lag)
    return None


def _first_order(lags: IntArray, values: Array, lines: Lines, max_lag: int) -> Coefficients | None:
    """The denominator is a − 2·Re(b·exp(−iλ)), so F is an AR(1) spectrum on each line.

    Then γ(h) = sigma2·ρʰ/r, where r² = a² − 4|b|² and ρ = 2b/(a + r).
    """
    steps, phases = lags[:, lines.axis], np.exp(-1j * (lines.points @ lags.T))
    a_slopes = -2 * phases.real * (steps == 0)
    b_slopes = (phases.real + 1j * steps * phases.imag) * (steps != 0)
    a, b = 1 + a_slopes @ values[:-1], b_slopes @ values[:-1]
    r = np.sqrt((a - 2 * abs(b)) * (a + 2 * abs(b)))
    rho = 2 * b / (a + r)
    count = 1 + min(max_lag, 1 + int(40 / -math.log(max(abs(rho).max(), 1e-9))))
    if len(r) * count > MAX_NODES:
        return None
    table = np.vander(rho, count, increasing=True) * (values[-1] / r)[:, None]

    def gradient(weights: ComplexArray) -> Array:
        total = np.einsum("lh,lh->l", weights[:, :count], table).real
        by_rho = (weights[:, 1:count] * table[:, :-1]) @ np.arange(1, count) / (a + r)
        by_r = -total / r - (by_rho * rho).real
        by_a = by_r * a / r - (by_rho * rho).real
        by_b = 2 * by_rho - 4 * by_r * b.conj() / r
        return np.append(by_a @ a_slopes + (by_b @ b_slopes).real, total.sum() / values[-1])

    return Coefficients(table, gradient)


def _factored(lags: IntArray, values: Array, lines: Lines, max_lag: int) -> Coefficients | None:
    """In one dimension the denominator is |b|², for the b with its roots inside the unit circle."""
    span = int(lags.max())
    half = np.bincount(lags, -values[:-1])
    half[0] = 1
    rough = np.where(abs(half) > 1e-13, half, 0)
    roots = np.roots(np.concatenate([rough[:0:-1], rough]))
    b = np.poly(roots[np.argsort(abs(roots))[:span]]).real
    b /= np.linalg.norm(b)
    for _ in range(2):  # A tiny last coefficient spoils the roots, which Newton's method mends.
        jacobian = _products_jacobian(b)
        b -= np.linalg.solve(jacobian, jacobian @ b / 2 - half)
    factor = Polynomial.of([(j,) for j in range(span + 1)], b, 1)
    solved = rational_lines(Polynomial.one(1), factor, values[-1], "covariance", lines, max_lag)
    if solved is None:
        return None

    def gradient(weights: ComplexArray) -> Array:
        slopes = solved.gradient(weights)
        by_lag = np.linalg.solve(_products_jacobian(b).T, slopes[1:-1])
        return np.append(-by_lag[lags], slopes[-1])

    return Coefficients(solved.values, gradient)


def _products_jacobian(b: NDArray[Any]) -> Array:
    """The derivatives of Σ b[j]·b[j + h], which are the coefficients of |b|²."""
    h, j = np.ogrid[: len(b), : len(b)]
    padded = np.pad(b, (0, len(b)))
    return padded[j + h] + padded[j - h]
