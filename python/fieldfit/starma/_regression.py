"""Least squares and Yule–Walker for a model without MA terms, from the lagged products alone."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from ._model import STARMA, Term
from ._moments import require_independent, toeplitz, yule_walker_moments
from ._series import Series


@dataclass(frozen=True)
class Minimum:
    """Near its minimum, the sum of squares is rss + (θ − estimate)′·gram·(θ − estimate).

    ``scores[t]`` and ``squares[t]`` are one step's sums over the sites of error × regressor and of
    error², for the steps from ``first`` on. ``dof`` is the divisor that turns rss into sigma2.
    """

    estimate: Array
    gram: Array
    rss: float
    dof: float
    first: int
    scores: Array
    squares: Array
    converged: bool = True
    past_transient: bool = True  # whether an MA part has forgotten its start by step ``first``


def least_squares(series: Series, model: STARMA, free: list[Term]) -> Minimum:
    """Pool the sites over the steps that have every lag, with a mean and season for each site."""
    first, columns = len(model.ar), _columns(model, free)
    gram = _gram(series, first, columns, first) - _seasonal_gram(series, first, columns)
    return _solve(series, model, free, gram, degrees_of_freedom(series, first, len(free)))


def yule_walker(series: Series, model: STARMA, free: list[Term]) -> Minimum:
    """Equations (5) and (6) of the paper, less the rows of coefficients that are held."""
    rows = [term.lag * series.network.orders + term.order for term in _columns(model, free)]
    gram = toeplitz(yule_walker_moments([series], len(model.ar)))[np.ix_(rows, rows)]
    return _solve(series, model, free, gram * series.data.size, series.data.size)


def mean_square_error(series: Series, model: STARMA) -> float:
    """The mean of the squared prediction errors at every step, with zeros before the first."""
    if model.ma.any():
        errors = model._errors(series.centred())
        return float(np.vdot(errors, errors) / errors.size)
    columns = _columns(model, [])
    weights = _error_weights(model, columns)
    return float(weights @ _gram(series, len(model.ar), columns, 0) @ weights / series.data.size)


def degrees_of_freedom(series: Series, first: int, coefficients: int) -> int:
    return (series.steps - first - series.design.shape[1]) * series.network.sites - coefficients


def _columns(model: STARMA, free: list[Term]) -> list[Term]:
    """The free regressors, then those held at a value other than 0, then X(t) itself."""
    held = [term for term, value in model._terms.items() if value and term not in free]
    return [*free, *held, Term("ar", 0, 0)]


def _error_weights(model: STARMA, columns: list[Term]) -> Array:
    return np.array([*(-model._terms[term] for term in columns[:-1]), 1.0])


def _step_products(series: Series, max_lag: int, term: Term, columns: list[Term]) -> Array:
    """``[t, c]`` is the product over sites of one regressor with column c, at step t."""
    products = series.products(max_lag)
    result = np.zeros((len(columns), series.steps))
    for row, other in zip(result, columns, strict=True):
        late, early = sorted([term, other])
        lagged = products[: series.steps - late.lag, early.lag - late.lag]
        row[late.lag :] = lagged[:, early.order, late.order]
    return result.T


def _gram(series: Series, max_lag: int, columns: list[Term], first: int) -> Array:
    return np.array(
        [_step_products(series, max_lag, term, columns)[first:].sum(axis=0) for term in columns]
    )


def _seasonal_gram(series: Series, first: int, columns: list[Term]) -> Array:
    """The part of the Gram matrix that the mean and season explain over the steps from ``first``.

    A shifted harmonic is a harmonic, so the centred data are orthogonal to it over all steps. Their
    projection over a window is therefore minus that over the few steps outside it.
    """
    steps = series.steps
    triangle = np.linalg.qr(series.design[first:], mode="r")
    basis = series.season.design(0, steps + first) @ np.linalg.inv(triangle)
    projections = []
    for term in columns:
        outside = np.r_[: first - term.lag, steps - term.lag : steps]
        projection = basis[outside + term.lag].T @ series.centred(outside)
        projections.append(series.network.spatial_lag(projection, term.order).ravel())
    stacked = np.array(projections)
    return stacked @ stacked.T


def _solve(series: Series, model: STARMA, free: list[Term], gram: Array, dof: float) -> Minimum:
    require_independent(gram)
    count, first, columns = len(free), len(model.ar), _columns(model, free)
    weights = _error_weights(model, columns)
    weights[:count] = -np.linalg.solve(gram[:count, :count], gram[:count, count:] @ weights[count:])
    estimate = -weights[:count]
    by_step = np.column_stack(
        [_step_products(series, first, term, columns)[first:] @ weights for term in columns]
    )
    rss = float(weights @ gram @ weights)
    return Minimum(
        estimate, gram[:count, :count], rss, dof, first, by_step[:, :count], by_step @ weights
    )
