"""The maximum of the exact likelihood: starting values, a solver for them, and the search."""

from .._errors import ConvergenceWarning
from .._models.base import Model
from .._solvers.accuracy import rounded_up
from .._solvers.choose import find_solver, last_resort
from .._solvers.criterion import Guided, Point
from .._solvers.rounding import rounding_of
from .._solvers.solver import Job, Solver
from .guided import guided_minimum
from .minimum import Minimum
from .problem import LogLikelihood, Note, Problem
from .verdict import find_minimum
from .whole_lattice import improved_starts


def maximise_likelihood(
    problem: Problem,
    starts: list[Model],
    job: Job,
    *,
    restricted: bool = False,
    solver: str = "auto",
) -> Minimum | None:
    """The maximum, by the cheapest solver for a ``job`` at the first start, or by a forced one.

    Where no other can meet the job's ``tol``, the iterative solver takes over and does its best.
    There is no maximum if that does not fit in memory.
    """
    chosen = find_solver(job, solver)
    if chosen and not isinstance(chosen, Guided):
        starts = improved_starts(problem, starts)
        maximum = find_minimum(problem, chosen, restricted=restricted, starts=starts)
        if maximum.is_accurate:
            return maximum
        starts = [maximum.model, *starts[1:]]
        chosen = last_resort(job.near(maximum.model))
    if not isinstance(chosen, Guided):
        return None
    return guided_minimum(problem, chosen, starts, restricted=restricted)


def log_likelihood(
    solver: Solver, point: Point, error: float, tol: float
) -> tuple[LogLikelihood, list[Note]]:
    """A solver's value with its whole error, and a warning if that is more than was allowed."""
    rounding = rounding_of(solver, point, tol)
    texts = [rounding.warning] if rounding.warning else []
    error += rounding.error
    if solver.is_monte_carlo and error > tol and not (texts or solver.job.may_trade):
        texts.append(
            f"The log-likelihood is accurate only to {error:.2g}, and not to tol={tol:g}, since "
            "only a Monte Carlo value is in reach. Allow for that with "
            f'tol={rounded_up(error):g}, or use method="auto".'
        )
    llf = LogLikelihood(-point.value / 2, error, error <= tol, solver.name)
    return llf, [Note(text, ConvergenceWarning) for text in texts]
