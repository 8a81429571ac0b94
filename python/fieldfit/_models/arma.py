"""Autoregressive moving-average fields."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, Self

import numpy as np

from .. import _core
from .._checks import is_sequence
from .._data.lags import (
    check_max_lag,
    common_ndim,
    is_positive,
    lag_name,
    mirror,
    per_axis,
    positive_lags,
)
from .._errors import ModelError
from .._types import Array, IntArray, Lag, Shape
from .arma_guesses import arma_guesses
from .base import Enlargement, Model
from .orders import next_orders
from .polynomial import Group, Polynomial, lag_array, parse_terms, terms_text

# How near a fit may bring the AR polynomial to a zero, by dimension. Nearer still, the
# autocovariances are out of the quadrature's reach.
_CLOSEST = {1: 1e-6, 2: 1e-5, 3: 1e-3, 4: 1e-2}


class _Part(NamedTuple):
    """The AR or the MA side: 1 + sign·Σ value·z^lag."""

    groups: tuple[Group, ...]
    place: slice  # Among the parameters.
    sign: float

    def terms(self, ndim: int) -> tuple[IntArray, list[int]]:
        """Every lag, and the place of its coefficient among the parameters."""
        places = [self.place.start + i for i, group in enumerate(self.groups) for _ in group]
        return lag_array([lag for group in self.groups for lag in group], ndim), places

    def polynomial(self, values: tuple[float, ...], ndim: int) -> Polynomial:
        lags, places = self.terms(ndim)
        coefficients = [1.0, *(self.sign * values[place] for place in places)]
        return Polynomial(
            np.concatenate([np.zeros((1, ndim), np.intp), lags]), np.array(coefficients)
        )

    def is_unilateral(self) -> bool:
        return all(is_positive(lag) for group in self.groups for lag in group)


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
        if self._compiled().has_zero():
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

    def _compile(self, ndim: int) -> _core.Spectrum:
        ar, ma = self._ar.terms(ndim), self._ma.terms(ndim)
        return _core.rational_spectrum(ar, ma, _CLOSEST[ndim], self._values)

    def _require_stationary(self) -> None:
        if not self.is_stationary:
            raise ModelError(
                f"{self!r} is not stationary: its AR polynomial has a zero on the unit torus. "
                "AR coefficients whose absolute values sum to less than 1 are always safe."
            )

    def _guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[Self]:
        reach = tuple(2 * k for k in self._compiled(ndim).span)
        guesses = arma_guesses(self._ar.groups, self._ma.groups, autocovariance(reach))
        return [self._with_values([*guess, 1.0]) for guess in guesses]

    def _enlargements(self, ndim: int) -> list[Enlargement]:
        """A part keeps its kind: quadrant, half-plane, or two-sided with each mirror tied."""
        parts, found = self._groups(), []
        for part in [name for name, groups in parts.items() if groups] or ["ar"]:
            lags = [lag for group in parts[part] for lag in group]
            quadrant = all(min(lag) >= 0 for lag in lags)
            one_sided = len(set(map(is_positive, lags))) < 2
            for order, new, axis in next_orders(lags, ndim, quadrant=quadrant):
                if not one_sided:
                    groups: list[Group] = [(h, mirror(h)) for h in new]
                else:
                    groups = [(h if all(map(is_positive, lags)) else mirror(h),) for h in new]
                larger = parts | {part: parts[part] + groups}
                found.append(Enlargement(part, order, ARMA(larger["ar"], larger["ma"]), axis))
        return found

    def _without(self, name: str) -> Model:
        ar, ma = (
            [group for group in groups if part + lag_name(group[0]) != name]
            for part, groups in self._groups().items()
        )
        return ARMA(ar, ma)

    @classmethod
    def _constructors(cls) -> dict[str, Callable[..., Model]]:
        name = cls.__name__
        return {name: cls, f"{name}.quadrant": cls.quadrant, f"{name}.half_plane": cls.half_plane}

    def _groups(self) -> dict[str, list[Group]]:
        return {"ar": list(self._ar.groups), "ma": list(self._ma.groups)}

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
