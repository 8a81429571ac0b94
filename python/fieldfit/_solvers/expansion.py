"""A fold with its data: the compiled sum of its terms, and the value of each correction.

cpp/fieldfit/solvers/boundary.hpp defines the corrections and their terms.
"""

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np

from .. import _core
from .._core import Boundary, Correction
from .._data.lag_products import array_lag_products
from .._data.sample import Sample
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Array, Shape

# Its columns (0 for a determinant), its folded lattice's sides, its torus and its algorithm.
Term: TypeAlias = tuple[int, Shape, Shape, str]

_NO_PRODUCTS = np.zeros(0)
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
        self._products: dict[Shape, Array] = {}
        # On an axis that is too short to fold, terms of different corrections cancel.
        signs: dict[Term, int] = {}
        sites = sample.size
        products = _NO_PRODUCTS if max_lag is None else sample.lag_products(max_lag)
        folds = self.folds(corrections)
        for correction in corrections:
            for sign, term in correction.terms():
                signs[term] = signs.get(term, 0) + sign
            if correction.columns:
                products += correction.sign * self.products(correction.sides)
            else:
                sites += correction.sign * math.prod(correction.sides)
        self.terms = {term: sign for term, sign in signs.items() if sign}
        self.compiled = self._compile(self.terms, folds, slack, sites, products, max_lag is None)

    def folds(self, corrections: Iterable[Correction]) -> dict[Shape, Array]:
        """The data of some corrections, by their sides. Their lag products are kept."""
        folds, shape = {}, self.sample.shape
        for sides in dict.fromkeys([each.sides for each in corrections if each.columns]):
            depths = {axis: side // 2 for axis, side in enumerate(sides) if side < shape[axis]}
            folds[sides] = self.sample.fold(depths)
            if sides not in self._products:
                assert self.max_lag is not None
                self._products[sides] = array_lag_products(folds[sides], self.max_lag)
        return folds

    def products(self, sides: Shape) -> Array:
        """The lag products of one of the ``folds``."""
        return self._products[sides]

    def term_values(
        self,
        terms: list[Term],
        folds: Mapping[Shape, Array],
        slack: float,
        spectrum: _core.Spectrum,
    ) -> Array:
        """Each term's quadratic forms, or its log-determinant as the first of them."""
        compiled = self._compile(dict.fromkeys(terms, 1), folds, slack, 0, _NO_PRODUCTS, False)
        return _core.fold_terms(compiled, spectrum, len(terms))

    def _compile(
        self,
        terms: Mapping[Term, int],
        folds: Mapping[Shape, Array],
        slack: float,
        sites: int,
        products: Array,
        whole: bool,
    ) -> _core.Solver:
        sample, reach = self.sample, self.boundary.markov_reach
        arguments = [
            (sign, folds[sides] if columns else np.empty((0, *sides)), torus, algorithm)
            for (columns, sides, torus, algorithm), sign in terms.items()
        ]
        memory = self.boundary.shared_lags([torus for _, _, torus, _ in terms])
        if whole:
            arguments.append((1, sample.read(), (0,) * sample.ndim, "conjugate gradients"))
        return _core.fold_solver(
            sample.shape, sample.columns, sites, products, reach, memory, slack, arguments
        )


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
        self._whittles: dict[Shape, Array] = {}

    def add(self, corrections: Iterable[Correction]) -> None:
        """Evaluate the terms that are not yet known, in one call."""
        known = self._terms
        new = {term: each for each in corrections for _, term in each.terms() if term not in known}
        if new:
            folds = self._expansion.folds(new.values())
            values = self._expansion.term_values(list(new), folds, self.slack, self._spectrum)
            known.update(zip(new, values, strict=True))

    def change(self, first: Correction, second: Correction, rows: Array) -> float:
        """The most that log|Σ|, or a form between two ``rows``, differs by more than rounding."""
        self.add([first, second])
        if first.columns:
            both = np.array([self._forms(first) - self._forms(second), self._whittle(first.sides)])
            change, size = abs(rows @ both @ rows.T).max(axis=(1, 2)).tolist()
        else:
            change = abs(self._log_det(first) - self._log_det(second))
            size = math.prod(first.sides) * abs(self._mean_log)
        return float(max(change - _CANCELLATION * size, 0))

    def settled(
        self, correction: Correction, rows: Array, share: float, limit: float
    ) -> Correction | None:
        """The first correction from this one on that a larger one changes by at most ``share``.

        It is None if finding out would take more work than ``limit``.
        """
        boundary = self._boundary
        while (larger := boundary.larger(correction)).work <= limit:
            if self.change(correction, larger, rows) <= share:
                return correction
            # Too little padding looks like too little depth, and is cheaper to cure.
            wider = boundary.wider(correction)
            is_narrow = self.change(correction, wider, rows) > share / 2
            correction = wider if is_narrow else boundary.deeper(correction)
        return None

    def _whittle(self, sides: Shape) -> Array:
        """Whittle's quadratic forms of a fold."""
        if sides not in self._whittles:
            products = self._expansion.products(sides)
            self._whittles[sides] = _core.whittle_forms(products, self.precision)
        return self._whittles[sides]

    def _forms(self, correction: Correction) -> Array:
        value = correction.sign * self._whittle(correction.sides)
        for sign, term in correction.terms():
            value += sign * self._terms[term]
        return value

    def _log_det(self, correction: Correction) -> float:
        value = correction.sign * math.prod(correction.sides) * self._mean_log
        for sign, term in correction.terms():
            value += sign * self._terms[term].item(0)
        return value
