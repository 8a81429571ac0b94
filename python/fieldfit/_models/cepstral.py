"""Cepstral fields: the logarithm of the spectrum is a trigonometric polynomial."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from .. import _core
from .._checks import check_choice, is_integer
from .._data import fourier
from .._data.lags import check_max_lag, common_ndim, lag_name, per_axis, positive_lags, resize_lags
from .._errors import LimitError, ModelError
from .._types import Array, Lag, Shape
from .base import Enlargement, Model, Range
from .orders import next_orders
from .polynomial import lag_array, parse_symmetric_terms, terms_text

_LONGEST_FACTOR = 2048


class MAFactors(NamedTuple):
    """The four moving-average factors of a cepstral field, each with lag 0 in the centre."""

    causal: Array
    skew: Array
    axis0: Array
    axis1: Array


class Cepstral(Model):
    """log F(λ) = Σ Θ[h]·exp(−i h·λ), with Θ[h] = Θ[−h]. Every Θ gives a valid model.

    See McElroy & Holan (2014), Annals of Statistics 42, 64–86.

    Parameters
    ----------
    order : int, tuple of int, list of lags, or dict from lags to coefficients
        An order p has every lag with |hᵢ| ≤ pᵢ; an int means two dimensions. A lag stands for its
        mirror too. Lag 0, whose coefficient is the logarithm of the scale, is always included.

    Examples
    --------
    >>> list(ff.Cepstral(1).params)
    ['theta(0,0)', 'theta(0,1)', 'theta(1,-1)', 'theta(1,0)', 'theta(1,1)']
    >>> ff.Cepstral({(-1, 0): 0.4})
    Cepstral({(0, 0): 0.0, (1, 0): 0.4})
    """

    ndim: int
    _terms: tuple[Lag, ...]

    def __init__(self, order: Any) -> None:
        if is_integer(order):
            order = (order, order)
        if isinstance(order, tuple) and order and all(map(is_integer, order)):
            order = [(0,) * len(order), *positive_lags(per_axis(order, None, "The order"))]
        terms = parse_symmetric_terms(order, "Cepstral")
        ndim = common_ndim(terms)
        if ndim is None:
            raise ModelError("Cepstral needs an order or some lags. Cepstral(0) is white noise.")
        terms = {(0,) * ndim: 0.0} | terms
        params = {f"theta{lag_name(lag)}": value for lag, value in terms.items()}
        self._initialise(params, ndim, _terms=tuple(terms))

    def autocovariance(self, max_lag: int | Shape, method: str = "fft") -> Array:
        """γ(h) for every lag up to ``max_lag``, with lag 0 in the centre.

        ``method="fft"`` integrates the spectrum. ``"recursion"``, in one or two dimensions,
        combines the ``ma_factors`` as in McElroy & Holan's (2.8). They agree to rounding.
        """
        if check_choice(method, ("fft", "recursion"), "method") == "fft":
            return super().autocovariance(max_lag)
        lags = check_max_lag(max_lag, self.ndim)
        self._compiled().values((2,) * self.ndim)  # Refuses coefficients that overflow.
        span = max(*self._compiled().span, 1)
        length = 16 * span
        while length <= _LONGEST_FACTOR:
            factors = self._series((length, length if self.ndim == 2 else 1))
            tails = [
                abs(part).max(initial=0) / abs(factor).max()
                for factor in factors
                for part in (factor[length - span :], factor[:, length - span :])
            ]
            if max(tails) < 1e-17:
                table = math.exp(self._values[0]) * _autocorrelation_of_product(factors)
                return resize_lags(table if self.ndim == 2 else table[:, table.shape[1] // 2], lags)
            length *= 2
        raise LimitError('The MA factors die out too slowly for the recursion. Use method="fft".')

    def ma_factors(self, max_lag: int | Shape) -> MAFactors:
        """The factors ψ, φ, ξ and ω of McElroy & Holan's (2.9)–(2.12), up to ``max_lag``.

        The field is white noise of variance exp Θ[0] filtered by all four: ``causal``, ``skew``
        reversed on its first axis, ``axis0`` down the columns and ``axis1`` along the rows. Like
        every array over lags they have lag 0 in the centre; they are 0 at negative lags.

        Examples
        --------
        >>> ff.Cepstral({(1, 0): 0.5}).ma_factors(2).axis0
        array([0.   , 0.   , 1.   , 0.5  , 0.125])
        """
        lags = (*check_max_lag(max_lag, self.ndim), 0)[:2]
        causal, skew, axis0, axis1 = (
            np.pad(factor, [(side - 1, 0) for side in factor.shape])
            for factor in self._series((lags[0] + 1, lags[1] + 1))
        )
        return MAFactors(causal, skew, axis0[:, 0], axis1[0])

    def __repr__(self) -> str:
        order = self._compiled().span
        if not any(self._values) and 2 * len(self._terms) - 1 == math.prod(
            2 * p + 1 for p in order
        ):
            return f"Cepstral({order[0] if order == (order[0],) * 2 else order})"
        return f"Cepstral({terms_text([(lag,) for lag in self._terms], self._values)})"

    def _lags(self) -> list[Lag]:
        return list(self._terms[1:])

    def _compile(self, ndim: int) -> _core.Spectrum:
        return _core.cepstral_spectrum(lag_array(self._terms, ndim), self._values)

    def _ranges(self) -> dict[str, Range]:
        return {}

    def _scale_names(self) -> tuple[str, ...]:
        return self._names[:1]

    def _rescaled(self, factor: float) -> Self:
        return self._with_values([self._values[0] + math.log(factor), *self._values[1:]])

    def _guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[Self]:
        return [self._with_values([0.0] * len(self._terms))]  # Whittle's criterion is convex in Θ.

    def _enlargements(self, ndim: int) -> list[Enlargement]:
        return [
            Enlargement("theta", order, Cepstral([*self._terms, *new]), axis)
            for order, new, axis in next_orders(self._terms, ndim)
        ]

    def _without(self, name: str) -> Model:
        origin, *lags = self._terms
        return Cepstral([origin, *(lag for lag in lags if f"theta{lag_name(lag)}" != name)])

    def _series(self, shape: Shape) -> list[Array]:
        """The four factors from lag 0, each as a matrix."""
        if self.ndim > 2:
            raise ModelError(
                'The MA factors exist in one and two dimensions only. Use method="fft" for '
                "autocovariances."
            )
        order = (*self._compiled().span, 0)[:2]
        theta = np.zeros([2 * p + 1 for p in order])
        for lag, value in zip(self._terms, self._values, strict=True):
            step = np.array((*lag, 0)[:2])
            theta[tuple(order + step)] = theta[tuple(order - step)] = value
        quadrant, skew = theta[order[0] :, order[1] :], theta[order[0] :: -1, order[1] :]
        off_axis = np.arange(order[1] + 1) > 0
        return [
            _core.exponential_series(quadrant * off_axis, shape),
            _core.exponential_series(skew * off_axis, shape),
            _core.exponential_series(quadrant[:, :1], (shape[0], 1)),
            _core.exponential_series(quadrant[:1].T, (shape[1], 1)).T,
        ]


def _autocorrelation_of_product(factors: list[Array]) -> Array:
    """Convolve the factors, the skew one reversed, and correlate the result with itself."""
    causal, skew, *axes = factors
    reach = [3 * (side - 1) for side in causal.shape]
    mesh = fourier.fast_shape([2 * k + 1 for k in reach])
    power = np.ones(fourier.half_shape(mesh), complex)
    for factor in (causal, skew[::-1], *axes):
        power *= fourier.squared_modulus(fourier.rfft(fourier.zero_padded(factor, mesh), (0, 1)))
    return fourier.irfft(power, (0, 1), mesh[1])[fourier.lag_cells(reach, mesh)]
