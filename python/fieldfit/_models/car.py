"""Conditional autoregressions."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Self

import numpy as np

from .. import _core
from .._data.fourier import Lines
from .._data.lags import common_ndim, lag_name, mirror
from .._errors import ModelError
from .._types import Array, BoolArray, Lag, Shape
from .arma_guesses import arma_guesses
from .base import Margin, Model
from .car_lines import car_lines
from .peaks import peaked_coefficients
from .polynomial import Polynomial, parse_symmetric_terms, terms_text
from .quadrature import Coefficients, Kind, Quadrature

# The root of the denominator's least value is about one over the correlations' range. A fit may
# bring it this near to 0, by dimension; nearer still, they are out of the quadrature's reach.
_CLOSEST = {1: 1e-4, 2: 2e-3, 3: 2e-2, 4: 5e-2}


class CAR(Model):
    """Given all other sites, X(s) has mean Σ car[h]·(X(s − h) + X(s + h)) and variance ``sigma2``.

    The spectrum is sigma2 / (1 − 2·Σ car[h]·cos h·λ), whose denominator must be positive at every
    frequency. This is a Gaussian Markov random field (Besag 1974).

    Parameters
    ----------
    lags : list of lags, or dict from lags to coefficients
        Each lag stands for its mirror too, and is named in its lexicographically positive form.
        Listed lags have coefficient 0.
    sigma2 : float
        The conditional variance.

    Examples
    --------
    >>> ff.CAR({(1, 0): 0.2, (0, -1): 0.1}).params
    {'car(1,0)': 0.2, 'car(0,1)': 0.1, 'sigma2': 1.0}
    >>> ff.CAR({1: 0.25}).spectrum(2).round(4)
    array([2.    , 0.6667])
    """

    _terms: tuple[Lag, ...]

    def __init__(self, lags: Any, *, sigma2: float = 1.0) -> None:
        terms = parse_symmetric_terms(lags, "CAR")
        for lag in (lag for lag in terms if not any(lag)):
            raise ModelError(
                f"Lag {lag_name(lag)} in CAR is zero. A site is not its own neighbour."
            )
        params = {f"car{lag_name(lag)}": value for lag, value in terms.items()}
        self._initialise(params | {"sigma2": sigma2}, common_ndim(terms), _terms=tuple(terms))

    def __repr__(self) -> str:
        terms = terms_text([(lag,) for lag in self._terms], self._values[:-1])
        return f"CAR({terms}, sigma2={self._values[-1]!r})"

    def _structure(self) -> Hashable:
        return ()

    def _lags(self) -> list[Lag]:
        return list(self._terms)

    def _span(self, ndim: int) -> Shape:
        return tuple(self._denominator(ndim).lags.max(axis=0).tolist())

    def _denominator(self, ndim: int) -> Polynomial:
        """1, then the lags, then their mirrors: real on the torus."""
        lags = [(0,) * ndim, *self._terms, *map(mirror, self._terms)]
        return Polynomial.of(lags, [1.0, *(-value for value in 2 * self._values[:-1])], ndim)

    def _cosines(self, ndim: int) -> Polynomial:
        return Polynomial.of(self._terms, np.full(len(self._terms), 2.0), ndim)

    def _spectrum(self, lines: Lines) -> Array:
        denominator = _core.cosine_sum(self._denominator(lines.ndim), lines)
        with np.errstate(divide="ignore"):  # A guess need not be valid.
            return self._values[-1] / denominator

    def _log_gradient(self, lines: Lines) -> Array:
        slopes = _core.harmonics(self._cosines(lines.ndim), self._denominator(lines.ndim), lines)
        return np.concatenate([slopes, np.full((1, *lines.shape), 1 / self._values[-1])])

    def _score(self, lines: Lines, weights: Array) -> Array:
        cosines, denominator = self._cosines(lines.ndim), self._denominator(lines.ndim)
        slopes = _core.harmonic_sums(cosines, denominator, lines, weights)
        return np.append(slopes, weights.sum() / self._values[-1])

    def _coefficients(self, quadrature: Quadrature) -> Coefficients:
        on_lines = partial(self._closed_form, quadrature.kind)
        denominator = self._denominator(self.ndim or 1)
        found = peaked_coefficients(quadrature.window, denominator, on_lines, on_lines)
        return found or quadrature.integrate(self, self._closed_form)

    def _closed_form(self, kind: Kind, lines: Lines, max_lag: int) -> Coefficients | None:
        lags, values = np.array(self._terms), np.array(self._values)
        return car_lines(lags, values, lines, max_lag) if kind == "covariance" else None

    def _require_stationary(self) -> None:
        if self._denominator(self.ndim or 1).has_zero():  # Its mean is 1.
            raise ModelError(
                f"{self!r} is not stationary: its spectrum is not positive and finite, since "
                "1 − 2·Σ car[h]·cos h·λ reaches 0. Coefficients whose absolute values sum to less "
                "than 0.5 are always safe."
            )

    def _margins(self, free: BoolArray) -> list[Margin]:
        if not free[:-1].any():
            return []
        denominator, closest = self._denominator(self.ndim or 1), _CLOSEST[self.ndim or 1]

        def rooted(values: Any, slopes: Array) -> tuple[Any, Array]:
            gradients = -slopes[..., 1 : len(free) + 1] / np.sqrt(values)[..., None]
            gradients[..., -1] = 0
            return np.sqrt(values) - closest, gradients

        edge = "the CAR stops being stationary"
        if denominator.has_zero():
            return [Margin(-closest, np.zeros(len(free)), edge)]
        return [
            Margin(*rooted(*denominator.minimum()), edge, lambda: rooted(*denominator.corners()))
        ]

    def _guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[Self]:
        """The regression of a site on its neighbours is the model's conditional mean."""
        table = autocovariance(tuple(2 * lag for lag in self._span(ndim)))
        (halves,) = arma_guesses([(lag, mirror(lag)) for lag in self._terms], [], table)
        return [self._with_values([*2 * halves, 1.0])]
