"""The exact likelihood of a large lattice, as Whittle's form plus corrections from the boundary.

For a set B of axes, let E_B be the likelihood that is exact along B and treats the other axes as
endless. E_∅ is Whittle's form and E_all the exact one. The difference

    D_A = Σ over subsets B of A of (−1)^(|A| − |B|)·E_B

feels only the sites near the ends of every axis in A, so it can be taken on the lattice folded down
to those sites, and E_all = Σ_A D_A. docs/exact-likelihood.md has the derivation.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, count, cycle
from typing import NamedTuple

import numpy as np

from .._data.fourier import Lines, fast_shape
from .._data.lag_products import array_lag_products
from .._data.lags import max_lag_of, resize_lags
from .._data.sample import Sample
from .._errors import LimitError
from .._models.base import LagCoefficients, Model
from .._models.quadrature import Coefficients
from .._threads import parallel_map
from .._types import Array, Shape
from .conjugate_gradients import ConjugateGradients, solver_work
from .decay import Decay
from .evaluation import Evaluation, Part, combine
from .old_recursion import MAX_WORK, Layout, Recursion

_WORTH_THREADS = 1e8
_PRODUCT_WORK = 30  # Of the lag products of one pair of columns, for each site.


@dataclass(frozen=True)
class Fold:
    """The first and last ``depths`` slices of some axes, and the ``pads`` of a torus."""

    depths: dict[int, int]
    pads: Shape
    span: Shape  # Of the model's lags: a smaller step could fall between a seasonal model's spikes.

    def shape(self, lattice: Shape) -> Shape:
        return tuple(min(n, 2 * self.depths.get(axis, n)) for axis, n in enumerate(lattice))

    def layouts(self, shape: Shape) -> Iterator[tuple[int, Layout]]:
        """The signed terms E_B of D_A, but for Whittle's."""
        for size in range(1, len(self.depths) + 1):
            for exact in combinations(self.depths, size):
                pads = {axis: pad for axis, pad in enumerate(self.pads) if axis not in exact}
                yield (-1) ** (len(self.depths) - size), Layout.of(shape, pads)

    def deeper(self) -> "Fold":
        """By enough that the error falls clearly, yet little where the cost is a high power."""
        least = 4 if len(self.depths) == len(self.pads) == 2 else 2 if len(self.depths) < 3 else 1
        steps = [max(least * math.ceil(span / 2), span, least) for span in self.span]
        depths = {axis: m + max(steps[axis], round(0.4 * m)) for axis, m in self.depths.items()}
        return replace(self, depths=depths)

    def wider(self, lattice: Shape) -> "Fold":
        """A torus is rounded up to a fast length, so its actual gap is what must grow."""
        sides = self.shape(lattice)
        gaps = np.subtract(fast_shape(np.add(sides, self.pads).tolist()), sides).tolist()
        growth = 2 if len(self.pads) < 3 else 1.5
        return replace(self, pads=tuple(round(growth * gap) for gap in gaps))


@dataclass
class _Term:
    """One signed E_B, with its latest evaluation."""

    sign: int
    layout: Layout
    part: Part
    latest: Evaluation = field(init=False)


class _Correction(NamedTuple):
    """D_A on one fold. Whittle's term is ``sums`` times the bulk coefficients."""

    fold: Fold
    sums: Array
    terms: list[_Term]


