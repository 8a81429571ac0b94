"""The Fourier coefficients of scale·|a/b|² along lines of frequencies, in closed form."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .. import _core
from .._data.fourier import Lines
from .._errors import LimitError
from .._types import Array, ComplexArray
from .polynomial import Polynomial
from .quadrature import MAX_NODES, Coefficients, Kind

_LONGEST_SPAN = 400  # The work for each line grows with its square.


def rational_lines(
    a: Polynomial, b: Polynomial, scale: float, kind: Kind, lines: Lines, max_lag: int
) -> Coefficients | None:
    """The coefficients from lag 0 on each line; None where there is no closed form.

    The gradient is by a's coefficients, then b's, then the scale.
    """
    if max(a.span()[lines.axis], b.span()[lines.axis]) > _LONGEST_SPAN:
        return None
    if kind == "cepstrum":
        return None if max_lag else _mean_logarithm(a, b, scale, lines)
    power = 1 if kind == "covariance" else -1
    top, bottom = (a, b)[::power]
    with _roots_off_circle():
        values = scale**power * _core.rational_lines(top, bottom, lines, max_lag, MAX_NODES)

    def gradient(weights: ComplexArray) -> Array:
        with _roots_off_circle():
            slopes = scale**power * _core.rational_lines_gradient(top, bottom, lines, weights)
        by_scale = power * (weights[:, : values.shape[1]] * values).real.sum() / scale
        return np.concatenate([*np.split(slopes, [len(top.lags)])[::power], [by_scale]])

    return Coefficients(values, gradient)


def _mean_logarithm(a: Polynomial, b: Polynomial, scale: float, lines: Lines) -> Coefficients:
    with _roots_off_circle():
        means = _core.log_modulus_lines(a, lines) - _core.log_modulus_lines(b, lines)

    def gradient(weights: ComplexArray) -> Array:
        # d log|p|² = d|p|²/|p|², which is the numerator's part of the derivative of |p/p|².
        with _roots_off_circle():
            by_a, by_b = (
                _core.rational_lines_gradient(p, p, lines, weights)[: len(p.lags)] for p in (a, b)
            )
        return np.concatenate([by_a, -by_b, [weights.real.sum() / scale]])

    return Coefficients((means + math.log(scale))[:, None].astype(complex), gradient)


@contextmanager
def _roots_off_circle() -> Iterator[None]:
    try:
        yield
    except (_core.RootOnCircle, OverflowError):
        raise LimitError(
            "The model is too near a unit root or a zero of its spectrum to be computed. "
            "Move the parameters further from that edge."
        ) from None
