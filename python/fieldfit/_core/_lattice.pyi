from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Real: TypeAlias = NDArray[np.float64]
_Complex: TypeAlias = NDArray[np.complex128]
_Band: TypeAlias = tuple[NDArray[np.intp], int, int]  # places, width, parity
# log-determinants, whitened fields, variances, solutions, sums of the inverse along each lag
_Whitened: TypeAlias = tuple[_Real, NDArray[Any], _Real, NDArray[Any], NDArray[Any]]

class NotPositiveDefinite(Exception): ...
class OrderExceeded(Exception): ...

def fast_length(n: int, /) -> int: ...
def fft_real(x: _Real, axis: int, scale: float, /) -> _Complex: ...
def fft_to_real(x: _Complex, axis: int, length: int, scale: float, /) -> _Real: ...
def fft_in_place(x: _Complex, axis: int, forward: bool, scale: float) -> None: ...
def covariance_matrix(table: _Real, lattice: Sequence[int], /) -> _Real: ...
def whiten_real(
    tables: NDArray[Any],
    x: NDArray[Any],
    negligible: float,
    max_order: int,
    with_variances: bool,
    with_solution: bool,
    with_inverse: bool,
    /,
) -> _Whitened: ...
def whiten_complex(
    tables: NDArray[Any],
    x: NDArray[Any],
    negligible: float,
    max_order: int,
    with_variances: bool,
    with_solution: bool,
    with_inverse: bool,
    /,
) -> _Whitened: ...
def whiten_band(
    table: _Real, band: _Band, x: _Real, with_gradient: bool, /
) -> tuple[float, _Real, _Real, _Real]: ...
def band_products(cells: int, band: _Band, x: _Real, /) -> _Real: ...
