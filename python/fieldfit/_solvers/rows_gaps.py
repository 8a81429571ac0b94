"""Rows of the chooser's table."""

from .solver import Solver

ROWS: list[type[Solver]] = []
