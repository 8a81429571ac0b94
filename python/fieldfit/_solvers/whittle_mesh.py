"""Whittle's criterion as a mean over the frequencies of a lattice, taken on a coarser mesh.

The mean of I/F is Σ_h c(h)·γ_h(1/F), for the autocovariances c whose transform is I. Once γ(1/F)
has died out within half a coarser mesh, that mesh gives the same sum from the shorter lags of c
alone. The cost of an evaluation then depends on the model, and not on the size of the lattice.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from .. import _core
from .._checks import check_memory
from .._data.fourier import fast_shape, multiplicities
from .._data.sample import Sample
from .._data.spectra import cross_periodograms, site_weights
from .._data.torus import lag_spectrum, unwrapped, wrapped_lags
from .._models.access import spectrum_of
from .._models.base import Model
from .._types import Array, Shape
from .criterion import Criterion, Point
from .whittle_integral import unbiased_products

_FIRST_NODES = 2048  # Of the coarsest mesh that is tried.
_FEW_NODES = 1 << 14  # A mesh of so few is summed as it is.
_GROWTH = 1.5  # Of each side, from one mesh to the one that checks it.


@dataclass(frozen=True)
class Periodograms:
    """What is summed: ``on(mesh)`` gives the columns' cross-periodograms on the half of a mesh.

    That mesh stands in for the ``finest``. ``skip_zero`` leaves out frequency 0 of the finest,
    which ``on`` must leave out too. ``expected`` gives a stand-in for F.
    """

    on: Callable[[Shape], Array]
    finest: Shape
    nobs: int
    skip_zero: bool = False
    expected: _core.ExpectedPeriodogram | None = None

    @classmethod
    def of(
        cls,
        sample: Sample,
        weights: Array,
        *,
        skip_zero: bool,
        expected: _core.ExpectedPeriodogram | None = None,
    ) -> "Periodograms":
        """Those of a sample's weighted columns, less the lags that a mesh cannot hold."""
        spectra = cross_periodograms(sample, weights)
        if skip_zero:
            spectra.reshape(sample.columns**2, -1)[:, 0] = 0
        circular = cache(lambda: wrapped_lags(spectra, sample.shape))

        def on(mesh: Shape) -> Array:
            if mesh == sample.shape:
                return spectra
            table = unwrapped(circular(), tuple(m // 2 for m in mesh))
            for axis, size in enumerate(mesh, 2):
                if size % 2 == 0:  # The two ends are one cell of the mesh.
                    np.moveaxis(table, axis, 0)[::size] /= 2
            return lag_spectrum(table, mesh)

        return cls(on, sample.shape, sample.nobs, skip_zero, expected)

    def mesh_of(self, sides: Iterable[float]) -> Shape:
        """A mesh with about these sides, or the finest if that is not much larger."""
        mesh = tuple(map(min, fast_shape(list(map(math.ceil, sides))), self.finest))
        nodes = math.prod(self.finest)
        return self.finest if nodes <= max(_FEW_NODES, 2 * math.prod(mesh)) else mesh

    def compile(self, mesh: Shape) -> _core.Solver:
        nodes, spectra = math.prod(self.finest), self.on(mesh)
        share = self.nobs / (nodes - self.skip_zero)  # Of one node of the finest mesh.
        weights = multiplicities(mesh).ravel() * (share * nodes / math.prod(mesh))
        spectra = spectra.reshape(len(spectra), len(spectra), -1) * weights
        weights[0] -= self.skip_zero * share
        return _core.mesh_whittle(mesh, weights, spectra, self.expected)


class MeshWhittle(Criterion):
    """``nobs`` times the mean of log F + I/F, on one ``mesh``."""

    tol = 5e-6

    def __init__(self, periodograms: Periodograms, mesh: Shape) -> None:
        self._periodograms, self.mesh = periodograms, mesh
        self.nobs, self.ndim = periodograms.nobs, len(mesh)

    @classmethod
    def for_model(cls, periodograms: Periodograms, model: Model) -> "MeshWhittle":
        """On the coarsest mesh that a finer one confirms."""
        ndim = len(periodograms.finest)
        sides = [max(_FIRST_NODES ** (1 / ndim), 8 * k) for k in spectrum_of(model, ndim).span]
        return cls(periodograms, periodograms.mesh_of(sides)).confirmed(model)

    @cached_property
    def compiled(self) -> _core.Solver:  # type: ignore[override]
        return self._periodograms.compile(self.mesh)

    def error(self, point: Point) -> float:
        return self._error_at(point.model)

    def refined(self, point: Point) -> "MeshWhittle":
        return self._finer.confirmed(point.model)

    def confirmed(self, model: Model) -> "MeshWhittle":
        """This criterion, or the first on a finer mesh, that is within ``tol`` at a model."""
        return self if self._error_at(model) <= self.tol else self._finer.confirmed(model)

    @cached_property
    def _finer(self) -> "MeshWhittle":
        mesh = self._periodograms.mesh_of(_GROWTH * side for side in self.mesh)
        return MeshWhittle(self._periodograms, mesh)

    def _error_at(self, model: Model) -> float:
        """The forms are compared as ratios, since the model's scale may not be the data's yet."""
        if self.mesh == self._periodograms.finest:
            return 0.0
        spectrum = spectrum_of(model, self.ndim)
        # The finer goes first, so that its longer lags are read once for both.
        (fine, fine_gram, _), (coarse, gram, _) = (
            each.compiled.forms(spectrum) for each in (self._finer, self)
        )
        change = max(abs(coarse - fine), self.nobs * abs(gram - fine_gram).max() / abs(gram).max())
        rounding = 1e-13 * self.nobs + 1e-14 * abs(fine)
        return max(change - rounding, 0.0) / 2


def periodogram_whittle(
    sample: Sample, model: Model, taper: float, *, skip_zero: bool
) -> MeshWhittle:
    """The mean is over the Fourier frequencies, with a plan for models near ``model``."""
    periodograms = Periodograms.of(sample, site_weights(sample, taper), skip_zero=skip_zero)
    return MeshWhittle.for_model(periodograms, model)


def unbiased_whittle(sample: Sample, model: Model, max_lag: Shape, finest: Shape) -> MeshWhittle:
    """The mean is over the ``finest`` mesh, with I the transform of c* up to ``max_lag``."""

    def on(mesh: Shape) -> Array:
        check_memory(32 * np.prod(mesh, dtype=float), f"A mesh of shape {mesh}", "Use less data.")
        lags = tuple(min(lag, m // 2) for lag, m in zip(max_lag, mesh, strict=True))
        return lag_spectrum(unbiased_products(sample, lags) / sample.size, mesh)

    return MeshWhittle.for_model(Periodograms(on, finest, sample.size), model)
