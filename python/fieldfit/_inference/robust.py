"""The kinds of covariance that a result offers."""

import numpy as np

from .._search.alternation import residual_problem
from .._search.problem import Problem
from .._types import Array
from .kurtosis import kurtosis_covariance
from .sandwich import Sandwich

KINDS = ("gaussian", "kurtosis", "sandwich")


def robust_covariance(
    kind: str, problem: Problem, residual: Array, gaussian: Array, method: str, taper: float
) -> Array:
    """The covariance of all the parameters, for a problem that holds the fitted model.

    ``residual`` is the combination of the sample's columns that is y less the fitted mean. Each
    kind changes the ``gaussian`` covariance, so that it keeps what a method, a taper or gaps cost.
    ``method`` is the name of the estimator. A parameter that has no standard error there gets none.
    """
    terms, covariance = len(problem.regression.names), gaussian.copy()
    known = np.diag(gaussian) > 0
    of_model = np.ix_(*[terms + np.flatnonzero(known[terms:])] * 2)
    of_terms = np.ix_(*[np.flatnonzero(known[:terms])] * 2)
    residuals = residual_problem(problem, _coefficients(problem, residual)).sample
    if kind == "kurtosis":
        if known[terms:].any():
            covariance[of_model] = kurtosis_covariance(
                residuals, problem.model, known[terms:], gaussian[of_model], method, taper
            )
        return covariance
    sandwich = Sandwich(problem, residuals, method, taper)
    if known[terms:].any():
        covariance[of_model] = sandwich.of_model(known[terms:], gaussian[of_model])
    if known[:terms].any():
        covariance[of_terms] = sandwich.of_regression(gaussian[of_terms])
    return covariance


def _coefficients(problem: Problem, residual: Array) -> Array:
    regression = problem.regression
    return regression.coefficients(regression.basis.T @ (regression.target - residual))
