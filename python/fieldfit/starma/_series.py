"""Checked data on a network, and their lagged products about each site's mean and season."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._checks import check_memory
from .._errors import DataError
from .._types import Array, BoolArray
from ._network import Network
from ._season import Season, check_season, observed_coefficients, site_coefficients
from ._tables import Labels, axis_labels, match_labels, name_sites, real_array

_GOLDEN = 0.6180339887498949  # The fractional parts of its multiples keep well apart.


@dataclass(frozen=True)
class Series:
    """``data − design @ coefficients``. ``data`` may be the user's array, so is never written."""

    data: Array
    network: Network
    season: Season
    design: Array
    coefficients: Array
    gaps: BoolArray | None = None
    _products: dict[int, Array] = field(default_factory=dict, init=False, repr=False)

    @property
    def steps(self) -> int:
        return len(self.data)

    @property
    def nobs(self) -> int:
        return self.data.size - (0 if self.gaps is None else int(np.count_nonzero(self.gaps)))

    def fingerprint(self) -> float:
        """The mean of u(t)·u(site)·x(t, site) with gaps as 0, where no two weights u are alike.

        So it moves if a value changes, or if two steps or two sites change places.
        """
        data = self.data if self.gaps is None else np.where(self.gaps, 0.0, self.data)
        by_step, by_site = (np.arange(1, n + 1) * _GOLDEN % 1 + 1 for n in data.shape)
        return float(by_step @ data @ by_site) / data.size

    def centred(self, rows: Any = slice(None)) -> Array:
        """A new C-ordered array of the chosen rows."""
        values = self.design[rows] @ self.coefficients
        return np.subtract(self.data[rows], values, out=values)

    def with_data(self, data: Array) -> "Series":
        """Other data, without gaps, for the same sites and steps."""
        coefficients = site_coefficients(data, self.design)
        return Series(data, self.network, self.season, self.design, coefficients)

    def filled(self, values: Array) -> "Series":
        """The series with these values in its gaps, in C order."""
        data = self.data.copy()
        data[self.gaps] = values
        return self.with_data(data)

    def products(self, max_lag: int) -> Array:
        """``[t, s, l, k]`` is (W_l·x(t − s))′(W_k·x(t)), from one pass over the data."""
        if max_lag not in self._products:
            orders = self.network.orders
            values = (max_lag + 1) * self.steps * orders**2 + 4 * max_lag * self.network.sites
            check_memory(8.0 * values, f"A lag of {max_lag:,}", "Use a shorter one.")
            products = self.network.core.lagged_products(
                self.data, self.design, self.coefficients, max_lag
            )
            self._check_spread(products[:, 0])
            self._products[max_lag] = products
        return self._products[max_lag]

    def _check_spread(self, squares: Array) -> None:
        if not np.abs(squares).max() < 1e140:
            raise DataError("The data are too large to square. Rescale them, or the weights.")
        spread = np.sqrt(squares[:, 0, 0].mean() / self.network.sites)
        if spread <= max(1e-13 * np.abs(self.coefficients).max(initial=0), 1e-70):
            raise DataError(
                "The data are constant in time, apart from any season, so there is nothing to fit. "
                "If they vary on a tiny scale, rescale them."
            )


def check_series(x: Any, network: Network, season: Season, lags: int) -> Series:
    """Check data for a model with ``lags`` time lags, and put the weights in their order."""
    data, labels = read_data(x)
    steps, sites = data.shape
    if sites != network.sites and steps == network.sites:
        raise _transposed(data)
    rows = set(axis_labels(x, 0) or ()) if steps == sites else set()
    rows_are_sites = bool(rows) and rows == set(network.labels or ()) and rows != set(range(steps))
    if rows_are_sites and rows != set(labels or ()):
        raise _transposed(data)
    positions = match_labels(labels, network.labels, ("the data", "the weights"))
    if sites != network.sites:
        raise DataError(
            f"The data have {sites:,} sites (columns), but the weight matrix is {network.sites:,} "
            f"× {network.sites:,}. It needs a row and a column for each site."
        )
    if positions is not None:
        network = network.reordered(positions, labels)
    return Series(data, network, season, *_fit_season(data, season, lags, labels))


def deseasonalize(x: Any, period: Any, harmonics: Any = None) -> Array:
    """Remove each site's mean and seasonal harmonics by least squares. Gaps stay gaps.

    The terms are cos(2πkt/period) and sin(2πkt/period) for k = 1, ..., ``harmonics``: equation
    (24) of Antunes, Quinn & Subba Rao (2005). Use this to look at the data. To model them, give
    ``period`` to `fit`, which allows for the removal and puts the season back in forecasts.

    Parameters
    ----------
    x : array_like, shape (time, sites)
    period : float or sequence of float
        In steps.
    harmonics : int or sequence of int, optional
        By default 6, or as many as the period has.

    Examples
    --------
    >>> x = 5 + np.outer(np.sin(2 * np.pi * np.arange(48) / 24), [1, 2, 3])
    >>> bool(np.abs(ff.starma.deseasonalize(x, 24, 1)).max() < 1e-12)
    True
    """
    data, labels = read_data(x)
    design, coefficients, _ = _fit_season(data, check_season(True, period, harmonics), 0, labels)
    return data - design @ coefficients


def read_data(x: Any) -> tuple[Array, Labels | None]:
    data = real_array(x, "The data", DataError)
    if data.ndim != 2 or not data.size:
        raise DataError(
            f"The data must have shape (time, sites), not {data.shape}. "
            "For a stack of grids, use x.reshape(len(x), -1)."
        )
    return data, axis_labels(x, 1)


def _transposed(data: Array) -> DataError:
    return DataError(
        f"The data, of shape {data.shape}, seem to be transposed: their rows match the sites of "
        "the weights. They must have shape (time, sites), so pass x.T."
    )


def _fit_season(
    data: Array, season: Season, lags: int, labels: Labels | None
) -> tuple[Array, Array, BoolArray | None]:
    """The design, each site's coefficients, and the gaps if there are any."""
    steps = len(data)
    if steps < max(season.periods, default=0):
        raise DataError(
            f"The series is too short for a period of {max(season.periods):g}: its {steps} steps "
            "do not cover one cycle. Leave that period out."
        )
    if steps < (needed := lags + season.design(0, 1).size + 2):
        raise DataError(
            f"The series is too short: it has {steps} steps, and a time lag of {lags} with this "
            f"mean and season needs at least {needed}. Lower the order, or use more data."
        )
    check_memory(40.0 * steps * needed, "This order and season", "Use fewer lags or harmonics.")
    design = season.design(0, steps)
    # A sum is finite unless one of its terms is not, so the usual case needs no mask.
    with np.errstate(all="ignore"):
        coefficients = site_coefficients(data, design)
        if np.isfinite(coefficients if design.size else data.sum(axis=0)).all():
            return design, coefficients, None
    if (cells := np.argwhere(np.abs(data) > 1e150)).size:
        raise DataError(
            f"The data are infinite or huge at step {cells[0, 0]} of site "
            f"{name_sites(cells[0, 1:], labels)}. Mark a missing value with NaN."
        )
    gaps = np.isnan(data)
    return design, observed_coefficients(data, design, gaps, labels), gaps
