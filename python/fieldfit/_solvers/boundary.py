"""The geometry of the fold: which small likelihoods correct Whittle's form, and what they cost.

For a set B of axes, let E_B be the likelihood that is exact along B and treats the other axes as
endless. E_∅ is Whittle's form and E_all the exact one. The correction

    D_A = Σ over subsets B of A of (−1)^(|A| − |B|)·E_B

feels only the sites near the ends of every axis in A, so it can be taken on the lattice folded down
to those sites, and E_all = Σ_A D_A. docs/exact-likelihood.md has the derivation.
"""

import math
from itertools import combinations, count
from typing import NamedTuple

from .. import _core
from .._checks import memory_limit
from .._types import Shape
from .decay import Decay
from .markov import markov_work
from .recursion import FIXED_WORK, recursion_work
from .solver import SMALL_LATTICE

NODE_WORK = 200  # One frequency of a quadrature, or one cell of a transform, in multiply-adds.
# A corner's error is about the correlation at its depth to the power 1/0.4, as measured for
# autoregressions and Matérn fields.
_LINK_POWER = 0.4
_LONGEST_PAD = 1 << 20


class Correction(NamedTuple):
    """D_A, for the quadratic forms of so many ``columns``, or for log|Σ| if there are none.

    It keeps the first and last ``depths`` slices of the axes in A, and the other depths are 0. An
    endless axis becomes a torus, with a gap of ``pads`` sites between the two ends of the data.
    """

    columns: int
    depths: Shape
    pads: Shape

    @property
    def axes(self) -> Shape:
        return tuple(axis for axis, depth in enumerate(self.depths) if depth)


