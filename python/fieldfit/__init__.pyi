from . import datasets, methods, plot, starma
from ._batch import fit_many, fit_tiles
from ._data.autocovariance import sample_autocovariance, sample_crosscovariance
from ._data.spectra import periodogram
from ._errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataError,
    FieldfitError,
    LimitError,
    ModelError,
)
from ._fit import fit
from ._io import Grid, load, read_grid, save
from ._models.arma import ARMA
from ._models.base import Model
from ._models.car import CAR
from ._models.cepstral import Cepstral
from ._models.matern import Matern
from ._models.separable import Separable
from ._models.spectral import Spectral
from ._models.white_noise import WhiteNoise
from ._posterior import sample_posterior
from ._prediction import extract_signal, impute
from ._prediction.innovations import innovations
from ._results.lattice import Results
from ._selection import grow, lr_test, moran, portmanteau, prune, select
from ._selection.gpac import gpac
from ._simulation.simulate import simulate
from ._solvers.loglike import loglike
from ._threads import get_num_threads, set_num_threads

__version__: str
__all__ = [
    "ARMA",
    "CAR",
    "BoundaryWarning",
    "Cepstral",
    "ConvergenceWarning",
    "DataError",
    "FieldfitError",
    "Grid",
    "LimitError",
    "Matern",
    "Model",
    "ModelError",
    "Results",
    "Separable",
    "Spectral",
    "WhiteNoise",
    "datasets",
    "extract_signal",
    "fit",
    "fit_many",
    "fit_tiles",
    "get_num_threads",
    "gpac",
    "grow",
    "impute",
    "innovations",
    "load",
    "loglike",
    "lr_test",
    "methods",
    "moran",
    "periodogram",
    "plot",
    "portmanteau",
    "prune",
    "read_grid",
    "sample_autocovariance",
    "sample_crosscovariance",
    "sample_posterior",
    "save",
    "select",
    "set_num_threads",
    "simulate",
    "starma",
]
