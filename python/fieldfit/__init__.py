"""Stationary random-field models for data on grids and networks of sites."""

from ._errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataError,
    FieldfitError,
    LimitError,
    ModelError,
)
from ._threads import get_num_threads, set_num_threads

__version__ = "0.1.0"

__all__ = [
    "BoundaryWarning",
    "ConvergenceWarning",
    "DataError",
    "FieldfitError",
    "LimitError",
    "ModelError",
    "get_num_threads",
    "set_num_threads",
]
