"""Gaussian maximum likelihood."""

import math
from dataclasses import dataclass
from typing import ClassVar, cast

from .._checks import check_choice, check_real
from .._inference.covariance import (
    efficient_covariance,
    estimate_at,
    guided_covariance,
    observed_covariance,
)
from .._search.likelihood import log_likelihood, maximise_likelihood
from .._search.minimum import Minimum
from .._search.problem import Estimate, Problem
from .._search.quadratic import Quadratic
from .._search.start import starting_models
from .._solvers.accuracy import evaluate_within_tol, out_of_reach
from .._solvers.choose import SOLVER_CHOICES
from .._solvers.criterion import Point
from .._solvers.solver import Job, Solver
from ._method import Method

_OWN_INFORMATION = 10_000  # Up to this many sites, standard errors come from the Hessian.
# The evaluations that a search typically takes, on such a lattice and on a larger one.
_SMALL_SEARCH, _LARGE_SEARCH = 7, 4


@dataclass(frozen=True)
class Exact(Method):
    """Gaussian maximum likelihood: minimises log|Σ| + r′Σ⁻¹r, for residuals r.

    See Yao & Brockwell (2006), (2.13), and McElroy & Holan (2014), (3.3). Standard errors come from
    the likelihood's Hessian up to 10,000 sites or by the iterative solver, and otherwise from the
    spectrum's information.

    Parameters
    ----------
    tol : float
        A bound on the absolute error of the log-likelihood, which is confirmed at the estimate.
        Where it is out of reach, the fit gives its best with a ``ConvergenceWarning``.
    solver : "auto", "dense" or "iterative"
        The algorithm that evaluates the likelihood. ``"auto"`` takes the cheapest, and ``"dense"``
        forces a Cholesky factorisation of the covariance matrix of the observed sites.
        ``"iterative"`` forces conjugate gradients and random probes, which suit a ``tol`` of
        about 0.5.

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
        if (found := likelihood_estimate(problem, self)) is None:
            raise out_of_reach(problem.sample)
        return found


def likelihood_estimate(
    problem: Problem, method: Exact, patience: float = math.inf
) -> Estimate | None:
    """The maximum of the likelihood, or of the restricted one for REML, with standard errors.

    With a finite ``patience``, as in ``Job``, the method's ``tol`` may be traded for time.
    There is no estimate if no solver fits in memory.
    """
    starts = starting_models(problem, along_ridges=True)
    is_small = problem.sample.nobs <= _OWN_INFORMATION
    evaluations = _SMALL_SEARCH + len(problem.free) if is_small else _LARGE_SEARCH
    job = Job(problem.sample, starts[0], method.tol, evaluations, patience=patience)
    maximum = maximise_likelihood(
        problem, starts, job, restricted=method.name == "reml", solver=method.solver
    )
    if maximum is None:
        return None
    if isinstance(maximum.criterion, Quadratic):
        covariance = guided_covariance(maximum, by_differences=is_small)
        solver, point, error = _monte_carlo_value(maximum, maximum.criterion)
    else:
        covariance = observed_covariance(maximum) if is_small else efficient_covariance(maximum)
        solver, point, error = cast(Solver, maximum.criterion), maximum.point, maximum.error
    llf, doubts = log_likelihood(solver, point, error, method.tol)
    if maximum.profile.restricted:
        llf = llf._replace(value=llf.value - problem.regression.log_jacobian / 2)
    maximum.notes += doubts
    return estimate_at(maximum, covariance, llf)


def _monte_carlo_value(maximum: Minimum, quadratic: Quadratic) -> tuple[Solver, Point, float]:
    """The iterative solver's value at the estimate, with its error.

    The solver was last evaluated a short step away, and the quadratic tells what that step gained.
    The whole gain counts as error, and if the sum is too large the solver is evaluated again.
    """
    solver, last = cast(Solver, quadratic.dear), quadratic.anchor
    own, step = solver.error(last), abs(last.value - maximum.point.value) / 2
    if own + step > solver.tol:
        finer = solver.refined(last) if own > solver.tol else None
        if finer or own <= solver.tol or step > own / 4:
            return evaluate_within_tol(finer or solver, maximum.model, maximum.profile)
    return solver, last._replace(value=maximum.point.value), own + step
