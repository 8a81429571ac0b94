"""The one place where a solver is chosen."""

from collections.abc import Callable, Mapping

from .._data.sample import Sample
from .._errors import LimitError
from .._models.base import Model
from .accuracy import out_of_reach
from .dense import DenseSolver, dense_work
from .fold import FoldSolver, IterativeFold
from .gap_correction import WindowSolver, windows_for
from .iterative import ConjugateGradients, Neighbours, WindowedRecursion
from .markov import MarkovSolver
from .recursion import RecursionSolver
from .schur import SchurSolver
from .solver import MAX_WORK, Job, Plan, Solver
from .windows import least_gap_work

# docs/exact-likelihood.md prints this table, with the case in which each solver wins.
SOLVERS: tuple[type[Solver], ...] = (
    # For any pattern of gaps.
    DenseSolver,
    SchurSolver,
    WindowSolver,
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
SOLVER_CHOICES = ("auto", "dense")  # What a user may pass as solver=.

# The manual's promises for method="auto". It is exact for this many observed sites in any pattern,
_MODEST_SITES = 10_000
# and beyond that if the gaps add at most a few seconds to an evaluation,
_AFFORDABLE_WORK = 5e10
# or a quarter of that with more gaps than this.
_FEW_GAPS = 5_000


def cheapest_plan(job: Job, known: Mapping[type[Solver], Plan | None] | None = None) -> Plan | None:
    """The plan with the least work, or None if the likelihood is out of reach.

    A solver that has been tried bids what is ``known`` of it, in place of its first guess.
    """
    known = known or {}
    bidders = (each for each in SOLVERS if job.task in each.tasks and each not in job.without)
    bids = (known[each] if each in known else each.plan(job) for each in bidders)
    within_reach = (plan for plan in bids if plan and plan.work <= MAX_WORK)
    return min(within_reach, key=lambda plan: plan.work, default=None)


Solver.cheapest_plan = staticmethod(cheapest_plan)


def choose_solver(job: Job, name: str = "auto") -> Solver:
    """The cheapest solver for a job, or the one that is forced by ``name``."""
    if name != "auto":
        return _forced(job, name)
    if (plan := cheapest_plan(job)) is None:
        raise out_of_reach(job.sample, job.model)
    return plan.build()


def _forced(job: Job, name: str) -> Solver:
    """A forced solver may take any time, but it has no plan if it would pass the memory limit."""
    (solver,) = (each for each in SOLVERS if each.name == name)
    if (plan := solver.plan(job)) is None:
        raise LimitError(
            f'solver="{name}" would need more memory than the limit allows for '
            f'{job.sample.nobs:,} observed sites. Use solver="auto", or part of the field.'
        )
    return plan.build()


def is_affordable(sample: Sample, tol: float, model: Callable[[], Model]) -> bool:
    """Whether the gaps, if any, leave the exact likelihood cheap enough to be taken unasked.

    A typical ``model()`` is asked for, and the gaps are looked for, only if the answer needs them.
    """
    gaps, columns = sample.size - sample.nobs, sample.columns
    if not gaps or (sample.nobs <= _MODEST_SITES and dense_work(sample.nobs, columns) <= MAX_WORK):
        return True
    limit = _AFFORDABLE_WORK if gaps <= _FEW_GAPS else _AFFORDABLE_WORK / 4
    if least_gap_work(sample) > limit:
        return False
    job = Job(sample, model(), tol)
    if (plan := cheapest_plan(job)) is None:
        return False
    if plan.work <= limit:
        return True
    # What the lattice would cost without its gaps does not count, since that is always paid.
    windows = windows_for(job)
    return windows is not None and windows.inversion(job, columns).work <= limit
