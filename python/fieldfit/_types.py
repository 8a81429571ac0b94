"""Type aliases that the whole package shares."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
IntArray: TypeAlias = NDArray[np.intp]
BoolArray: TypeAlias = NDArray[np.bool_]

Shape: TypeAlias = tuple[int, ...]
Lag: TypeAlias = tuple[int, ...]
Box: TypeAlias = tuple[slice, ...]
Seed: TypeAlias = "int | np.random.SeedSequence | np.random.Generator | None"
