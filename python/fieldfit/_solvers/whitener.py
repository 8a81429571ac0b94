"""How wide the windows must be for the innovations of a large lattice, with or without gaps."""

import math
from collections.abc import Iterator

from .. import _core
from .._errors import LimitError
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Array, BoolArray, Shape

ACCURACY = 1e-7  # Of a standardised innovation, on a lattice that is cut into windows.
PATIENCE = 3e11  # Multiply-adds that exactness with gaps is worth: about twenty seconds.

# Standardised innovations, their variances, and the discrepancy between neighbouring windows.
_Whitened = tuple[Array, Array, float]


class Whitener:
    """Finds one model's innovations on a lattice, in at most ``limit`` multiply-adds.

    The ``decay`` gives a first guess at the margins, which are widened until the windows agree.
    Without it the lattice is a single window, and there is only rounding error.
    """

    def __init__(self, model: Model, shape: Shape, decay: _core.Decay | None, limit: float) -> None:
        self._spectrum, self._shape, self._limit = spectrum_of(model, len(shape)), shape, limit
        self._orders = decay.orders() if decay else shape
        self._reach = decay.reach(ACCURACY) if decay else shape
        # The errors of the many rows that a predictor leaves out add up.
        self.negligible = 1e-4 * ACCURACY if decay else 0.0

    def work(self) -> float:
        """The predicted multiply-adds of ``whiten``."""
        return self._work(self._worthwhile(self._reach))

    def gap_work(self, observed: BoolArray) -> float:
        """What ``whiten_observed`` is predicted to take beyond that."""
        return _core.gap_filter(observed, self._reach).work(self._orders)

    def whiten(self, x: Array) -> tuple[Array, Array] | None:
        """The standardised innovations of a complete field and their variances, if in reach."""
        for margins in self._attempts(self._reach):
            white, variances, discrepancy = _unless_singular(self._run(x, margins))
            if _is_accurate(white, discrepancy):
                return white, variances
        return None

    def margins(self, x: Array, least: Shape | None = None) -> Shape | None:
        """Margins that suffice for a corner of ``x`` with several windows, if any are in reach."""
        for margins in self._attempts(least or self._reach):
            if margins == self._shape:
                return margins
            corner = x[tuple(slice(8 * margin) for margin in margins)]
            white, _, discrepancy = _unless_singular(self._run(corner, margins))
            if _is_accurate(white, discrepancy):
                return margins
        return None

    def whiten_observed(self, x: Array, observed: BoolArray) -> tuple[Array, Array] | None:
        """As ``whiten``, for the observed sites of a field that is 0 in its gaps.

        It is also None if the recursion breaks down, since the observed sites may yet be factored.
        """
        if (found := self._gap_columns(observed)) is None:
            return None
        gaps, columns = found
        for margins in self._attempts(self._reach):
            if (complete := self._run(x, margins)) is None:
                break
            white, variances, discrepancy = complete
            if _is_accurate(white, discrepancy):
                return gaps.remove_gaps(columns, white, variances)
        return None

    def _gap_columns(self, observed: BoolArray) -> tuple[_core.GapFilter, Array] | None:
        """A filter whose windows hold the gaps' columns of the whitening matrix, and those."""
        margins = self._reach
        while (gaps := _core.gap_filter(observed, margins)).work(self._orders) <= PATIENCE:
            if (columns := gaps.columns(self._spectrum)) is None:
                break
            if gaps.have_died_out(columns, ACCURACY / 10):
                return gaps, columns
            margins = _widened(margins)
        return None

    def _attempts(self, margins: Shape) -> Iterator[Shape]:
        """Ever wider margins, up to the whole lattice or the limit on work."""
        while self._work(margins := self._worthwhile(margins)) <= self._limit:
            yield margins
            if margins == self._shape:
                return
            margins = _widened(margins)

    def _run(self, x: Array, margins: Shape) -> _Whitened | None:
        return _core.whiten_by_windows(self._spectrum, x, margins, self.negligible)

    def _work(self, margins: Shape) -> float:
        return _core.whitening_work(self._shape, margins, self._orders)

    def _worthwhile(self, margins: Shape) -> Shape:
        """These margins, or the lattice's shape unless windows save enough to risk a second try."""
        least = 16 >> (len(margins) - 1)  # Narrower windows are no quicker.
        margins = tuple(max(margin, least) for margin in margins)
        is_cheaper = self._work(margins) < min(self._work(self._shape) / 2, self._limit)
        return margins if is_cheaper else self._shape


def out_of_reach(shape: Shape, model: Model) -> LimitError:
    """The error to raise when no solver can give the innovations."""
    return LimitError(
        f"The innovations of {' x '.join(map(str, shape))} sites are out of reach for {model!r}, "
        "whose dependence reaches too far. Use a narrower part of the field."
    )


def _unless_singular(found: _Whitened | None) -> _Whitened:
    if found is None:
        raise LimitError(
            "The model's covariance matrix is singular to working precision. Move the parameters "
            "away from the edge of the valid region, or add WhiteNoise()."
        )
    return found


def _is_accurate(white: Array, discrepancy: float) -> bool:
    """Innovations that are larger than the model expects may have errors in proportion."""
    return discrepancy <= ACCURACY or discrepancy <= ACCURACY * float(white.std())


def _widened(margins: Shape) -> Shape:
    return tuple(margin + max(2, math.ceil(margin / 2)) for margin in margins)
