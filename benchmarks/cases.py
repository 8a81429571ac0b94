"""The models, gaps, settings and data sets that several sections share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

import fieldfit as ff

from .harness.child import ROOT
from .harness.report import Report, Unavailable

AR_TERMS = {(0, 1): 0.35, (1, -1): 0.15, (1, 0): 0.3}
BENCHMARK_AR = ff.ARMA(AR_TERMS)
BENCHMARK_ARMA = ff.ARMA(AR_TERMS, {(0, 1): 0.25, (1, 1): -0.2})
TWO_LAG_AR = ff.ARMA({(1, 0): 0.4, (0, 1): 0.3})
CUBE_AR = ff.ARMA({(1, 0, 0): 0.3, (0, 1, 0): 0.25, (0, 0, 1): 0.2})
NEAR_UNIT_ROOT = ff.ARMA({(1, 0): 0.5, (0, 1): 0.49})
FOUR_NEIGHBOUR_AR = ff.ARMA({((1, 0), (-1, 0), (0, 1), (0, -1)): 0.2})
ILLIG_ARMA = ff.ARMA(
    {(1, 0): 0.8, (0, 1): 0.7, (1, 1): -0.56}, {(1, 0): 0.5, (0, 1): 0.8, (1, 1): 0.3}
)
CEPSTRAL = ff.Cepstral(2).with_params(
    {"theta(1,0)": 0.38, "theta(2,0)": 0.27, "theta(0,1)": 0.14, "theta(2,-1)": 0.13}
)
EXPONENTIAL = ff.Matern(length=5.0)


def clouds(shape: tuple[int, ...], width: float, share: float = 0.3) -> Any:
    """True under smooth blobs, a few times ``width`` across, that cover a share of the lattice."""
    height = gaussian_filter(np.random.default_rng(1).standard_normal(shape), width)
    return height > np.quantile(height, 1 - share)


def skewed_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Any:
    """Exponential innovations, of skewness 2 and excess kurtosis 6."""
    return rng.exponential(size=shape) - 1


def largest_gap(ours: Any, theirs: Any) -> float:
    return float(np.abs(np.subtract(ours, theirs)).max())


@contextmanager
def threads(count: int) -> Iterator[None]:
    before = ff.get_num_threads()
    ff.set_num_threads(count)
    try:
        yield
    finally:
        ff.set_num_threads(before)


def data_folder(report: Report) -> Path:
    """The real data sets, whose licences keep them out of this repository."""
    folder = Path(report.option("data", str(ROOT.parent / "shared" / "data")))
    if not folder.is_dir():
        raise Unavailable("it needs the real data sets; give their folder by --set data=FOLDER.")
    return folder
