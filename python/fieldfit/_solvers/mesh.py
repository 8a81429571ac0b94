"""Whittle's criterion on one mesh, in the form that the starting values still use."""

from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Array, Shape
from .evaluation import Evaluation
from .whittle_mesh import Periodograms


class MeshLikelihood:
    def __init__(self, mesh: Shape, spectra: Array, nobs: int, *, skip_zero: bool) -> None:
        spectra = spectra.copy()
        spectra.flat[0] *= not skip_zero
        self.nobs, self._ndim = nobs, len(mesh)
        self._compiled = Periodograms(lambda _: spectra, mesh, nobs, skip_zero).compile(mesh)

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        spectrum = spectrum_of(model, self._ndim)
        log_det, gram, _ = self._compiled.forms(spectrum)
        return Evaluation(log_det, gram, lambda rows: self._compiled.forms(spectrum, rows)[2])

    def confirm(self, model: Model, rows: Array) -> bool:
        return True
