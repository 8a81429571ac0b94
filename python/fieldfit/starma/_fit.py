"""Fitting a space-time ARMA model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import check_choice
from .._errors import BoundaryWarning, ConvergenceWarning, DataError, ModelError, warn
from .._types import Array
from ._bias import Solution, correct_bias
from ._covariance import KINDS, estimate_covariances, with_fixed
from ._gaps import complete, working_order
from ._lost_information import inflation_factor
from ._model import STARMA, Term, check_model
from ._moments import is_positive_definite
from ._moving_average import conditional_likelihood, quadratic_at
from ._regression import degrees_of_freedom, least_squares, mean_square_error, yule_walker
from ._results import FitRecord, STARMAResults
from ._season import check_season
from ._series import Series, check_series

METHODS = ("least-squares", "yule-walker")
# The warnings of a fit, in order, each with its category.
_Problems = dict[str, type[Warning]]


def fit(
    x: Any,
    model: STARMA,
    *,
    method: str = "least-squares",
    demean: bool = True,
    period: Any = None,
    harmonics: Any = None,
    fixed: Mapping[str, float] | None = None,
) -> STARMAResults:
    """Estimate the coefficients of a space-time ARMA model.

    Least squares minimises Σ e(t)′e(t) over the steps after the longest AR lag, which maximises the
    conditional Gaussian likelihood. Yule–Walker solves equations (5) and (6) of Antunes, Quinn &
    Subba Rao (2005). Removing a mean from each site biases both by order 1/steps, which exceeds the
    standard error once sites outnumber steps; that bias is corrected.

    Parameters
    ----------
    x : array_like, shape (time, sites)
        NaN and masked cells are gaps. Labelled columns are matched to labelled weights, and every
        output keeps the order of the columns.
    model : STARMA
        Gives the weights and the terms. Its coefficients are not used.
    method : {"least-squares", "yule-walker"}
        Only least squares can fit MA terms.
    demean : bool
        Remove each site's mean. False says that the data are centred already.
    period, harmonics : optional
        Also remove each site's season, as `deseasonalize` does. Forecasts put it back.
    fixed : mapping, optional
        Parameters to hold at given values, by name.

    Returns
    -------
    STARMAResults

    Examples
    --------
    >>> W = ff.starma.grid_neighbors((10, 10))
    >>> x = ff.starma.simulate(ff.starma.STARMA(W, ar=[[0.5, 0.3]]), 400, rng=0)
    >>> res = ff.starma.fit(x + 20, ff.starma.STARMA(W, ar=1))
    >>> res.model.ar.round(1)
    array([[0.5, 0.3]])
    """
    check_choice(method, METHODS, "method")
    fixed = {} if fixed is None else fixed
    model = check_model(model).with_params(fixed)
    if method == "yule-walker" and model.ma.size:
        raise ModelError("Yule-Walker cannot fit MA terms. Use method='least-squares'.")
    free = [term for term in model._terms if term.name not in fixed]
    season = check_season(demean, period, harmonics)
    series = check_series(x, model._network, season, len(model.ar) + len(model.ma))
    if degrees_of_freedom(series, len(model.ar), len(free)) < 1:
        raise DataError(
            f"The series is too short for {len(free)} coefficients: it has {series.steps} steps "
            f"at {series.network.sites} sites. Lower the order, or use more data."
        )
    model = model._on(series.network)._with_values(free, np.zeros(len(free)))
    if not model.is_invertible:
        raise ModelError("The fixed MA terms are not invertible on their own. Hold them nearer 0.")

    completed = complete(series, working_order(model))
    problems: _Problems = {}
    fits = [_estimate(part, model, free, method, problems) for part in completed.series]
    estimates = np.mean([estimate for estimate, _ in fits], axis=0)
    model = model._with_values(free, estimates[:-1])
    sigma2 = model.sigma2 if "sigma2" in fixed else float(estimates[-1])
    model = model.with_params({"sigma2": sigma2})
    _check_boundary(model, problems)
    for message, category in problems.items():
        warn(message, category)

    square = float(np.mean([mean_square_error(part, model) for part in completed.series]))
    variance = sigma2 if "sigma2" in fixed else square
    inflation = np.eye(len(estimates)) / math.sqrt(completed.share)
    if series.gaps is not None and BoundaryWarning not in problems.values():
        inflation = inflation_factor(model, free, series.gaps)
    covariances = {
        kind: inflation @ np.mean([by_kind[kind] for _, by_kind in fits], axis=0) @ inflation.T
        for kind in KINDS
    }
    covariances["gaussian"] *= sigma2 / estimates[-1]
    unsettled = [] if completed.converged else ["The values filled into the gaps did not settle."]
    record = FitRecord(
        fixed=frozenset(fixed),
        covariances={kind: with_fixed(c, model, fixed) for kind, c in covariances.items()},
        llf=-series.nobs / 2 * (math.log(2 * math.pi * variance) + square / variance),
        notes=[*problems, *unsettled],
        steps=series.steps,
        season=season,
        fingerprint=series.fingerprint(),
    )
    converged = completed.converged and ConvergenceWarning not in problems.values()
    return STARMAResults(
        model, method, converged, series.nobs, record, series.data, completed.imputations(series)
    )


def _estimate(
    series: Series, model: STARMA, free: list[Term], method: str, problems: _Problems
) -> tuple[Array, dict[str, Array]]:
    """The free coefficients and then sigma2, and their covariances, from data without gaps."""
    if method == "yule-walker":
        minimum = yule_walker(series, model, free)
    elif model.ma.size:
        minimum = conditional_likelihood(series, model, free)
    else:
        minimum = least_squares(series, model, free)
    if not minimum.converged:
        message = "The search for the MA terms did not converge. Try a model with fewer of them."
        problems[message] = ConvergenceWarning
    if not minimum.past_transient:
        message = (
            "The MA part is so nearly non-invertible that the unknown start of the series biases "
            "it. The series may be over-differenced, or the model may have too many terms."
        )
        problems[message] = BoundaryWarning

    solution = Solution(minimum.estimate, minimum.gram, minimum.rss)
    if not is_positive_definite(minimum.gram):
        message = "Some terms cancel or repeat others, so there are no standard errors. Drop them."
        problems[message] = BoundaryWarning
    elif method == "least-squares" and series.design.size and free:
        solution = correct_bias(series, model, free, minimum)
        if model.ma.size and solution.converged:  # The sum of squares is not quadratic that far.
            nearer = quadratic_at(series, model, free, minimum, solution.estimate)
            solution = correct_bias(series, model, free, nearer)
    if not solution.converged:
        message = (
            "The correction for the sites' fitted means did not converge, so some bias remains. "
            "The series is short for its persistence, or terms nearly cancel: try differencing "
            "it, or a smaller model."
        )
        problems[message] = ConvergenceWarning
    estimates = np.append(solution.estimate, solution.rss / minimum.dof)
    return estimates, estimate_covariances(minimum, solution)


def _check_boundary(model: STARMA, problems: _Problems) -> None:
    if not model.is_stationary:
        message = (
            "The fitted model is not stationary, so its standard errors do not hold and its "
            "forecasts may diverge. Remove any trend or season, or difference the series."
        )
        problems[message] = BoundaryWarning
    if not model.is_invertible:
        message = (
            "The fitted MA part is not invertible, so its standard errors do not hold. "
            "The series may be over-differenced, or the model may have too many terms."
        )
        problems[message] = BoundaryWarning
