"""The exact likelihood of a large lattice, as Whittle's form plus corrections from the boundary.

The area is read once, for its lag products, and an evaluation then costs only the perimeter. The
sizes of the corrections are predicted from the model's decay, and confirmed against larger ones.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._checks import memory_limit
from .._core import (
    FIXED_WORK,
    NODE_WORK,
    Boundary,
    Correction,
    Decay,
    fold_boundary,
    gradients_work,
    recursion_work,
)
from .._models.access import spectrum_of
from .._types import Array, Shape
from .criterion import Point
from .expansion import Expansion, Values
from .markov import MarkovSolver
from .recursion import RecursionSolver
from .rounding import ROUNDING
from .solver import SAFETY, SMALL_LATTICE, Job, Plan, Solver

_CONFIRMATION = 3  # What ``error`` costs, in evaluations.
# A fold that only guides the search on a small lattice moves the minimum by less than the search's
# own tolerance if it is this accurate.
_SEARCH_TOL = 0.05
_HEADROOM = 30  # How far a search may raise the omitted coefficients before a second reading.


class _Outline(NamedTuple):
    """What a fold is built from."""

    boundary: Boundary
    corrections: list[Correction]
    max_lag: Shape | None  # Of the lag products; None if conjugate gradients give the forms.
    slack: float  # The error allowed to each quadrature and predictor, beside one site's term.


class FoldSolver(Solver):
    """Both log|Σ| and the quadratic forms by the fold."""

    name = "fold"

    def __init__(self, job: Job, outline: _Outline, values: Values | None = None) -> None:
        super().__init__(job)
        self.nobs, self.tol = job.sample.size, _reachable_tol(job)
        self._outline, self._values = outline, values
        self._expansion = Expansion(job.sample, *outline)
        self.compiled = self._expansion.compiled

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        if not (job.is_complete and _may_pay(job) and (decay := job.decay)):
            return None
        if job.may_trade and not job.traded() and not _is_fit_to_trade(job, decay):
            return None
        outline = cls._guess(job, decay)
        work = _work(job, outline)
        if work == math.inf:
            return None
        return Plan(work, lambda: cls(job, outline)._with_positive_forms(decay))

    @classmethod
    def _guess(cls, job: Job, decay: Decay) -> _Outline:
        sample, tol = job.sample, _reachable_tol(job)
        tol = _SEARCH_TOL if sample.size <= SMALL_LATTICE else tol
        boundary = fold_boundary(decay, job.markov_reach or (), SMALL_LATTICE)
        # A fifth of tol, shared among the corrections of the determinant and of the forms. About
        # one fit in six must then be refined, and a smaller share costs more than it saves.
        share = tol / (10 * SAFETY * (2**sample.ndim - 1))
        size = _whittle_size(job, decay)
        corrections = boundary.guesses(0, share)
        slack = min(tol, 1e-3) * sample.size / size / 10
        if cls is IterativeFold:
            return _Outline(boundary, corrections, None, slack)
        corrections += boundary.guesses(sample.columns, share * sample.size / size)
        headroom = _HEADROOM if job.evaluations > 1 else 1
        reach = decay.reach(tol / (4 * sample.ndim * size * headroom))
        return _Outline(boundary, corrections, _within(reach, sample.shape), slack)

    def covers(self, point: Point) -> bool:
        """Whether the lags that were not read could change the log-likelihood by less than 1."""
        if not point.truncation or (decay := self.job.decay) is None:
            return True
        return point.truncation * _whittle_size(self.job, decay) <= max(self.tol, 1)

    def error(self, point: Point) -> float:
        if self.job.sample.size <= SMALL_LATTICE:
            return math.inf
        boundary, corrections, *_ = self._outline
        larger = [boundary.larger(correction) for correction in corrections]
        if max([each.work for each in larger]) > self.job.most_work:
            return math.inf
        change = self._values_at(point).changes(corrections, larger, point.rows)
        # Two corrections may agree by chance, so no less than half of tol is claimed.
        return max(SAFETY * change + self._omitted(point), self.tol / 2)

    def refined(self, point: Point) -> Solver | None:
        job = replace(self.job, model=point.fitted())
        if job.sample.size <= SMALL_LATTICE:
            return RecursionSolver(job, self._outline.boundary.decay.orders())
        if job.decay is None:
            return self.successor(job, {})
        if self.covers(point) and self._omitted(point) <= self.tol / 4:
            return self._enlarged(job, self._values_at(point), point.rows)
        # The search has outgrown the plan, so it starts anew, and reads further than before.
        outline, old = self._guess(job, job.decay), self._outline.max_lag
        assert outline.max_lag is not None
        assert old is not None
        lags = tuple(map(max, outline.max_lag, old))
        if lags == old:
            lags = _within(tuple(lag + 1 + lag // 4 for lag in old), job.sample.shape)
        outline = outline._replace(max_lag=lags, slack=min(outline.slack, self._outline.slack))
        own = Plan(_work(job, outline), lambda: FoldSolver(job, outline))
        return self.successor(job, {FoldSolver: own})

    def _values_at(self, point: Point) -> Values:
        values = self._values
        if values is None or values.model is not point.model:
            values = self._values = Values(self._expansion, point.model)
        return values

    def _omitted(self, point: Point) -> float:
        """A bound on what longer lags would add: no lag product exceeds the sum of squares."""
        if not point.truncation:
            return 0.0
        sample, precision = self.job.sample, self._values_at(point).mean_precision
        squares = sample.lag_products((0,) * sample.ndim).reshape(sample.columns, -1)
        energy = float(((point.rows @ squares) * point.rows).sum(axis=1).max())
        return point.truncation * precision * energy / 2

    def _enlarged(
        self, job: Job, values: Values, rows: Array, forms_only: bool = False
    ) -> Solver | None:
        """The fold whose corrections agree with larger ones, or whichever solver is cheaper."""
        boundary, corrections, max_lag, slack = self._outline
        direct = RecursionSolver.plan(job)
        # The limit is on the larger correction, and the fold itself would cost well under half.
        limit = min(2 * direct.work, job.most_work) if direct else job.most_work
        iterative = gradients_work(job.sample.shape, job.sample.columns, boundary.decay.orders())
        # The cheap corrections come first, and leave the rest of the budget to the dear ones.
        budget = self.tol / 2 / SAFETY
        settled: dict[Correction, Correction] = {}
        pending = [each for each in corrections if each.columns or not forms_only]
        for correction in sorted(pending, key=lambda each: each.work):
            share = budget / (len(pending) - len(settled))
            most = min(limit, iterative) if correction.columns else limit
            found = values.settled(correction, rows, share, most)
            if found is None and correction.columns and iterative <= job.most_work:
                kept = [settled.get(each, each) for each in corrections if not each.columns]
                outline = _Outline(boundary, kept, None, slack)
                other = Plan(_work(job, outline), partial(IterativeFold, job, outline))
                return self.successor(job, {FoldSolver: None, IterativeFold: other})
            if found is None:
                return self.successor(job, {FoldSolver: None, IterativeFold: None})
            settled[correction] = found
            budget -= values.change(found, boundary.larger(found), rows)
        corrections = [settled.get(each, each) for each in corrections]
        return type(self)(job, _Outline(boundary, corrections, max_lag, values.slack), values)

    def _with_positive_forms(self, decay: Decay) -> Solver:
        """A smooth column's form is tiny under a long range, and a guess's error may swamp it.

        The form is at least 1/max F for each site, against errors of about tol times the mean of
        1/F. Only where these come close is it worth an evaluation to find out.
        """
        job, columns = self.job, self.job.sample.columns
        peak = decay.variance * decay.overshoot() * math.prod(2 * k + 1 for k in decay.memory(0.1))
        if self._outline.max_lag is None or self.tol * decay.lag_zero * peak < 10:
            return self
        forms = self.compiled.forms(spectrum_of(job.model, self.ndim), np.zeros((0, columns)))[1]
        # A negative form is all error, and its size says nothing of the true one's.
        sizes = np.array([form if form > 0 else min(-form, self.tol) for form in np.diag(forms)])
        # With these rows, the budget of the corrections is a tenth of each column's form.
        rows = np.diag(math.sqrt(5 * self.tol / SAFETY) / np.sqrt(sizes + 1e-200))
        values = Values(self._expansion, job.model)
        finer = self._enlarged(job, values, rows, forms_only=True) or self
        if type(finer) is FoldSolver and finer._outline.corrections != self._outline.corrections:
            return finer._with_positive_forms(decay)  # The forms that set the budget were wrong.
        return finer


class IterativeFold(FoldSolver):
    """log|Σ| by the fold, and the quadratic forms by conjugate gradients on the whole lattice.

    It serves where 1/F dies out slowly, as for an MA root near the torus.
    """

    name = "iterative fold"


def _reachable_tol(job: Job) -> float:
    return max(job.tol, ROUNDING * job.sample.size)


def _within(lags: Shape, shape: Shape) -> Shape:
    return tuple(min(lag, n - 1) for lag, n in zip(lags, shape, strict=True))


def _whittle_size(job: Job, decay: Decay) -> float:
    """The term at lag 0 of Whittle's form, for these data or for typical ones if that is more."""
    sample = job.sample
    return max(sample.centring.sum_of_squares, sample.size * decay.variance) * decay.lag_zero


