"""The exact likelihood for any gaps and any range, by conjugate gradients and random probes.

cpp/fieldfit/iterative/solvers.hpp has the identities.
"""

import math
from functools import cached_property, partial
from typing import NamedTuple

from .. import _core
from .._checks import memory_limit
from .._data.sample import Sample
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Array
from .criterion import Criterion, Guided, Point, Profile
from .neighbours import NEIGHBOURS, is_short_ranged, neighbourhoods_of, pattern_work
from .solver import MAX_WORK, Job, Plan, Solver
from .vecchia import guides_for

# Standard deviations in a bound that holds 99% of the time. A normal error would need 2.58, and the
# rest is for the skew of a few probes, and for the error of their estimated spread.
_COVERAGE = 3.0
_LANES = 4  # The columns and the probes are solved for in packs of this many.
_LEAST_PROBES, _MOST_PROBES = 2, 512
_PROBED_SITES = 1 << 15  # A small lattice, where they are cheap, has probes for this many sites.
_NEIGHBOUR_COUNTS = (NEIGHBOURS, 47, 63, 95, 127, 191)
_SPREAD_POWER = 2.0  # The spread falls at least as this power of the neighbours, on real rasters.

# Multiply-adds for a pack in one step: for each cell of the padded torus, and each filter weight.
_TORUS_WORK, _WEIGHT_WORK = 250, 20
_TYPICAL_STEPS = 7
_BID_SHARE = 0.3  # A fit takes about this share of the evaluations that a fold's takes.
# Refinement stops at this many times the work of the first plan, or at the other if that is more.
_REFINEMENT, _QUICK_WORK = 4, 1e10
_HOPELESS = 2  # The spread may fall faster than predicted, but not by this factor.

# Bytes for each cell, besides those of the tables; and for each weight of a distinct pattern.
_CELL_BYTES, _TABLE_BYTES, _WEIGHT_BYTES = 380, 36, 20
_MOST_PATTERN_BYTES = 640  # For each cell. It holds the whole solver to about 1.2 kB a cell.


class _Effort(NamedTuple):
    neighbours: int
    probes: int
    largest_cell: float = math.inf  # As for ``hierarchy_of``.


class IterativeSolver(Solver, Guided):
    """It takes any model and any gaps in linear time. Its error is a bound that holds 99%."""

    name = "iterative"
    is_monte_carlo = True

    def __init__(
        self,
        job: Job,
        effort: _Effort | None = None,
        neighbourhoods: _core.Neighbourhoods | None = None,
    ) -> None:
        super().__init__(job)
        self._accuracy = min(self.tol, 2) / 20  # Of conjugate gradients.
        self._given = effort, neighbourhoods

    @cached_property
    def _plan(self) -> tuple[_Effort, _core.Neighbourhoods]:
        effort, neighbourhoods = self._given
        if effort is None:
            return _first_plan(self.job)
        return effort, neighbourhoods or _neighbourhoods_for(self.job, effort)

    @property
    def _effort(self) -> _Effort:
        return self._plan[0]

    @property
    def _neighbourhoods(self) -> _core.Neighbourhoods:
        return self._plan[1]

    @cached_property
    def compiled(self) -> _core.Solver:  # type: ignore[override]
        columns, probes = self.job.sample.read(), self._effort.probes
        return _core.iterative_solver(self._neighbourhoods, columns, probes, self._accuracy)

    @classmethod
    def plan(cls, job: Job) -> Plan | None:
        sample = job.sample
        if job.ignores_gaps or working_memory(sample) > memory_limit():
            return None
        # It cannot promise any tol, so it outbids another solver only once that has been traded.
        if not job.may_trade or job.tol < job.traded_tol:
            return Plan(math.inf, partial(cls, job))
        work = _BID_SHARE * _work(sample, _first_effort(sample), 0)
        return Plan(min(work, MAX_WORK), partial(cls, job))

    def error(self, point: Point) -> float:
        return (_COVERAGE * point.spread + point.rounding + self._accuracy) / 2

    def refined(self, point: Point) -> "IterativeSolver | None":
        """The least effort that should meet ``tol``, or else the best that is affordable."""
        first = _first_effort(self.job.sample)
        # Nothing here lessens the rounding, so there is no use in a spread far below it.
        room = max(2 * self.tol - self._accuracy - point.rounding, point.rounding)
        wanted = room / _COVERAGE / 1.05
        most = max(_REFINEMENT * self._work_of(first, point), _QUICK_WORK)
        most *= 1 if self.job.may_trade else _REFINEMENT
        efforts = (
            self._effort._replace(neighbours=neighbours, probes=probes)
            for neighbours in _NEIGHBOUR_COUNTS
            if neighbours >= self._effort.neighbours
            and _has_room(self.job.sample, neighbours, *self._plan)
            for probes in range(self._effort.probes, _MOST_PROBES, _LANES)
        )
        ranked = [
            (max(self._spread_of(effort, point), wanted), work, effort)
            for effort in efforts
            if (work := self._work_of(effort, point)) <= most
        ]
        if min(ranked, default=(0,))[0] > _HOPELESS * wanted:  # So only a cheap gain is taken.
            ranked = [each for each in ranked if each[1] <= most / 3]
        spread, _, effort = min(ranked, default=(math.inf, 0, first))
        if effort == self._effort or spread > max(wanted, point.spread / 1.5):
            return None
        return self._with(effort, point.fitted())

    def steadied(self, point: Point) -> "IterativeSolver":
        """One with enough probes that they move an estimate by little of its standard error.

        That error grows with the condition number κ of the filtered covariance. Its variance for
        one probe is at most about (κ − 1)²/4κ, and far less unless one eigenvalue dominates.
        """
        excess = (point.condition - 1) ** 2 / (4 * point.condition)
        probes = _filling(self.job.sample, min(4 * excess, 64))
        if probes <= self._effort.probes:
            return self
        return self._with(self._effort._replace(probes=probes), self.job.model)

    def at(self, point: Point) -> "IterativeSolver":
        return IterativeSolver(self.job.near(point.model))

    def guides(self, model: Model) -> list[Criterion]:
        return guides_for(self.job.sample, self.job.observed, model)

    def informed(self, model: Model, profile: Profile, others: list[Model]) -> tuple[Point, Array]:
        """The Hessian is the average information."""
        spectrum, *steps = (spectrum_of(each, self.ndim) for each in (model, *others))
        point, information = _core.informed_point(self.compiled, spectrum, profile, steps)
        return Point(model, *point), information

    def _with(self, effort: _Effort, model: Model) -> "IterativeSolver":
        if effort.neighbours == self._effort.neighbours:
            return IterativeSolver(self.job, effort, self._neighbourhoods)
        return IterativeSolver(self.job.near(model), effort)

    def _work_of(self, effort: _Effort, point: Point) -> float:
        root = math.sqrt(max(point.condition, 1.1))
        steps = 1 + math.log(self.nobs / self._accuracy) / (2 * math.log((root + 1) / (root - 1)))
        patterns = _patterns_with(effort.neighbours, *self._plan)
        return _work(self.job.sample, effort, patterns, steps)

    def _spread_of(self, effort: _Effort, point: Point) -> float:
        own = self._effort
        gain = ((own.neighbours + 1) / (effort.neighbours + 1)) ** _SPREAD_POWER
        return float(point.spread * gain * math.sqrt(own.probes / effort.probes))


