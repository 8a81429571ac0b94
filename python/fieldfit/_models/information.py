"""The information per site that a spectrum carries about its parameters."""

from typing import NamedTuple

import numpy as np

from .._data.fourier import Lines, multiplicities
from .._data.tiles import cube_sides
from .._types import Array, Shape
from .base import Model
from .quadrature import Quadrature, Window

_VALUES_PER_STEP = 1 << 20


class Information(NamedTuple):
    """With ∂ = ∂log F/∂θ and ⟨·⟩ the mean over frequencies, Φ = ⟨∂∂′⟩ and Ξ = ⟨∂⟩.

    An efficient estimate from N sites has covariance 2Φ⁻¹/N.
    """

    phi: Array
    xi: Array


def information(model: Model, shape: Shape, accuracy: float = 1e-9) -> Information:
    """Φ and Ξ, on a mesh no finer than a few times what a lattice of this shape resolves."""
    window = Window(tuple(range(len(shape))), (0,) * len(shape))
    longest = tuple(max(4 * n, 64) for n in shape)
    count = len(model._names)
    phi, xi = np.zeros((count, count)), np.zeros(count)
    if model._has_zero():
        nodes = [_offset_mesh(shape)]
    else:
        nodes = model._nodes(Quadrature("cepstrum", window, accuracy, longest))
    for lines, weights in nodes:
        step = max(1, _VALUES_PER_STEP // (count * lines.size))
        for start in range(0, len(weights), step):
            rows = slice(start, start + step)
            slopes = model._log_gradient(lines._replace(points=lines.points[rows]))
            weighted = (slopes * weights[rows, None]).reshape(count, -1)
            phi += weighted @ slopes.reshape(count, -1).T
            xi += weighted.sum(axis=1)
    return Information(phi, xi)


def mesh_information(model: Model, mesh: Shape) -> Array:
    """Φ as a mean over the Fourier frequencies of a lattice of this shape."""
    slopes = model._log_gradient(Lines.mesh(mesh, half=True)).reshape(len(model._names), -1)
    return (slopes * multiplicities(mesh).ravel()) @ slopes.T / np.prod(mesh)


def _offset_mesh(shape: Shape) -> tuple[Lines, Array]:
    """A mesh moved off every zero of the spectrum by irrational parts of a step.

    The information about the parameters that make the zero is infinite, but they are fixed.
    """
    sides = cube_sides(tuple(max(2 * n, 64) for n in shape), _VALUES_PER_STEP // 8)
    lines = Lines.mesh(sides)
    offsets = 2 * np.pi * (np.sqrt([2, 3, 5, 7][: len(sides)]) % 1) / sides
    return lines._replace(points=lines.points + offsets), np.full(
        len(lines.points), 1 / np.prod(sides)
    )
