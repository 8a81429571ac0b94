"""Fitting one model to many fields, or to each tile of a large field."""

import math
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

from .._checks import check_choice
from .._data.field import Field
from .._data.lags import per_axis
from .._errors import ModelError, warn
from .._models.base import Model
from .._progress import Progress
from ..methods._method import Method
from .dispatch import check_executor, run_on_executor, run_on_threads
from .fitter import BatchFitter, Index, Item, Row
from .results import BatchResults, tabulate
from .sources import field_items, tile_items


def fit_many(
    fields: Any,
    model: Model,
    *,
    method: str | Method = "auto",
    trend: str | None = "constant",
    exog: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    executor: Any = None,
) -> BatchResults:
    """Fit a model to each of many fields, on all cores. Each row is what ``fit`` would give.

    A field that cannot be fitted leaves a row of NaN, and its exception in ``errors``.

    Parameters
    ----------
    fields : array_like or iterable
        A stack with the fields along its first axis, which may be on disk or in Dask; or a list or
        a generator of fields, whose shapes may differ. Only a few are held at a time.
    model, method, trend, fixed, start
        As in ``fit``.
    exog : mapping from name to array_like
        A regressor of the fields' shape serves them all; a stack has a layer for each field.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where the fits run, each on one thread. By default, on ``get_num_threads()`` threads here.

    Returns
    -------
    BatchResults
        The arrays ``params[name]``, ``bse[name]``, ``llf``, ``llf_exact``, ``aic``, ``bic``,
        ``converged`` and ``nobs``; ``errors`` and ``warnings`` by index; and ``to_frame()``.

    Warns
    -----
    ConvergenceWarning, BoundaryWarning
        Once for the batch, with the number of fits concerned.

    Examples
    --------
    >>> y = ff.datasets.mercer_hall()
    >>> batch = ff.fit_many([y, y[:10], np.ones((5, 5))], ff.ARMA(ar=[(1, 0)]))
    >>> batch.converged, list(batch.errors)
    (array([ True,  True, False]), [2])
    """
    fitter = BatchFitter(model, method, trend, exog, fixed, start)
    items, count = field_items(fields, model.ndim, exog or {})
    outcomes = _outcomes(fitter, items, count, executor)
    return _with_warnings(tabulate(outcomes, (len(outcomes),), fitter.names(model.ndim or 1), None))


def fit_tiles(
    y: Any,
    model: Model,
    tile: int | tuple[int, ...],
    *,
    partial: str = "keep",
    method: str | Method = "auto",
    trend: str | None = "constant",
    exog: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    executor: Any = None,
) -> BatchResults:
    """Fit a model to each tile of a field, and return maps of the estimates.

    With tiles of m × n sites, entry ``[i, j]`` of a map is the fit to
    ``y[i*m : (i+1)*m, j*n : (j+1)*n]``. A trend is in the tile's own indices.

    Parameters
    ----------
    y : array_like
        A field in 1 to 4 dimensions, which may be on disk or in Dask.
    model, method, trend, fixed, start
        As in ``fit``.
    tile : int or tuple of int
        The side of a tile, for all axes or for each.
    partial : "keep" or "drop"
        Where the side does not divide an axis, the last tiles are smaller. They are fitted as they
        are (NaN if that is too small), or left out of the maps.
    exog : mapping from name to array_like
        Regressors of ``y``'s shape, which are cut into the same tiles.
    executor : concurrent.futures.Executor or distributed.Client, optional
        As in ``fit_many``.

    Returns
    -------
    BatchResults
        As from ``fit_many``, with a map for each array and a tuple for each index.

    Examples
    --------
    >>> maps = ff.fit_tiles(ff.datasets.mercer_hall(), ff.ARMA(ar=[(1, 0)]), 10)
    >>> maps.nobs
    array([[100, 100,  50],
           [100, 100,  50]])
    """
    fitter = BatchFitter(model, method, trend, exog, fixed, start)
    shape = Field(y).shape
    if model.ndim not in (None, len(shape)):
        raise ModelError(
            f"The model is for {model.ndim} dimension(s), but y has shape {shape}. Give each lag "
            "one component for each axis, or fit a stack of fields with fit_many."
        )
    sides = per_axis(tile, len(shape), "tile", 1)
    keep = check_choice(partial, ["keep", "drop"], "value of partial") == "keep"
    counts = tuple(-(-n // k) if keep else n // k for n, k in zip(shape, sides, strict=True))
    if not all(counts):
        raise ModelError(
            f"No whole tile of shape {sides} fits in y, of shape {shape}. Use smaller tiles."
        )
    outcomes = _outcomes(
        fitter, tile_items(y, exog or {}, sides, counts), math.prod(counts), executor
    )
    return _with_warnings(tabulate(outcomes, counts, fitter.names(len(shape)), sides))


def _outcomes(
    fitter: BatchFitter, items: Iterable[Item], count: int | None, executor: Any
) -> dict[Index, Row | Exception]:
    executor, outcomes = check_executor(executor), {}
    if executor is None:
        stream = run_on_threads(fitter, items, count)
    else:
        stream = run_on_executor(executor, fitter, items)
    with Progress("Fitting", count) as bar, closing(stream):
        for place, outcome in stream:
            outcomes[place] = outcome
            bar.advance()
    return outcomes


def _with_warnings(batch: BatchResults) -> BatchResults:
    """Give one warning of each kind, with its count and its first case."""
    total, cases = batch.llf.size, dict[type[Warning], dict[Index, Warning]]()
    for place, warnings in batch.warnings.items():
        for warning in warnings:
            cases.setdefault(type(warning), {}).setdefault(place, warning)
    for category, found in cases.items():
        place, first = next(iter(found.items()))
        count = f"{len(found):,} of {total:,} fits gave a {category.__name__}"
        warn(f"{count}; see .warnings. The first, at {place}: {first}", category)
    if total and len(batch.errors) == total:
        warn(f"Every fit failed; see .errors. The first: {next(iter(batch.errors.values()))}")
    return batch
