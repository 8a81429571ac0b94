"""Rows of the chooser's table."""

from .iterative import ConjugateGradients, Neighbours, WindowedRecursion
from .solver import Solver

ROWS: list[type[Solver]] = [ConjugateGradients, WindowedRecursion, Neighbours]
