"""One-step prediction errors in lexicographic order: Yao & Brockwell (2006), section 2.3."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._data.sample import Sample
from .._models.access import require_stationary
from .._models.base import Model, check_model
from .._solvers.solver import Job
from .._solvers.whitener import out_of_reach
from .._types import Array
from .attempts import solvers_in_turn


class Innovations(NamedTuple):
    """The prediction ``errors`` and their ``variances``, both of the field's shape."""

    errors: Array
    variances: Array


def innovations(y: Any, model: Model, *, mean: Any = 0.0) -> Innovations:
    """Each site's error of prediction from all sites before it in C order, and its variance.

    The log-likelihood is −Σ(log 2π·variances + errors²/variances)/2. On a large lattice the errors
    are within about 1e-7 of their standard deviations, and the cost is linear in the sites.

    Gaps are NaN in both arrays, and each site is predicted from the observed sites before it. A
    large lattice with many gaps gets a ``ConvergenceWarning`` and predictions from neighbours only.

    Examples
    --------
    >>> errors, variances = ff.innovations([1.0, 1.0, 2.0], ff.ARMA(ar={1: 0.5}, sigma2=3.0))
    >>> errors, variances
    (array([1. , 0.5, 1.5]), array([4., 3., 3.]))
    """
    sample = Sample.about(y, mean)
    require_stationary(check_model(model, sample.shape))
    white, variances = standardised_innovations(sample, model, np.ones(1))
    white *= np.sqrt(variances)
    return Innovations(white, variances)


def standardised_innovations(
    sample: Sample, model: Model, residual: Array, patience: float = math.inf
) -> tuple[Array, Array]:
    """The innovations of one combination of the columns, at variance 1, and their variances."""
    job = Job(sample, model, task="innovations", patience=patience)
    x, missing = np.einsum("a,a...->...", residual, sample.read()), ~job.observed
    x[missing] = 0
    for solver in solvers_in_turn(job):
        if found := solver.innovations(x):
            white, variances = found
            white[missing] = variances[missing] = np.nan
            return white, variances
    raise out_of_reach(sample.shape, model)
