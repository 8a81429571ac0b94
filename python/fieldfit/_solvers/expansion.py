"""A fold with its data: it reads what the corrections need, and compares them with larger ones.

cpp/fieldfit/solvers/boundary.hpp defines the corrections, and expansion.hpp sums their terms.
"""

from collections.abc import Iterable

from .. import _core
from .._core import Boundary, Correction
from .._data.lag_products import array_lag_products
from .._data.sample import Sample
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Array, Shape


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
        self.sample, self.boundary, self._max_lag = sample, boundary, max_lag
        self._products: dict[Shape, Array] = {}
        data = sample.read() if max_lag is None else sample.lag_products(max_lag)
        folds = self.folds(corrections)
        self.compiled = _core.fold_solver(
            boundary, corrections, folds, data, max_lag is None, slack
        )

    def folds(self, corrections: Iterable[Correction]) -> list[tuple[Array, Array]]:
        """The data of some corrections and their lag products, once for each folded lattice."""
        folds, shape = [], self.sample.shape
        for sides in dict.fromkeys([each.sides for each in corrections if each.columns]):
            depths = {axis: side // 2 for axis, side in enumerate(sides) if side < shape[axis]}
            data = self.sample.fold(depths)
            if sides not in self._products:
                assert self._max_lag is not None
                self._products[sides] = array_lag_products(data, self._max_lag)
            folds.append((data, self._products[sides]))
        return folds


class Values:
    """The corrections of an expansion, and any larger ones, at one model."""

    def __init__(self, expansion: Expansion, model: Model) -> None:
        self.model, self._expansion = model, expansion
        spectrum = spectrum_of(model, expansion.sample.ndim)
        self._known = _core.correction_values(expansion.compiled, spectrum)
        self.slack, self.mean_precision = self._known.slack, self._known.mean_precision

    def changes(self, first: list[Correction], second: list[Correction], rows: Array) -> float:
        """The most that log|Σ|, or a form between two ``rows``, differs by more than rounding,
        summed over pairs of corrections. The new ones are evaluated together.
        """
        known = self._known
        if new := [each for each in first + second if not known.knows(each)]:
            known = self._known = known.extended(new, self._expansion.folds(new))
        return sum([known.change(*pair, rows) for pair in zip(first, second, strict=True)])

    def change(self, first: Correction, second: Correction, rows: Array) -> float:
        return self.changes([first], [second], rows)

    def settled(
        self, correction: Correction, rows: Array, share: float, limit: float
    ) -> Correction | None:
        """The first correction from this one on that a larger one changes by at most ``share``.

        It is None if finding out would take more work than ``limit``.
        """
        boundary = self._expansion.boundary
        while (larger := boundary.larger(correction)).work <= limit:
            if self.change(correction, larger, rows) <= share:
                return correction
            # Too little padding looks like too little depth, and is cheaper to cure.
            wider = boundary.wider(correction)
            is_narrow = self.change(correction, wider, rows) > share / 2
            correction = wider if is_narrow else boundary.deeper(correction)
        return None
