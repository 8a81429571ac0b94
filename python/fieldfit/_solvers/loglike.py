"""The Gaussian log-density of a field."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import check_real
from .._data.sample import Sample
from .._errors import ConvergenceWarning, warn
from .._models.base import Model, check_model
from .._types import Array
from .evaluation import Likelihood
from .exact import ExactLikelihood
from .gaps import GappedLikelihood
from .rounding import rounding_note

_MANY_COLUMNS = 16  # From here on, the cost of lag products for each pair of columns counts.


def loglike(y: Any, model: Model, *, mean: Any = 0.0, tol: float = 1e-3) -> float:
    """The exact Gaussian log-density, −(N·log 2π + log|Σ| + x′Σ⁻¹x)/2 for x = y − mean.

    Parameters
    ----------
    y : array_like
        A field in 1 to 4 dimensions. NaN and masked cells are gaps: the density is then that of
        the observed sites. A large lattice with many gaps raises a ``LimitError``.
    model : Model
        A stationary model, with its parameters.
    mean : float or array_like
        The field's mean.
    tol : float
        A bound on the absolute error. Up to 2,500 sites there is only rounding error, which is
        below 1e-8 unless the covariance matrix is nearly singular. If rounding exceeds ``tol``, a
        ``ConvergenceWarning`` says so.

    Examples
    --------
    >>> round(ff.loglike([0.0, 1.0], ff.ARMA(ar={1: 0.5})), 4)
    -2.4817
    >>> round(ff.loglike([0.0, np.nan, 1.0], ff.ARMA(ar={1: 0.5})), 4)
    -2.4933
    """
    tol = check_real(tol, "tol", 0)
    sample = Sample.about(y, mean)
    check_model(model, sample.shape)._require_stationary()
    return log_density(exact_likelihood(sample, tol), model, np.ones(1), tol)


def exact_likelihood(sample: Sample, tol: float) -> Likelihood:
    """The exact likelihood of a sample's columns, over its observed sites."""
    if sample.nobs < sample.size or sample.columns > _MANY_COLUMNS:
        return GappedLikelihood(sample, tol)
    return ExactLikelihood(sample, tol)


def is_routine(sample: Sample, tol: float, model: Callable[[], Model]) -> bool:
    """Whether the gaps, if any, leave the exact likelihood cheap enough to be taken unasked."""
    return sample.nobs == sample.size or GappedLikelihood(sample, tol).is_routine(model)


def log_density(likelihood: Likelihood, model: Model, residual: Array, tol: float) -> float:
    """The confirmed log-density of one combination of the columns."""
    while True:
        log_det, forms, _ = likelihood.evaluate(model, False)
        if likelihood.confirm(model, residual[None]):
            break
    form = float(residual @ forms @ residual)
    if message := rounding_note(likelihood, model, residual, log_det, form, tol):
        warn(message, ConvergenceWarning)
    return -(likelihood.nobs * math.log(2 * math.pi) + log_det + form) / 2
