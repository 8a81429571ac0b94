"""Filling gaps by the EM algorithm, so that every estimator can work on complete data.

The gaps are filled under a working model: a long STAR whose noise is correlated between neighbours,
(I − ρ·W_1)·A(z)·x = u with u white. Given the rest, they are Gaussian. Their mean alone would be
too smooth, so there are two completions, the mean plus and minus one random deviation: averaging
over the two cancels the deviation from everything but the second moments, where it belongs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._checks import check_memory
from .._errors import ConvergenceWarning, DataError, warn
from .._types import Array, IntArray
from ._model import STARMA
from ._moments import corrected_moments, whittle_recursion
from ._network import Network
from ._series import Series

_MOST_ROUNDS = 100
_SOLVER_STEPS = 200
# Fixed, so that a fit can be repeated, and unlikely to be the seed that simulated the data.
SEED = 0x9E3779B97F4A7C15


@dataclass(frozen=True)
class Completed:
    """One series, or two if there were gaps, and the share of the information that was observed."""

    series: tuple[Series, ...]
    share: float = 1.0
    converged: bool = True

    def imputations(self, original: Series) -> list[Array]:
        """The values that each series has in the gaps of the original."""
        return [] if original.gaps is None else [part.data[original.gaps] for part in self.series]


@dataclass(frozen=True)
class _WorkingModel:
    network: Network
    ar: Array
    rho: float
    scale: float

    def whiten(self, x: Array) -> Array:
        errors = self.network.filter(x, self.network.polynomial(-self.ar))
        return self.network.filter(errors, self._spatial())

    def whiten_adjoint(self, u: Array) -> Array:
        errors = self.network.transposed.filter(u, self._spatial())
        return self.network.filter_adjoint(errors, self.network.polynomial(-self.ar))

    def _spatial(self) -> Array:
        orders = self.network.orders
        return np.eye(1, orders) - self.rho * np.eye(1, orders, 1)


def working_order(model: STARMA) -> int:
    """The order of the autoregression that stands in for a model while gaps are filled."""
    return len(model.ar) + len(model.ma) + (4 if model.ma.size else 1)


def complete(series: Series, order: int) -> Completed:
    """Fill the gaps under a working model with ``order`` lags, or as many as the data bear."""
    gaps = series.gaps
    if gaps is None:
        return Completed((series,))
    # The information on a coefficient comes from pairs of observed values.
    share = float(np.mean(~gaps[1:] & ~gaps[:-1]))
    if share < 0.05:
        raise DataError(
            f"Only {share:.1%} of the pairs of successive steps are observed, which says too "
            "little about the dynamics. Average over longer steps, or drop the emptiest sites."
        )
    check_memory(80.0 * gaps.size, "Filling the gaps", "Use a shorter stretch of the data.")
    order = max(1, min(order, series.steps // 4))
    noise, cells = np.random.default_rng(SEED).standard_normal(gaps.shape), np.nonzero(gaps)
    root_count = math.sqrt(len(cells[0]))
    expected = np.where(gaps, series.design @ series.coefficients, series.data)
    draw, size = np.zeros(gaps.shape), 1.0
    previous, moved = np.full((order, series.network.orders), np.inf), math.inf

    for _ in range(_MOST_ROUNDS):
        pair = (series.with_data(expected + size * draw), series.with_data(expected - size * draw))
        model = _fit_working_model(pair, order)
        # A coefficient's standard error is about 1/√(sites·steps).
        change = (np.abs(model.ar - previous) * series.network.norms).max() * math.sqrt(gaps.size)
        if change < 0.05 * share and moved < 0.01 * model.scale * root_count:
            return Completed(pair, share)
        previous = model.ar
        # The model changes in every round, so a full solve would be wasted.
        solve = partial(gap_values, model.whiten, model.whiten_adjoint, cells, reduction=0.1)
        step = solve(-model.whiten(series.with_data(expected).centred()))
        expected += step
        draw += solve(noise - model.whiten(draw))
        moved = float(np.linalg.norm(step))
        # Giving the draw exactly its expected sum of squares keeps its luck out of sigma2.
        size = model.scale * root_count / float(np.linalg.norm(model.whiten(draw)))
    warn(
        f"The values filled into the gaps did not settle in {_MOST_ROUNDS} rounds. "
        "Drop the sites or the stretches of time with the longest gaps.",
        ConvergenceWarning,
    )
    return Completed(pair, share, converged=False)


def _fit_working_model(pair: tuple[Series, ...], order: int) -> _WorkingModel:
    network = pair[0].network
    ar = whittle_recursion(corrected_moments(pair, order))[0][-1]
    gram = np.zeros((3, 3))
    for series in pair:
        powers = [network.filter(series.centred(), network.polynomial(-ar))[order:]]
        for _ in range(2):
            powers.append(network.spatial_lag(powers[-1], 1))
        gram += np.array([[np.vdot(a, b) for a in powers] for b in powers]) / (2 * powers[0].size)
    # W has a zero diagonal, so white u = e − ρ·W·e has u′W·u = 0: a quadratic in ρ.
    a, b, c = gram[1, 2], gram[1, 1] + gram[0, 2], gram[0, 1]
    rho = 2 * c / (b + math.sqrt(max(b * b - 4 * a * c, 0))) if b > 0 else 0.0
    rho = float(np.clip(rho * network.norms[1], -0.95, 0.95) / network.norms[1])
    return _WorkingModel(
        network, ar, rho, math.sqrt(gram[0, 0] - 2 * rho * c + rho**2 * gram[1, 1])
    )


def gap_values(
    whiten: Callable[[Array], Array],
    adjoint: Callable[[Array], Array],
    cells: tuple[IntArray, ...],
    target: Array,
    reduction: float,
) -> Array:
    """The array, 0 outside ``cells``, whose whitened form is nearest to ``target``.

    Conjugate gradients stop once they have cut the gradient by the factor ``reduction``.
    """
    from scipy.sparse.linalg import LinearOperator, cg

    x = np.zeros(target.shape)

    def normal_product(values: Array) -> Array:
        x[cells] = values
        return adjoint(whiten(x))[cells]

    right = adjoint(target)[cells]
    operator = LinearOperator((len(right), len(right)), normal_product, dtype=np.float64)
    x[cells] = cg(operator, right, rtol=reduction, atol=0.0, maxiter=_SOLVER_STEPS)[0]
    return x
