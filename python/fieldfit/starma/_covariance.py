"""The covariance of a space-time fit's estimates."""

from collections.abc import Mapping

import numpy as np

from .._types import Array
from ._bias import Solution
from ._model import STARMA
from ._moments import is_positive_definite
from ._regression import Minimum

KINDS = ("gaussian", "sandwich")


def estimate_covariances(minimum: Minimum, solution: Solution) -> dict[str, Array]:
    """Theorem 7's covariance, and a sandwich that takes each step as one cluster."""
    count, sigma2 = len(solution.estimate), solution.rss / minimum.dof
    if not is_positive_definite(solution.information):
        return dict.fromkeys(KINDS, np.full((count + 1, count + 1), np.nan))
    # ``bread`` takes the scores and the sum of squares to the errors in θ and sigma2.
    bread = np.zeros((count + 1, count + 1))
    bread[:count, :count] = np.linalg.inv(solution.information)
    slope = 2 * minimum.gram @ (solution.estimate - minimum.estimate)
    bread[count] = np.append(slope @ bread[:count, :count], 1.0) / minimum.dof

    gaussian = np.zeros_like(bread)
    gaussian[:count, :count] = sigma2 * solution.information
    gaussian[count, count] = 2 * sigma2**2 * minimum.dof
    by_step = np.column_stack([minimum.scores, minimum.squares])
    sandwich = len(by_step) * np.atleast_2d(np.cov(by_step, rowvar=False))
    return {"gaussian": bread @ gaussian @ bread.T, "sandwich": bread @ sandwich @ bread.T}


def with_fixed(covariance: Array, model: STARMA, fixed: Mapping[str, float]) -> Array:
    """The covariance of all parameters, with zeros for the fixed ones."""
    rows = [i for i, name in enumerate(model.params) if name not in fixed]
    full = np.zeros((len(model.params),) * 2)
    full[np.ix_(rows, rows)] = covariance[: len(rows), : len(rows)]
    return full
