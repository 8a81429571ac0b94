"""Autoregressive moving-average fields."""

import math
from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from itertools import accumulate
from typing import Any, NamedTuple, Self

import numpy as np

from .. import _core
from .._data.fourier import Lines
from .._data.lags import (
    check_max_lag,
    common_ndim,
    is_positive,
    is_sequence,
    lag_name,
    per_axis,
    positive_lags,
)
from .._errors import ModelError
from .._types import Array, BoolArray, ComplexArray, IntArray, Lag, Shape
from .arma_guesses import arma_guesses
from .base import Margin, Model
from .peaks import peaked_coefficients
from .polynomial import Group, Polynomial, parse_terms, terms_text
from .quadrature import Coefficients, Kind, Quadrature, Window
from .rational import rational_lines

# How near a fit may bring the AR polynomial to a zero, by dimension. Nearer still, the
# autocovariances are out of the quadrature's reach.
_CLOSEST = {1: 1e-6, 2: 1e-5, 3: 1e-3, 4: 1e-2}


class _Part(NamedTuple):
    """The AR or the MA side: 1 + sign·Σ value·z^lag."""

    groups: tuple[Group, ...]
    place: slice  # Among the parameters.
    sign: float

    def polynomial(self, values: tuple[float, ...], ndim: int) -> Polynomial:
        coefficients = [
            self.sign * value
            for value, group in zip(values[self.place], self.groups, strict=True)
            for _ in group
        ]
        return Polynomial(_layout(self.groups, ndim).lags, np.array([1.0, *coefficients]))

    def by_group(self, by_lag: Array, ndim: int) -> Array:
        """Add up rows that belong to tied lags."""
        if len(by_lag) == len(self.groups):
            return by_lag
        return np.add.reduceat(by_lag, _layout(self.groups, ndim).starts)

    def is_unilateral(self) -> bool:
        return all(is_positive(lag) for group in self.groups for lag in group)


class _Layout(NamedTuple):
    lags: IntArray  # After a leading 0.
    starts: list[int]  # Of each group, among the lags but that 0.
    span: Shape


@lru_cache(maxsize=256)
def _layout(groups: tuple[Group, ...], ndim: int) -> _Layout:
    lags = np.array([(0,) * ndim, *(lag for group in groups for lag in group)], np.intp)
    starts = list(accumulate(map(len, groups), initial=0))[:-1]
    return _Layout(lags, starts, tuple(np.ptp(lags, axis=0).tolist()))


@lru_cache(maxsize=16)
def _pair_cells(groups: tuple[Group, ...], shape: Shape) -> IntArray:
    """For each pair of a polynomial's lags, the cell of their difference in a centred table."""
    lags, _, span = _layout(groups, len(shape))
    return np.ravel_multi_index(tuple((lags[:, None] - lags + span).T), shape)


