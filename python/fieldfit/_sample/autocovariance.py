"""Sample autocovariances and cross-covariances."""

from typing import Any

import numpy as np

from .._errors import DataError, ModelError
from .._lattice.design import Design
from .._lattice.field import Field
from .._lattice.lags import check_max_lag, pair_counts
from .._types import Array, Box, Shape
from .lag_products import lag_products
from .sample import Sample


def sample_autocovariance(
    y: Any, max_lag: int | Shape, *, unbiased: bool = False, demean: bool = True
) -> Array:
    """c(h) = Σ x(s)·x(s + h) / N for every lag up to ``max_lag``, with lag 0 in the centre.

    Parameters
    ----------
    y : array_like
        A field in 1 to 4 dimensions. Sums skip its gaps, and N counts the observed sites.
    max_lag : int or tuple of int
        The longest lag, for all axes or for each.
    unbiased : bool
        Divide by the number of pairs, Π(nᵢ − |hᵢ|) on a complete grid, in place of N. A lag with
        no pair is then NaN.
    demean : bool
        Whether to take the field's mean out first.

    Examples
    --------
    >>> ff.sample_autocovariance([1.0, -1.0, 1.0, -1.0], 1)
    array([-0.75,  1.  , -0.75])
    """
    return _covariances([Field(y)], max_lag, unbiased, demean)


def sample_crosscovariance(
    x: Any, y: Any, max_lag: int | Shape, *, unbiased: bool = False, demean: bool = True
) -> Array:
    """c(h) = Σ x(s)·y(s + h) / N for two fields of one shape, with lag 0 in the centre.

    The options are those of ``sample_autocovariance``. With gaps, N is the geometric mean of the
    two counts of observed sites.

    Examples
    --------
    >>> ff.sample_crosscovariance([1, 0, 0, 0], [0, 1, 0, 0], 1, demean=False)
    array([0.  , 0.  , 0.25])
    """
    fields = [Field(x, "x"), Field(y)]
    if fields[0].shape != fields[1].shape:
        raise DataError(
            f"x has shape {fields[0].shape} and y has shape {fields[1].shape}. "
            "Pass two fields on the same lattice."
        )
    return _covariances(fields, max_lag, unbiased, demean)


def observed_pairs(samples: list[Sample], max_lag: Shape) -> Array:
    """For each lag h, the sites s observed in the first sample with s + h observed in the last."""
    shape = samples[0].shape
    if all(sample.nobs == sample.size for sample in samples):
        return pair_counts(shape, max_lag)

    def fill(box: Box, out: Array) -> None:
        out[...] = [~np.isnan(sample.field.read(box)) for sample in samples]

    return lag_products(fill, len(samples), shape, max_lag)[0, -1].round()


def _covariances(fields: list[Field], max_lag: Any, unbiased: bool, demean: bool) -> Array:
    shape = fields[0].shape
    lags = check_max_lag(max_lag, len(shape))
    if any(lag >= n for lag, n in zip(lags, shape, strict=True)):
        raise ModelError(
            f"max_lag {lags} is too long for a field of shape {shape}. "
            f"Use at most {tuple(n - 1 for n in shape)}."
        )
    samples = [Sample(field, Design(shape, "constant" if demean else None)) for field in fields]

    def fill(box: Box, out: Array) -> None:
        for row, sample in zip(out, samples, strict=True):
            row[...] = sample.residuals(box)

    sums = lag_products(fill, len(samples), shape, lags)[0, -1]
    if not unbiased:
        return sums / np.sqrt(float(samples[0].nobs) * samples[-1].nobs)
    pairs = observed_pairs(samples, lags)
    return sums / np.where(pairs > 0, pairs, np.nan)
