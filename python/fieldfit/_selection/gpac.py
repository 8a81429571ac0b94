"""The generalised partial autocorrelation (GPAC) table of a field or a model."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import check_choice, check_real, is_sequence
from .._data.lags import lag_name, per_axis, positive_lags, with_origin
from .._data.moment_errors import moment_errors
from .._data.moments import KINDS, Autocovariances, Moments, Residuals, sample_moments
from .._data.sample import Sample
from .._data.yule_walker import System, check_room, common_share, inverses
from .._errors import ConvergenceWarning, LimitError, ModelError, warn
from .._models.base import Model
from .._summary import Summary, build_summary
from .._types import Array, BoolArray, IntArray, Shape
from .order_search import Autocorrelations, reach_needed, smallest_order

_MAX_ENTRIES = 3e7  # Of all the systems together.
_REMEDY = "Lower max_order or max_shift."


def gpac(
    y_or_model: Any,
    max_order: int | Shape = 2,
    max_shift: int | Shape = 2,
    *,
    trend: str | None = "constant",
    exog: Mapping[str, Any] | None = None,
    kind: str = "least-squares",
) -> "GPAC":
    """The generalised partial autocorrelations, whose pattern shows a quadrant ARMA's order.

    For an order λ and a shift ν, solve Σᵢ γ(ν + j − i)·φᵢ = γ(ν + j), where i and j run over the
    lags 0 ≤ h ≤ λ other than 0. The table holds φ_λ. For an ARMA(p, q) that is the AR coefficient
    at λ = p for every ν ≥ q, and 0 at ν = q for larger λ, wherever the system is regular (Illig &
    Truong-Van 2006, Asymptotic results for spatial ARMA models, section 5).

    Parameters
    ----------
    y_or_model : array_like or Model
        A field in 1 to 4 dimensions, which may have gaps; or a model, for its exact values.
    max_order, max_shift : int or tuple of int
        The largest λ and ν, for all axes or for each.
    trend, exog
        As in ``fit``. They are taken out of a field by least squares.
    kind : {"least-squares", "unbiased", "biased"}
        How a field's moments are estimated, as in ``methods.YuleWalker``. With gaps, least squares
        gives way to ``"unbiased"``: each product is averaged over the pairs that were observed.

    Examples
    --------
    >>> model = ff.ARMA(ar={(1, 0): 0.5, (0, 1): 0.4, (1, 1): -0.3}, ma={(0, 1): 0.6})
    >>> print(ff.gpac(model, (2, 2), (2, 2)).values[(1, 1) + (0, 1)].round(6))
    -0.3
    >>> ff.gpac(ff.simulate(model, (200, 200), rng=0), (2, 2), (2, 2)).suggest()
    ((1, 1), (0, 1))
    """
    check_choice(kind, KINDS, "kind")
    if isinstance(y_or_model, Model):
        given = [
            len(per_axis(k, None, "A limit")) for k in (max_order, max_shift) if is_sequence(k)
        ]
        orders, shifts = _limits(max_order, max_shift, y_or_model.ndim or [*given, 2][0])
        _check_work(orders, shifts)
        table = _autocorrelation(y_or_model, _sum(orders, shifts))
        return GPAC(y_or_model, Autocovariances(table), orders, shifts)

    sample = Sample.of(y_or_model, trend, exog)
    orders, shifts = _limits(max_order, max_shift, sample.ndim)
    reach, count = _sum(orders, shifts), math.prod(p + 1 for p in orders) - 1
    if caution := check_room(sample.shape, sample.nobs, reach, count, _REMEDY):
        warn(caution, ConvergenceWarning)
    _check_work(orders, shifts)
    x = Residuals.of(sample, reach)
    return GPAC(x, sample_moments(x, kind, reach), orders, shifts)


class GPAC:
    """The outcome of ``gpac``. It prints as a table, and shows as HTML in a notebook.

    Attributes
    ----------
    values : ndarray
        Indexed by the order and then the shift: ``values[(1, 1) + (0, 1)]``. It is NaN at order 0
        and where the system is singular.
    max_order, max_shift : tuple of int
    """

    def __init__(
        self, source: Model | Residuals, moments: Moments, max_order: Shape, max_shift: Shape
    ) -> None:
        self.max_order, self.max_shift = max_order, max_shift
        self._source, self._moments = source, moments
        self._shifts = list(np.ndindex(*np.add(max_shift, 1)))
        self.values: Array = np.full([k + 1 for k in max_order + max_shift], np.nan)
        for order, _, coefficients, _ in self._solutions():
            self.values[order].flat = coefficients[:, -1]

    @property
    def stderr(self) -> Array:
        """Standard errors from the paper's Theorem 4.3, on first use; 0 for a model's values."""
        return self._uncertainty[0]

    def suggest(self, alpha: float = 0.01) -> tuple[Shape, Shape]:
        """The smallest (p, q) whose AR-filtered field has no autocovariance beyond q.

        The table's pattern is necessary but not sufficient, as it sees only one coefficient of
        each system. This tests the whole model. ``ARMA.quadrant(p, q)`` has the suggested order.

        Parameters
        ----------
        alpha : float
            The chance of rejecting the true order, over all the autocovariances that are tested.

        Raises
        ------
        ModelError
            If no order within the table fits. The message names the nearest.
        """
        alpha, source = check_real(alpha, "alpha", 0, 1), self._source
        reach = reach_needed(self.max_order, self.max_shift)
        if isinstance(source, Model):
            correlations = Autocorrelations.exact(_autocorrelation(source, reach))
        else:
            source.sample.require_unchanged()
            longest = (n - 1 for n in source.sample.shape)
            correlations = Autocorrelations.of(source, tuple(map(min, reach, longest)))
        return smallest_order(correlations, self.max_order, self.max_shift, alpha)

    def __repr__(self) -> str:
        return str(self._summary())

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()

    def _summary(self) -> Summary:
        title, rows, key = self._layout()
        return build_summary(title, [], rows, [key])

    def _layout(self) -> tuple[str, list[list[str]], str]:
        """The title, the cells with their headings, and the key."""
        of_data = not isinstance(self._source, Model)
        errors, doubtful = self._uncertainty
        rows = [["order \\ shift", *(f"{lag_name(shift)} " for shift in self._shifts)]]
        for order in positive_lags(self.max_order, quadrant=True):
            cells = [order + shift for shift in self._shifts]
            rows.append([lag_name(order), *(_cell(self.values[c], doubtful[c]) for c in cells)])
            if of_data:
                hidden = doubtful | np.isnan(errors)
                rows.append(["", *("" if hidden[c] else f"({errors[c]:.3f})" for c in cells)])
        key = "A dash marks a singular system."
        if of_data:
            key += (
                " A question mark follows a value that means nothing, because the data cannot tell"
                " its system from a singular one. Standard errors are in brackets."
            )
        return "Generalised partial autocorrelations", rows, key

    def _solutions(self) -> Iterator[tuple[Shape, IntArray, Array, Array]]:
        """Each order with its lags, and for every shift the coefficients and the inverse of Γ."""
        for order in positive_lags(self.max_order, quadrant=True):
            lags = np.array(positive_lags(order, quadrant=True))
            instruments = np.array(self._shifts)[:, None] + lags
            products = self._moments.products(with_origin(lags), instruments).swapaxes(1, 2)
            inverse = inverses(products[..., 1:])
            yield order, lags, (inverse @ products[..., :1])[..., 0], inverse

    @cached_property
    def _uncertainty(self) -> tuple[Array, BoolArray]:
        """The standard errors, and the cells whose systems may well be singular."""
        stderr, doubtful = abs(0 * self.values), np.zeros(self.values.shape, bool)
        if isinstance(self._source, Model):
            return stderr, doubtful
        sample = self._source.sample
        sample.require_unchanged()
        errors = moment_errors(self._source, _sum(self.max_order, self.max_shift))
        for order, lags, coefficients, inverse in self._solutions():
            for k in np.flatnonzero(np.isfinite(coefficients[:, -1])):
                shift, b = self._shifts[k], np.append(1, -coefficients[k])
                system = System(with_origin(lags), b, lags + shift, inverse[k])
                pairs, weights = system.influence()
                variance = errors.covariance(pairs, weights[-1:]).item()
                if sample.nobs == sample.size:
                    variance /= common_share(sample.shape, _sum(order, shift))
                stderr[order + shift] = math.sqrt(variance) if variance > 0 else math.nan
                doubtful[order + shift] = not system.is_distinct_from_singular(errors)
        return stderr, doubtful


def doubtful_cells(table: GPAC) -> BoolArray:
    """True for the values whose systems the data cannot tell from singular ones."""
    return table._uncertainty[1]


def _limits(max_order: Any, max_shift: Any, ndim: int) -> tuple[Shape, Shape]:
    orders, shifts = per_axis(max_order, ndim, "max_order"), per_axis(max_shift, ndim, "max_shift")
    if not any(orders):
        raise ModelError("max_order is 0 on every axis, which leaves the table empty. Raise it.")
    return orders, shifts


def _check_work(orders: Shape, shifts: Shape) -> None:
    squares = math.prod((p + 1) * (p + 2) * (2 * p + 3) // 6 for p in orders)  # Σ (size of Γ)²
    if squares * math.prod(q + 1 for q in shifts) > _MAX_ENTRIES:
        raise LimitError(f"A table up to order {orders} and shift {shifts} is too large. {_REMEDY}")


def _autocorrelation(model: Model, reach: Shape) -> Array:
    table = model.autocovariance(reach)
    if not table[reach]:
        raise ModelError(f"{model!r} has variance 0, so it has no correlations. Give it a scale.")
    return table / table[reach]


def _sum(first: Shape, second: Shape) -> Shape:
    return tuple(a + b for a, b in zip(first, second, strict=True))


def _cell(value: float, doubtful: bool) -> str:
    if math.isnan(value):
        return "- "
    return f"{value:z.3f}{'?' if doubtful else ' '}"