class ARMA(Model):
    """X(s) = Σ ar[i]·X(s − i) + e(s) + Σ ma[i]·e(s − i), with var e = ``sigma2``.

    The spectrum is sigma2·|a(z)/b(z)|² at z = exp(−iλ), where b(z) = 1 − Σ ar[i]·zⁱ and
    a(z) = 1 + Σ ma[i]·zⁱ (Yao & Brockwell 2006, Bernoulli 12, 403–429).

    Parameters
    ----------
    ar, ma : list of lags, or dict from lags to coefficients
        Any lags in 1 to 4 dimensions; component i acts on array axis i. Listed lags have
        coefficient 0. A tuple of lags, such as ``((1, 0), (-1, 0))``, shares one coefficient,
        named after the first.
    sigma2 : float
        The variance of the innovations e.

    Examples
    --------
    >>> model = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3}, ma=[(1, 1)])
    >>> model.params
    {'ar(1,0)': 0.4, 'ar(0,1)': 0.3, 'ma(1,1)': 0.0, 'sigma2': 1.0}
    >>> model.is_causal
    True
    """

    _ar: _Part
    _ma: _Part

    def __init__(self, ar: Any = (), ma: Any = (), *, sigma2: float = 1.0) -> None:
        terms = {"ar": parse_terms(ar, "ar"), "ma": parse_terms(ma, "ma")}
        for name, part in terms.items():
            for lag in (lag for group in part for lag in group if not any(lag)):
                raise ModelError(
                    f"Lag {lag_name(lag)} in {name} is zero, and its coefficient is always 1. "
                    "Leave it out."
                )
        params = {
            name + lag_name(group[0]): value
            for name, part in terms.items()
            for group, value in part.items()
        }
        p = len(terms["ar"])
        self._initialise(
            params | {"sigma2": sigma2},
            common_ndim(lag for part in terms.values() for group in part for lag in group),
            _ar=_Part(tuple(terms["ar"]), slice(0, p), -1.0),
            _ma=_Part(tuple(terms["ma"]), slice(p, len(params)), 1.0),
        )

    @classmethod
    def quadrant(cls, p: int | Shape, q: int | Shape | None = None) -> Self:
        """The model with every AR lag 0 ≤ hᵢ ≤ pᵢ, and every MA lag 0 ≤ hᵢ ≤ qᵢ.

        An int is the order on every axis, of which there are two unless a tuple says otherwise.

        Examples
        --------
        >>> ff.ARMA.quadrant((1, 1), (0, 1))
        ARMA(ar=[(0, 1), (1, 0), (1, 1)], ma=[(0, 1)], sigma2=1.0)
        """
        return cls(*(positive_lags(order, quadrant=True) for order in _orders(p, q)))

    @classmethod
    def half_plane(cls, p: int | Shape, q: int | Shape | None = None) -> Self:
        """The model with every positive AR lag |hᵢ| ≤ pᵢ, and every positive MA lag |hᵢ| ≤ qᵢ.

        Examples
        --------
        >>> ff.ARMA.half_plane(1)
        ARMA(ar=[(0, 1), (1, -1), (1, 0), (1, 1)], sigma2=1.0)
        """
        return cls(*(positive_lags(order) for order in _orders(p, q)))

    @property
    def is_stationary(self) -> bool:
        """Whether b has no zero on the unit torus."""
        return not self._polynomial(self._ar).has_zero()

    @property
    def is_causal(self) -> bool:
        """Whether X(s) is a sum of e(s) and innovations before s in lexicographic order."""
        return self._is_unilateral() and self._polynomial(self._ar).is_centred()

    @property
    def is_invertible(self) -> bool:
        """Whether e(s) is a sum of X(s) and values before s in lexicographic order."""
        return self._is_unilateral() and self._polynomial(self._ma).is_centred()

    def ma_weights(self, max_lag: int | Shape) -> Array:
        """ψ in X(s) = Σ ψ[h]·e(s − h): the coefficients of a/b, with lag 0 in the centre.

        Examples
        --------
        >>> ff.ARMA(ar={1: 0.5}).ma_weights(2)
        array([0.  , 0.  , 1.  , 0.5 , 0.25])
        """
        self._require_stationary()
        return self._ratio(self._ma, self._ar, check_max_lag(max_lag, self.ndim))

    def ar_weights(self, max_lag: int | Shape) -> Array:
        """π in e(s) = Σ π[h]·X(s − h): the coefficients of b/a, with lag 0 in the centre."""
        if self._has_zero():
            raise ModelError(
                "The MA polynomial has a zero on the unit torus, so the model has no AR form. "
                "Use smaller MA coefficients."
            )
        return self._ratio(self._ar, self._ma, check_max_lag(max_lag, self.ndim))

    def __repr__(self) -> str:
        parts = [
            f"{name}={terms_text(part.groups, self._values[part.place])}, "
            for name, part in (("ar", self._ar), ("ma", self._ma))
            if part.groups
        ]
        return f"ARMA({''.join(parts)}sigma2={self._values[-1]!r})"

    def _structure(self) -> Hashable:
        return frozenset(self._ar.groups), frozenset(self._ma.groups)

    def _lags(self) -> list[Lag]:
        return [lag for group in self._ar.groups + self._ma.groups for lag in group]

    def _span(self, ndim: int) -> Shape:
        return tuple(map(max, *(_layout(part.groups, ndim).span for part in self._parts())))

    def _spectrum(self, lines: Lines) -> Array:
        b, a = (self._polynomial(part, lines.ndim) for part in self._parts())
        return _core.rational_spectrum(a, b, self._values[-1], lines)

    def _log_gradient(self, lines: Lines) -> Array:
        slopes = self._slopes(lines, _core.harmonics)
        return np.concatenate([*slopes, np.full((1, *lines.shape), 1 / self._values[-1])])

    def _score(self, lines: Lines, weights: Array) -> Array:
        slopes = self._slopes(
            lines, lambda terms, p, _: _core.harmonic_sums(terms, p, lines, weights)
        )
        return np.concatenate([*slopes, [weights.sum() / self._values[-1]]])

    def _slopes(self, lines: Lines, kernel: Callable[..., Array]) -> list[Array]:
        """∂log F/∂ar[h] = 2·Re(zʰ/b) and ∂log F/∂ma[h] = 2·Re(zʰ/a), as ``kernel`` takes them."""
        slopes = []
        for part in self._parts():
            if part.groups:
                p = self._polynomial(part, lines.ndim)
                terms = Polynomial(p.lags[1:], np.full(len(p.lags) - 1, 2.0))
                slopes.append(part.by_group(kernel(terms, p, lines), lines.ndim))
        return slopes

    def _coefficients(self, quadrature: Quadrature) -> Coefficients:
        kind, window = quadrature.kind, quadrature.window
        found = self._mean_logarithm(window) if kind == "cepstrum" else self._peaked(kind, window)
        return found or quadrature.integrate(self, self._closed_form)

    def _mean_logarithm(self, window: Window) -> Coefficients | None:
        """⟨log F⟩ is log sigma2 for a causal, invertible model, however near an edge it is."""
        if window.torus or any(window.max_lag) or not (self.is_causal and self.is_invertible):
            return None
        sigma2, last = self._values[-1], np.eye(len(self._values))[-1]
        mean = np.full([1] * (1 + len(window.axes)), math.log(sigma2))
        return Coefficients(mean, lambda weights: last * weights.real.sum() / sigma2)

    def _peaked(self, kind: Kind, window: Window) -> Coefficients | None:
        part = self._ar if kind == "covariance" else self._ma
        if not part.groups:
            return None
        poles = self._polynomial(part)

        def alone(lines: Lines, max_lag: int) -> Coefficients | None:
            one = Polynomial.one(lines.ndim)
            return rational_lines(one, poles, 1.0, "covariance", lines, max_lag)

        return peaked_coefficients(window, poles, partial(self._closed_form, kind), alone)

    def _finite_precision(self, ndim: int) -> Coefficients | None:
        if self._ma.groups:
            return None
        b, sigma2 = self._polynomial(self._ar, ndim).coefficients, self._values[-1]
        shape = tuple(2 * k + 1 for k in _layout(self._ar.groups, ndim).span)
        if math.prod(shape) > 4096:
            return None
        cells = _pair_cells(self._ar.groups, shape)
        table = np.bincount(cells.ravel(), (b[:, None] * b).ravel() / sigma2, math.prod(shape))

        def gradient(weights: Array) -> Array:
            by_pair = weights.take(cells)
            by_b = (by_pair + by_pair.T) @ b
            return (
                np.concatenate([self._ar.by_group(by_b[1:], ndim), [b @ by_b / 2 / sigma2]])
                / -sigma2
            )

        return Coefficients(table.reshape(shape), gradient)

    def _closed_form(self, kind: Kind, lines: Lines, max_lag: int) -> Coefficients | None:
        b, a = (self._polynomial(part, lines.ndim) for part in self._parts())
        solved = rational_lines(a, b, self._values[-1], kind, lines, max_lag)
        if solved is None:
            return None

        def gradient(weights: ComplexArray) -> Array:
            by_a, by_b = np.split(solved.gradient(weights), [len(a.lags)])
            by_ar = -self._ar.by_group(by_b[1:-1], lines.ndim)
            return np.concatenate([by_ar, self._ma.by_group(by_a[1:], lines.ndim), by_b[-1:]])

        return Coefficients(solved.values, gradient)

    def _transfer(self, lines: Lines) -> ComplexArray:
        b, a = (self._polynomial(part, lines.ndim) for part in self._parts())
        bottom = _core.polynomial_values(
            (b.lags, b.coefficients / math.sqrt(self._values[-1])), lines
        )
        top = _core.polynomial_values(a, lines) if self._ma.groups else 1.0
        return np.divide(top, bottom, out=bottom)

    def _require_stationary(self) -> None:
        if not self.is_stationary:
            raise ModelError(
                f"{self!r} is not stationary: its AR polynomial has a zero on the unit torus. "
                "AR coefficients whose absolute values sum to less than 1 are always safe."
            )

    def _has_zero(self) -> bool:
        return self._polynomial(self._ma).has_zero()

    def _margins(self, free: BoolArray) -> list[Margin]:
        edges = (
            (self._ar, _CLOSEST[self.ndim or 1], "the AR part stops being stationary and causal"),
            (self._ma, 0.0, "the MA part stops being invertible"),
        )
        return [self._margin(*edge) for edge in edges if free[edge[0].place].any()]

    def _is_inside(self, free: BoolArray) -> bool:
        b, a = (self._polynomial(part).lower_bound() for part in self._parts())
        return (b > _CLOSEST[self.ndim or 1] and a > 1e-11) or super()._is_inside(free)

    def _margin(self, part: _Part, closest: float, edge: str) -> Margin:
        p = self._polynomial(part)

        def gradient(slopes: Array) -> Array:
            by_parameter = np.zeros((len(self._values), *slopes.shape[1:]))
            by_parameter[part.place] = part.sign * part.by_group(slopes[1:], self.ndim or 1)
            return by_parameter

        def corners() -> tuple[Array, Array]:
            values, slopes = p.corners()
            return values - closest, gradient(slopes.T).T

        value, slopes = p.minimum() if p.is_centred() else (0.0, 0 * p.coefficients)
        return Margin(value - closest, gradient(slopes), edge, corners)

    def _guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[Self]:
        reach = tuple(2 * k for k in self._span(ndim))
        guesses = arma_guesses(self._ar.groups, self._ma.groups, autocovariance(reach))
        return [self._with_values([*guess, 1.0]) for guess in guesses]

    def _parts(self) -> tuple[_Part, _Part]:
        return self._ar, self._ma

    def _polynomial(self, part: _Part, ndim: int | None = None) -> Polynomial:
        return part.polynomial(self._values, ndim or self.ndim or 1)

    def _is_unilateral(self) -> bool:
        return self._ar.is_unilateral() and self._ma.is_unilateral()

    def _ratio(self, top: _Part, bottom: _Part, max_lag: Shape) -> Array:
        """The coefficients of p/q = p·q̄/|q|², from the autocovariances of the AR field 1/q."""
        p, q = (self._polynomial(part, len(max_lag)) for part in (top, bottom))
        shifts = (p.lags[:, None] - q.lags).reshape(-1, len(max_lag))
        spare = abs(shifts).max(axis=0)
        field = ARMA(dict(zip(map(tuple, q.lags[1:].tolist()), -q.coefficients[1:], strict=True)))
        table = field.autocovariance(tuple(spare + max_lag))
        out = np.zeros([2 * lag + 1 for lag in max_lag])
        for shift, weight in zip(
            shifts, np.outer(p.coefficients, q.coefficients).flat, strict=True
        ):
            out += weight * table[tuple(map(slice, spare - shift, spare - shift + out.shape))]
        if self._is_unilateral() and q.is_centred():  # Exact, where rounding leaves traces.
            out.flat[: out.size // 2 + 1] = 0
            out[max_lag] = 1
        return out


def _orders(p: Any, q: Any) -> tuple[Shape, Shape]:
    ndim = next(
        (len(per_axis(order, None, "The order")) for order in (p, q) if is_sequence(order)), 2
    )
    return per_axis(0 if p is None else p, ndim, "p"), per_axis(0 if q is None else q, ndim, "q")
