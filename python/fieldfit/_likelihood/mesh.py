"""Whittle's criterion as a sum over a mesh of frequencies."""

import numpy as np

from .._lattice.fourier import Lines, multiplicities
from .._models.base import Model
from .._types import Array, Shape
from .evaluation import Evaluation


class MeshLikelihood:
    """``nobs`` times the mean of log F + I/F over a mesh, summed over half of it.

    ``spectra[a, b]`` is the real part of the cross-periodogram of two columns, on the half mesh.
    """

    def __init__(self, mesh: Shape, spectra: Array, nobs: int, *, skip_zero: bool) -> None:
        self.nobs, self._lines = nobs, Lines.mesh(mesh, half=True)
        weights = multiplicities(mesh).reshape(self._lines.shape)
        weights[0, 0] = 0 if skip_zero else 1
        self._weights = weights * (nobs / weights.sum())
        self._spectra = spectra.reshape(*spectra.shape[:2], *weights.shape) * self._weights

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        inverse = 1 / np.maximum(model._spectrum(self._lines), 1e-300)

        def gradient(rows: Array) -> Array:
            observed = np.einsum("ab,ablm->lm", rows.T @ rows, self._spectra)
            return model._score(self._lines, self._weights - observed * inverse)

        log_det = -float(np.einsum("lm,lm->", self._weights, np.log(inverse)))
        return Evaluation(log_det, np.einsum("ablm,lm->ab", self._spectra, inverse), gradient)

    def confirm(self, model: Model, rows: Array) -> bool:
        return True
