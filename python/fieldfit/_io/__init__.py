"""Reading users' files, and saving results."""

from .grid import Grid
from .read import read_grid, read_series, read_weights
from .saved.saving import load, save

__all__ = ["Grid", "load", "read_grid", "read_series", "read_weights", "save"]
