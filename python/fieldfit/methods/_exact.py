"""Gaussian maximum likelihood."""

from dataclasses import dataclass
from typing import ClassVar, cast

from .._checks import check_choice, check_real
from .._errors import ConvergenceWarning
from .._inference.covariance import efficient_covariance, estimate_at, observed_covariance
from .._models.base import Model
from .._search.likelihood import maximise_likelihood
from .._search.minimum import Minimum
from .._search.problem import Estimate, LogLikelihood, Note, Problem
from .._search.start import starting_models
from .._solvers.accuracy import out_of_reach
from .._solvers.choose import SOLVER_CHOICES
from .._solvers.rounding import rounding_of
from .._solvers.solver import Solver
from ._method import Method

_OWN_INFORMATION = 10_000  # Up to this many sites, standard errors come from the Hessian.
# The evaluations that a search typically takes, on such a lattice and on a larger one.
_SMALL_SEARCH, _LARGE_SEARCH = 7, 4


@dataclass(frozen=True)
class Exact(Method):
    """Gaussian maximum likelihood: minimises log|Σ| + r′Σ⁻¹r, for residuals r.

    See Yao & Brockwell (2006), (2.13), and McElroy & Holan (2014), (3.3). Standard errors come from
    the likelihood's Hessian up to 10,000 sites, and from the spectrum's information beyond.

    Parameters
    ----------
    tol : float
        A bound on the absolute error of the log-likelihood, which is confirmed at the estimate.
    solver : "auto" or "dense"
        The algorithm that evaluates the likelihood. ``"auto"`` takes the cheapest, and ``"dense"``
        forces a Cholesky factorisation of the covariance matrix of the observed sites.

    Examples
    --------
    >>> y = ff.datasets.mercer_hall()
    >>> ff.fit(y, ff.ARMA(ar=[(1, 0)]), method=ff.methods.Exact(tol=1e-6)).method
    'exact'
    """

    name: ClassVar[str] = "exact"
    tol: float = 1e-3
    solver: str = "auto"

    def __post_init__(self) -> None:
        check_real(self.tol, "tol", 0)
        check_choice(self.solver, SOLVER_CHOICES, "solver")

    def _estimate(self, problem: Problem) -> Estimate:
        maximum = likelihood_maximum(problem, self, starting_models(problem, along_ridges=True))
        if not maximum.is_accurate:
            raise out_of_reach(problem.sample, maximum.model)
        return likelihood_estimate(maximum, self.tol)


def likelihood_maximum(problem: Problem, method: Exact, starts: list[Model]) -> Minimum:
    """The maximum of the likelihood, or of the restricted one for REML."""
    is_small = problem.sample.nobs <= _OWN_INFORMATION
    evaluations = _SMALL_SEARCH + len(problem.free) if is_small else _LARGE_SEARCH
    return maximise_likelihood(
        problem,
        starts,
        method.tol,
        evaluations=evaluations,
        restricted=method.name == "reml",
        solver=method.solver,
    )


def likelihood_estimate(maximum: Minimum, tol: float) -> Estimate:
    """The estimate at an accurate maximum, with its standard errors and its log-likelihood."""
    problem, solver, point = maximum.problem, cast(Solver, maximum.criterion), maximum.point
    rounding = rounding_of(solver, point, tol)
    if rounding.warning:
        maximum.notes.append(Note(rounding.warning, ConvergenceWarning))
    value = point.value + (problem.regression.log_jacobian if maximum.profile.restricted else 0)
    error = maximum.error + rounding.error
    llf = LogLikelihood(-value / 2, error, error <= tol, solver.name)
    is_small = problem.sample.nobs <= _OWN_INFORMATION
    covariance = observed_covariance(maximum) if is_small else efficient_covariance(maximum)
    return estimate_at(maximum, covariance, llf)
