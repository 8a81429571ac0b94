"""The extended Yule–Walker estimator of an ARMA field."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._checks import check_choice
from .._data.lags import differences, is_positive, with_origin
from .._data.moment_errors import Bartlett
from .._data.moments import KINDS, Residuals, sample_moments
from .._data.yule_walker import System, check_room, common_share, inverses
from .._errors import BoundaryWarning, ConvergenceWarning, DataError, ModelError
from .._models.access import Parameters, arma_lags, require_stationary, title_of
from .._models.arma import ARMA
from .._models.base import Margin, Model
from .._models.polynomial import Group
from .._search.alternation import Instruments
from .._search.problem import Estimate, Note, Problem
from .._types import Array, BoolArray, IntArray
from ._method import Method
from ._yule_walker_ma import MAMoments, ties

_SHRINKAGE = (0.999, 0.99, 0.97, 0.9, 0.8, 0.6, 0.3, 0.0)
_CLEARANCE = 2e-3  # From the edge of causality, for an estimate that had to be moved inside.
_STUCK = 1e5  # The condition number at which no MA part reaches the filtered autocovariances.


@dataclass(frozen=True)
class YuleWalker(Method):
    """Solves Σᵢ γ(ν + j − i)·φᵢ = γ(ν + j) over the AR lags, for a shift ν past the MA lags.

    The MA coefficients and ``sigma2`` then match the autocovariances of the AR-filtered field, in
    least squares. The trend is fitted by ordinary least squares. Standard errors are those of Illig
    & Truong-Van (2006), Theorem 4.3, carried through to the MA part.

    It needs no search over the data, and for a pure AR it is as efficient as maximum likelihood on
    a large lattice. With an MA part it is not. The model must be an ARMA with positive lags, and
    with quadrant lags if it has an MA part.

    Parameters
    ----------
    kind : {"least-squares", "unbiased", "biased"}
        ``"least-squares"`` sums every product over one common set of sites, as in the paper's (7).
        The others use ``sample_autocovariance``. In two or more dimensions, ``"biased"`` has a bias
        that is at least as large as its standard error.

    Examples
    --------
    >>> model = ff.ARMA(ar={(1, 0): 0.5, (0, 1): 0.3}, ma={(0, 1): 0.4})
    >>> res = ff.fit(ff.simulate(model, (300, 300), rng=0), model, method="yule-walker")
    >>> [round(value, 1) for value in res.model.params.values()]
    [0.5, 0.3, 0.4, 1.0]
    """

    name: ClassVar[str] = "yule-walker"
    kind: str = "least-squares"

    def __post_init__(self) -> None:
        check_choice(self.kind, KINDS, "kind")

    def _estimate(self, problem: Problem) -> Estimate:
        model = _check_model(problem.model)
        problem.sample.require_complete(
            'method="yule-walker"', 'Use method="exact" or method="debiased-whittle".'
        )
        regression, instruments = problem.regression, Instruments(problem, "none")
        u = instruments.least_squares()
        equations = _Equations(problem, model, self.kind, regression.target - regression.basis @ u)
        held = {name: value for name, value in problem.fixed.items() if name in model.params}
        fitted, notes = Parameters(equations.fitted()).with_changes(held), equations.notes
        return Estimate(
            fitted,
            regression.coefficients(u),
            equations.covariance(),
            regression.covariance(instruments.solve(fitted)[1]),
            equations.solved,
            notes,
        )


class _Equations:
    """The estimate for residuals of variance 1: ``values`` are the model's, in its order."""

    def __init__(self, problem: Problem, model: ARMA, kind: str, residual: Array) -> None:
        sample, ndim = problem.sample, problem.sample.ndim
        self._parameters, self._free = Parameters(model), problem.free
        ar, ma = arma_lags(model)
        self._ar, self._rest = slice(0, len(ar)), slice(len(ar), None)
        self._lags = with_origin(_stacked(ar, ndim))
        self._ties, self._ma = ties(ar), MAMoments.of(ma, ndim)
        self._shift = with_origin(_stacked(ma, ndim)).max(axis=0)
        self._reach = tuple((np.ptp(self._lags, axis=0) + self._shift).tolist())
        remedy = 'Use a smaller model, or method="exact".'
        caution = check_room(sample.shape, sample.nobs, self._reach, self._free.sum(), remedy)
        self.notes = [Note(caution, ConvergenceWarning)] if caution else []
        self.solved = True  # Whether the equations have a solution among the valid models.

        self._x = Residuals.of(sample, self._reach, residual)
        self._moments = sample_moments(self._x, kind, self._reach)
        self._errors = Bartlett(self._x, self._reach) if ma else None
        self._units = np.append(np.ones(len(self._free) - 1), self._x.scale**2)
        self.values = np.array([problem.fixed.get(n, 0.0) for n in model.params]) / self._units
        self._solve_ar()
        self._match_ma()

    def fitted(self) -> Model:
        return self._parameters.with_values(self.values * self._units)

    def covariance(self) -> Array:
        share = common_share(self._x.sample.shape, self._reach)
        if self._errors is None:  # Theorem 4.3 is then σ²·Γ⁻¹, as for any regression.
            sigma2, covariance = self.values[-1], np.zeros((len(self.values),) * 2)
            variance = self._filtered[0]
            covariance[self._ar, self._ar] = (
                variance * self._spread @ self._inverse @ self._spread.T
            )
            covariance[-1, -1] = 2 * sigma2**2
            covariance /= self._x.sample.nobs
        else:
            covariance = self._errors.covariance(*self._influence())
        covariance[~np.outer(self._free, self._free)] = 0
        return covariance / share * np.outer(self._units, self._units)

    def _margins(self, moving: BoolArray) -> list[Margin]:
        return Parameters(self._parameters.with_values(self.values)).margins(moving)

    def _filter(self) -> Array:
        return np.append(1, -self._ties @ self.values[self._ar])

    def _solve_ar(self) -> None:
        free = self._free[self._ar]
        self._spread = np.eye(len(free))[:, free]  # From the free coefficients to all.
        to_lags, instruments = self._ties @ self._spread, self._lags[1:] + self._shift
        self._inverse = np.zeros((0, 0))
        if free.any():
            equations = to_lags.T @ self._moments.products(self._lags, instruments).T
            self._inverse = inverses(equations[:, 1:] @ to_lags)
            if np.isnan(self._inverse).any():
                raise DataError(
                    "The Yule–Walker equations are singular: these data do not determine the AR "
                    "coefficients. Use fewer lags, or choose the order with gpac."
                )
            self.values[self._ar] += self._spread @ self._inverse @ equations @ self._filter()
            self._keep_causal()
        require_stationary(self._parameters.with_values([*self.values[:-1], 1.0]))
        inverse = to_lags @ self._inverse @ to_lags.T
        self._system = System(self._lags, self._filter(), instruments, inverse)
        if free.any() and self._errors and not self._system.is_distinct_from_singular(self._errors):
            text = (
                "The data cannot tell the shifted Yule–Walker equations from singular ones, so the "
                "estimates and their standard errors mean little. The order may be too high: check "
                'it with gpac, or use method="exact".'
            )
            self.notes.append(Note(text, ConvergenceWarning))

    def _keep_causal(self) -> None:
        moving, solution = np.zeros_like(self._free), self.values.copy()
        moving[self._ar] = self._free[self._ar]

        def margin() -> float:
            return self._margins(moving)[0].value

        if margin() > 0:
            return
        self.solved = False
        for factor in _SHRINKAGE:
            self.values[moving] = factor * solution[moving]
            if margin() > _CLEARANCE:
                break
        text = (
            "The solution of the Yule–Walker equations is not stationary and causal, so the AR "
            f"coefficients were multiplied by {factor:g}. Standard errors do not hold there. Check "
            'the trend, or use method="exact".'
        )
        self.notes.append(Note(text, BoundaryWarning))

    def _match_ma(self) -> None:
        b, free = self._filter(), self._free[self._rest]
        self._forms = self._moments.products(self._lags, self._ma.lags[:, None] + self._lags)
        self._filtered = self._forms @ b @ b
        if self._filtered[0] <= 1e-13:
            raise DataError(
                "The AR filter leaves no variance: y follows it exactly, or the autocovariances "
                'are not those of any field. Use fewer lags, or method="exact".'
            )
        start = self.values[self._rest].copy()
        start[-1] = start[-1] or self._filtered[0]
        self.values[self._rest] = self._ma.match(self._filtered, start, free)
        jacobian = self._ma.jacobian(self.values[self._rest])[:, free]
        self._ma_inverse = np.eye(len(free))[:, free] @ np.linalg.pinv(jacobian)
        if free.any() and np.linalg.cond(jacobian / np.linalg.norm(jacobian, axis=0)) > _STUCK:
            self.solved, self._ma_inverse[free] = False, np.nan
        margins = self._margins(self._free & (np.arange(len(self._free)) >= self._rest.start))
        if np.isnan(self._ma_inverse).any() or any(margin.value < 1e-4 for margin in margins):
            text = (
                "The estimate lies on or past the boundary where the MA part stops being "
                "invertible. Standard errors may not hold there. Check the order and the trend."
            )
            self.notes.append(Note(text, BoundaryWarning))

    def _influence(self) -> tuple[IntArray, Array]:
        """The errors of all the values, as weighted sums of the autocovariances' errors."""
        b, ndim = self._filter(), self._lags.shape[1]
        ar_lags, by_lag = self._system.influence()
        # The filtered autocovariances b′·forms·b move with the forms, and with b.
        ma_lags = differences(self._lags, self._ma.lags[:, None] + self._lags).reshape(-1, ndim)
        direct = np.kron(self._ma_inverse, np.outer(b, b).ravel())
        through_filter = -self._ma_inverse @ (self._forms @ b + b @ self._forms)[:, 1:] @ by_lag
        by_group = (self._ties / self._ties.sum(axis=0)).T @ by_lag
        weights = np.block(
            [[by_group, np.zeros((len(by_group), len(ma_lags)))], [through_filter, direct]]
        )
        return np.vstack([ar_lags, ma_lags]), weights


def _check_model(model: Model) -> ARMA:
    if not isinstance(model, ARMA):
        fault = f"an ARMA model, not {title_of(model)}"
    elif not all(map(is_positive, Parameters(model).lags)):
        fault = "lags that are all positive in lexicographic order"
    elif arma_lags(model)[1] and min(map(min, Parameters(model).lags)) < 0:
        fault = "quadrant lags, with no negative component, in a model with an MA part"
    else:
        return model
    raise ModelError(f'method="yule-walker" needs {fault}. Use method="exact" or "whittle".')


def _stacked(groups: tuple[Group, ...], ndim: int) -> IntArray:
    return np.array([lag for group in groups for lag in group], np.intp).reshape(-1, ndim)
