"""The one place where a solver is chosen."""

from . import rows_complete, rows_gaps, rows_iterative
from .solver import MAX_WORK, Job, Plan, Solver
from .unported import Unported, exact_likelihood

SOLVERS = (*rows_gaps.ROWS, *rows_complete.ROWS, *rows_iterative.ROWS)


def cheapest_plan(job: Job) -> Plan | None:
    """The plan with the least work, or None if the likelihood is out of reach."""
    plans = [plan for solver in SOLVERS if (plan := solver.plan(job)) and plan.work <= MAX_WORK]
    return min(plans, key=lambda plan: plan.work, default=None)


def choose_solver(job: Job) -> Solver:
    """The cheapest solver for a job."""
    plan = cheapest_plan(job)
    return plan.build() if plan else Unported(exact_likelihood(job.sample, job.tol), job.tol)
