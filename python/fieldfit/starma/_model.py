"""The space-time ARMA model."""

import copy
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_choice, check_integer, check_real
from .._errors import LimitError, ModelError
from .._types import Array
from ._dynamics import is_stable
from ._network import Network, check_network
from ._tables import Labels, real_array

_LONGEST_LAG = 100_000


class Term(NamedTuple):
    """One coefficient: of W_order·X(t − lag) if ``side`` is "ar", of W_order·e(t − lag) if "ma"."""

    side: str
    lag: int
    order: int

    @property
    def name(self) -> str:
        return f"{self.side}({self.lag},{self.order})"


class STARMA:
    """X(t) = Σ ar[i − 1, l]·W_l·X(t − i) + e(t) + Σ ma[j − 1, l]·W_l·e(t − j).

    X(t) holds one value per site, W_0 is the identity, and e(t) is white noise with covariance
    ``sigma2``·I. With one weight matrix and no MA part this is equation (1) of Antunes, Quinn &
    Subba Rao (2005), whose coefficients are the negatives of ours.

    Parameters
    ----------
    weights : matrix or list of matrices
        W_1, ..., W_L: dense, SciPy sparse, DataFrame or libpysal, with zero diagonals. They are
        copied and used as they are; see `row_standardize`.
    ar, ma : int, list of int, array_like or mapping
        An order; a list of time lags, such as ``[1, 2, 24]``; a table of coefficients indexed
        ``[time lag - 1, spatial order]``; or a mapping from ``(time lag, spatial order)`` to a
        coefficient. The first two give every spatial order, with coefficient 0.
    sigma2 : float
    sites : sequence, optional
        Labels for weights that carry none, by which to align a DataFrame's columns.

    Examples
    --------
    >>> W = ff.starma.grid_neighbors((4, 4))
    >>> model = ff.starma.STARMA(W, ar=[[0.3, 0.2]], ma={(1, 0): 0.4})
    >>> model.params
    {'ar(1,0)': 0.3, 'ar(1,1)': 0.2, 'ma(1,0)': 0.4, 'sigma2': 1.0}
    >>> model.is_stationary, model.with_params({"ar(1,1)": 0.7}).is_stationary
    (True, False)
    """

    def __init__(
        self, weights: Any, ar: Any = 0, ma: Any = 0, *, sigma2: float = 1.0, sites: Any = None
    ) -> None:
        self._network = check_network(weights, sites)
        orders = self._network.orders
        self._terms = _read_terms("ar", ar, orders) | _read_terms("ma", ma, orders)
        self._sigma2 = check_real(sigma2, "sigma2", 0)

    @property
    def weights(self) -> tuple[Any, ...]:
        """W_1, ..., W_L, as read-only arrays; sparse ones stay sparse."""
        return self._network.matrices

    @property
    def sites(self) -> Labels | None:
        """The sites' labels, if the weights carried any."""
        return self._network.labels

    @property
    def ar(self) -> Array:
        """The AR coefficients, indexed ``[time lag - 1, spatial order]``."""
        return self._table("ar")

    @property
    def ma(self) -> Array:
        """The MA coefficients, indexed ``[time lag - 1, spatial order]``."""
        return self._table("ma")

    @property
    def sigma2(self) -> float:
        """The variance of the noise at each site."""
        return self._sigma2

    @property
    def params(self) -> dict[str, float]:
        """The parameters by name: ``ar(time lag,spatial order)``, ``ma(...)`` and ``sigma2``."""
        return {term.name: value for term, value in self._terms.items()} | {"sigma2": self.sigma2}

    @property
    def is_stationary(self) -> bool:
        """Whether det(I − Σ ar[i − 1, l]·W_l·zⁱ) has all its zeros outside the unit circle."""
        return is_stable(self._network, self.ar)

    @property
    def is_invertible(self) -> bool:
        """Whether det(I + Σ ma[j − 1, l]·W_l·zʲ) has all its zeros outside the unit circle."""
        return is_stable(self._network, -self.ma)

    def with_params(self, mapping: Mapping[str, float]) -> "STARMA":
        """A model with the named parameters changed."""
        if not isinstance(mapping, Mapping):
            raise ModelError(
                f"Parameters are given as a mapping, such as {{'ar(1,0)': 0.0}}, not {mapping!r}."
            )
        values = self.params
        for name, value in mapping.items():
            if name not in values:
                check_choice(name, values, "parameter")
            values[name] = check_real(value, name)
        model = copy.copy(self)
        model._terms = {term: values[term.name] for term in self._terms}
        model._sigma2 = check_real(values["sigma2"], "sigma2", 0)
        return model

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, STARMA)
            and self.params == other.params
            and self._network == other._network
        )

    def __hash__(self) -> int:
        return hash((self._network.sites, *self.params.items()))

    def __repr__(self) -> str:
        parts = [f"<weights for {self._network.sites} sites>"]
        for side in ("ar", "ma"):
            terms = {(t.lag, t.order): v for t, v in self._terms.items() if t.side == side}
            table = self._table(side)
            if terms:
                parts.append(f"{side}={table.tolist() if len(terms) == table.size else terms}")
        return f"STARMA({', '.join(parts)}, sigma2={self.sigma2!r})"

    def _table(self, side: str) -> Array:
        terms = [term for term in self._terms if term.side == side]
        table = np.zeros((max((term.lag for term in terms), default=0), self._network.orders))
        for term in terms:
            table[term.lag - 1, term.order] = self._terms[term]
        return table

    def _on(self, network: Network) -> "STARMA":
        """The same model with its sites in another order."""
        model = copy.copy(self)
        model._network = network
        return model

    def _with_values(self, terms: list[Term], values: Array) -> "STARMA":
        """The model with some coefficients changed, unchecked."""
        model = copy.copy(self)
        model._terms = self._terms | dict(zip(terms, values.tolist(), strict=True))
        return model

    def _errors(self, x: Array) -> Array:
        """The one-step prediction errors of centred data, with X and e taken as 0 before them."""
        return self._network.filter(x, self._network.polynomial(-self.ar), -self.ma)


