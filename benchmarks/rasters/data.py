"""The real rasters, which may not be redistributed, and the unit of time for their fits."""

import statistics
from typing import Any

import numpy as np

from ..cases import data_folder
from ..harness.measure import timed
from ..harness.report import Report


def raster(report: Report, name: str, layer: str = "y") -> Any:
    """One raster, with NaN in its gaps. Of the Landsat scenes it is the second band."""
    with np.load(data_folder(report) / "rasters" / f"{name}.npz") as file:
        return file[layer][1] if name.startswith("landsat") else file[layer]


def reference_fft() -> float:
    """The seconds for one single-threaded ``scipy.fft.rfft2`` of 1024 × 1024: a median of 25."""
    import scipy.fft

    x = np.random.default_rng(0).standard_normal((1024, 1024))
    return statistics.median(timed(lambda: scipy.fft.rfft2(x, workers=1))[0] for _ in range(25))
