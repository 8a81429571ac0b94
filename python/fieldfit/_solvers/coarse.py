"""A mean over the frequencies of a large lattice, taken on a far coarser mesh.

The mean of I/F is Σ_h c(h)·γ_h(1/F), for the autocovariances c whose transform is I. Once γ(1/F)
has died out within half a coarser mesh, that mesh gives the same sum from the shorter lags of c
alone. The cost of an evaluation then depends on the model, and not on the size of the lattice.
"""

import math
from collections.abc import Callable

import numpy as np

from .._data.fourier import fast_shape
from .._models.base import Model
from .._types import Array, Shape
from .evaluation import Evaluation
from .mesh import MeshLikelihood

_FIRST_NODES = 2048
_SMALL = 1 << 14  # A mesh of so few nodes is summed as it is.
_AGREEMENT = 1e-5  # Between two meshes, in −2·log-likelihood.


class CoarseLikelihood:
    """The criterion that ``build(finest)`` gives, from ``build`` on the coarsest mesh that will do.

    The mesh is chosen for the first model that is evaluated, and refined by ``confirm``.
    """

    def __init__(self, finest: Shape, nobs: int, build: Callable[[Shape], MeshLikelihood]) -> None:
        self.nobs, self._finest, self._build = nobs, finest, build
        self._meshes: list[MeshLikelihood] = []  # The one in use, then the one that checks it.

    @property
    def mesh(self) -> Shape:
        return self._meshes[0].mesh

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        if not self._meshes:
            side = _FIRST_NODES ** (1 / len(self._finest))
            sides = [max(side, 8 * span) for span in model._span(len(self._finest))]
            first = self._within_finest(sides)
            # The finer goes first, so that its longer lags are read once for both.
            meshes = dict.fromkeys([self._finer(first), first])
            self._meshes = list(map(self._build, meshes))[::-1]
            self.confirm(model, np.ones(0))
        return self._meshes[0].evaluate(model, with_gradient)

    def confirm(self, model: Model, rows: Array) -> bool:
        before = self.mesh
        coarse = None if before == self._finest else self._meshes[0].evaluate(model, False)
        while coarse and self.mesh != self._finest:
            if len(self._meshes) == 1:
                self._meshes.append(self._build(self._finer(self.mesh)))
            fine = self._meshes[1].evaluate(model, False)
            if self._agree(coarse, fine):
                break
            coarse = fine
            del self._meshes[0]
        return self.mesh == before

    def _finer(self, mesh: Shape) -> Shape:
        return self._within_finest([1.5 * m for m in mesh])

    def _within_finest(self, sides: list[float]) -> Shape:
        mesh = tuple(map(min, fast_shape(list(map(math.ceil, sides))), self._finest))
        nodes = math.prod(self._finest)
        return self._finest if nodes <= max(_SMALL, 2 * math.prod(mesh)) else mesh

    def _agree(self, coarse: Evaluation, fine: Evaluation) -> bool:
        """The forms are compared as ratios, since the model's scale may not be the data's yet."""
        allowed = _AGREEMENT / self.nobs + 1e-13
        return bool(
            abs(coarse.log_det - fine.log_det) <= allowed * self.nobs + 1e-14 * abs(fine.log_det)
            and abs(coarse.gram - fine.gram).max() <= allowed * abs(fine.gram).max()
        )
