"""Gaussian maximum likelihood."""

from dataclasses import dataclass
from typing import ClassVar

from .._checks import check_real
from .._errors import ConvergenceWarning
from .._inference.covariance import efficient_covariance, estimate_at, observed_covariance
from .._search.minimum import Minimum
from .._search.problem import Estimate, Method, Note, Problem
from .._search.start import starting_models
from .._solvers.accuracy import out_of_reach
from .._solvers.choose import choose_solver
from .._solvers.rounding import rounding_note
from .._solvers.solver import Job

_OWN_INFORMATION = 10_000  # Up to this many sites, standard errors come from the Hessian.


@dataclass(frozen=True)
class Exact(Method):
    """Gaussian maximum likelihood: minimises log|Σ| + r′Σ⁻¹r, for residuals r.

    See Yao & Brockwell (2006), (2.13), and McElroy & Holan (2014), (3.3). Standard errors come from
    the likelihood's Hessian up to 10,000 sites, and from the spectrum's information beyond.

    Parameters
    ----------
    tol : float
        A bound on the absolute error of the log-likelihood, which is confirmed at the estimate.

    Examples
    --------
    >>> y = ff.datasets.mercer_hall()
    >>> ff.fit(y, ff.ARMA(ar=[(1, 0)]), method=ff.methods.Exact(tol=1e-6)).method
    'exact'
    """

    name: ClassVar[str] = "exact"
    tol: float = 1e-3

    def __post_init__(self) -> None:
        check_real(self.tol, "tol", 0)

    def _estimate(self, problem: Problem) -> Estimate:
        return maximum_likelihood(problem, self.tol, restricted=False)


def maximum_likelihood(problem: Problem, tol: float, *, restricted: bool) -> Estimate:
    sample, starts = problem.sample, starting_models(problem)
    solver = choose_solver(Job(sample, starts[0], tol, evaluations=4 + int(problem.free.sum())))
    minimum = Minimum(problem, solver, restricted=restricted, starts=starts)
    if not minimum.is_accurate:
        raise out_of_reach(sample, minimum.model)
    point = minimum.point
    value = point.value + (problem.regression.log_jacobian if restricted else 0)
    if text := rounding_note(minimum.criterion, point, tol):
        minimum.notes.append(Note(text, ConvergenceWarning))
    small = sample.nobs <= _OWN_INFORMATION
    covariance = observed_covariance(minimum) if small else efficient_covariance(minimum)
    return estimate_at(minimum, covariance, -value / 2)
