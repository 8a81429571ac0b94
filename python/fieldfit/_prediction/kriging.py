"""Conditional means: T·Σ_oo⁻¹·x_o, with T the covariance of the target with the observed sites."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._errors import LimitError
from .._models.base import LagCoefficients, Model
from .._simulation.simulate import simulate
from .._solvers.cholesky import Cholesky
from .._solvers.conjugate_gradients import Solver, Toeplitz, solver_work
from .._solvers.exact import SMALL_LATTICE
from .._solvers.observed import SitePairs, dense_work
from .._solvers.recursion import MAX_WORK
from .._threads import parallel_map
from .._types import Array, BoolArray


class Kriging:
    """Predicts the first of ``parts`` from the ``observed`` sites of their sum."""

    def __init__(self, parts: Sequence[Model], observed: BoolArray) -> None:
        self.parts, self.observed, self.shape = parts, observed, observed.shape
        self.model: Model = sum(parts[1:], parts[0])
        self.nobs = int(np.count_nonzero(observed))
        self._factor: Cholesky | None = None

    def __reduce__(self) -> tuple[type, tuple[Sequence[Model], BoolArray]]:
        return Kriging, (self.parts, self.observed)

    @cached_property
    def table(self) -> Array:
        """The autocovariances of the data."""
        return self._table(self.model)

    @cached_property
    def target_table(self) -> Array:
        return self.table if len(self.parts) == 1 else self._table(self.parts[0])

    def means(self, fields: Array, accuracy: float = 1e-16) -> Array:
        """For each of ``(fields, *lattice)``. ``accuracy`` is that of ``Solver.solve``."""
        if len(self.parts) == 1 and self.observed.all():
            return fields.copy()
        means = np.array(list(map(self._target, self._solve(fields, accuracy))))
        if len(self.parts) == 1:
            np.copyto(means, fields, where=self.observed)
        return means

    def errors(self, count: int, rng: "np.random.Generator", accuracy: float = 1e-16) -> Array:
        """Draws of the target less its conditional mean, which do not depend on the data."""
        draws = [simulate(part, self.shape, size=count, rng=rng) for part in self.parts]
        return draws[0] - self.means(sum(draws[1:], draws[0]), accuracy)

    def iterative_work(self, count: int) -> float:
        return solver_work(self.shape, count, tuple(side // 4 for side in self.table.shape))

    def _solve(self, fields: Array, accuracy: float) -> Array:
        """Σ_oo⁻¹·x_o, with 0 in the gaps."""
        direct = dense_work(self.nobs, 0) / 3  # The factor is not inverted.
        if self._factor is None:
            iterative = self.iterative_work(len(fields))
            if self.nobs > SMALL_LATTICE and direct > min(iterative, MAX_WORK):
                try:
                    solve = self._solver.solve
                    return np.array(list(parallel_map(lambda x: solve(x, accuracy), fields)))
                except LimitError:
                    if direct > MAX_WORK:
                        raise
            self._factor = SitePairs(np.argwhere(self.observed)).factor(self.table)
        solutions = np.zeros_like(fields)
        solutions[:, self.observed] = self._factor.solve(fields[:, self.observed].T).T
        return solutions

    @cached_property
    def _solver(self) -> Solver:
        complete = self.nobs == math.prod(self.shape)
        return Solver(self.model, self.table, self.shape, None if complete else self.observed)

    @cached_property
    def _target(self) -> Toeplitz:
        return Toeplitz.of(self.target_table, self.shape)

    def _table(self, model: Model) -> Array:
        return LagCoefficients("covariance", tuple(n - 1 for n in self.shape)).of(model).values
