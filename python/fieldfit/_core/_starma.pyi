from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__ = ["Network"]

_Array = NDArray[np.float64]

class Network:
    def __init__(
        self, sites: int, matrices: Sequence[tuple[_Array, NDArray[Any], NDArray[Any]]], /
    ) -> None: ...
    def work(self) -> float: ...
    def lagged_products(
        self, data: _Array, design: _Array, coefficients: _Array, max_lag: int, /
    ) -> _Array: ...
    def filter(
        self, forward: _Array, feedback: _Array, input: _Array, past: _Array, steps: int, /
    ) -> _Array: ...
    def colours(self, count: int, /) -> NDArray[np.intp]: ...
