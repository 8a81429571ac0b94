"""A likelihood as a function of the model alone: the regression and the scale are solved for."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .._errors import LimitError
from .._models.base import Model
from .._types import Array
from .evaluation import Likelihood


class Point(NamedTuple):
    """−2·log-likelihood at ``model`` times ``scale``, with the best regression there."""

    model: Model
    scale: float
    value: float
    gradient: Array  # By the parameters of ``model``; empty if it was not asked for.
    u: Array  # The regression's free coefficients, and their covariance.
    u_covariance: Array
    rows: Array  # The residuals and the regressors, whitened, as combinations of the columns.
    terms: tuple[float, float]  # log|Σ| and the first row's quadratic form, at ``model``.

    def fitted(self) -> Model:
        return self.model if self.scale == 1 else self.model._rescaled(self.scale)


class Profile(NamedTuple):
    """The residuals are the columns times ``target − basis·u``, and u is their least squares.

    ``restricted`` gives REML, whose value still lacks the regression's ``log_jacobian``.
    """

    likelihood: Likelihood
    target: Array
    basis: Array
    scaled: bool  # Whether the scale is free, and so is solved for.
    restricted: bool = False

    def __call__(self, model: Model, with_gradient: bool = True) -> Point:
        log_det, forms, gradient = self.likelihood.evaluate(model, with_gradient)
        try:
            factor = np.linalg.cholesky(self.basis.T @ forms @ self.basis)
        except np.linalg.LinAlgError:
            raise _not_positive() from None
        inverse = np.linalg.inv(factor)
        regressors = inverse @ self.basis.T
        u = inverse.T @ (regressors @ forms @ self.target)
        residual = self.target - self.basis @ u
        form = float(residual @ forms @ residual)
        if not 0 < form < math.inf or not math.isfinite(log_det):
            raise _not_positive()

        count = self.likelihood.nobs - (len(u) if self.restricted else 0)
        scale = form / count if self.scaled else 1.0
        value = log_det + count * math.log(2 * math.pi * scale) + form / scale
        if self.restricted:
            value += 2 * float(np.log(np.diag(factor)).sum())
        rows = np.vstack([residual / math.sqrt(scale), regressors])
        slopes = gradient(rows if self.restricted else rows[:1]) if with_gradient else np.zeros(0)
        covariance = scale * inverse.T @ inverse
        return Point(model, scale, value, slopes, u, covariance, rows, (log_det, form / scale))


def has_free_scale(model: Model, held: Collection[str]) -> bool:
    """Whether the model has a scale, and none of the parameters that carry it is ``held``."""
    names = model._scale_names()
    return bool(names) and not any(name in held for name in names)


def _not_positive() -> LimitError:
    return LimitError(
        "The residuals' quadratic form is not positive for this model, which is too near the edge "
        "of its valid region. Try other values in start=, or a smaller model."
    )
