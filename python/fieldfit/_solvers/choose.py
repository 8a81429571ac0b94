"""The one place where a solver is chosen."""

from collections.abc import Mapping
from dataclasses import replace

from .._data.sample import Sample
from .._errors import LimitError
from .accuracy import evaluate_within_tol, out_of_reach
from .criterion import Point, Profile
from .dense import DenseSolver
from .fold import FoldSolver, IterativeFold
from .gap_correction import WindowSolver
from .iterative import IterativeSolver
from .markov import MarkovSolver
from .no_determinant import ConjugateGradients, Neighbours, WindowedRecursion
from .recursion import RecursionSolver
from .schur import SchurSolver
from .solver import MAX_WORK, MODEST_SITES, Job, Plan, Solver

# docs/exact-likelihood.md prints this table, with the case in which each solver wins.
SOLVERS: tuple[type[Solver], ...] = (
    # For any pattern of gaps.
    DenseSolver,
    SchurSolver,
    WindowSolver,
    IterativeSolver,
    # For a complete lattice.
    RecursionSolver,
    MarkovSolver,
    FoldSolver,
    IterativeFold,
    # For prediction and residuals, which need no determinant.
    ConjugateGradients,
    WindowedRecursion,
    Neighbours,
)
# These gain nothing over the iterative solver at a loose tol. The iterative fold solves the same
# systems, and narrow windows make a criterion too rough to search.
_NOT_TRADED = IterativeFold, WindowSolver
SOLVER_CHOICES = ("auto", "dense", "iterative")  # What a user may pass as solver=.

# The multiply-adds in one evaluation that method="auto" spends to meet ``tol``: a few seconds on a
# modest field, and otherwise 0.2 s or a tenth of what the iterative solver would take.
_MODEST_PATIENCE = 5e10
_PATIENCE, _PATIENCE_PER_CELL = 3e9, 2000
_EVALUATIONS = 16  # A single value may take as long as a whole fit.


def cheapest_plan(
    job: Job,
    known: Mapping[type[Solver], Plan | None] | None = None,
    *,
    only_monte_carlo: bool = False,
) -> Plan | None:
    """The plan with the least work, or None if the likelihood is out of reach.

    A solver that has been tried bids what is ``known`` of it, in place of its first guess.
    """
    known = known or {}
    bidders = (each for each in SOLVERS if job.task in each.tasks and each not in job.without)
    bidders = (each for each in bidders if each.is_monte_carlo or not only_monte_carlo)
    bids = (known[each] if each in known else each.plan(job) for each in bidders)
    within_reach = (plan for plan in bids if plan and plan.work <= MAX_WORK)
    best = min(within_reach, key=lambda plan: plan.work, default=None)
    if (best is None or best.work > job.patience) and (traded := job.traded()):
        return cheapest_plan(replace(traded, without=(*job.without, *_NOT_TRADED))) or best
    return best


Solver.cheapest_plan = staticmethod(cheapest_plan)


def choose_solver(job: Job, name: str = "auto") -> Solver:
    """The same as ``find_solver``, but it is an error if there is none."""
    if (solver := find_solver(job, name)) is None:
        raise out_of_reach(job.sample)
    return solver


def find_solver(job: Job, name: str = "auto") -> Solver | None:
    """The cheapest solver for a job, or the one that is forced by ``name``; None if none fits."""
    if name != "auto":
        return _forced(job, name)
    plan = cheapest_plan(job)
    return plan.build() if plan else last_resort(job)


def last_resort(job: Job) -> IterativeSolver | None:
    """The solver that only memory puts out of reach. It may fall short of the job's ``tol``."""
    return IterativeSolver(job.traded() or job) if IterativeSolver.plan(job) else None


def confirmed_value(job: Job, profile: Profile) -> tuple[Solver, Point, float] | None:
    """The likelihood at the job's model, with its solver and its error; None if none fits.

    Only a Monte Carlo value can have an error above the solver's ``tol``.
    """
    for solver in (find_solver(job), last_resort(job)):
        if solver:
            solver, point, error = evaluate_within_tol(solver, job.model, profile)
            if error <= solver.tol or solver.is_monte_carlo:
                return solver, point, error
    return None


def _forced(job: Job, name: str) -> Solver:
    """A forced solver may take any time, but it has no plan if it would pass the memory limit."""
    (solver,) = (each for each in SOLVERS if each.name == name)
    if (plan := solver.plan(job)) is None:
        raise LimitError(
            f'solver="{name}" would need more memory than the limit allows for '
            f'{job.sample.nobs:,} observed sites. Use solver="auto", or part of the field.'
        )
    return plan.build()


def patience_for(sample: Sample, *, is_fit: bool = True) -> float:
    """The ``patience`` of a job whose ``tol`` the user has not asked for: a fit, or one value."""
    patience = _MODEST_PATIENCE if sample.nobs <= MODEST_SITES else _PATIENCE
    patience = max(patience, _PATIENCE_PER_CELL * sample.size)
    return patience if is_fit else _EVALUATIONS * patience
