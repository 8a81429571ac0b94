"""What the other packages may ask of a result. Users see only its public methods."""

import copy
import math

import numpy as np

from .._data.sample import Sample
from .._search.problem import LogLikelihood
from .._solvers.accuracy import evaluate_within_tol
from .._solvers.choose import last_resort
from .._solvers.criterion import Profile
from .._solvers.iterative import IterativeSolver
from .._solvers.solver import Job
from .._types import Array, Shape
from ..methods._method import Method
from .estimates import Estimates
from .lattice import Results


def fixed_names(results: Estimates) -> frozenset[str]:
    """The parameters that were held at given values."""
    return results._fixed


def free_count(results: Estimates) -> int:
    """The number of parameters that were estimated."""
    return results._free_count


def pvalues_of(results: Estimates, kind: str) -> dict[str, float]:
    """The p-values from one kind of covariance; NaN where there is no standard error."""
    return dict(zip(results._params, results._table(kind=kind)["pvalues"].tolist(), strict=True))


def is_approximate(results: Results) -> bool:
    """Whether ``llf`` is Vecchia's or debiased Whittle's, and so compares only with its kind.

    One that misses its ``tol`` by rounding or by probes is not ``llf_exact`` either, but compares.
    """
    return not results.llf_exact and math.isnan(results.llf_error)


def sharpened(results: Results, tol: float) -> Results:
    """A copy whose Monte Carlo ``llf`` is nearer to ``tol``, or else the result itself."""
    if results.solver != IterativeSolver.name or results.llf_error <= tol or not results._sample:
        return results
    problem = results._problem(sample := results._data())
    if (solver := last_resort(Job(sample, results.model, tol))) is None:
        return results
    is_restricted = results.method == "reml"
    basis = problem.regression.basis if is_restricted else np.zeros((sample.columns, 0))
    profile = Profile(results._residual(sample), basis, restricted=is_restricted)
    _, point, error = evaluate_within_tol(solver, results.model, profile)
    if error >= results.llf_error:
        return results
    value = point.value + (problem.regression.log_jacobian if is_restricted else 0)
    sharper = copy.copy(results)
    sharper._llf = LogLikelihood(-value / 2, error, results.llf_exact, solver.name)
    return sharper


class FitDetails:
    """How a lattice result was fitted, and to what."""

    __slots__ = ("_results",)

    def __init__(self, results: Results) -> None:
        self._results = results

    @property
    def shape(self) -> Shape:
        """The shape of the field."""
        return self._results._shape

    @property
    def trend(self) -> str | None:
        """The kind of trend, as ``fit`` takes it."""
        return self._results._trend

    @property
    def fingerprint(self) -> str:
        """A checksum of the field and its regressors."""
        return self._results._fingerprint

    @property
    def estimator(self) -> Method:
        """The method that was used, with its options."""
        return self._results._estimator

    @property
    def notes(self) -> list[str]:
        """The remarks at the foot of the summary."""
        return self._results._notes

    @property
    def covariances(self) -> dict[str, Array]:
        """Those kinds of covariance that have been computed so far."""
        return self._results._covariances

    @property
    def title(self) -> str:
        """The family and the trend, as they head the summary."""
        return self._results._title()

    @property
    def coefficients(self) -> Array:
        """The estimates of the regression terms, in the order of the design's names."""
        return self._results._coefficients()

    def sample(self) -> Sample:
        """The data, after a pass that shows them to be unchanged: so ask once for each job."""
        return self._results._data()
