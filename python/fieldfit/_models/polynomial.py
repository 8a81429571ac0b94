"""Polynomials in the lag operator: their terms, and where they have zeros."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._data.lags import (
    check_lag,
    check_parameter_count,
    is_integer,
    is_positive,
    is_sequence,
    lag_name,
    lag_text,
    mirror,
)
from .._errors import ModelError
from .._types import Array, IntArray, Lag, Shape

Group: TypeAlias = tuple[Lag, ...]  # Lags that share one coefficient.

_LOW_DEGREE = 48
_CORNERS = np.arange(16)[:, None] >> np.arange(4) & 1
_ZERO = 1e-12  # A modulus this small, beside the coefficients, counts as a zero.


class Polynomial(NamedTuple):
    """p(z) = Σ coefficients[k]·z^lags[k], at z = exp(−iλ)."""

    lags: IntArray
    coefficients: Array

    @classmethod
    def of(cls, lags: Sequence[Lag], coefficients: Any, ndim: int) -> "Polynomial":
        return cls(np.array(lags, np.intp).reshape(-1, ndim), np.asarray(coefficients, float))

    @classmethod
    def one(cls, ndim: int) -> "Polynomial":
        return cls.of([(0,) * ndim], [1.0], ndim)

    def span(self) -> Shape:
        return tuple(np.ptp(self.lags, axis=0).tolist())

    def has_zero(self) -> bool:
        """Whether p vanishes somewhere on the unit torus, or cannot be shown not to."""
        if self._is_dominated():
            return False
        return not _core.torus_minimum(self, 1.0, self._zero(), 1 << 22)[2]

    def minimum(self) -> tuple[float, Array]:
        """The least |p| on the unit torus, and its derivative by each coefficient."""
        signs = _corner_powers(self.lags)
        values, bound = signs @ self.coefficients, self.lower_bound()
        if 0 < values[corner := values.argmin()] < bound + 1e-15:  # Every term opposes the first.
            return float(values[corner]), signs[corner]
        modulus, frequency, _ = _core.torus_minimum(self, 1e-5, self._zero(), 1 << 14)
        powers = np.exp(-1j * (self.lags @ frequency))
        phase = np.exp(-1j * np.angle(powers @ self.coefficients))
        return modulus, (powers * phase).real

    def dip(self, level: float) -> tuple[float, Array] | None:
        """Roughly the least |p| and its frequency, if that is below ``level``."""
        if self.lower_bound() >= level:
            return None
        modulus, frequency, _ = _core.torus_minimum(self, 0.1, self._zero(), 1 << 12)
        return (modulus, np.array(frequency)) if modulus < level else None

    def corners(self) -> tuple[Array, Array]:
        """|p| where every component of z is ±1, and its derivatives by each coefficient."""
        signs = np.unique(_corner_powers(self.lags), axis=0)
        values = signs @ self.coefficients
        return abs(values), signs * np.sign(values)[:, None]

    def is_centred(self) -> bool:
        """Whether p, whose first term is 1, has no zero on the torus and does not wind round 0.

        With positive lags that is ⟨log|p|²⟩ = 0, Yao & Brockwell's condition (2.6): 1/p then has
        positive lags too. Without zeros, p winds alike on all parallel circles, so one circle for
        each axis decides.
        """
        if self._is_dominated():
            return True
        if self.has_zero():
            return False
        return all(_winding(along, self.coefficients) == 0 for along in self.lags.T)

    def _is_dominated(self) -> bool:
        return self.lower_bound() > self._zero()

    def lower_bound(self) -> float:
        """On the torus, |p| is at least its first term less all the others."""
        first, *others = map(abs, self.coefficients.tolist())
        return first - sum(others)

    def _zero(self) -> float:
        return _ZERO * sum(map(abs, self.coefficients.tolist()))


def _corner_powers(lags: IntArray) -> Array:
    """z^lag, for each z whose components are all ±1."""
    return 1.0 - 2 * (_CORNERS[: 1 << lags.shape[1], : lags.shape[1]] @ lags.T % 2)


def _winding(powers: IntArray, coefficients: Array) -> int:
    """How often Σ c·z^power winds round 0 on the unit circle, where it has no zero.

    A low degree counts the roots inside. Otherwise an arc is halved until the bound on the slope
    keeps its image in a disc clear of 0.
    """
    if np.ptp(powers) <= _LOW_DEGREE:
        dense = np.bincount(powers.max() - powers, coefficients)
        dense[abs(dense) < _ZERO * abs(dense).max()] = 0
        return int(np.count_nonzero(abs(np.roots(dense)) < 1) + powers.min())
    slope = abs(coefficients) @ abs(powers)
    starts, width, turned = np.zeros(1), np.pi, 0.0  # The other half circle is the mirror image.
    while len(starts):
        first, last = (
            np.exp(1j * np.multiply.outer([starts, starts + width], powers)) @ coefficients
        )
        clear = np.maximum(abs(first), abs(last)) > slope * width
        if len(starts) > 1 << 16:  # Only beside a multiple root, where the bound is far too wide.
            clear[:] = True
        turned += np.angle(last[clear] / first[clear]).sum()
        width /= 2
        starts = np.concatenate([starts[~clear], starts[~clear] + width])
    return round(turned / np.pi)


def parse_terms(terms: Any, name: str) -> dict[Group, Any]:
    """Read lags, or a mapping from lags to coefficients. An entry may be a tuple of tied lags."""
    if isinstance(terms, tuple) and terms and all(map(is_integer, terms)):
        terms = [terms]
    if not isinstance(terms, Mapping | set | frozenset) and not is_sequence(terms):
        raise ModelError(
            f"{name} must be a list of lags, such as [(1, 0), (0, 1)] or [1, 2], or a dict from "
            f"lags to coefficients, not {terms!r}."
        )
    check_parameter_count(len(terms))
    entries = terms.items() if isinstance(terms, Mapping) else [(entry, 0.0) for entry in terms]
    parsed, seen = {}, set()
    for entry, value in entries:
        tied = is_sequence(entry) and len(entry) > 0 and all(map(is_sequence, entry))
        group = tuple(map(check_lag, entry if tied else [entry]))
        for lag in group:
            if lag in seen:
                raise ModelError(f"Lag {lag_name(lag)} is repeated in {name}. Give it once.")
            seen.add(lag)
        parsed[group] = value
    return dict(sorted(parsed.items())) if isinstance(terms, set | frozenset) else parsed


def parse_symmetric_terms(terms: Any, name: str) -> dict[Lag, Any]:
    """Read terms in which a lag stands for its mirror too, and key each by its positive form."""
    parsed: dict[Lag, Any] = {}
    for (lag, *tied), value in parse_terms(terms, name).items():
        if tied:
            raise ModelError(
                f"{name} cannot tie lags. Each stands for its mirror: list them singly."
            )
        positive = lag if is_positive(lag) else mirror(lag)
        if positive in parsed:
            raise ModelError(
                f"Lag {lag_name(positive)} is repeated in {name}, where a lag stands for its "
                "mirror too. Give one of the two."
            )
        parsed[positive] = value
    return parsed


def terms_text(groups: Sequence[Group], values: Sequence[float]) -> str:
    """Terms as Python source: a list of lags if every coefficient is 0, else a dict."""
    keys = [lag_text(group[0]) if len(group) == 1 else repr(group) for group in groups]
    if not any(values):
        return f"[{', '.join(keys)}]"
    return (
        "{" + ", ".join(f"{key}: {value!r}" for key, value in zip(keys, values, strict=True)) + "}"
    )
