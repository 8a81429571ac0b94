"""Rows of the chooser's table: the solvers for a complete lattice."""

from .fold import FoldSolver, GradientSolver
from .markov import MarkovSolver
from .recursion import RecursionSolver
from .solver import Solver

ROWS: list[type[Solver]] = [RecursionSolver, MarkovSolver, FoldSolver, GradientSolver]
