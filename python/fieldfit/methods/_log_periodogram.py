"""Solo's regression of the log-periodogram, for cepstral models."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._data.lags import lag_name
from .._data.spectra import LOG_VARIANCE, half_periodogram, ordinary_frequencies
from .._data.torus import wrapped_lags
from .._errors import DataError, ModelError
from .._models.access import Parameters, title_of
from .._models.cepstral import Cepstral
from .._search.alternation import alternate
from .._search.identification import null_direction
from .._search.problem import Estimate, Problem
from .._types import Array
from ._method import Method
from ._whittle import WITH_GAPS


@dataclass(frozen=True)
class LogPeriodogram(Method):
    """Least squares of log I + 0.5772… on a cepstral model's cosines (Solo 1986).

    The frequencies that are their own mirrors are left out. It needs no search, and its variance is
    π²/6 times the efficient one. It shares the edge bias of the periodogram.

    Examples
    --------
    >>> y = ff.simulate(ff.Cepstral({(1, 0): 0.4}), (200, 200), rng=0)
    >>> round(ff.fit(y, ff.Cepstral(1), method="log-periodogram").params["theta(1,0)"], 1)
    0.4
    """

    name: ClassVar[str] = "log-periodogram"

    def _estimate(self, problem: Problem) -> Estimate:
        if not isinstance(problem.model, Cepstral):
            raise ModelError(
                f'method="log-periodogram" needs a Cepstral model, not {title_of(problem.model)}. '
                'Use method="modified-whittle" or "exact".'
            )
        problem.sample.require_complete('method="log-periodogram"', WITH_GAPS)
        return alternate(problem, lambda residuals, _: _regress(residuals))


def _regress(problem: Problem) -> Estimate:
    parameters = Parameters(problem.with_given(problem.model))
    shape, free = problem.sample.shape, problem.free
    lags = np.array([(0,) * len(shape), *parameters.lags])
    twice = np.where(lags.any(axis=1), 2.0, 1.0)  # A lag's regressor is 2·cos h·λ.

    def at(means: Array, lags: Array) -> Array:
        return means[tuple(np.moveaxis(lags % shape, -1, 0))]

    # A product of two cosines is the mean of those at the sum and the difference of their lags.
    kept = ordinary_frequencies(shape)
    means = wrapped_lags(kept, shape)
    products = at(means, lags[:, None] + lags) + at(means, lags[:, None] - lags)
    products *= np.outer(twice, twice) / 2
    if (direction := null_direction(products.round(14), free)) is not None:
        raise ModelError(
            f"The model is not identified: on a grid of shape {shape}, the Fourier frequencies "
            f"cannot tell lag {lag_name(tuple(lags[abs(direction).argmax()].tolist()))} from the "
            'others. Use a lower order, or method="exact".'
        )

    right = twice * at(wrapped_lags(_logarithms(problem, kept), shape), lags)
    values, inverse = np.where(free, 0, parameters.values), np.zeros_like(products)
    inverse[np.ix_(free, free)] = np.linalg.inv(products[np.ix_(free, free)])
    values += inverse @ (right - products @ values)
    covariance = 2 * LOG_VARIANCE * inverse / problem.sample.size
    return Estimate(parameters.with_values(values), np.zeros(0), covariance, np.zeros((0, 0)))


def _logarithms(problem: Problem, kept: Array) -> Array:
    """log I less its bias, at the kept frequencies."""
    periodogram = half_periodogram(problem.sample.residuals(), np.ones(()))
    level = periodogram.mean()
    periodogram[kept == 0] = level
    if zeros := np.count_nonzero(periodogram <= 1e-24 * level):
        raise DataError(
            f"The periodogram is 0 at {zeros:,} frequencies, where it has no logarithm. That "
            'happens once row or column means are removed. Use method="exact".'
        )
    return kept * (np.log(periodogram) + np.euler_gamma)
