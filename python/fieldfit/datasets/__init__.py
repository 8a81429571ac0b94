"""Real data to try the library on."""

from importlib.resources import files

import numpy as np

from .._types import Array

__all__ = ["mercer_hall"]


def mercer_hall() -> Array:
    """Wheat grain yields, in pounds, on 20 × 25 plots at Rothamsted in 1910.

    Collected by Mercer & Hall (1911), Journal of Agricultural Science 4, 107–132. The values are
    those of ``wheat`` in R's spData package, which is in the public domain (CC0).

    Examples
    --------
    >>> ff.datasets.mercer_hall().shape
    (20, 25)
    """
    lines = files(__name__).joinpath("mercer_hall_grain.csv").read_text().splitlines()
    rows, columns, grain = np.loadtxt(lines, delimiter=",", skiprows=1, unpack=True)
    field = np.empty((20, 25))
    field[rows.astype(int) - 1, columns.astype(int) - 1] = grain
    return field
