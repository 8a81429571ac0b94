"""The result of fitting a model to a lattice."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._checks import check_choice
from .._errors import DataError
from .._lattice.tiles import whole
from .._likelihood.innovations import standardised_innovations
from .._likelihood.loglike import exact_likelihood, log_density
from .._models.base import Model
from .._sample.sample import Sample
from .._types import Array, Shape
from ..methods._problem import Method, Problem, Regression
from ..methods._robust import KINDS, robust_covariance
from .estimates import Estimates
from .summary import Summary

_TOL = 1e-3


@dataclass(eq=False, repr=False)
class Results(Estimates):
    """A fitted model, with its estimates, their uncertainty and its residuals.

    ``fit`` makes these. They refer to ``y`` without copying it, and what is computed on first use
    raises a ``DataError`` if ``y`` has changed since.

    Attributes
    ----------
    model : Model
        The fitted model.
    method : str
        The name of the estimator that was used.
    converged : bool
        Whether its search ended at a minimum.
    nobs : int
        The number of observed sites.

    Examples
    --------
    >>> res = ff.fit(ff.datasets.mercer_hall(), ff.ARMA(ar=[(1, 0), (0, 1)]))
    >>> list(res.params)
    ['const', 'ar(1,0)', 'ar(0,1)', 'sigma2']
    >>> res.resid.shape
    (20, 25)
    """

    model: Model
    method: str
    converged: bool
    nobs: int
    _params: dict[str, float]  # The regression terms, then the model's.
    _fixed: frozenset[str]
    _covariances: dict[str, Array]  # By kind, as far as they have been computed.
    _notes: list[str]
    _shape: Shape
    _trend: str | None
    _fingerprint: str
    _llf: tuple[float, bool] | None  # The value, and whether it is exact.
    _sample: Sample | None = None
    _estimator: Method | None = None

    @property
    def llf(self) -> float:
        """The exact log-likelihood at the estimate, whatever the method, so that fits compare."""
        return self._log_likelihood()[0]

    @property
    def llf_exact(self) -> bool:
        """False if the exact log-likelihood is out of reach, and ``llf`` is an approximation."""
        return self._log_likelihood()[1]

    @cached_property
    def mean(self) -> Array:
        """The fitted trend and regression, of ``y``'s shape."""
        return self._data().design.mean(self._coefficients(), whole(self._shape))

    @cached_property
    def resid(self) -> Array:
        """The innovations in lexicographic order, each over its standard deviation."""
        sample = self._data()
        return standardised_innovations(sample, self.model, self._residual(sample))[0]

    def cov_params(self, kind: str = "gaussian") -> Array:
        """The covariance of the estimates, in the order of ``params``; zero for fixed ones."""
        if check_choice(kind, KINDS, "kind of covariance") not in self._covariances:
            problem = self._problem()
            residual, gaussian = self._residual(problem.sample), self._covariances["gaussian"]
            self._covariances[kind] = robust_covariance(
                kind, problem, residual, gaussian, self._estimator
            )
        return self._covariances[kind].copy()

    def summary(self, alpha: float = 0.05, *, kind: str = "gaussian") -> Summary:
        """The fit as a table, with intervals of level 1 − ``alpha``; HTML in a notebook."""
        grid = " x ".join(map(str, self._shape))
        gaps = math.prod(self._shape) - self.nobs
        facts = [
            ("Method", self.method),
            ("Grid", grid),
            ("Sites", f"{self.nobs:,}" + (f" ({gaps:,} missing)" if gaps else "")),
            ("Converged", "yes" if self.converged else "NO"),
            ("Log-likelihood" + ("" if self.llf_exact else " (approximate)"), f"{self.llf:.3f}"),
            ("AIC", f"{self.aic:.3f}"),
            ("BIC", f"{self.bic:.3f}"),
            ("HQIC", f"{self.hqic:.3f}"),
        ]
        notes = self._notes + ([] if kind == "gaussian" else [f"Standard errors: {kind}."])
        return Summary._build(self._title(), facts, self._parameter_rows(alpha, kind), notes)

    def __repr__(self) -> str:
        return f"<Results: {self.model!r} by {self.method} on {self.nobs:,} sites>"

    def _title(self) -> str:
        trend = f"{self._trend} trend" if self._trend else "no trend"
        return f"{self.model._title()} field, {trend}"

    def _data(self) -> Sample:
        if self._sample is None:
            raise DataError("This result has no data with it. Load it with load(path, y=y).")
        self._sample.require_unchanged()
        return self._sample

    def _problem(self) -> Problem:
        """The fit's problem again, with the fitted model."""
        return Problem(self._data(), self.model, {name: self._params[name] for name in self._fixed})

    def _coefficients(self) -> Array:
        return np.array([v for name, v in self._params.items() if name not in self.model._names])

    def _residual(self, sample: Sample) -> Array:
        return Regression(sample, {}).residual(self._coefficients())

    def _log_likelihood(self) -> tuple[float, bool]:
        if self._llf is None:
            sample = self._data()
            likelihood = exact_likelihood(sample, _TOL)
            self._llf = log_density(likelihood, self.model, self._residual(sample), _TOL), True
        return self._llf
