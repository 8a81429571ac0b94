from typing import TypeAlias

from .._types import Array
from ._spectra import Spectrum

# target, basis, scaled, restricted, penalty
_Profile: TypeAlias = tuple[Array, Array, bool, bool, Array]
# scale, value, gradient, u, u_covariance, rows, log_det, form, truncation,
# spread, rounding, condition
_Point: TypeAlias = tuple[
    float, float, Array, Array, Array, Array, float, float, float, float, float, float
]

class Solver:
    @property
    def ndim(self) -> int: ...
    @property
    def columns(self) -> int: ...
    def evaluate(
        self, spectrum: Spectrum, nobs: int, profile: _Profile, with_gradient: bool, /
    ) -> _Point: ...
    def forms(
        self, spectrum: Spectrum, rows: Array | None = None
    ) -> tuple[float, Array, Array]: ...
