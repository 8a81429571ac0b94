"""The likelihood of the observed sites, from the inverse covariance of the whole lattice.

With P = Σ⁻¹, gaps g and observed sites o, and whatever x holds in the gaps,

    log|Σ_oo| = log|Σ| + log|P_gg|        x_o′Σ_oo⁻¹x_o = x′Px − (Px)_g′ P_gg⁻¹ (Px)_g
"""

import math

import numpy as np

from .._checks import memory_limit
from .._data.lags import max_lag_of
from .._models.base import LagCoefficients, Model
from .._types import Array, IntArray, Shape
from .cholesky import BLAS_SHARE, Cholesky
from .evaluation import Evaluation
from .inverse import Inverse, lag_sums, unit_fields


def complement_work(model: Model, shape: Shape, orders: Shape, columns: int, gaps: int) -> float:
    """Predicted multiply-adds of one evaluation, if it fits in memory."""
    fields, sites = columns + gaps, math.prod(shape)
    if 48 * fields * sites > memory_limit():
        return math.inf
    products = BLAS_SHARE * fields**2 * (sites + fields)
    return Inverse.work(model, shape, orders, fields, direct=True) + products


class Complement:
    """For ``data`` of shape ``(columns, *lattice)``, with ``gaps`` as cells of the flat lattice."""

    def __init__(self, data: Array, gaps: IntArray, orders: Shape) -> None:
        self._shape, self._gaps, self._orders = data.shape[1:], gaps, orders
        self.nobs, self._columns = data[0].size - len(gaps), len(data)
        self._fields = np.concatenate([data, unit_fields(gaps, self._shape)])
        self._covariance = LagCoefficients("covariance", tuple(n - 1 for n in self._shape))

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        covariance, columns = self._covariance.of(model), self._columns
        inverse = Inverse(model, covariance.values, self._shape, self._orders)
        log_det, solutions, inverse_sums = inverse.solve_directly(self._fields, with_gradient)
        of_data, of_gaps = np.split(solutions.reshape(len(solutions), -1), [columns])
        factor = Cholesky(of_gaps[:, self._gaps])
        white = factor.whiten(of_data[:, self._gaps].T)
        forms = self._fields[:columns].reshape(columns, -1) @ of_data.T - white.T @ white

        def gradient(rows: Array) -> Array:
            # With P_gg = LL′ and B = L⁻¹·P_g·, Σ_oo⁻¹ is P − B′B, and Σ_oo⁻¹x is Px − B′·white.
            fields = np.empty((len(of_gaps) + len(rows), of_data.shape[1]))
            lost, alphas = np.split(fields, [len(of_gaps)])
            np.matmul(factor.whiten(np.eye(len(lost))), of_gaps, out=lost)
            np.subtract(rows @ of_data, (rows @ white.T) @ lost, out=alphas)
            max_lag = max_lag_of(covariance.values, len(self._shape))
            sums = lag_sums(fields.reshape(-1, *self._shape), max_lag)
            return covariance.gradient(inverse_sums - sums)

        return Evaluation(log_det + factor.log_det, (forms + forms.T) / 2, gradient)

    def confirm(self, model: Model, rows: Array) -> bool:
        return True
