"""What an estimator is given, and what it gives back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_choice, check_real
from .._data.lags import lag_name
from .._data.sample import Sample
from .._errors import DataError, ModelError
from .._models.access import Parameters
from .._models.base import Model, check_model
from .._types import Array, BoolArray


class Regression:
    """The regression terms, some of them fixed, as combinations of a sample's columns.

    The residuals are ``target − basis·u``, for any vector u with an entry for each free term.
    """

    def __init__(self, sample: Sample, fixed: Mapping[str, float]) -> None:
        centring, self.names = sample.centring, sample.design.names
        self.free: BoolArray = np.array([name not in fixed for name in self.names], bool)
        self._to_columns = centring.to_columns(sample.design)
        self._least_squares = np.concatenate([centring.y_on_trend, centring.y_on_exog])
        # Solving by triangles keeps its accuracy when the regressors differ greatly in size.
        count, inverse = len(self.names), _inverse_of_triangle(self._to_columns)
        self._origin, self.target = inverse @ self._least_squares, np.eye(1, 1 + count)[0]
        if fixed.keys().isdisjoint(self.names):
            triangle, self._from_basis = self._to_columns, inverse
            self.basis = np.eye(1 + count, count, -1)
        else:
            values = [fixed.get(n, b) for n, b in zip(self.names, self._origin, strict=True)]
            self.target[1:] = self._to_columns @ (self._origin - values)
            self._origin = np.array(values)
            orthonormal, triangle = np.linalg.qr(self._to_columns[:, self.free])
            self.basis = np.vstack([np.zeros(len(triangle)), orthonormal])
            self._from_basis = np.zeros((count, len(triangle)))
            self._from_basis[self.free] = _inverse_of_triangle(triangle)
        # What the change of basis adds to log|X′Σ⁻¹X|.
        self.log_jacobian = 2 * sum(map(math.log, abs(triangle.diagonal()).tolist()))

    def coefficients(self, u: Array) -> Array:
        """The user's coefficients, the fixed ones included."""
        return self._origin + self._from_basis @ u

    def covariance(self, of_u: Array) -> Array:
        """The covariance of the user's coefficients from that of u."""
        return self._from_basis @ of_u @ self._from_basis.T

    def residual(self, coefficients: Array) -> Array:
        """The combination of the columns that is y less the mean with these coefficients."""
        return np.concatenate([[1.0], self._least_squares - self._to_columns @ coefficients])


def _inverse_of_triangle(upper: Array) -> Array:
    """Elimination has nothing to do, so this is back substitution."""
    inverse: Any = 1 / upper if len(upper) < 2 else np.linalg.inv(upper)
    return inverse


class Problem:
    """A sample, a model and the user's ``fixed`` and ``start``, checked against each other."""

    def __init__(
        self,
        sample: Sample,
        model: Model,
        fixed: Mapping[str, float] | None = None,
        start: Mapping[str, float] | None = None,
    ) -> None:
        self.sample, self.model = sample, check_model(model, sample.shape)
        own = Parameters(model).names
        if clash := set(sample.design.names) & set(own):
            raise ModelError(f"exog has the name {clash.pop()!r}, as the model has. Rename it.")
        self.names = [*sample.design.names, *own]
        self.fixed, start = self._values(fixed, "fixed"), self._values(start, "start")
        self.given = {n: value for n, value in (start | self.fixed).items() if n in own}
        if self.given:
            model.with_params(self.given)  # It checks their ranges.
        self.free: BoolArray = np.array([name not in self.fixed for name in own])
        self.regression = Regression(sample, self.fixed)
        self._check_size()

    def with_given(self, model: Model) -> Model:
        """A model of the same family, with the user's fixed and starting values."""
        return Parameters(model).with_changes(self.given) if self.given else model

    def _values(self, values: Any, what: str) -> dict[str, float]:
        if values is None:
            return {}
        if not hasattr(values, "keys"):
            raise ModelError(
                f"{what} must map names to values, such as {{{self.names[-1]!r}: 1.0}}."
            )
        return {
            check_choice(name, self.names, f"parameter in {what}:"): check_real(
                value, f"{what}[{name!r}]"
            )
            for name, value in dict(values).items()
        }

    def _check_size(self) -> None:
        sample, centring = self.sample, self.sample.centring
        if centring.low == centring.high:
            raise DataError(
                f"y is constant: every value is {centring.low:g}. A model needs data that vary."
            )
        for lag in Parameters(self.model).lags:
            if any(abs(h) >= n for h, n in zip(lag, sample.shape, strict=True)):
                raise ModelError(
                    f"Lag {lag_name(lag)} is longer than the grid, of shape {sample.shape}: no two "
                    "sites are that far apart. Drop it, or check the order of the axes."
                )
        if (count := len(self.names) - len(self.fixed)) >= sample.nobs:
            raise DataError(
                f"There are too many parameters: {count} for {sample.nobs} observed sites. "
                "Use a smaller model, or more data."
            )
        # The normal equations lose half the digits, so a suspect fit is summed again.
        size = max(-centring.low, centring.high)
        if centring.sum_of_squares <= 1e-10 * sample.nobs * (centring.high - centring.low) ** 2:
            squares = sample.lag_products((0,) * sample.ndim)[0, 0].item()
            if squares <= sample.nobs * (1e-13 * size) ** 2:
                raise DataError(
                    "The trend and the regressors fit y exactly, so its residuals are constant. "
                    "Use fewer terms."
                )


class Note(NamedTuple):
    """A line for the summary; with a ``category``, it is a warning too."""

    text: str
    category: type[Warning] | None = None


class LogLikelihood(NamedTuple):
    """A log-likelihood, and how far it can be trusted."""

    value: float
    error: float  # A bound that includes rounding; NaN if there is none.
    is_exact: bool  # Whether that is within the tolerance that was asked for.
    solver: str  # The algorithm that evaluated it.


@dataclass
class Estimate:
    """A fitted model and regression, with the covariance of each; fixed terms have zero rows."""

    model: Model
    coefficients: Array
    covariance: Array
    regression_covariance: Array
    converged: bool = True
    notes: list[Note] = field(default_factory=list)
    llf: LogLikelihood | None = None  # If the estimator has computed it anyway.
