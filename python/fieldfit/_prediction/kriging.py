"""Conditional means: T·Σ_oo⁻¹·x_o, with T the covariance of the target with the observed sites."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import _core
from .._data.sample import Sample
from .._errors import LimitError
from .._models.base import Model
from .._simulation.simulate import simulate
from .._solvers.no_determinant import iteration_work
from .._solvers.solver import MAX_STEPS, Job, Solver
from .._types import Array, BoolArray
from .attempts import solvers_in_turn


class Kriging:
    """Predicts the first of ``parts`` from the ``observed`` sites of their sum."""

    def __init__(self, parts: Sequence[Model], observed: BoolArray) -> None:
        self.parts, self.observed, self.shape = parts, observed, observed.shape
        self.model: Model = sum(parts[1:], parts[0])
        self.nobs = int(np.count_nonzero(observed))
        self._solver: Solver | None = None
        self._planned_fields = 0

    def __reduce__(self) -> tuple[type, tuple[Sequence[Model], BoolArray]]:
        return Kriging, (self.parts, self.observed)

    @cached_property
    def job(self) -> Job:
        """Solving for one field. Only the gaps of its sample matter."""
        return Job(Sample.of(np.where(self.observed, 0.0, np.nan)), self.model, task="solve")

    @property
    def table(self) -> Array:
        """The autocovariances of the data."""
        return self.job.covariances

    @cached_property
    def target_table(self) -> Array:
        """The autocovariances of the target."""
        job = self.job if len(self.parts) == 1 else replace(self.job, model=self.parts[0])
        return job.covariances

    def means(self, fields: Array, accuracy: float = 1e-16) -> Array:
        """For each of ``(fields, *lattice)``. ``accuracy`` is that of ``Solver.solve``."""
        if len(self.parts) == 1 and self.observed.all():
            return fields.copy()
        means = _core.toeplitz_product(self.target_table, self._solve(fields, accuracy))
        if len(self.parts) == 1:
            np.copyto(means, fields, where=self.observed)
        return means

    def errors(self, count: int, rng: "np.random.Generator", accuracy: float = 1e-16) -> Array:
        """Draws of the target less its conditional mean, which do not depend on the data."""
        draws = [simulate(part, self.shape, size=count, rng=rng) for part in self.parts]
        return draws[0] - self.means(sum(draws[1:], draws[0]), accuracy)

    def iterative_work(self, count: int) -> float:
        """The multiply-adds that conjugate gradients typically take for so many fields."""
        return iteration_work(self.job, count)

    def _solve(self, fields: Array, accuracy: float) -> Array:
        """Σ_oo⁻¹·x_o, with 0 in the gaps. A solver is kept until more fields come at once."""
        job = self.job
        if self._solver is not None:
            without = self._solver.job.without
            if len(fields) <= self._planned_fields:
                if (solutions := self._solver.solve(fields, accuracy)) is not None:
                    return solutions
                without = (*without, type(self._solver))
            job = replace(job, fields=len(fields), without=without)
        for solver in solvers_in_turn(job):
            if (solutions := solver.solve(fields, accuracy)) is not None:
                self._solver, self._planned_fields = solver, job.fields
                return solutions
        raise LimitError(
            f"Conjugate gradients did not converge within {MAX_STEPS:,} steps: the spectrum is too "
            "near 0 or too peaked. Use part of the field, or another model."
        )
