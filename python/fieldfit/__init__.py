"""Stationary random-field models for data on grids and networks of sites."""

from . import datasets, methods
from ._errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataError,
    FieldfitError,
    LimitError,
    ModelError,
)
from ._fit import fit
from ._lazy import lazy_names
from ._likelihood.innovations import innovations
from ._likelihood.loglike import loglike
from ._models.arma import ARMA
from ._models.base import Model
from ._models.cepstral import Cepstral
from ._results.lattice import Results
from ._sample.autocovariance import sample_autocovariance, sample_crosscovariance
from ._sample.spectra import periodogram
from ._simulation import simulate
from ._threads import get_num_threads, set_num_threads

__version__ = "0.1.0"

__all__ = [
    "ARMA",
    "BoundaryWarning",
    "Cepstral",
    "ConvergenceWarning",
    "DataError",
    "FieldfitError",
    "LimitError",
    "Model",
    "ModelError",
    "Results",
    "datasets",
    "fit",
    "get_num_threads",
    "innovations",
    "loglike",
    "methods",
    "periodogram",
    "sample_autocovariance",
    "sample_crosscovariance",
    "set_num_threads",
    "simulate",
]

__getattr__ = lazy_names(
    __name__,
    {
        "starma": "starma",
        "plot": "plot",
        "CAR": "_models.car",
        "Spectral": "_models.spectral",
        "Separable": "_models.separable",
        "Matern": "_models.matern",
        "WhiteNoise": "_models.white_noise",
        "gpac": "_sample.gpac",
        "sample_posterior": "_posterior",
        **dict.fromkeys(
            ["select", "grow", "prune", "lr_test", "moran", "portmanteau"], "_selection"
        ),
        **dict.fromkeys(["impute", "extract_signal"], "_prediction"),
        **dict.fromkeys(["fit_many", "fit_tiles"], "_batch"),
        **dict.fromkeys(["read_grid", "Grid", "save", "load"], "_io"),
    },
)