class Term(NamedTuple):
    """One E_B on a folded lattice. ``torus`` has the period of each axis, or 0 for those in B."""

    columns: int
    sides: Shape
    torus: Shape

    @property
    def frequencies(self) -> int:
        *others, last = [period for period in self.torus if period] or [1]
        return math.prod(others) * (last // 2 + 1)


class Boundary:
    """The corrections of one lattice, for models with about one ``decay``."""

    def __init__(self, shape: Shape, decay: Decay, markov_reach: Shape | None) -> None:
        self.shape, self.decay, self._orders = shape, decay, decay.orders()
        self.markov_reach = markov_reach  # The longest lags of 1/F, if it has only a few.
        self._terms: dict[Correction, list[tuple[int, Term]]] = {}

    def guesses(self, columns: int, error: float) -> list[Correction]:
        """A correction for each set of axes, predicted to be wrong by about ``error``."""
        axes = range(len(self.shape))
        subsets = (subset for size in axes for subset in combinations(axes, size + 1))
        return [self._guess(columns, subset, error) for subset in subsets]

    def sides(self, correction: Correction) -> Shape:
        """The shape of the folded lattice."""
        pairs = zip(self.shape, correction.depths, strict=True)
        return tuple(min(n, 2 * depth or n) for n, depth in pairs)

    def terms(self, correction: Correction) -> list[tuple[int, Term]]:
        """The signed terms of a correction, but for Whittle's."""
        if correction not in self._terms:
            sides, axes = self.sides(correction), correction.axes
            periods, terms = self._periods(correction), []
            for size in range(1, len(axes) + 1):
                for exact in combinations(axes, size):
                    torus = tuple(0 if i in exact else period for i, period in enumerate(periods))
                    terms.append(
                        ((-1) ** (len(axes) - size), Term(correction.columns, sides, torus))
                    )
            self._terms[correction] = terms
        return self._terms[correction]

    def deeper(self, correction: Correction) -> Correction:
        """By enough that the error falls clearly, yet little where the cost is a high power.

        A step shorter than the model's span could fall between a seasonal model's spikes.
        """
        size = len(correction.axes)
        least = 3 if len(self.shape) < 3 else 2 if size < 3 else 1
        steps = [max(least * span // 2, span, least) for span in self.decay.span]
        pairs = zip(correction.depths, steps, strict=True)
        depths = tuple(m + max(step, round(0.3 * m)) if m else 0 for m, step in pairs)
        return correction._replace(depths=depths)

    def wider(self, correction: Correction) -> Correction:
        """A period is rounded up, so the actual gap is what must grow."""
        held = self.sides(correction) if correction.columns else (0,) * len(self.shape)
        growth = 2 if len(self.shape) < 3 else 1.5
        pairs = zip(self._periods(correction), held, strict=True)
        return correction._replace(pads=tuple(round(growth * (n - side)) for n, side in pairs))

    def larger(self, correction: Correction) -> Correction:
        """The correction against which this one is confirmed."""
        return self.deeper(self.wider(correction))

    def work(self, correction: Correction) -> float:
        """Multiply-adds in one evaluation; infinite if it would pass the memory limit."""
        if max(correction.pads) > _LONGEST_PAD:
            return math.inf
        return sum(min(self._works(term).values()) for _, term in self.terms(correction))

    def algorithm(self, term: Term) -> str:
        """The name of the cheapest algorithm for a term."""
        works = self._works(term)
        return min(works, key=works.__getitem__)

    def _works(self, term: Term) -> dict[str, float]:
        works = {"recursion": self._recursion_work(term)}
        if self.markov_reach and not any(term.torus):  # It needs a quadrature of its own.
            works["markov"] = FIXED_WORK + markov_work(term.sides, self.markov_reach, term.columns)
        if term.columns and not any(term.torus):
            works["conjugate gradients"] = gradients_work(term.sides, term.columns, self._orders)
        return works

    def _guess(self, columns: int, axes: Shape, error: float) -> Correction:
        decay = self.decay
        along = math.prod(n for axis, n in enumerate(self.shape) if axis not in axes)
        if columns:  # The sites along the boundary err independently.
            level = error / math.sqrt(along)
            depths = decay.reach(level)
            pads = tuple(map(max, decay.reach(level / 10), decay.memory(1e-3)))
        else:  # They all err alike, but the depth's error is of second order.
            depths = decay.reach(math.sqrt(error / along))
            pads = decay.memory(max(error / along / 4 ** len(axes), 1e-8))
        if len(axes) > 1:
            # Sites along an edge are also linked through those beyond it, as far as they are
            # correlated. Where that is dear, the search comes first and the depth grows after it.
            memory = decay.memory(error**_LINK_POWER)
            if columns and math.prod(2 * memory[axis] for axis in axes) <= SMALL_LATTICE:
                depths = tuple(map(max, depths, memory))
            depths = tuple(max(depth, 6 - len(depths)) for depth in depths)
        depths = tuple(max(depth, 1) if axis in axes else 0 for axis, depth in enumerate(depths))
        return Correction(columns, depths, tuple(max(pad, 4) for pad in pads))

    def _periods(self, correction: Correction) -> list[int]:
        if correction.columns:
            pairs = zip(self.sides(correction), correction.pads, strict=True)
            return [_core.fast_length(side + pad) for side, pad in pairs]
        return list(map(_mesh_size, correction.pads, self.decay.span))

    def _recursion_work(self, term: Term) -> float:
        exact = [axis for axis, period in enumerate(term.torus) if not period]
        sides = tuple(term.sides[axis] for axis in exact)
        cells = term.frequencies * math.prod(sides) * (term.columns + 2 ** len(sides))
        if 48 * cells > memory_limit():
            return math.inf
        if len(sides) == 1 and any(term.torus):  # Levinson's recursion, in the vector registers.
            each = 8 * (1 + term.columns) * sides[0] ** 2.0
        else:
            each = recursion_work(sides, term.columns, tuple(self._orders[axis] for axis in exact))
            each *= 4 if any(term.torus) else 1
        return term.frequencies * (each + NODE_WORK * math.prod(sides))


def gradients_work(shape: Shape, columns: int, orders: Shape) -> float:
    """The typical multiply-adds of the quadratic forms by conjugate gradients."""
    lags = tuple(min(n - 1, order) for n, order in zip(shape, orders, strict=True))
    cells = math.prod(n + lag for n, lag in zip(shape, lags, strict=True))
    if 120 * cells + 32 * columns * math.prod(shape) > memory_limit():
        return math.inf
    return _core.conjugate_gradients_work(shape, lags, columns)


def _mesh_size(least: int, span: int) -> int:
    """Without data a torus is only a mesh, and need not hold the lattice.

    Sizes with a factor in common with a seasonal lag could all alias it alike, and so seem to
    agree. They are prime in that case.
    """
    if span <= 2:
        return _core.fast_length(least)
    sizes = count(max(least, span) + 1)
    return next(m for m in sizes if all(m % k for k in range(2, math.isqrt(m) + 1)))
