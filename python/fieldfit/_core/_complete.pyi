from collections.abc import Sequence
from typing import TypeAlias

from .._types import Array, Shape
from ._solver import Solver
from ._spectra import Spectrum

_Term: TypeAlias = tuple[float, Array, Shape, str]  # sign, data, torus, algorithm

def recursion_solver(data: Array, axis: int, /) -> Solver: ...
def recursion_solve(spectrum: Spectrum, fields: Array, /) -> Array: ...
def markov_solver(data: Array, reach: Shape, /) -> Solver: ...
def fold_solver(
    lattice: Shape,
    columns: int,
    sites: float,
    products: Array,
    reach: Shape,
    memory: Shape,
    slack: float,
    terms: Sequence[_Term],
    /,
) -> Solver: ...
def fold_whittle(fold: Solver, spectrum: Spectrum, /) -> tuple[float, Array]: ...
def whittle_forms(products: Array, precision: Array, /) -> Array: ...
def fold_terms(fold: Solver, spectrum: Spectrum, count: int, /) -> Array: ...
