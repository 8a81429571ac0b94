"""The maximum of the exact likelihood: starting values, a solver for them, and the search."""

from .._models.base import Model
from .._solvers.choose import choose_solver
from .._solvers.solver import Job
from .minimum import Minimum
from .problem import Problem
from .verdict import find_minimum
from .whole_lattice import improved_starts


def maximise_likelihood(
    problem: Problem,
    starts: list[Model],
    tol: float,
    *,
    evaluations: int,
    restricted: bool = False,
    solver: str = "auto",
) -> Minimum:
    """The maximum, which is not ``is_accurate`` if no solver can meet ``tol`` there.

    ``evaluations`` is about how many the caller will make in all, those of the search included.
    """
    chosen = choose_solver(Job(problem.sample, starts[0], tol, evaluations), solver)
    starts = improved_starts(problem, starts)
    return find_minimum(problem, chosen, restricted=restricted, starts=starts)
