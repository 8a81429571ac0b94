"""Polynomials in the lag operator: their terms, and where they have zeros."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._checks import is_integer, is_sequence
from .._data.lags import check_lag, check_parameter_count, is_positive, lag_name, lag_text, mirror
from .._errors import ModelError
from .._types import Array, IntArray, Lag

Group: TypeAlias = tuple[Lag, ...]  # Lags that share one coefficient.


class Polynomial(NamedTuple):
    """p(z) = Σ coefficients[k]·z^lags[k], at z = exp(−iλ)."""

    lags: IntArray
    coefficients: Array

    def has_zero(self) -> bool:
        """Whether p vanishes somewhere on the unit torus, or cannot be shown not to."""
        return _core.polynomial_has_zero(*self)

    def is_centred(self) -> bool:
        """Whether p, whose first term is 1, has no zero on the torus and does not wind round 0.

        With positive lags that is ⟨log|p|²⟩ = 0, Yao & Brockwell's condition (2.6): 1/p then has
        positive lags too.
        """
        return _core.polynomial_is_centred(*self)


def lag_array(lags: Sequence[Lag], ndim: int) -> IntArray:
    """Lags as the rows of an array, even if there are none."""
    return np.array(lags, np.intp).reshape(-1, ndim)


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
