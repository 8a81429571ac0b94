"""The likelihood of the innovations in a box: Yao & Brockwell (2006), (2.20)."""

import math

import numpy as np

from .._lattice.tiles import box_shape
from .._models.base import Model
from .._models.information import information
from .._sample.centring import gram
from .._sample.sample import Sample
from .._threads import parallel_map
from .._types import Array, BoolArray, Box
from .evaluation import Evaluation
from .innovations import Whitener

_STEP = 3e-6  # Of a central difference, as a change in log F.


class TrimmedLikelihood:
    """Σ log r and the products of the standardised innovations, over the ``kept`` sites.

    A part of the innovations has no cheap adjoint, so the gradient is by central differences in the
    ``free`` parameters.
    """

    def __init__(self, sample: Sample, kept: Box, free: BoolArray) -> None:
        self.nobs, self._kept, self._free = math.prod(box_shape(kept)), kept, free
        self._data = sample.read()
        self._whitener: Whitener | None = None

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        whitener = self._whitener = self._whitener or Whitener.confirmed(model, self._data)

        def sums(model: Model, fields: Array) -> tuple[float, Array]:
            white, variances = whitener.whiten(model, fields)
            return float(np.log(variances[self._kept]).sum()), gram(white[:, *self._kept])

        def gradient(rows: Array) -> Array:
            fields, values = np.tensordot(rows, self._data, 1), np.array(model._values)
            phi = information(model, self._data.shape[1:], 1e-3).phi

            def slope(place: int) -> float:
                step = np.zeros(len(values))
                step[place] = _STEP / math.sqrt(phi[place, place] or 1)
                (a, above), (b, below) = (
                    sums(model._with_values(values + sign * step), fields) for sign in (1, -1)
                )
                return (a - b + np.trace(above - below)) / (2 * step[place])

            slopes = np.zeros(len(values))
            slopes[self._free] = list(parallel_map(slope, np.flatnonzero(self._free).tolist()))
            return slopes

        return Evaluation(*sums(model, self._data), gradient)

    def confirm(self, model: Model, rows: Array) -> bool:
        assert self._whitener is not None
        before = self._whitener.margins
        self._whitener = Whitener.confirmed(model, np.tensordot(rows[:1], self._data, 1), before)
        return self._whitener.margins == before
