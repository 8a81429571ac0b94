"""The estimates of a batch, as arrays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import import_extra
from .._types import Array, BoolArray, IntArray, Shape
from .fitter import Index, Row

_STATISTICS = {
    "llf": math.nan,
    "llf_exact": False,
    "aic": math.nan,
    "bic": math.nan,
    "converged": False,
    "nobs": 0,
}


@dataclass(eq=False, repr=False, frozen=True)
class BatchResults:
    """Many fits. Each array has an entry for each field, or is a map with one for each tile.

    Attributes
    ----------
    params, bse : dict of arrays
        Estimates and standard errors, by name; NaN where a fit failed or lacks that term.
    llf, llf_exact, aic, bic, converged, nobs : array
        As in ``Results``; NaN, False or 0 where a fit failed.
    errors : dict
        The exception of each fit that failed, by its index in the arrays.
    warnings : dict
        The warnings of each fit that had any, by index.
    """

    params: dict[str, Array]
    bse: dict[str, Array]
    llf: Array
    llf_exact: BoolArray
    aic: Array
    bic: Array
    converged: BoolArray
    nobs: IntArray
    errors: dict[Index, Exception]
    warnings: dict[Index, list[Warning]]
    _tile: Shape | None

    def __len__(self) -> int:
        return len(self.llf)

    def __repr__(self) -> str:
        size = " x ".join(f"{n:,}" for n in self.llf.shape)
        return (
            f"<BatchResults: {size} {'tiles' if self._tile else 'fields'}, "
            f"{len(self.errors):,} failed, {len(self.warnings):,} with warnings>"
        )

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each fit, and columns such as ``const``, ``se(const)``.

        Tiles are indexed by their place in the map, and ``start0``, ``start1``, ... give their
        first site. ``error`` holds the reason for a failure.
        """
        pandas = import_extra("pandas", "pandas", "to_frame()")
        shape, reasons = self.llf.shape, np.full(self.llf.shape, None, object)
        for place, error in self.errors.items():
            reasons[place] = f"{type(error).__name__}: {error}"
        columns: list[tuple[str, Any]] = [
            *self.params.items(),
            *((f"se({name})", values) for name, values in self.bse.items()),
            *((name, getattr(self, name)) for name in _STATISTICS),
            ("error", reasons),
        ]
        index = pandas.RangeIndex(shape[0], name="field")
        if self._tile:
            axes = range(len(shape))
            names = [f"tile{i}" for i in axes]
            index = pandas.MultiIndex.from_product([range(n) for n in shape], names=names)
            columns += [(f"start{i}", np.indices(shape)[i] * self._tile[i]) for i in axes]
        series = [pandas.Series(values.ravel(), index, name=name) for name, values in columns]
        return pandas.concat(series, axis=1)


def tile_shape(batch: BatchResults) -> Shape | None:
    """The sides of a whole tile; None if the batch is of separate fields."""
    return batch._tile


def tabulate(
    outcomes: Mapping[Any, Row | Exception], shape: Shape, names: Sequence[str], tile: Shape | None
) -> BatchResults:
    """Lay the outcomes out in arrays; ``names`` serve if no fit succeeded."""
    ordered = [(place, outcomes[place]) for place in sorted(outcomes)]
    rows: dict[Any, Row] = {place: row for place, row in ordered if isinstance(row, Row)}
    distinct = dict.fromkeys(row.names for row in rows.values()) or [names]
    names = list(dict.fromkeys(name for each in distinct for name in each))
    places = {tuple(each): [names.index(name) for name in each] for each in distinct}
    estimates = np.full((*shape, 2, len(names)), np.nan)
    statistics: dict[str, Any] = {n: np.full(shape, blank) for n, blank in _STATISTICS.items()}
    for place, row in rows.items():
        estimates[place][:, places[row.names]] = row.params, row.bse
        for name, values in statistics.items():
            values[place] = getattr(row, name)
    params, bse = np.moveaxis(estimates, (-2, -1), (0, 1)).copy()
    return BatchResults(
        params=dict(zip(names, params, strict=True)),
        bse=dict(zip(names, bse, strict=True)),
        **statistics,
        errors={place: error for place, error in ordered if isinstance(error, Exception)},
        warnings={place: row.warnings for place, row in rows.items() if row.warnings},
        _tile=tile,
    )