def working_memory(sample: Sample) -> float:
    """The most bytes that the solver takes, which is if no two sites share a pattern."""
    tables = _TABLE_BYTES * _torus_cells(sample)
    columns = (8 + 3 * 8) * sample.columns * sample.size
    patterns = _WEIGHT_BYTES * (NEIGHBOURS + 1) * (sample.nobs if sample.nobs < sample.size else 0)
    return _CELL_BYTES * sample.size + tables + columns + patterns


def _torus_cells(sample: Sample) -> int:
    return math.prod(2 * n - 1 for n in sample.shape)


def _filling(sample: Sample, probes: float) -> int:
    """At least so many probes, and more where they would fill the last pack."""
    return _LANES * math.ceil((sample.columns + probes) / _LANES) - sample.columns


def _first_effort(sample: Sample) -> _Effort:
    probes = min(max(_PROBED_SITES / sample.size, _LEAST_PROBES), 32)
    return _Effort(NEIGHBOURS, _filling(sample, probes))


def _first_plan(job: Job) -> tuple[_Effort, _core.Neighbourhoods]:
    """From three dimensions the FFTs cost most, so more neighbours pay if patterns repeat."""
    sample, first = job.sample, _first_effort(job.sample)
    if is_short_ranged(job.model, sample.shape):
        first = first._replace(largest_cell=1)
    known = first, _neighbourhoods_for(job, first)
    if sum(n > 2 for n in sample.shape) < 3:
        return known
    most = 2 * _work(sample, first, known[1].patterns)
    for neighbours in (95, 63):
        effort, patterns = first._replace(neighbours=neighbours), _patterns_with(neighbours, *known)
        # The gradient factors each pattern again, and takes as long once more for its sums.
        if _work(sample, effort, 3 * patterns) <= most and _has_room(
            sample, 2 * neighbours, *known
        ):
            return effort, _neighbourhoods_for(job, effort)
    return known


def _neighbourhoods_for(job: Job, effort: _Effort) -> _core.Neighbourhoods:
    return neighbourhoods_of(job.model, job.observed, effort.neighbours, effort.largest_cell)


def _patterns_with(neighbours: int, effort: _Effort, known: _core.Neighbourhoods) -> float:
    """About how many patterns would be distinct, as if each neighbour met gaps by itself."""
    shared = 1 - known.patterns / known.predicted
    return float(known.predicted * (1 - shared ** (neighbours / effort.neighbours)))


def _has_room(
    sample: Sample, neighbours: int, effort: _Effort, known: _core.Neighbourhoods
) -> bool:
    """For a value without its gradient, whose sums are two fifths of a pattern's bytes."""
    needed = 0.6 * _WEIGHT_BYTES * (neighbours + 1) * _patterns_with(neighbours, effort, known)
    return needed <= max(_MOST_PATTERN_BYTES * sample.size, 1 << 27)


def _work(sample: Sample, effort: _Effort, patterns: float, steps: float = _TYPICAL_STEPS) -> float:
    """Multiply-adds in an evaluation, with so many distinct patterns to factor."""
    width, packs = effort.neighbours + 1, (sample.columns + effort.probes) / _LANES
    step = _TORUS_WORK * _torus_cells(sample) + _WEIGHT_WORK * width * sample.nobs
    return (packs * steps + 3) * step + patterns * pattern_work(effort.neighbours)
