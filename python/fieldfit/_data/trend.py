"""Polynomial trends, in a basis that is orthonormal on the lattice."""

import math
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from .. import _core
from .._checks import check_choice
from .._errors import DataError
from .._types import Array, BoolArray, Box, Shape
from .tiles import box_shape

_DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}


@cache
def _terms(degree: int, ndim: int) -> tuple[tuple[str, ...], tuple[Shape, ...]]:
    """The name of each term up to a total degree, and its power of each axis's index."""
    terms = [
        Counter(axes)
        for total in range(degree + 1)
        for axes in combinations_with_replacement(range(ndim), total)
    ]
    names = tuple(
        "*".join(f"trend{i}" + (f"^{k}" if k > 1 else "") for i, k in term.items()) or "const"
        for term in terms
    )
    return names, tuple(tuple(term[i] for i in range(ndim)) for term in terms)


class Trend:
    """The products of one polynomial for each axis, up to a total degree.

    An axis's polynomials are orthogonal on its sites, and have mean square 1 there.
    ``names`` are the user's terms, powers of the array indices. They equal the basis times
    ``to_basis()``.
    """

    def __init__(self, kind: str | None, shape: Shape) -> None:
        self.kind, self._shape = kind, shape
        self.degree = -1 if kind is None else _DEGREES[check_choice(kind, _DEGREES, "trend")]
        if min(shape) <= self.degree:
            axis = shape.index(min(shape))
            raise DataError(
                f"The terms of a {kind} trend are collinear, because axis {axis} has only "
                f"{shape[axis]} site(s). Use a lower trend, or drop that axis."
            )
        names, self._powers = _terms(self.degree, len(shape))
        self.names, self.degrees = list(names), np.array(self._powers, int).reshape(-1, len(shape))

    def __len__(self) -> int:
        return len(self.names)

    def to_basis(self) -> Array:
        return _core.trend_powers_in_basis(self._shape, self._powers)

    def write_basis(self, box: Box, out: Array) -> None:
        """Fill ``out``, of shape ``(terms, *box)``, with the basis functions."""
        out[...] = 1 if self.degree < 1 else self.combine(np.eye(len(self)), box)

    def with_lag_products(self, products: Array, strips: list[Array]) -> Array:
        """Extend the lag products of fields that are orthogonal to the trend by its basis.

        The basis functions come after the first field, as they do in ``strips``. Each strip has
        all these columns at both ends of one axis, at least as deep as the longest lag.
        """
        return _core.with_trend_products(self._shape, self._powers, products, strips)

    def combine(self, weights: Array, box: Box) -> Array:
        """Σ_j weights[..., j] · basis_j, broadcastable to (..., *box). The box may overhang."""
        lead = weights.shape[:-1]
        if self.degree < 1:
            return (weights if self.names else np.zeros(lead)).reshape(lead + (1,) * len(box))
        out = np.zeros((*lead, *[self.degree + 1] * len(box)))
        out[..., *self.degrees.T] = weights
        for values in self.axis_values(box):
            out = np.tensordot(out, values, ([len(lead)], [1]))
        return out

    def project(self, fields: Array, box: Box) -> Array:
        """The sums over a box of each field times each basis function: (fields, terms)."""
        if self.degree < 1:
            return fields.reshape(len(fields), -1).sum(axis=1)[:, None][:, : len(self)]
        for values in self.axis_values(box):
            fields = np.einsum("as...,sk->a...k", fields, values)
        return fields[:, *self.degrees.T]

    def gram(self, box: Box, missing: BoolArray | None) -> Array:
        """The sums of products of the basis functions over the observed sites of a box."""
        if self.degree < 1:
            out = np.full((len(self), len(self)), float(math.prod(box_shape(box))))
            return out if missing is None else out - np.count_nonzero(missing)
        if missing is not None:
            return self.project(self.combine(np.eye(len(self)), box) * ~missing, box)
        out = np.ones((len(self), len(self)))
        for values, degrees in zip(self.axis_values(box), self.degrees.T, strict=True):
            out *= (values.T @ values)[np.ix_(degrees, degrees)]
        return out

    def axis_values(self, box: Box) -> list[Array]:
        """For each axis, its polynomials on the box's side: an array (places, degree + 1)."""
        return [
            _core.trend_axis_values(n, self.degree, side.start, side.stop)
            for n, side in zip(self._shape, box, strict=True)
        ]