def check_model(model: Any) -> STARMA:
    if not isinstance(model, STARMA):
        raise ModelError(
            f"The model must be a starma.STARMA, not a {type(model).__name__}. "
            "Build one from the weights, as in starma.STARMA(W, ar=1)."
        )
    return model


def _read_terms(side: str, given: Any, orders: int) -> dict[Term, float]:
    if isinstance(given, Mapping):
        entries = dict(given)
    elif not np.iterable(given):
        lags = range(1, _check_lag(given, f"The order {side}", 0) + 1)
        entries = {(lag, order): 0.0 for lag in lags for order in range(orders)}
    elif all(isinstance(lag, numbers.Integral) for lag in given):
        entries = {(lag, order): 0.0 for lag in given for order in range(orders)}
    else:
        table = real_array(given, side, ModelError)
        if table.ndim != 2 or table.shape[1] != orders:
            raise ModelError(
                f"{side} has shape {table.shape}, but needs a row for each time lag and {orders} "
                "columns: one for the site itself and one for each weight matrix, as in "
                f"{side}=[{[0.1] * orders}]."
            )
        entries = {(i + 1, order): value for (i, order), value in np.ndenumerate(table)}

    terms = {}
    for key, value in entries.items():
        if not isinstance(key, tuple) or len(key) != 2:
            raise ModelError(f"The keys of {side} are (time lag, spatial order), not {key!r}.")
        lag = _check_lag(key[0], f"A time lag in {side}", 1)
        term = Term(side, lag, check_integer(key[1], f"A spatial order in {side}"))
        if term.order >= orders:
            raise ModelError(
                f"{term.name} needs {term.order} weight matrices, and there are {orders - 1}. "
                "Pass a list with one matrix for each spatial order."
            )
        terms[term] = check_real(value, term.name)
    return dict(sorted(terms.items()))


def _check_lag(value: Any, name: str, minimum: int) -> int:
    lag = check_integer(value, name, minimum)
    if lag > _LONGEST_LAG:
        raise LimitError(f"{name} is {lag:,}, and at most {_LONGEST_LAG:,} is in reach.")
    return lag
