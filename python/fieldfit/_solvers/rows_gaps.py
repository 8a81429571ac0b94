"""Rows of the chooser's table."""

from .dense import DenseSolver
from .solver import Solver

ROWS: list[type[Solver]] = [DenseSolver]
