"""Conditional autoregressions."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .. import _core
from .._data.lags import common_ndim, lag_name, mirror
from .._errors import ModelError
from .._types import Array, Lag, Shape
from .arma_guesses import arma_guesses
from .base import Enlargement, Model
from .orders import next_orders
from .polynomial import Polynomial, lag_array, parse_symmetric_terms, terms_text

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

    def _lags(self) -> list[Lag]:
        return list(self._terms)

    def _compile(self, ndim: int) -> _core.Spectrum:
        lags = lag_array(self._terms, ndim)
        return _core.conditional_spectrum(lags, _CLOSEST[ndim], self._values)

    def _require_stationary(self) -> None:
        ndim = self.ndim or 1
        lags = lag_array([(0,) * ndim, *self._terms, *map(mirror, self._terms)], ndim)
        denominator = Polynomial(lags, np.array([1.0, *(-v for v in 2 * self._values[:-1])]))
        if denominator.has_zero():  # It is real, and its mean is 1.
            raise ModelError(
                f"{self!r} is not stationary: its spectrum is not positive and finite, since "
                "1 − 2·Σ car[h]·cos h·λ reaches 0. Coefficients whose absolute values sum to less "
                "than 0.5 are always safe."
            )

    def _enlargements(self, ndim: int) -> list[Enlargement]:
        return [
            Enlargement("car", order, CAR([*self._terms, *new]), axis)
            for order, new, axis in next_orders(self._terms, ndim)
        ]

    def _without(self, name: str) -> Model:
        return CAR([lag for lag in self._terms if f"car{lag_name(lag)}" != name])

    def _guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[Self]:
        """The regression of a site on its neighbours is the model's conditional mean."""
        table = autocovariance(tuple(2 * lag for lag in self._compiled(ndim).span))
        (halves,) = arma_guesses([(lag, mirror(lag)) for lag in self._terms], [], table)
        return [self._with_values([*2 * halves, 1.0])]
