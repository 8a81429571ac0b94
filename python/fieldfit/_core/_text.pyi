import numpy as np
from numpy.typing import NDArray

from .._types import Array, IntArray

def bound_cells(text: bytes, delimiter: str, /) -> tuple[int, int]: ...
def split_cells(
    text: bytes, delimiter: str, /
) -> tuple[NDArray[np.uint32], Array, NDArray[np.uint8], NDArray[np.int32]]: ...
def code_cells(text: bytes, spans: NDArray[np.uint32], /) -> tuple[IntArray, IntArray]: ...
