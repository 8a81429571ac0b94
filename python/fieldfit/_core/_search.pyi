from collections.abc import Sequence
from typing import TypeAlias

from .._types import Array

_Moving: TypeAlias = Sequence[tuple[int, float, float, bool]]
_Values: TypeAlias = Array | Sequence[float]

def to_coordinates(moving: _Moving, parameters: _Values, /) -> Array: ...
def from_coordinates(
    moving: _Moving, parameters: _Values, x: Array, /
) -> tuple[list[float], Array, Array]: ...
def whitening(hessian: Array, shift: float, /) -> Array | None: ...
