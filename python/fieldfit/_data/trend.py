"""Polynomial trends, in a basis that is orthonormal on the lattice."""

import math
from collections import Counter
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from .._checks import check_choice
from .._errors import DataError
from .._types import Array, BoolArray, Box, Shape
from .tiles import box_shape

_DEGREES = {"constant": 0, "linear": 1, "quadratic": 2}


class AxisPolynomials:
    """p_0 = 1, ..., p_degree: orthogonal on 0, ..., n − 1, each with mean square 1."""

    def __init__(self, n: int, degree: int) -> None:
        self._centre, self._count = (n - 1) / 2, degree + 1
        variance = (n * n - 1) / 12
        squares = [1, variance, variance * (n * n - 4) / 15][: self._count]
        monic = np.array([[1, 0, -variance], [0, 1, 0], [0, 0, 1]])[: self._count, : self._count]
        self._powers = monic / np.sqrt(squares)  # Column k: p_k in powers of s − centre.
        self._inverse = np.linalg.inv(self._powers)

    def values(self, places: Any) -> Array:
        """The polynomials at some places, along a new last axis."""
        return (np.asarray(places)[..., None] - self._centre) ** range(self._count) @ self._powers

    def shifts(self, lags: Any) -> Array:
        """T[h, j, k], with p_k(s + h) = Σ_j p_j(s) T[h, j, k]."""
        return self._inverse @ self._binomial(np.asarray(lags, float)) @ self._powers

    def monomials(self) -> Array:
        """M[j, k], with s^k = Σ_j p_j(s) M[j, k]."""
        return self._inverse @ self._binomial(np.array(self._centre))

    def _binomial(self, h: Array) -> Array:
        """B[..., j, k], with (t + h)^k = Σ_j t^j B[..., j, k]."""
        out = np.zeros((*h.shape, self._count, self._count))
        for k in range(self._count):
            for j in range(k + 1):
                out[..., j, k] = math.comb(k, j) * h ** (k - j)
        return out


class Trend:
    """The products of one polynomial for each axis, up to a total degree.

    ``names`` are the user's terms, powers of the array indices. They equal the basis times
    ``to_basis()``.
    """

    def __init__(self, kind: str | None, shape: Shape) -> None:
        self.kind, ndim = kind, len(shape)
        self.degree = -1 if kind is None else _DEGREES[check_choice(kind, _DEGREES, "trend")]
        if min(shape) <= self.degree:
            axis = shape.index(min(shape))
            raise DataError(
                f"The terms of a {kind} trend are collinear, because axis {axis} has only "
                f"{shape[axis]} site(s). Use a lower trend, or drop that axis."
            )
        terms = [
            Counter(axes)
            for degree in range(self.degree + 1)
            for axes in combinations_with_replacement(range(ndim), degree)
        ]
        self.names = [
            "*".join(f"trend{i}" + (f"^{k}" if k > 1 else "") for i, k in term.items()) or "const"
            for term in terms
        ]
        self.degrees = np.array([[t[i] for i in range(ndim)] for t in terms], int).reshape(-1, ndim)
        self.axes = [AxisPolynomials(n, self.degree) for n in shape] if terms else []

    def __len__(self) -> int:
        return len(self.names)

    def to_basis(self) -> Array:
        out = np.ones((len(self), len(self)))
        for axis, degrees in zip(self.axes, self.degrees.T, strict=False):
            out *= axis.monomials()[np.ix_(degrees, degrees)]
        return out

    def combine(self, weights: Array, box: Box) -> Array:
        """Σ_j weights[..., j] · basis_j, broadcastable to (..., *box). The box may overhang."""
        lead = weights.shape[:-1]
        if self.degree < 1:
            return weights.sum(axis=-1).reshape(*lead, *[1] * len(box))
        out = np.zeros((*lead, *[self.degree + 1] * len(box)))
        out[..., *self.degrees.T] = weights
        for values in self._values(box):
            out = np.tensordot(out, values, ([len(lead)], [1]))
        return out

    def project(self, fields: Array, box: Box) -> Array:
        """The sums over a box of each field times each basis function: (fields, terms)."""
        if self.degree < 1:
            return fields.reshape(len(fields), -1).sum(axis=1)[:, None][:, : len(self)]
        for values in self._values(box):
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
        for values, degrees in zip(self._values(box), self.degrees.T, strict=True):
            out *= (values.T @ values)[np.ix_(degrees, degrees)]
        return out

    def _values(self, box: Box) -> list[Array]:
        return [
            axis.values(np.arange(side.start, side.stop))
            for axis, side in zip(self.axes, box, strict=True)
        ]
