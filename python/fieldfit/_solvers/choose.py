"""The one place where a solver is chosen."""

from .._errors import LimitError
from . import rows_complete, rows_gaps, rows_iterative
from .solver import MAX_WORK, Job, Plan, Solver
from .unported import Unported, exact_likelihood

SOLVERS = (*rows_gaps.ROWS, *rows_complete.ROWS, *rows_iterative.ROWS)
SOLVER_CHOICES = ("auto", "dense")  # What a user may pass as solver=.


def cheapest_plan(job: Job) -> Plan | None:
    """The plan with the least work, or None if the likelihood is out of reach."""
    plans = [plan for solver in SOLVERS if (plan := solver.plan(job)) and plan.work <= MAX_WORK]
    return min(plans, key=lambda plan: plan.work, default=None)


def choose_solver(job: Job, name: str = "auto") -> Solver:
    """The cheapest solver for a job, or the one that is forced by ``name``."""
    if name != "auto":
        return _forced(job, name)
    plan = cheapest_plan(job)
    return plan.build() if plan else Unported(exact_likelihood(job.sample, job.tol), job.tol)


def _forced(job: Job, name: str) -> Solver:
    """A forced solver may take any time, but it has no plan if it would pass the memory limit."""
    (solver,) = (each for each in SOLVERS if each.name == name)
    if (plan := solver.plan(job)) is None:
        raise LimitError(
            f'solver="{name}" would need more memory than the limit allows for '
            f'{job.sample.nobs:,} observed sites. Use solver="auto", or part of the field.'
        )
    return plan.build()
