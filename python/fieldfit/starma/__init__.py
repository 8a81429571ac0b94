"""Space-time ARMA models for a network of sites. Data have shape ``(time, sites)``."""

from ._correlation import portmanteau, stacf, stpacf
from ._fit import fit
from ._model import STARMA
from ._order import select_order
from ._overfitting import overfit_probabilities
from ._results import STARMAResults
from ._series import deseasonalize
from ._simulate import simulate
from ._weights import grid_neighbors, inverse_distance, nearest_neighbors, row_standardize

__all__ = [
    "STARMA",
    "STARMAResults",
    "deseasonalize",
    "fit",
    "grid_neighbors",
    "inverse_distance",
    "nearest_neighbors",
    "overfit_probabilities",
    "portmanteau",
    "row_standardize",
    "select_order",
    "simulate",
    "stacf",
    "stpacf",
]
