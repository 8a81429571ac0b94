from collections.abc import Sequence

from .._types import Array, BoolArray, Shape
from ._solver import Solver
from ._spectra import Spectrum

class GapFilter:
    def work(self, orders: Shape, /) -> float: ...
    def columns(self, spectrum: Spectrum, /) -> Array | None: ...
    def have_died_out(self, columns: Array, level: float, /) -> bool: ...
    def remove_gaps(
        self, columns: Array, white: Array, variances: Array, /
    ) -> tuple[Array, Array]: ...

def gap_filter(observed: BoolArray, margins: Shape, /) -> GapFilter: ...
def whitening_work(lattice: Shape, margins: Shape, orders: Shape, /) -> float: ...
def whiten_by_windows(
    spectrum: Spectrum, x: Array, margins: Shape, negligible: float, /
) -> tuple[Array, Array, float] | None: ...
def trimmed_likelihood(
    pieces: Sequence[tuple[Array, Shape, Shape]],
    margins: Shape,
    negligible: float,
    free: Sequence[bool],
    whole: Solver | None,
    /,
) -> Solver: ...
