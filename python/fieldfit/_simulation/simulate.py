"""Exact draws of a stationary field."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._checks import check_integer, check_memory, check_rng, memory_limit
from .._data import fourier
from .._data.lags import check_shape, max_lag_of
from .._data.torus import lag_spectrum, restored, torus_around, transformed, wrapped_lags
from .._errors import LimitError, ModelError
from .._models.access import require_stationary, spectrum_of, transfer_of
from .._models.base import Model, check_model
from .._types import Array, Seed, Shape
from .product_sampler import ProductSampler

Noise: TypeAlias = Callable[["np.random.Generator", Shape], Any]

_ACCURACY = 1e-10  # Of each covariance of a draw, beside the variance.
_CELLS_PER_RUN = 1 << 22
_DENSE_SITES = 4096


def simulate(
    model: Model,
    shape: int | Shape,
    *,
    size: int | None = None,
    noise: Noise | None = None,
    rng: Seed = None,
) -> Array:
    """Draw a field of mean 0 with exactly the model's covariances, right up to its edges.

    The field is part of a larger torus, on which noise is filtered by FFT. The torus grows until
    every covariance between two sites of the lattice is right to 1e-10 of the variance.

    Parameters
    ----------
    model : Model
        A stationary model, with its parameters.
    shape : int or tuple of int
        The lattice.
    size : int, optional
        A number of independent draws, which then make the first axis.
    noise : callable, optional
        ``noise(rng, shape)`` draws independent innovations of mean 0 and variance 1, in place of
        normal ones. For an ARMA they are the e(s) of its equation, over their standard deviation.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Examples
    --------
    >>> model = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3})
    >>> ff.simulate(model, (64, 48), size=3, rng=0).shape
    (3, 64, 48)
    """
    sides = check_shape(shape, check_model(model).ndim)
    count = 1 if size is None else check_integer(size, "size")
    if noise is not None and not callable(noise):
        raise ModelError("noise must be a function noise(rng, shape) that returns an array.")
    job = f"Simulating {count:,} field(s) of shape {sides}"
    check_memory(8 * (count + 4) * math.prod(sides), job, "Use a smaller shape or size.")
    require_stationary(model)
    generator, sampler = check_rng(rng), Sampler(model, sides, gaussian=noise is None)

    out = np.empty((count, *sides))
    step = max(1, _CELLS_PER_RUN // math.prod(sampler.mesh))
    for start in range(0, count, step):
        cells = (min(step, count - start), *sampler.mesh)
        white = (
            generator.standard_normal(cells) if noise is None else _draw(noise, generator, cells)
        )
        out[start : start + step] = sampler.colour(white)
    return out[0] if size is None else out


class Sampler:
    """Turns white noise of shape ``(draws, *mesh)`` into fields on the lattice.

    The model's own filter is used if its covariances die out on a torus of modest size. Otherwise a
    normal field needs only some torus on which they are positive definite, or a dense factor.
    """

    def __init__(self, model: Model, shape: Shape, *, gaussian: bool) -> None:
        self._shape, self._factor = shape, None
        self._transfer: NDArray[Any]
        self._products: ProductSampler | None = None
        longest = tuple(n - 1 for n in shape)
        spectrum = spectrum_of(model, len(shape))
        table = spectrum.coefficients("covariance", longest, _ACCURACY / 100)[0]
        reach, spans = _reach(table), spectrum.span
        least = torus_around(shape, tuple(reach))
        # Covariances that have died out within the lattice cannot wrap round this torus.
        short = all(
            k + span < n or not span for k, span, n in zip(reach, spans, shape, strict=True)
        )
        # A filter that is only the spectrum's root has no innovations of its own to keep.
        gaussian = gaussian or spectrum.transfer((1,) * len(shape)) is None
        modest = 4 * math.prod(least) + (1 << 18)
        mesh, largest = least, min(memory_limit() / 64, max(modest, 1 << 27))
        while math.prod(mesh) <= largest:
            self.mesh = mesh
            self._transfer = transfer_of(model, mesh)
            if short or self._reproduces(table) or (gaussian and self._embed(model)):
                return
            if gaussian and (factors := spectrum.products(shape)):
                self._products = ProductSampler(factors)
                self.mesh = self._products.mesh
                return
            if gaussian and math.prod(shape) <= _DENSE_SITES and math.prod(mesh) > modest:
                values, vectors = np.linalg.eigh(model.covariance_matrix(shape))
                self.mesh, self._factor = shape, (vectors * np.sqrt(values.clip(0))) @ vectors.T
                return
            growth = 2 ** (1 / max(sum(span > 0 for span in spans), 1))
            mesh = fourier.fast_shape(
                [math.ceil(growth * m) if span else m for m, span in zip(mesh, spans, strict=True)]
            )
        raise LimitError(
            f"An exact draw of {model!r} on {shape} sites needs a torus of more than "
            f"{largest:,.0f} cells, because its correlations die out so slowly. Use a smaller "
            "lattice, or a model further from a unit root."
        )

    def colour(self, white: Array) -> Array:
        if self._products is not None:
            return self._products.colour(white)
        if self._factor is not None:
            return (white.reshape(len(white), -1) @ self._factor).reshape(white.shape)
        transform = transformed(white, self.mesh)
        transform *= self._transfer
        return restored(transform, self.mesh, self._shape)

    def _reproduces(self, table: Array) -> bool:
        """Whether the covariances that the filter gives on this torus are the true ones."""
        mesh, max_lag = self.mesh, max_lag_of(table, table.ndim)
        wrapped = wrapped_lags(fourier.squared_modulus(self._transfer), mesh)
        # Lags that wrap onto the lattice's lie beyond the table if it is short, so check them all.
        lags = [n - 1 for n in self._shape]
        cells = fourier.lag_cells(max_lag, mesh)
        error = abs(wrapped[cells] - table).max()
        wrapped[cells] = 0
        for axis, (k, m) in enumerate(zip(lags, mesh, strict=True)):
            np.moveaxis(wrapped, axis, 0)[k + 1 : m - k] = 0
        return bool(max(error, wrapped.max(), -wrapped.min()) <= _ACCURACY * table.max())

    def _embed(self, model: Model) -> bool:
        """Take the covariances up to half way round the torus, if they are positive definite."""
        mesh, max_lag = self.mesh, tuple((m - 1) // 2 for m in self.mesh)
        if any(lag < n - 1 for lag, n in zip(max_lag, self._shape, strict=True)):
            return False
        table = spectrum_of(model, len(mesh)).coefficients("covariance", max_lag)[0]
        eigenvalues = lag_spectrum(table, mesh)
        self._transfer = np.sqrt(eigenvalues.clip(0))
        lost = -2 * eigenvalues.clip(None, 0).sum() / math.prod(mesh)
        return bool(lost <= _ACCURACY * table.max())


def _reach(table: Array) -> list[int]:
    """On each axis, the longest lag with a covariance that matters."""
    centre, axes = max_lag_of(table, table.ndim), range(table.ndim)
    half, level = table[centre[0] :], _ACCURACY / 10 * table[centre]
    matters = (half >= level) | (half <= -level)
    found = (np.flatnonzero(matters.any(tuple(i for i in axes if i != axis))) for axis in axes)
    return [int(abs(places - k).max()) for places, k in zip(found, (0, *centre[1:]), strict=True)]


def _draw(noise: Noise, rng: "np.random.Generator", shape: Shape) -> Array:
    values = np.asarray(noise(rng, shape))
    if values.shape != shape or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise ModelError(
            f"noise(rng, shape) must return finite real numbers of the shape that it is given, "
            f"{shape}, but it returned {values.dtype} values of shape {values.shape}."
        )
    return values.astype(float, copy=False)
