from collections.abc import Sequence
from typing import TypeAlias

from .._types import Array, Shape
from ._solver import Solver, _Profile
from ._spectra import Spectrum

_Moving: TypeAlias = Sequence[tuple[int, float, float, bool]]
_Values: TypeAlias = Array | Sequence[float]

def to_coordinates(moving: _Moving, parameters: _Values, /) -> Array: ...
def from_coordinates(
    moving: _Moving, parameters: _Values, x: Array, /
) -> tuple[list[float], Array, Array]: ...
def whitening(hessian: Array, shift: float, /) -> Array | None: ...

class Curvature:
    @property
    def root(self) -> Array: ...
    @property
    def hessian(self) -> Array: ...
    def newton(self, gradient: Array, /) -> tuple[Array, float]: ...
    def updated(self, step: Array, change: Array, /) -> Curvature | None: ...

def curvature_near(expected: Array, sites: float, /) -> Curvature: ...

class InformationAxes:
    @property
    def directions(self) -> Array: ...
    @property
    def inflation(self) -> float: ...
    def differences(
        self,
        solver: Solver,
        spectrum: Spectrum,
        nobs: int,
        profile: _Profile,
        free: _Moving,
        here: Array,
        length: float,
        /,
    ) -> Array | None: ...
    def hessian(self, changes: Array, /) -> tuple[Array, float]: ...

def information_axes(phi: Array, moved: Sequence[int], /) -> InformationAxes | None: ...

class Periodogram:
    @property
    def mesh(self) -> list[int]: ...
    def is_positive(self) -> bool: ...
    def minima(
        self,
        family: Spectrum,
        guesses: Sequence[_Values],
        moving: _Moving,
        free: Sequence[bool],
        scaled: bool,
        clearance: float,
        lead: float,
        apart: float,
        /,
    ) -> list[tuple[Array, float, float]]: ...

def yule_walker(groups: Sequence[Sequence[Shape]], autocovariances: Array, /) -> Array: ...
def pilot_periodogram(field: Array, spectrum: Spectrum, /) -> Periodogram: ...
def lag_periodogram(autocovariances: Array, mesh: Shape, sites: float, /) -> Periodogram: ...
