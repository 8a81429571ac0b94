"""Sample autocovariances and cross-covariances."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._errors import DataError, ModelError
from .._types import Array, Box, Shape
from .centring import Centring
from .design import Design
from .field import Field
from .lag_products import field_lag_products
from .lags import check_max_lag, pair_counts
from .sample import Sample, fill_data_columns


def sample_autocovariance(
    y: Any, max_lag: int | Shape, *, unbiased: bool = False, demean: bool = True
) -> Array:
    """c(h) = Σ x(s)·x(s + h) / N for every lag up to ``max_lag``, with lag 0 in the centre.

    Parameters
    ----------
    y : array_like
        A field in 1 to 4 dimensions. Sums skip its gaps, and N counts the observed sites. A
        memory map, or a Zarr, HDF5 or Dask array, is read a tile at a time.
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

    fields = [sample.field for sample in samples]
    return field_lag_products(_fill_observed, len(fields), fields, max_lag)[0, -1].round()


def _fill_observed(fields: Sequence[Field], box: Box, out: Array) -> None:
    out[...] = [~np.isnan(field.load(box)) for field in fields]


def _fill_residuals(
    design: Design, centrings: list[Centring], fields: Sequence[Field], box: Box, out: Array
) -> None:
    for row, centring, field in zip(out, centrings, fields, strict=True):
        fill_data_columns(design, centring, [field], box, row[None])


def _covariances(fields: list[Field], max_lag: Any, unbiased: bool, demean: bool) -> Array:
    shape = fields[0].shape
    lags = check_max_lag(max_lag, len(shape))
    if any(lag >= n for lag, n in zip(lags, shape, strict=True)):
        raise ModelError(
            f"max_lag {lags} is too long for a field of shape {shape}. "
            f"Use at most {tuple(n - 1 for n in shape)}."
        )
    design = Design(shape, "constant" if demean else None)
    samples = [Sample(field, design) for field in fields]
    fill = partial(_fill_residuals, design, [sample.centring for sample in samples])
    sums = field_lag_products(fill, len(fields), fields, lags)[0, -1]
    if not unbiased:
        return sums / np.sqrt(float(samples[0].nobs) * samples[-1].nobs)
    pairs = observed_pairs(samples, lags)
    return sums / np.where(pairs > 0, pairs, np.nan)
