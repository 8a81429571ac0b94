"""Independent values at every site."""

import math
from collections.abc import Hashable

import numpy as np

from .._data.fourier import Lines, half_shape
from .._errors import LimitError
from .._types import Array, Shape
from .base import Model, Range
from .quadrature import Coefficients, Quadrature


class WhiteNoise(Model):
    """Uncorrelated values of variance ``sigma2``, in any dimension: F = ``sigma2``.

    Added to another model it is measurement noise, and its variance is then named ``nugget``.

    Parameters
    ----------
    sigma2 : float
        The variance. It may be 0, which is where a fitted nugget can end.

    Examples
    --------
    >>> (ff.ARMA(ar={1: 0.5}) + ff.WhiteNoise(0.2)).params
    {'ar(1)': 0.5, 'sigma2': 1.0, 'nugget': 0.2}
    """

    _is_nugget = True

    def __init__(self, sigma2: float = 1.0) -> None:
        self._initialise({"sigma2": sigma2}, None)

    def __repr__(self) -> str:
        return f"WhiteNoise(sigma2={self._values[0]!r})"

    def _structure(self) -> Hashable:
        return ()

    def _span(self, ndim: int) -> Shape:
        return (0,) * ndim

    def _ranges(self) -> dict[str, Range]:
        return {"sigma2": Range(0.0, closed=True)}

    def _has_zero(self) -> bool:
        return self._values[0] == 0

    def _spectrum(self, lines: Lines) -> Array:
        return np.full(lines.shape, self._values[0])

    def _log_gradient(self, lines: Lines) -> Array:
        if self._has_zero():
            raise LimitError("White noise of variance 0 has no likelihood. Use a positive sigma2.")
        return self._spectrum_gradient(lines) / self._values[0]

    def _spectrum_gradient(self, lines: Lines) -> Array:
        return np.ones((1, *lines.shape))

    def _spectrum_score(self, lines: Lines, weights: Array) -> Array:
        return np.array([weights.sum()])

    def _products(self, shape: Shape) -> list[Array]:
        first, *others = (np.eye(1, side) for side in shape)
        return [self._values[0] * first, *others]

    def _coefficients(self, quadrature: Quadrature) -> Coefficients:
        if quadrature.kind != "covariance":
            return quadrature.integrate(self)
        axes, _, torus = quadrature.window
        count = math.prod(half_shape(tuple(size for _, size in torus)))
        values = np.full((count, *[1] * len(axes)), self._values[0], complex if torus else float)
        return Coefficients(values, lambda weights: np.array([weights.real.sum()]))
