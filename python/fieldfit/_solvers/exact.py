"""The exact Gaussian likelihood of a complete lattice, by the cheapest algorithm in reach."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._data.sample import Sample
from .._errors import LimitError
from .._models.base import Model
from .._types import Array, Shape
from .conjugate_gradients import ConjugateGradients, solver_work
from .decay import Decay, measured_decay
from .evaluation import Evaluation, Part, combine
from .old_fold import DeterminantExpansion, Expansion, GramExpansion
from .old_recursion import MAX_WORK, Layout, Recursion

SMALL_LATTICE = 2500  # Up to this many sites, only rounding error is allowed.
ROUNDING = 2e-15  # Of a sum, beside the size of its terms.
_CONFIRMATION = 3  # What a fold costs beside its prediction, with the checks and the growth.
_PLANS_WITH: dict[type, set[str]] = {
    GramExpansion: {"fold"},
    DeterminantExpansion: {"fold", "conjugate gradients"},
}


class _Plan(NamedTuple):
    name: str
    work: float
    build: Callable[[], list[Part]]


class ExactLikelihood:
    """log|Σ| and the quadratic forms of a sample's columns, with a log-likelihood within ``tol``.

    The plan is made for the first model that is evaluated, and again whenever a later model's
    dependence outgrows it. Models must be near the scale of the data.
    """

    def __init__(self, sample: Sample, tol: float) -> None:
        self.nobs, self._sample = sample.size, sample
        self._tol = max(tol, ROUNDING * sample.size)
        self._energy = sample.centring.sum_of_squares  # Of the residuals that will be used.
        self._parts: list[Part] = []
        self._failed: set[str] = set()
        self._max_lag: Shape | None = None  # Of the lag products, where the plan has any.

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        if not self._parts or self._is_outgrown(model):
            self._plan(model)
        while True:
            value = combine([(1, part.evaluate(model, with_gradient)) for part in self._parts])
            if self._max_lag is None or not _is_indefinite(value.gram):
                return value
            # A trend's form is tiny under a long range, and a fold's first guess may swamp it.
            sizes = np.r_[1, np.sqrt(abs(np.diag(value.gram)[1:])) + 1e-100]
            if self._confirm_parts(self._parts[1:], model, np.diag(1 / sizes)):
                return value

    def confirm(self, model: Model, rows: Array) -> bool:
        if self._max_lag is not None:
            squares = self._sample.lag_products((0,) * self._sample.ndim).reshape(rows.shape[1], -1)
            self._energy = float(rows[0] @ squares @ rows[0])
            if self._is_outgrown(model):
                return False
        return self._confirm_parts(self._parts, model, rows)

    def _confirm_parts(self, parts: list[Part], model: Model, rows: Array) -> bool:
        is_confirmed = True
        for part in parts:
            try:
                is_confirmed &= not isinstance(part, Expansion) or part.confirm(model, rows)
            except LimitError:
                self._failed |= _PLANS_WITH[type(part)]
                determinant = self._parts[0]
                self._plan(model)
                if isinstance(self._parts[0], DeterminantExpansion):
                    self._parts[0] = determinant  # It keeps what it has confirmed.
                return False
        return is_confirmed

    def _plan(self, model: Model) -> None:
        plans = self._plans(model)
        plans = [plan for plan in plans if plan.name not in self._failed]
        best = min(plans, key=lambda plan: plan.work, default=None)
        if best is None or best.work > MAX_WORK:
            cause = "has a zero" if model._has_zero() else "is too near 0 or too peaked"
            raise LimitError(
                f"The exact likelihood of {' x '.join(map(str, self._sample.shape))} sites is out "
                f"of reach for {model!r}, whose spectrum {cause}. Use part of the field, fit by "
                'method="debiased-whittle", or allow a larger error, as with Exact(tol=0.1).'
            )
        self._parts = best.build()
        lags = [part.max_lag for part in self._parts if isinstance(part, GramExpansion)]
        self._max_lag = lags[0] if lags else None

    def _plans(self, model: Model) -> list[_Plan]:
        sample, shape, columns = self._sample, self._sample.shape, self._sample.columns
        layout, small = Layout.of(shape), sample.size <= SMALL_LATTICE

        def recursion(orders: Shape) -> _Plan:
            work = layout.work(columns, orders)
            return _Plan("recursion", work, lambda: [Recursion(layout, sample.read(), work, True)])

        if small or model._has_zero():
            return [recursion(shape)]
        if (decay := measured_decay(model, shape)) is None:
            return [recursion(shape)]
        determinant = DeterminantExpansion(shape, decay, self._tol / 2)
        solving = solver_work(shape, columns, decay.orders())
        # A fold that grows dearer than conjugate gradients gives way to them.
        limit = (
            min(2 * solving, MAX_WORK) if "conjugate gradients" not in self._failed else MAX_WORK
        )
        forms = GramExpansion(sample, decay, self._tol / 2, self._lags_needed(decay, 100), limit)
        reading = columns * (100 + 3 * columns) * sample.size + columns**2 * 300.0 * math.prod(
            2 * lag + 1 for lag in forms.max_lag
        )
        # The other plans' meshes must hold the whole range, and ``decay`` sees only the lattice.
        direct = recursion(decay.orders())
        is_shorter = direct.work < min(decay.overshoot() * determinant.work, MAX_WORK)
        least = direct.work if is_shorter else 0.0  # The first plan wins a tie.
        folding = _CONFIRMATION * (determinant.work + forms.work) + reading / 8
        return [
            direct,
            _Plan("fold", max(folding, least), lambda: [determinant, forms]),
            _Plan(
                "conjugate gradients",
                max(_CONFIRMATION * determinant.work + solving, least),
                lambda: [determinant, ConjugateGradients(sample.read(), solving)],
            ),
        ]

    def _lags_needed(self, decay: Decay, headroom: float = 1) -> Shape:
        """No lag product exceeds the sum of squares, which bounds what longer lags could add."""
        size = max(self._energy * decay.lag_zero, self.nobs)
        reach = decay.reach(self._tol / (2 * self._sample.ndim * size * headroom))
        return tuple(min(lag, n - 1) for lag, n in zip(reach, self._sample.shape, strict=True))

    def _is_outgrown(self, model: Model) -> bool:
        if self._max_lag is None:
            return False
        decay = measured_decay(model, self._sample.shape)
        return decay is None or bool(np.greater(self._lags_needed(decay), self._max_lag).any())


def _is_indefinite(forms: Array) -> bool:
    sizes = np.sqrt(abs(np.diag(forms))) + 1e-100
    return bool(
        np.isfinite(forms).all() and np.linalg.eigvalsh(forms / np.outer(sizes, sizes))[0] < 0
    )
