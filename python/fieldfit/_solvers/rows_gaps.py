"""Rows of the chooser's table: the solvers that take gaps."""

from .correction import WindowSolver
from .dense import DenseSolver
from .schur import SchurSolver
from .solver import Solver

ROWS: list[type[Solver]] = [DenseSolver, SchurSolver, WindowSolver]