class Expansion(ABC):
    """Σ_A D_A for the log-determinant or for the quadratic forms.

    Each correction starts from the depth that ``decay`` predicts, and ``confirm`` checks it against
    a larger one. The errors of all add up to less than ``tol``. None may cost more than ``limit``.
    """

    def __init__(self, shape: Shape, decay: Decay, tol: float, limit: float = MAX_WORK) -> None:
        self._shape, self._orders, self._limit = shape, decay.orders(), limit
        self._share = tol / 2 ** len(shape)
        self._folds = []
        for size in range(1, len(shape) + 1):
            for axes in combinations(range(len(shape)), size):
                along = math.prod(n for axis, n in enumerate(shape) if axis not in axes)
                reach, pads = self._guess(decay, along, size)
                least = 1 if size == 1 else 6 - len(shape)
                depths = {axis: max(reach[axis], least) for axis in axes}
                self._folds.append(Fold(depths, tuple(max(pad, 4) for pad in pads), decay.span))
        self.work = sum(map(self._fold_work, self._folds))
        self._corrections: list[_Correction] = []
        self._confirmed: tuple[Model, Array] | None = None

    @abstractmethod
    def _guess(self, decay: Decay, along: int, size: int) -> tuple[Shape, Shape]:
        """Depths and pads for a fold of ``size`` axes, with ``along`` sites on the others."""

    @abstractmethod
    def _fold_work(self, fold: Fold) -> float: ...

    @abstractmethod
    def _build(self, fold: Fold) -> _Correction: ...

    @abstractmethod
    def _bulk(self, model: Model) -> tuple[Coefficients, Array]:
        """The coefficients in Whittle's form, and the whole lattice's sums that they multiply."""

    @abstractmethod
    def _whittle(self, coefficients: Coefficients, sums: Array) -> Evaluation: ...

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        self._coefficients, sums = self._bulk(model)
        self._corrections = self._corrections or list(map(self._checked_build, self._folds))
        terms = [term for correction in self._corrections for term in correction.terms]
        _evaluate_all(terms, model, with_gradient)
        sums = sum((correction.sums for correction in self._corrections), sums)
        return combine([(1, self._whittle(self._coefficients, sums)), (1, _total(terms))])

    def confirm(self, model: Model, rows: Array) -> bool:
        """Replace each correction that a larger fold would change; True if there was none."""
        before = self._corrections
        if self._confirmed is not None and _is_close(model, rows, *self._confirmed):
            return True
        settle = map if _is_lopsided([self._fold_work(c.fold) for c in before]) else parallel_map
        self._corrections = list(settle(lambda c: self._settled(c, model, rows), before))
        self._confirmed = model, rows
        return all(old is new for old, new in zip(before, self._corrections, strict=True))

    def _settled(self, current: _Correction, model: Model, rows: Array) -> _Correction:
        known = {repr(term.layout): term for term in current.terms}

        def attempt(fold: Fold) -> _Correction:
            # The dearest term has no torus, so that folds of one depth share it.
            built = self._checked_build(fold)
            new = {key: term for term in built.terms if (key := repr(term.layout)) not in known}
            _evaluate_all(list(new.values()), model, False)
            known.update(new)
            return built._replace(terms=[known[repr(term.layout)] for term in built.terms])

        def agree(first: _Correction, second: _Correction) -> bool:
            (a, size), (b, _) = self._value(first, rows), self._value(second, rows)
            return bool(abs(a - b).max() <= self._share + 1e-14 * size)

        if agree(current, attempt(current.fold.wider(self._shape).deeper())):
            return current
        # Too little padding looks like too little depth, and is cheaper to cure.
        moves, unchanged = cycle([lambda fold: fold.wider(self._shape), Fold.deeper]), 0
        while unchanged < 2:
            move, unchanged = next(moves), unchanged + 1
            while not agree(current, larger := attempt(move(current.fold))):
                current, unchanged = larger, 1
        return current

    def _value(self, correction: _Correction, rows: Array) -> tuple[Array, float]:
        """A correction's value on the rows, and the size of the terms that cancelled in it."""
        values = [
            part.log_det + (rows @ part.gram @ rows.T if part.gram.ndim else part.gram)
            for part in (
                _total(correction.terms),
                self._whittle(self._coefficients, correction.sums),
            )
        ]
        return values[0] + values[1], float(abs(values[1]).max())

    def _checked_build(self, fold: Fold) -> _Correction:
        if self._fold_work(fold) > self._limit or max(fold.pads) > 1 << 20:
            raise LimitError(
                "The boundary correction could not be confirmed within the limit on work: the "
                "model's dependence reaches too far for a lattice of this size."
            )
        return self._build(fold)


class DeterminantExpansion(Expansion):
    """log|Σ|, which needs no data."""

    def __init__(self, shape: Shape, decay: Decay, tol: float) -> None:
        super().__init__(shape, decay, tol)
        self._cepstrum = LagCoefficients("cepstrum", (0,) * len(shape))

    def _guess(self, decay: Decay, along: int, size: int) -> tuple[Shape, Shape]:
        # The depth's error is of second order in the coefficients, and the mesh's of first.
        depths = decay.reach(math.sqrt(self._share / along) / 3)
        return depths, decay.memory(max(self._share / along / 4**size, 1e-8))

    def _layouts(self, fold: Fold) -> Iterator[tuple[int, Layout]]:
        # Without data the torus is only a mesh, so it need not hold the lattice. Sizes with a
        # factor in common with a seasonal lag could all alias it alike, and so seem to agree.
        shape = fold.shape(self._shape)
        for sign, layout in fold.layouts(shape):
            sizes = [_prime_above(max(fold.pads[i], fold.span[i])) for i in layout.torus]
            yield sign, layout._replace(torus=dict(zip(layout.torus, sizes, strict=True)))

    def _fold_work(self, fold: Fold) -> float:
        return sum(layout.work(0, self._orders) for _, layout in self._layouts(fold))

    def _build(self, fold: Fold) -> _Correction:
        sites = (-1) ** len(fold.depths) * math.prod(fold.shape(self._shape))
        terms = [
            _Term(sign, layout, Recursion(layout, None, layout.work(0, self._orders), True))
            for sign, layout in self._layouts(fold)
        ]
        return _Correction(fold, np.array(float(sites)), terms)

    def _bulk(self, model: Model) -> tuple[Coefficients, Array]:
        return self._cepstrum.of(model), np.array(float(math.prod(self._shape)))

    def _whittle(self, coefficients: Coefficients, sums: Array) -> Evaluation:
        weights = np.full_like(coefficients.values, sums)
        log_det = float(sums) * coefficients.values.item()
        return Evaluation(log_det, np.zeros(()), lambda _: coefficients.gradient(weights))


