"""A fold with its data: the compiled sum of its terms, and the value of each correction."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from .. import _core
from .._data.lag_products import array_lag_products
from .._data.lags import resize_lags
from .._data.sample import Sample
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Array, Shape
from .boundary import Boundary, Correction, Term

_NO_PRODUCTS = np.zeros(0)
_LINE_NODES = 128  # The typical size of a quadrature's mesh on each exact axis.
_LEAST_NODES = 4096  # What the fixed cost of one more quadrature would pay for.
_CANCELLATION = 1e-14  # The rounding error of a correction, beside its terms.


class Expansion:
    """Whittle's form on the lags up to ``max_lag``, plus some corrections.

    Without ``max_lag`` the corrections are those of log|Σ| alone, and conjugate gradients on the
    whole lattice give the quadratic forms.
    """

    def __init__(
        self,
        sample: Sample,
        boundary: Boundary,
        corrections: list[Correction],
        max_lag: Shape | None,
        slack: float,
    ) -> None:
        self.sample, self.boundary, self.max_lag, self.slack = sample, boundary, max_lag, slack
        self.corrections = corrections
        self._products: dict[Shape, Array] = {}
        # On an axis that is too short to fold, terms of different corrections cancel.
        signs: Counter[Term] = Counter()
        sites = sample.size
        products = _NO_PRODUCTS if max_lag is None else sample.lag_products(max_lag)
        for correction in corrections:
            for sign, term in boundary.terms(correction):
                signs[term] += sign
            sign, sides = (-1) ** len(correction.axes), boundary.sides(correction)
            if correction.columns:
                products = products + sign * self.products(sides)
            else:
                sites += sign * math.prod(sides)
        self.terms = {term: sign for term, sign in signs.items() if sign}
        self.compiled = self._compile(self.terms, slack, sites, products, max_lag is None)

    def products(self, sides: Shape) -> Array:
        """The lag products of the sample, folded down to a shape."""
        assert self.max_lag is not None
        if sides not in self._products:
            within = tuple(min(lag, n - 1) for lag, n in zip(self.max_lag, sides, strict=True))
            found = array_lag_products(self._folded(sides), within)
            self._products[sides] = resize_lags(found, self.max_lag)
        return self._products[sides]

    def term_values(self, terms: list[Term], slack: float, spectrum: "_core.Spectrum") -> Array:
        """Each term's quadratic forms, or its log-determinant as the first of them."""
        compiled = self._compile(dict.fromkeys(terms, 1), slack, 0, _NO_PRODUCTS, False)
        return _core.fold_terms(compiled, spectrum, len(terms))

    def _folded(self, sides: Shape) -> Array:
        pairs = enumerate(zip(sides, self.sample.shape, strict=True))
        return self.sample.fold({axis: side // 2 for axis, (side, n) in pairs if side < n})

    def _compile(
        self, terms: Mapping[Term, int], slack: float, sites: int, products: Array, whole: bool
    ) -> _core.Solver:
        sample, boundary = self.sample, self.boundary
        folds = {sides: self._folded(sides) for sides in {t.sides for t in terms if t.columns}}
        arguments = [
            (
                sign,
                folds[term.sides] if term.columns else np.empty((0, *term.sides)),
                term.torus,
                boundary.algorithm(term),
            )
            for term, sign in terms.items()
        ]
        if whole:
            arguments.append((1, sample.read(), (0,) * sample.ndim, "conjugate gradients"))
        reach, memory = boundary.markov_reach or (), self._shared_lags(terms)
        return _core.fold_solver(
            sample.shape, sample.columns, sites, products, reach, memory, slack, arguments
        )

    def _shared_lags(self, terms: Iterable[Term]) -> Shape:
        """The extent of one table of covariances for all terms, if that beats a quadrature each."""
        decay = self.boundary.decay
        lags = [math.ceil(order * decay.overshoot()) for order in decay.orders()]
        nodes = sum(
            _LEAST_NODES + term.frequencies * _LINE_NODES ** term.torus.count(0)
            for term in terms
            if any(term.torus)
        )
        is_cheaper = math.prod(2 * lag + 1 for lag in lags) <= min(nodes, 1 << 22)
        # The table stops by itself where the covariances die out, so the bound can be generous.
        return tuple(2 * lag if is_cheaper else 0 for lag in lags)


class Values:
    """The corrections of an expansion, and any larger ones, at one model.

    The larger ones get a finer ``slack``, so that a comparison tests the quadratures too.
    """

    def __init__(self, expansion: Expansion, model: Model) -> None:
        self.model, self.slack = model, expansion.slack / 10
        self._expansion, self._boundary = expansion, expansion.boundary
        self._spectrum = spectrum_of(model, expansion.sample.ndim)
        self._mean_log, self.precision = _core.fold_whittle(expansion.compiled, self._spectrum)
        own = _core.fold_terms(expansion.compiled, self._spectrum, len(expansion.terms))
        self._terms = dict(zip(expansion.terms, own, strict=True))
        self._totals: dict[Correction, tuple[Array, Array]] = {}

    def add(self, corrections: Iterable[Correction]) -> None:
        """Evaluate the terms that are not yet known, in one call."""
        terms = (term for each in corrections for _, term in self._boundary.terms(each))
        if new := [term for term in dict.fromkeys(terms) if term not in self._terms]:
            values = self._expansion.term_values(new, self.slack, self._spectrum)
            self._terms.update(zip(new, values, strict=True))

    def change(self, first: Correction, second: Correction, rows: Array) -> float:
        """The most that log|Σ|, or a form between two ``rows``, differs by more than rounding."""
        (value, whittle), (other, _) = self._total(first), self._total(second)
        rows = rows if first.columns else np.eye(1, len(value))
        size = abs(rows @ whittle @ rows.T).max()
        return max(float(abs(rows @ (value - other) @ rows.T).max() - _CANCELLATION * size), 0)

    def settled(
        self, correction: Correction, rows: Array, share: float, limit: float
    ) -> Correction | None:
        """The first correction from this one on that a larger one changes by at most ``share``.

        It is None if finding out would take more work than ``limit``.
        """
        boundary = self._boundary
        while boundary.work(larger := boundary.larger(correction)) <= limit:
            if self.change(correction, larger, rows) <= share:
                return correction
            # Too little padding looks like too little depth, and is cheaper to cure.
            wider = boundary.wider(correction)
            is_narrow = self.change(correction, wider, rows) > share / 2
            correction = wider if is_narrow else boundary.deeper(correction)
        return None

    def _total(self, correction: Correction) -> tuple[Array, Array]:
        """A correction's value, and Whittle's term in it."""
        if correction not in self._totals:
            self.add([correction])
            sides, columns = self._boundary.sides(correction), self._expansion.sample.columns
            if correction.columns:
                products = self._expansion.products(sides).reshape(columns, columns, -1)
                whittle = (products * self.precision.ravel()).sum(axis=-1)
            else:
                whittle = np.full((columns, columns), math.prod(sides) * self._mean_log)
            value = (-1) ** len(correction.axes) * whittle
            for sign, term in self._boundary.terms(correction):
                value += sign * self._terms[term]
            self._totals[correction] = value, whittle
        return self._totals[correction]
