"""Whittle's criterion as an integral over the frequencies, which is a sum over lag products."""

import math

from .. import _core
from .._data.lags import max_lag_of, pair_counts
from .._data.sample import Sample
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Array, Shape
from .criterion import Criterion, Point

_ACCURACY = 1e-13  # Of the coefficients of log F and 1/F.
_SPARE = 1.5  # Times the lags that the first model needs, so that a search seldom outgrows them.


class IntegralWhittle(Criterion):
    """N·⟨log F⟩ + Σ_h S_h·γ_h(1/F), with the lag products S, or with N·c* if ``unbiased``.

    It reads the lags that matter for models near ``model``.
    """

    tol = 5e-6

    def __init__(self, sample: Sample, model: Model, *, unbiased: bool) -> None:
        self.nobs, self.ndim = sample.size, sample.ndim
        self._sample, self._unbiased = sample, unbiased
        longest = tuple(n - 1 for n in sample.shape)
        table, _ = spectrum_of(model, self.ndim).coefficients("precision", longest, _ACCURACY)
        needed = max_lag_of(table, self.ndim)
        lags = tuple(min(math.ceil(_SPARE * k), n) for k, n in zip(needed, longest, strict=True))
        self._lags = lags
        products = unbiased_products(sample, lags) if unbiased else sample.lag_products(lags)
        self.compiled = _core.integral_whittle(sample.shape, products, _ACCURACY)

    def covers(self, point: Point) -> bool:
        return point.truncation <= _ACCURACY

    def refined(self, point: Point) -> "IntegralWhittle | None":
        finer = IntegralWhittle(self._sample, point.model, unbiased=self._unbiased)
        return None if finer._lags == self._lags else finer


def unbiased_products(sample: Sample, max_lag: Shape) -> Array:
    """N·c*, where c*_h = S_h / Π(nᵢ − |hᵢ|)."""
    return sample.lag_products(max_lag) * (sample.size / pair_counts(sample.shape, max_lag))
