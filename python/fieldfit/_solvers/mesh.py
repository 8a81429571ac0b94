"""Whittle's criterion as a sum over a mesh of frequencies."""

import math
from collections.abc import Callable

from .. import _core
from .._data.fourier import Lines, multiplicities
from .._models.base import Model
from .._models.quadrature import Coefficients
from .._types import Array, Shape
from .evaluation import Evaluation


class MeshLikelihood:
    """``nobs`` times the mean of log F + I/F over a mesh, summed over half of it.

    ``spectra[a, b]`` is the real part of the cross-periodogram of two columns, on the half mesh.
    If the mesh stands in for a ``finer`` one, ``skip_zero`` leaves out one node of that, which the
    caller must also have left out of ``spectra``. ``levels`` gives a stand-in for F.
    """

    def __init__(
        self,
        mesh: Shape,
        spectra: Array,
        nobs: int,
        *,
        skip_zero: bool,
        finer: Shape | None = None,
        levels: Callable[[Model], Coefficients] | None = None,
    ) -> None:
        self.nobs, self.mesh, self._lines = nobs, mesh, Lines.mesh(mesh, half=True)
        self._levels = levels or self._spectrum
        self._columns, nodes = len(spectra), math.prod(finer or mesh)
        share = nobs / (nodes - skip_zero)  # Of one node of the finer mesh.
        self._weights = multiplicities(mesh).ravel() * (share * nodes / math.prod(mesh))
        self._spectra = spectra.reshape(self._columns**2, -1) * self._weights
        if skip_zero:
            self._weights[0] -= share
            self._spectra[:, 0] *= nodes > math.prod(mesh)

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        levels, score = self._levels(model)
        terms = levels, self._weights, self._spectra
        sums = _core.whittle_sums(*terms)
        return Evaluation(
            float(sums[0]),
            sums[1:].reshape(self._columns, -1),
            lambda rows: score(_core.whittle_slopes(*terms, rows.T @ rows)),
        )

    def confirm(self, model: Model, rows: Array) -> bool:
        return True

    def _spectrum(self, model: Model) -> Coefficients:
        """F at the nodes, and the gradient of a weighted sum of its logarithms."""
        return Coefficients(
            model._spectrum(self._lines), lambda weights: model._score(self._lines, weights)
        )