class GramExpansion(Expansion):
    """The quadratic forms, from the sample's lag products up to ``max_lag`` and its folds."""

    def __init__(
        self, sample: Sample, decay: Decay, tol: float, max_lag: Shape, limit: float
    ) -> None:
        self._sample, self.max_lag = sample, max_lag
        super().__init__(sample.shape, decay, tol, limit)
        self._precision = LagCoefficients("precision", max_lag)

    def _guess(self, decay: Decay, along: int, size: int) -> tuple[Shape, Shape]:
        # The corners of a plane also feel each other round the outside, and are cheap to deepen.
        level = self._share / math.sqrt(along) / (300 if size == len(self._shape) == 2 else 10)
        return decay.reach(level), tuple(map(max, decay.reach(level), decay.memory(1e-3)))

    def _works(self, layout: Layout) -> tuple[float, float]:
        """The work of one term by the recursion, and by conjugate gradients."""
        columns = self._sample.columns
        iterative = math.inf if layout.torus else solver_work(layout.shape, columns, self._orders)
        return layout.work(columns, self._orders), iterative

    def _fold_work(self, fold: Fold) -> float:
        layouts = fold.layouts(fold.shape(self._shape))
        products = _PRODUCT_WORK * self._sample.columns**2 * math.prod(fold.shape(self._shape))
        return products + sum(min(self._works(layout)) for _, layout in layouts)

    def _build(self, fold: Fold) -> _Correction:
        data = self._sample.fold(fold.depths)
        terms = []
        for sign, layout in fold.layouts(data.shape[1:]):
            direct, iterative = self._works(layout)
            if direct <= iterative:
                terms.append(_Term(sign, layout, Recursion(layout, data, direct, False)))
            else:
                terms.append(_Term(sign, layout, ConjugateGradients(data, iterative)))
        within = tuple(min(lag, n - 1) for lag, n in zip(self.max_lag, data.shape[1:], strict=True))
        sums = resize_lags(array_lag_products(data, within), self.max_lag)
        return _Correction(fold, (-1) ** len(fold.depths) * sums, terms)

    def _bulk(self, model: Model) -> tuple[Coefficients, Array]:
        return self._precision.of(model), self._sample.lag_products(self.max_lag)

    def _whittle(self, coefficients: Coefficients, sums: Array) -> Evaluation:
        return whittle_forms(coefficients, sums)


def whittle_forms(precision: Coefficients, products: Array) -> Evaluation:
    """column_a′ T(1/F) column_b = Σ_h γ_h(1/F)·S[a, b, h], from lag products S."""
    table = precision.values
    products = resize_lags(products, max_lag_of(table, table.ndim))
    forms = (products * table).reshape(*products.shape[:2], -1).sum(axis=-1)
    return Evaluation(
        0.0,
        (forms + forms.T) / 2,
        lambda rows: precision.gradient(np.einsum("ab,ab...->...", rows.T @ rows, products)),
    )


def _prime_above(n: int) -> int:
    return next(m for m in count(n + 1) if all(m % k for k in range(2, math.isqrt(m) + 1)))


def _is_close(model: Model, rows: Array, other: Model, other_rows: Array) -> bool:
    """Whether two models, and the fields that they see, are so alike that their errors are too."""
    mesh = Lines.mesh((8,) * (model.ndim or 1))
    ratios = model._spectrum(mesh) / other._spectrum(mesh)
    sizes = abs(other_rows).max(axis=1, keepdims=True)
    return bool(abs(ratios - 1).max() < 0.02 and (abs(rows - other_rows) < 0.02 * sizes).all())


def _is_lopsided(works: Sequence[float]) -> bool:
    """Whether threads serve better inside the pieces than across them."""
    return sum(works) < _WORTH_THREADS or max(works) > 0.6 * sum(works)


def _evaluate_all(terms: Sequence[_Term], model: Model, with_gradient: bool) -> None:
    run = map if _is_lopsided([term.part.work for term in terms]) else parallel_map
    values = run(lambda term: term.part.evaluate(model, with_gradient), terms)
    for term, value in zip(terms, values, strict=True):
        term.latest = value


def _total(terms: Sequence[_Term]) -> Evaluation:
    return combine([(term.sign, term.latest) for term in terms])
