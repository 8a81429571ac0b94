"""Reading users' files."""

from .grid import Grid
from .read import read_grid, read_series, read_weights

__all__ = ["Grid", "read_grid", "read_series", "read_weights"]
