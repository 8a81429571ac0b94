"""Space-time autocorrelations, and a test that they are all 0."""

from typing import Any

import numpy as np

from .._checks import check_integer
from .._errors import DataError, ModelError
from .._results.estimates import HypothesisTest, chi_squared_test
from .._types import Array
from ._gaps import Completed, complete, working_order
from ._moments import corrected_moments, require_independent, sample_moments, toeplitz, untapered
from ._network import check_network
from ._results import STARMAResults
from ._season import check_season
from ._series import check_series


def stacf(x: Any, weights: Any, max_lag: int = 10, *, demean: bool = True) -> Array:
    """The space-time autocorrelations, indexed ``[time lag - 1, spatial order]``.

    With g_lk(s) = Σ (W_l·x(t))′(W_k·x(t + s)) / (N·(T − s)), the entry for time lag s and spatial
    order l is g_l0(s) / √(g_ll(0)·g_00(0)), as in R's starma package. For white noise its
    standard deviation is about 1/√(N·(T − s)).

    Parameters
    ----------
    x, demean
        As in `fit`, but with no correction for the removal of means.
    weights : matrix or list of matrices
    max_lag : int

    Examples
    --------
    >>> W = ff.starma.grid_neighbors((10, 10))
    >>> x = ff.starma.simulate(ff.starma.STARMA(W, ar=[[0.8, 0.0]]), 1000, rng=0)
    >>> ff.starma.stacf(x, W, max_lag=3)[:, 0].round(1)
    array([0.8, 0.6, 0.5])
    """
    return _correlations(_plain_moments(_prepare(x, weights, max_lag, demean), max_lag))


def stpacf(x: Any, weights: Any, max_lag: int = 10, *, demean: bool = True) -> Array:
    """The space-time partial autocorrelations, indexed ``[time lag - 1, spatial order]``.

    Each is the last coefficient of a Yule–Walker system, as terms enter in the order (1,0), (1,1),
    ..., (2,0), .... They are 0 beyond the order of a STAR. The arguments are those of `stacf`.

    Examples
    --------
    >>> W = ff.starma.grid_neighbors((10, 10))
    >>> x = ff.starma.simulate(ff.starma.STARMA(W, ar=[[0.8, 0.0]]), 1000, rng=0)
    >>> abs(ff.starma.stpacf(x, W, max_lag=3)[:, 0]).round(1)
    array([0.8, 0. , 0. ])
    """
    moments = _plain_moments(_prepare(x, weights, max_lag, demean), max_lag)
    require_independent(moments[0])
    orders = moments.shape[1]
    rows = np.r_[orders : orders * len(moments), 0]
    # With X(t) last, the last row of a Cholesky factor regresses it on each new term's own part.
    try:
        factor = np.linalg.cholesky(toeplitz(moments)[np.ix_(rows, rows)])
    except np.linalg.LinAlgError as error:
        raise DataError(
            f"The series is too short or too smooth for partial autocorrelations to lag {max_lag}. "
            "Lower max_lag, or remove any trend or season."
        ) from error
    return (factor[-1] / np.diag(factor))[:-1].reshape(max_lag, orders)


def portmanteau(
    x: Any, weights: Any = None, max_lag: int = 10, *, demean: bool = True
) -> HypothesisTest:
    """Test that a fit's residuals, or data, are white noise: Q = N·Σ (T − s)·stacf[s − 1, l]².

    Q is referred to a chi-squared distribution, with a degree of freedom for each autocorrelation,
    less one for each fitted coefficient. The autocorrelations are corrected for the removal of
    means and seasons. Noise that is correlated between sites makes the test reject too often.

    Parameters
    ----------
    x : STARMAResults or array_like
    weights, demean
        For data only, as in `stacf`.
    max_lag : int

    Returns
    -------
    A test with ``statistic``, ``pvalue`` and ``df``.

    Examples
    --------
    >>> W = ff.starma.grid_neighbors((5, 5))
    >>> x = ff.starma.simulate(ff.starma.STARMA(W, ar=[[0.3, 0.2]]), 300, rng=0)
    >>> ff.starma.portmanteau(x, W).pvalue < 0.001
    True
    >>> ff.starma.portmanteau(ff.starma.fit(x, ff.starma.STARMA(W, ar=1))).df
    18
    """
    fitted = 0
    if not isinstance(x, STARMAResults):
        if weights is None:
            raise ModelError("portmanteau needs the results of starma.fit, or data and weights.")
        completed = _prepare(x, weights, max_lag, demean)
    elif weights is not None:
        raise ModelError("A result has its own weights: call portmanteau(results, max_lag=...).")
    else:
        completed = _residuals(x, check_integer(max_lag, "max_lag", 1))
        fitted = len(x.params.keys() - x._record.fixed - {"sigma2"})

    series = completed.series[0]
    if (df := max_lag * series.network.orders - fitted) < 1:
        raise ModelError(
            f"With {fitted} fitted coefficients, max_lag must be at least "
            f"{fitted // series.network.orders + 1} to leave a degree of freedom."
        )
    moments = (
        corrected_moments(completed.series, max_lag)
        if series.design.size
        else _plain_moments(completed, max_lag)
    )
    pairs = series.network.sites * completed.share * (series.steps - np.arange(1, max_lag + 1))
    statistic = pairs @ (_correlations(moments) ** 2).sum(axis=1)
    return chi_squared_test("Portmanteau test", statistic, df)


def _prepare(x: Any, weights: Any, max_lag: int, demean: bool) -> Completed:
    max_lag = check_integer(max_lag, "max_lag", 1)
    season = check_season(demean, None, None)
    return complete(check_series(x, check_network(weights), season, max_lag), max_lag)


def _residuals(results: STARMAResults, max_lag: int) -> Completed:
    """The errors of a fit, from the first step that has all its lags."""
    model, series = results.model, results._checked_series()
    completed = complete(series, max(working_order(model), max_lag))
    errors = (model._errors(part.centred())[len(model.ar) :] for part in completed.series)
    parts = tuple(check_series(e, series.network, series.season, max_lag) for e in errors)
    return Completed(parts, completed.share)


def _plain_moments(completed: Completed, max_lag: int) -> Array:
    moments = np.mean([sample_moments(series, max_lag) for series in completed.series], axis=0)
    return untapered(moments, completed.series[0].steps)


def _correlations(moments: Array) -> Array:
    variances = np.diag(moments[0])
    if not variances.all():
        raise DataError("A spatial lag is 0 at every site and step. Drop its weight matrix.")
    return moments[1:, :, 0] / np.sqrt(variances * variances[0])
