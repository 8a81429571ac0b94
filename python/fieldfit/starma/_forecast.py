"""Forecasts of a space-time model."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from .._checks import check_memory
from .._errors import LimitError
from .._results.estimates import normal_quantile
from .._types import Array
from ._dynamics import Recursion
from ._forecast_variance import forecast_variance, is_small
from ._model import STARMA
from ._series import Series

# Gaps older than this, beyond the model's own lags, are taken not to affect a forecast.
_GAP_MEMORY = 30


class Forecast:
    """Forecasts of shape ``(steps, sites)``.

    Attributes
    ----------
    mean : ndarray
    stderr : ndarray
        Computed on first use. It allows for future noise, for the error in each site's mean and
        season, and for gaps among the latest steps, but not for error in the coefficients.
    stderr_exact : bool
        False if ``stderr`` rests on random probes, as it does for recent gaps and for networks of
        over 1,000 sites.
    """

    def __init__(self, mean: Array, variance: Callable[[], Array], stderr_exact: bool) -> None:
        self._mean, self._find_variance, self.stderr_exact = mean, variance, stderr_exact
        self.mean = mean.copy()  # The user's own, to work on in place.

    @cached_property
    def stderr(self) -> Array:
        return np.sqrt(self._variance)

    def conf_int(self, alpha: float = 0.05) -> tuple[Array, Array]:
        """Normal prediction intervals of level 1 − ``alpha``, as ``(lower, upper)``."""
        margin = normal_quantile(alpha) * np.sqrt(self._variance)
        return self._mean - margin, self._mean + margin

    @cached_property
    def _variance(self) -> Array:
        return self._find_variance()

    def __repr__(self) -> str:
        return "<Forecast: {} steps x {} sites>".format(*self.mean.shape)


def forecast(model: STARMA, series: Series, steps: int, noise: Array | None) -> Forecast:
    """Continue a filled series. ``noise`` holds residuals that stand for the model's noise."""
    network, gaps, count = series.network, series.gaps, series.design.shape[1]
    check_memory(40.0 * steps * (network.sites + count), "This forecast", "Ask for fewer steps.")
    recursion = Recursion(network, model.ar, model.ma)
    latest = slice(-recursion.memory, None)
    recursion.values = series.centred(latest)[:, None]
    if model.ma.any():
        recursion.noise = model._errors(series.centred())[latest, None]
    future = series.season.design(series.steps, series.steps + steps)
    mean = recursion.advance(steps)[:, 0]
    if not np.abs(mean).max() < 1e140:
        raise LimitError("The model is not stationary, and its forecast overflows. Ask for less.")
    mean += future @ series.coefficients

    # The fitted season is off by Σ_a basis[t, a]·(an independent draw of the noise).
    basis = future @ np.linalg.inv(np.linalg.qr(series.design, mode="r"))
    recent = None
    if gaps is not None and (window := gaps[-recursion.memory - _GAP_MEMORY :]).any():
        recent = window[window.any(axis=1).argmax() :]
    exact = recent is None and (noise is not None or is_small(network))
    return Forecast(mean, partial(forecast_variance, model, basis, recent, noise), exact)
