from collections.abc import Callable, Sequence

from .._types import Array
from ._solver import Solver
from ._spectra import Spectrum

class ExpectedPeriodogram:
    def on(
        self, spectrum: Spectrum, mesh: Sequence[int], /
    ) -> tuple[Array, Callable[[Array], Array]]: ...
    def autocovariances(self, spectrum: Spectrum, /) -> Array: ...

def expected_periodogram(lattice: Sequence[int], weights: Array, /) -> ExpectedPeriodogram: ...
def mesh_whittle(
    mesh: Sequence[int],
    weights: Array,
    periodograms: Array,
    expected: ExpectedPeriodogram | None,
    /,
) -> Solver: ...
def integral_whittle(lattice: Sequence[int], products: Array, accuracy: float, /) -> Solver: ...
