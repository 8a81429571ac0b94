"""The information per site that a spectrum carries about its parameters."""

from typing import NamedTuple

from .._types import Array, Shape
from .base import Model


class Information(NamedTuple):
    """With ∂ = ∂log F/∂θ and ⟨·⟩ the mean over frequencies, Φ = ⟨∂∂′⟩ and Ξ = ⟨∂⟩.

    An efficient estimate from N sites has covariance 2Φ⁻¹/N.
    """

    phi: Array
    xi: Array


def information(model: Model, shape: Shape, accuracy: float = 1e-9) -> Information:
    """Φ and Ξ, on a mesh no finer than a few times what a lattice of this shape resolves."""
    return Information(*model._compiled(len(shape)).information(shape, accuracy))


def mesh_information(model: Model, mesh: Shape) -> Array:
    """Φ as a mean over the Fourier frequencies of a lattice of this shape."""
    return model._compiled(len(mesh)).mesh_information(mesh)[0]
