"""The kinds of covariance that a result offers."""

from .._types import Array
from ._problem import Method, Problem

KINDS = ("gaussian",)


def robust_covariance(
    kind: str, problem: Problem, residual: Array, gaussian: Array, method: Method | None
) -> Array:
    """The covariance of all the parameters, for a problem that holds the fitted model.

    ``residual`` is the combination of the sample's columns that is y less the fitted mean.
    """
    return gaussian