def _may_pay(job: Job) -> bool:
    """A quick look, which spares a small job the cost of planning a fold."""
    sample = job.sample
    if sample.size > SMALL_LATTICE:
        return True
    if job.evaluations == 1:
        return False
    plans = (solver.plan(job) for solver in (MarkovSolver, RecursionSolver))
    return all(plan is None or plan.work > 2 * FIXED_WORK for plan in plans)


def _is_fit_to_trade(job: Job, decay: Decay) -> bool:
    """A shallow fold is too rough to search if the range rivals the lattice, but for a pure AR."""
    sides = zip(decay.memory(0.1), job.sample.shape, strict=True)
    return job.markov_reach is not None or all(4 * lag <= n for lag, n in sides)


def _work(job: Job, outline: _Outline) -> float:
    """An evaluation's multiply-adds, with its share of reading the data and of confirming."""
    sample, columns = job.sample, job.sample.columns
    boundary, corrections, max_lag, _ = outline
    # A determinant's mesh must hold the whole range, and the decay has seen only the lattice.
    overshoot = boundary.decay.overshoot()
    each = FIXED_WORK + sum(c.work * (1 if c.columns else overshoot) for c in corrections)
    if sample.size <= SMALL_LATTICE:
        once = 2 * recursion_work(sample.shape, columns, boundary.decay.orders())
    else:
        once = _CONFIRMATION * each
    if max_lag is None:
        each += gradients_work(sample.shape, columns, boundary.decay.orders())
    else:
        cells = math.prod(2 * lag + 1 for lag in max_lag)
        if 32 * columns**2 * cells * (len(corrections) + 1) > memory_limit():
            return math.inf
        each += (2 * NODE_WORK + columns**2) * cells
        # The folds are read too, and the larger ones that confirm them.
        sites = sample.size + 2 * sum(math.prod(c.sides) for c in corrections if c.columns)
        once += columns * (NODE_WORK / 2 + columns * max_lag[0]) * sites
    return each + once / job.evaluations
