"""The block recursion of the core: its cost, its limits, and the likelihood that it gives."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import check_memory, memory_limit
from .._data import fourier
from .._data.centring import gram
from .._errors import LimitError
from .._models.base import Model
from .._models.quadrature import Quadrature, Window
from .._types import Array, Shape
from .evaluation import Evaluation

MAX_WORK = 1e12  # Multiply-adds in one evaluation: about a minute.
_NODE_WORK = 500  # One frequency of a quadrature takes as long as this many multiply-adds,
_CALL_WORK = 6e6  # and the Python around one piece as long as this many.
_SCALAR_SLOWDOWN = 12  # Of narrow blocks, against the same count in large matrix products.


class Whitened(NamedTuple):
    log_dets: Array
    white: NDArray[Any]
    variances: Array
    solution: NDArray[Any]
    inverse_sums: NDArray[Any]


def whiten(
    tables: NDArray[Any],
    x: NDArray[Any],
    *,
    negligible: float = 0.0,
    variances: bool = False,
    solution: bool = False,
    inverse: bool = False,
) -> Whitened:
    """Run the recursion on fields ``(columns, batch, *lattice)``, with a table for each batch.

    The predictor stops growing at correlations below ``negligible``; 0 means rounding error.
    """
    batch, width = x.shape[1], math.prod(x.shape[3:])
    by_work = math.sqrt(MAX_WORK / (batch * width**3))
    max_order = int(min(by_work, memory_limit() / (100 * width**2)))
    run = _core.whiten_complex if np.iscomplexobj(tables) else _core.whiten_real
    try:
        return Whitened(*run(tables, x, negligible, max_order, variances, solution, inverse))
    except _core.NotPositiveDefinite:
        raise LimitError(
            "The model's covariance matrix is singular to working precision. Move the parameters "
            "away from the edge of the valid region, or add WhiteNoise()."
        ) from None
    except _core.OrderExceeded:
        raise LimitError(
            f"The predictor of rows of {width:,} sites had not settled after {max_order:,} rows, "
            "which is the limit of the block recursion. Use part of the field."
        ) from None


def recursion_work(shape: Shape, columns: int, order: int) -> float:
    """Multiply-adds for a lattice whose predictor looks back ``order`` rows."""
    rows, width = shape[0], float(math.prod(shape[1:]))
    order = min(order, rows - 1)
    work = (1.5 * order**2 + 6 * order + 1) * width**3 + 2 * columns * rows * (order + 1) * width**2
    return work * max(1, _SCALAR_SLOWDOWN / math.sqrt(width))


class Layout(NamedTuple):
    """A lattice that is exact along ``axes``, longest first, and a torus along the others."""

    shape: Shape
    axes: Shape
    torus: dict[int, int]

    @classmethod
    def of(cls, shape: Shape, pads: Mapping[int, int] | None = None) -> "Layout":
        """``pads`` names the periodic axes, with the gap between the two ends of each."""
        torus = {axis: _core.fast_length(shape[axis] + pad) for axis, pad in (pads or {}).items()}
        axes = sorted(set(range(len(shape))) - set(torus), key=lambda axis: -shape[axis])
        return cls(shape, tuple(axes), torus)

    def work(self, columns: int, orders: Shape) -> float:
        sides = tuple(self.shape[axis] for axis in self.axes)
        batch = math.prod(fourier.half_shape(tuple(self.torus.values())))
        nodes = math.prod(max(16, orders[i] + min(self.shape[i], orders[i])) for i in self.axes)
        each = recursion_work(sides, columns, orders[self.axes[0]]) * (4 if self.torus else 1)
        return _CALL_WORK + batch * (each + _NODE_WORK * nodes)


class Recursion:
    """The exact likelihood of fields on a ``Layout``.

    A Fourier transform along the torus leaves, at each frequency, an independent complex field on
    the exact axes. With no torus this is the plain likelihood. ``data`` may be None, for the
    determinant alone.
    """

    def __init__(self, layout: Layout, data: Array | None, work: float, determinant: bool) -> None:
        shape, axes, torus = layout
        self.work = work
        self._sides, sizes = tuple(shape[axis] for axis in axes), tuple(torus.values())
        window = Window(axes, tuple(n - 1 for n in self._sides), tuple(torus.items()))
        self._quadrature = Quadrature("covariance", window)

        shares = fourier.multiplicities(sizes).ravel() / math.prod(sizes)
        self._shares = shares * math.prod(shape[axis] for axis in torus) if determinant else None
        data = np.empty((0, *shape)) if data is None else data
        cells = len(shares) * math.prod(self._sides) * (len(data) + 1)
        check_memory(64 * cells, "The block recursion", "Use part of the field.")
        x: NDArray[Any] = data.transpose(0, *(1 + axis for axis in (*torus, *axes)))
        if torus and len(x):
            x = fourier.rfft(fourier.zero_padded(x, sizes + self._sides), range(1, 1 + len(sizes)))
            x *= np.sqrt(shares).reshape(*x.shape[1 : 1 + len(sizes)], *[1] * len(axes))
        self._x = np.ascontiguousarray(x).reshape(len(data), len(shares), *self._sides)

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation:
        covariance, shares = model._coefficients(self._quadrature), self._shares
        out = whiten(
            covariance.values,
            self._x,
            solution=with_gradient,
            inverse=with_gradient and shares is not None,
        )
        solution, inverse_sums = out.solution, out.inverse_sums

        def gradient(rows: Array) -> Array:
            # With α = Σ⁻¹x, the derivatives by γ(h) are Σ_s Σ⁻¹[s, s + h] and −Σ_s α(s) ᾱ(s + h).
            weights = np.zeros_like(covariance.values)
            if shares is not None:
                weights += inverse_sums * shares.reshape(-1, *[1] * len(self._sides))
            if len(solution):
                weights -= lag_sums(np.tensordot(rows, solution, 1), weights.shape).conj()
            weights[:, 1:] *= 2  # The table leaves out the mirror images of these lags.
            return covariance.gradient(weights)

        log_det = 0.0 if shares is None else float(np.sum(shares * out.log_dets))
        forms = gram(out.white.view(np.float64)) if len(out.white) else np.zeros(())
        return Evaluation(log_det, forms, gradient)


def lag_sums(x: NDArray[Any], table: Shape) -> NDArray[Any]:
    """Σ_r Σ_s x_r(s + h)·conj x_r(s) for ``x[r, batch, *lattice]``, at the lags of a table."""
    max_lag = (table[1] - 1, *(side // 2 for side in table[2:]))
    mesh = fourier.fast_shape([n + lag for n, lag in zip(x.shape[2:], max_lag, strict=True)])
    axes, is_complex = range(1, 1 + len(mesh)), np.iscomplexobj(x)
    power = np.zeros((x.shape[1], *(mesh if is_complex else fourier.half_shape(mesh))), complex)
    for field in x:
        padded = fourier.zero_padded(field, mesh, x.dtype)
        transform = fourier.fft_in_place(padded, axes) if is_complex else fourier.rfft(padded, axes)
        power.real += fourier.squared_modulus(transform)
    sums: NDArray[Any]
    if is_complex:
        sums = fourier.fft_in_place(power, axes, inverse=True)
    else:
        sums = fourier.irfft(power, axes, mesh[-1])
    return sums[:, : table[1], *fourier.lag_cells(max_lag[1:], mesh[1:])]
