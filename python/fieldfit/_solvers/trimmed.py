"""The likelihood of the innovations in a box: Yao & Brockwell (2006), (2.20).

A part of the innovations has no cheap adjoint, so its gradient is by central differences. On a
large lattice that part is the strips outside the box, which are taken from the exact likelihood.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._data.centring import gram
from .._data.sample import Sample
from .._data.tiles import box_shape, whole
from .._models.base import Model
from .._models.information import information
from .._threads import parallel_map
from .._types import Array, BoolArray, Box, Shape
from .evaluation import Evaluation, Likelihood, combine
from .exact import SMALL_LATTICE
from .innovations import Whitener
from .unported import exact_likelihood

_STEP = 3e-6  # Of a central difference, as a change in log F.
_TOL = 1e-4
_STRIP_SHARE = 0.5  # Of the sites, up to which the strips are the cheaper way.


class _Piece(NamedTuple):
    """A box that is whitened alone, and the box within it whose innovations count."""

    box: Box
    counted: Box


class TrimmedLikelihood:
    """Σ log r and the products of the standardised innovations, over the ``kept`` sites."""

    def __init__(self, sample: Sample, kept: Box, free: BoolArray) -> None:
        self.nobs, self._kept, self._free = math.prod(box_shape(kept)), kept, free
        self._sample, self._data = sample, sample.read()
        self._margins: Shape = ()
        self._pieces: list[_Piece] = []
        self._exact: Likelihood | None = None

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        if not self._margins:
            self._plan(Whitener.confirmed(model, self._data).margins)
        pieces = self._of_pieces(model)
        if self._exact is None:
            return pieces
        return combine([(1, self._exact.evaluate(model, with_gradient)), (-1, pieces)])

    def confirm(self, model: Model, rows: Array) -> bool:
        residuals = np.tensordot(rows[:1], self._data, 1)
        margins = Whitener.confirmed(model, residuals, self._margins).margins
        if margins != self._margins:
            self._plan(margins)
            return False
        return self._exact is None or self._exact.confirm(model, rows)

    def _plan(self, margins: Shape) -> None:
        sample, self._margins = self._sample, margins
        strips = list(_strips(sample.shape, self._kept, margins))
        sites = sum(math.prod(box_shape(strip.box)) for strip in strips)
        if sample.size > SMALL_LATTICE and sites < _STRIP_SHARE * sample.size:
            self._pieces, self._exact = strips, self._exact or exact_likelihood(sample, _TOL)
        else:
            self._pieces, self._exact = [_Piece(whole(sample.shape), self._kept)], None

    def _of_pieces(self, model: Model) -> Evaluation:
        pieces = [
            (Whitener(box_shape(box), self._margins), self._data[:, *box], counted)
            for box, counted in self._pieces
        ]

        def sums(model: Model, rows: Array) -> tuple[float, Array]:
            log_det, forms = 0.0, np.zeros((len(rows), len(rows)))
            for whitener, columns, counted in pieces:
                white, variances = whitener.whiten(model, np.tensordot(rows, columns, 1))
                log_det += float(np.log(variances[counted]).sum())
                forms += gram(white[:, *counted])
            return log_det, forms

        log_det, forms = sums(model, np.eye(len(self._data)))
        sites = sum(math.prod(box_shape(counted)) for _, counted in self._pieces)

        def gradient(rows: Array) -> Array:
            phi, xi = information(model, self._sample.shape, 1e-3)
            values = np.array(model._values)

            def slope(place: int) -> float:
                if model._scale_names() == (model._names[place],):  # Then ∂log F is constant.
                    return float(xi[place] * (sites - np.sum(rows @ forms * rows)))
                step = np.zeros(len(values))
                step[place] = _STEP / math.sqrt(phi[place, place] or 1)
                (a, above), (b, below) = (
                    sums(model._with_values(values + sign * step), rows) for sign in (1, -1)
                )
                return (a - b + np.trace(above - below)) / (2 * step[place])

            slopes = np.zeros(len(values))
            slopes[self._free] = list(parallel_map(slope, np.flatnonzero(self._free).tolist()))
            return slopes

        return Evaluation(log_det, forms, gradient)


def _strips(shape: Shape, kept: Box, margins: Shape) -> Iterator[_Piece]:
    """Every site outside the box, once, with those within ``margins`` that predict it."""
    everything = whole(shape)
    for axis, (n, side) in enumerate(zip(shape, kept, strict=True)):
        reach = margins[axis] if axis else 0  # Later rows predict nothing.
        for low, high in ((0, side.start), (side.stop, n)):
            if low < high:
                start, stop = max(low - reach, 0), min(high + reach, n)
                box = (*everything[:axis], slice(start, stop), *everything[axis + 1 :])
                counted = (*kept[:axis], slice(low - start, high - start), *everything[axis + 1 :])
                yield _Piece(box, counted)
