"""What gaps change in the likelihood of a large lattice, from the data round them alone."""

import numpy as np

from .._data.lags import max_lag_of
from .._data.sample import Sample
from .._models.base import LagCoefficients, Model
from .._types import Array, Shape
from .evaluation import Evaluation
from .inverse import Inverse, lag_sums
from .windows import Windows


class GapCorrection:
    """log|P_gg| and −(Px)_g′ P_gg⁻¹ (Px)_g, with P = Σ⁻¹ taken from a window round each gap."""

    def __init__(self, sample: Sample, windows: Windows, orders: Shape) -> None:
        self.windows, self._orders = windows, orders
        # The gaps are grouped by kind, so that each kind's column meets its patches in one product.
        self._order = np.argsort(windows.kind_of, kind="stable")
        patches = windows.patches(sample.read, sample.columns, self._order)
        self._groups = np.cumsum(np.bincount(windows.kind_of))[:-1]
        self._patches = np.split(patches, self._groups)
        self._covariance = LagCoefficients("covariance", tuple(n - 1 for n in windows.shape))

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        windows, covariance = self.windows, self._covariance.of(model)
        inverse = Inverse(model, covariance.values, windows.shape, self._orders)
        columns = windows.columns(inverse)
        precision = windows.precision(columns)
        grouped = np.concatenate(list(map(np.matmul, self._patches, columns)))
        at_gaps = grouped[np.argsort(self._order)]  # (Px)_g
        shifts = precision.solve(at_gaps)
        forms = -at_gaps.T @ shifts

        def gradient(rows: Array) -> Array:
            # With v = P_gg⁻¹(Px)_g, the slopes are P_gg⁻¹ + vv′ by P_gg, and −2v by (Px)_g.
            (first, second), v = windows.pairs, shifts @ rows.T
            by_pair = precision.inverse_entries()
            for each in v.T:
                by_pair += each[first] * each[second]
            by_pair[first == second] /= 2
            slopes = np.bincount(windows.pair_cells.ravel(), np.tile(by_pair, 2), columns.size)
            mixes = np.split((v @ rows)[self._order], self._groups)
            by_column = slopes.reshape(columns.shape) - 2 * np.array(
                list(map(np.tensordot, mixes, self._patches))
            )
            # A column α = Σ⁻¹e changes by −Σ⁻¹·∂Σ·α.
            adjoints = inverse.solve(by_column.reshape(-1, *windows.shape))
            max_lag = max_lag_of(covariance.values, len(windows.shape))
            return -covariance.gradient(
                lag_sums(columns.reshape(adjoints.shape), max_lag, adjoints)
            )

        return Evaluation(precision.log_det, (forms + forms.T) / 2, gradient)
