"""The mean and the harmonics that are fitted to each site."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import check_integer, check_memory, check_real
from .._errors import DataError, ModelError
from .._types import Array, BoolArray
from ._tables import Labels, name_sites

_DEFAULT_HARMONICS = 6


@dataclass(frozen=True)
class Season:
    """A constant if ``demean``, and a cosine and a sine at frequency k/period, k ≤ harmonics."""

    demean: bool = True
    periods: tuple[float, ...] = ()
    harmonics: tuple[int, ...] = ()

    def design(self, start: int, stop: int) -> Array:
        """The regressors at steps ``start`` to ``stop - 1``, one to a column."""
        pairs = zip(self.periods, self.harmonics, strict=True)
        every = [k / period for period, count in pairs for k in range(1, count + 1)]
        # Periods such as 24 and 168 share harmonics; the sine at frequency 1/2 is 0.
        frequencies = np.array(list({round(f, 12): f for f in every}.values()))
        angles = 2 * np.pi * np.outer(np.arange(start, stop), frequencies)
        constant = np.ones((stop - start, int(self.demean)))
        return np.hstack([constant, np.cos(angles), np.sin(angles[:, frequencies < 0.5])])

    def describe(self) -> str:
        pairs = zip(self.periods, self.harmonics, strict=True)
        waves = [f"{count} harmonic{'s' * (count > 1)} of period {p:g}" for p, count in pairs]
        return " and ".join(["mean", *waves] if self.demean else waves)


def check_season(demean: Any, period: Any, harmonics: Any) -> Season:
    if not isinstance(demean, bool | np.bool_):
        raise ModelError(f"demean must be True or False, not {demean!r}.")
    if period is None:
        if harmonics is not None:
            raise ModelError("harmonics needs a period, such as period=24 for hourly data.")
        return Season(bool(demean))
    given = period if np.iterable(period) and not isinstance(period, str) else [period]
    periods = tuple(check_real(p, "period", 2, closed=True) for p in given)
    if harmonics is None:
        harmonics = [min(_DEFAULT_HARMONICS, int(p // 2)) for p in periods]
    given = harmonics if np.iterable(harmonics) else [harmonics] * len(periods)
    counts = tuple(check_integer(count, "harmonics", 1) for count in given)
    if len(counts) != len(periods):
        raise ModelError("harmonics must be one number, or one for each period.")
    for p, count in zip(periods, counts, strict=True):
        if 2 * count > p:
            raise ModelError(f"A period of {p:g} has at most {int(p // 2)} harmonics, not {count}.")
    return Season(bool(demean), periods, counts)


def site_coefficients(data: Array, design: Array) -> Array:
    """Each site's least-squares coefficients, with shape ``(regressors, sites)``."""
    return np.linalg.pinv(design) @ data


def observed_coefficients(
    data: Array, design: Array, gaps: BoolArray, labels: Labels | None
) -> Array:
    """The same from the observed steps of each site."""
    (steps, count), sites = design.shape, data.shape[1]
    if (short := np.flatnonzero(steps - gaps.sum(axis=0) <= count)).size:
        raise DataError(
            f"Site {name_sites(short, labels)} has too few observed values: it needs at least "
            f"{count + 1}. Drop it from the data and the weights."
        )
    if not count:
        return np.empty((0, sites))
    check_memory(16.0 * (steps + sites) * count**2, "Fitting the season", "Use fewer harmonics.")
    outer = (design[:, :, None] * design[:, None, :]).reshape(steps, -1)
    grams = ((~gaps).T @ outer).reshape(sites, count, count)
    spectra = np.linalg.eigvalsh(grams)
    if (blind := np.flatnonzero(spectra[:, 0] < 1e-8 * spectra[:, -1])).size:
        raise DataError(
            f"Site {name_sites(blind, labels)} is observed over too little of the seasonal cycle "
            "to fit it. Use fewer harmonics, or drop the site."
        )
    moments = np.where(gaps, 0.0, data).T @ design
    coefficients: Any = np.linalg.solve(grams, moments[:, :, None])
    return coefficients[:, :, 0].T
