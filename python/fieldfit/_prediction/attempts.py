"""The solvers to try for a task that needs no determinant."""

from collections.abc import Iterator
from dataclasses import replace

from .._solvers.choose import cheapest_plan
from .._solvers.solver import Job, Solver


def solvers_in_turn(job: Job) -> Iterator[Solver]:
    """The cheapest solver for a job, then the cheapest of the others, and so on.

    No plan can foresee that an iteration will stall, so the caller moves on if one gives up.
    """
    while plan := cheapest_plan(job):
        solver = plan.build()
        yield solver
        job = replace(job, without=(*job.without, type(solver)))
