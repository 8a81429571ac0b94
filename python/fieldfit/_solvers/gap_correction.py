"""A large lattice with scattered gaps: the complete lattice's likelihood, plus their correction.

cpp/fieldfit/solvers/windows.hpp has the identity.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _core
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Array, Shape
from .criterion import Point
from .dense import DenseSolver
from .gap_sites import gap_sites
from .solver import MAX_WORK, SAFETY, SMALL_LATTICE, Job, Plan, Solver
from .windows import Windows, least_gap_work, widened

_LEAST_MARGIN = 2
_ROUNDING = 1e-13  # Of a correction, beside its size.


class _Comparison(NamedTuple):
    """The latest check against wider windows, which costs more than an evaluation."""

    model: Model
    forms: list[tuple[float, Array]] | None


class WindowSolver(Solver):
    """Half of ``tol`` is for the complete lattice, whose gaps read as 0, and half for windows."""

    name = "windows"

    def __init__(
        self, job: Job, complete: Solver, windows: Windows, correction: _core.Solver
    ) -> None:
        super().__init__(job)
        self.tol = max(job.tol, 2 * complete.tol)
        self._complete, self._windows, self._correction = complete, windows, correction
        self.compiled = _core.solver_sum(complete.compiled, correction)
        self._compared: _Comparison | None = None

    @classmethod
    def plan(cls, job: Job, least_margins: Shape | None = None) -> Plan | None:
        windows = windows_for(job, least_margins)
        if windows is None:
            return None
        work, name = windows.inversion(job, job.sample.columns)
        if work > MAX_WORK:
            return None
        whole = replace(job, tol=job.tol / 2, ignores_gaps=True)
        vars(whole)["decay"] = job.decay  # It is the same, and takes a quadrature to find.
        complete = Solver.cheapest_plan(whole)
        if complete is None:
            return None
        return Plan(
            work + complete.work,
            lambda: cls(job, complete.build(), windows, _correction(job, windows, name)),
        )

    def covers(self, point: Point) -> bool:
        return self._complete.covers(point)

    def error(self, point: Point) -> float:
        own = self._window_error(point)
        return own + self._complete.error(point) if own <= self.tol / 2 else math.inf

    def refined(self, point: Point) -> Solver | None:
        job, margins = replace(self.job, model=point.fitted()), self._windows.margins
        if self.covers(point):
            is_narrow = self._window_error(point) > self.tol / 2
            margins = widened(margins) if is_narrow else margins
        else:  # The search has outgrown the lattice's plan, and so perhaps the windows too.
            needed = windows_for(job, margins)
            is_narrow = needed is not None and needed.shape != self._windows.shape
        if not is_narrow and (finer := self._complete.refined(point)):
            solver = WindowSolver(job, finer, self._windows, self._correction)
            solver._compared = self._compared
            return solver
        wider = self.plan(job, margins) if is_narrow else None
        return self.successor(job, {WindowSolver: wider})

    def _window_error(self, point: Point) -> float:
        """From the change that wider windows make; infinite if those are out of reach."""
        compared = self._compared
        if compared is None or compared.model is not point.model:
            compared = self._compared = _Comparison(point.model, self._with_wider(point.model))
        if compared.forms is None:
            return math.inf
        own, wider = (
            log_det + point.rows @ gram @ point.rows.T for log_det, gram in compared.forms
        )
        return SAFETY * max(float(abs(own - wider).max() - _ROUNDING * abs(wider).max()), 0)

    def _with_wider(self, model: Model) -> list[tuple[float, Array]] | None:
        """The correction's determinant and quadratic forms, by these windows and by wider ones."""
        job, windows, columns = self.job, self._windows, self.job.sample.columns
        wider = Windows(windows.lattice, windows.gaps, widened(windows.margins))
        if wider.shape == windows.shape:  # They are the whole lattice, so there is no error.
            return [(0.0, np.zeros((columns, columns)))] * 2
        work, name = wider.inversion(job, columns)
        if work > job.most_work:
            return None
        spectrum, no_rows = spectrum_of(model, self.ndim), np.zeros((0, columns))
        corrections = self._correction, _correction(job, wider, name)
        return [each.forms(spectrum, no_rows)[:2] for each in corrections]


def windows_for(job: Job, least_margins: Shape | None = None) -> Windows | None:
    """The windows that the model's decay calls for, unless they plainly cannot serve."""
    sample, gaps = job.sample, job.sample.size - job.sample.nobs
    if job.is_complete or sample.nobs <= SMALL_LATTICE:
        return None
    dense = DenseSolver.plan(job)
    if least_gap_work(sample) > min(dense.work if dense else math.inf, MAX_WORK) or not job.decay:
        return None
    # The gaps' errors are of random sign, so they add up as a square root.
    reach = job.decay.reach(max(job.tol, _ROUNDING * gaps) / (10 * math.sqrt(gaps)))
    margins = np.maximum(reach, least_margins or _LEAST_MARGIN)
    return Windows(sample.shape, gap_sites(sample), tuple(margins.tolist()))


def _correction(job: Job, windows: Windows, inversion: str) -> _core.Solver:
    return _core.gap_correction(windows.geometry, windows.patches(job.sample), inversion)
