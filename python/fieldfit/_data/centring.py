"""One scan of the data: it checks the values and regresses them on the design by least squares."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._errors import DataError
from .._threads import parallel_map
from .._types import Array, Box
from .blocks import Window, box_of
from .design import Design
from .field import Field, site_name
from .lag_products import gram
from .passes import reduce_blocks
from .tiles import corner, split

_CELLS_PER_TILE = 1 << 18
_LARGEST = 1e60  # The variance of a variance, and its inverse, must stay in range.


class _Scan(NamedTuple):
    """What is known of a part of the lattice."""

    low: float
    high: float
    gaps: int
    checksums: NDArray[np.uint64]  # Of y and of each exog.
    origin: Array  # One observed value of each, taken out before multiplying.
    products: Array  # Of [y − origin, exog − origin, trend basis], over the observed sites.


def _merge(first: _Scan, second: _Scan) -> _Scan:
    if first.low > first.high:  # It has no observed value to serve as the origin.
        first, second = second, first
    dense, products = len(first.origin), first.products
    if second.low <= second.high:
        move = np.eye(len(products))  # To the first's origin; the trend's first term is 1.
        move[:dense, dense : dense + 1] = (second.origin - first.origin)[:, None]
        products = products + move @ second.products @ move.T
    low, high = min(first.low, second.low), max(first.high, second.high)
    checksums = first.checksums + second.checksums
    return _Scan(low, high, first.gaps + second.gaps, checksums, first.origin, products)


@dataclass(frozen=True)
class Centring:
    """How y and the regressors become well-conditioned columns.

    With t the trend's orthonormal basis, the columns are, in order::

        y − X·ols,    t,    (exog − exog_on_trend·t) / exog_scales

    and the user's regressors X are the columns after the first, times ``to_columns``.
    """

    low: float
    high: float
    nobs: int
    fingerprint: str
    sum_of_squares: float  # Of the first column, to the accuracy of the normal equations.
    y_on_trend: Array
    y_on_exog: Array  # On the centred columns.
    exog_on_trend: Array
    exog_scales: Array

    def to_columns(self, design: Design) -> Array:
        terms = len(design.trend)
        out = np.diag(np.concatenate([np.ones(terms), self.exog_scales]))
        out[:terms] = np.hstack([design.trend.to_basis(), self.exog_on_trend.T])
        return out


def centre(field: Field, design: Design) -> Centring:
    """Scan the field, tile by tile. The fingerprint does not depend on how it is stored."""
    visit = partial(_scan_window, design.without_data())
    low, high, gaps, checksums, origin, products = reduce_blocks(
        [field, *design.fields], visit, _merge
    )
    if low > high:
        raise DataError(f"Every cell of {field.name} is missing. Pass at least one value.")
    if 0 < max(-low, high) < 1 / _LARGEST:
        raise DataError(f"{field.name} has no value above {1 / _LARGEST:g} in size. Rescale it.")

    nobs = field.size - gaps
    if nobs < len(design.names):
        raise DataError(
            f"There are {len(design.names)} regression terms but only {nobs} observed sites. "
            "Use fewer terms."
        )
    collinear, on_trend, scales, on_exog, squares = _core.regress_on_design(
        products, len(origin), nobs
    )
    if collinear >= 0:
        raise _collinearity(products, design, collinear)
    on_trend[:, :1] += origin[:, None]
    digest = hashlib.blake2b(checksums.astype("<u8").tobytes(), digest_size=12)
    return Centring(
        low, high, nobs, digest.hexdigest(), squares, on_trend[0], on_exog, on_trend[1:], scales
    )


def _scan_window(design: Design, window: Window, fields: Sequence[Field]) -> _Scan:
    box, sites = box_of(window), max(_CELLS_PER_TILE // (1 + len(design.exog_names)), 4096)
    tiles = product(*map(split, box, fields[0].tile_sides(box, sites)))
    scan = partial(_scan_tile, design.reading(fields[1:]), fields[0])
    return reduce(_merge, parallel_map(scan, tiles))


def _scan_tile(design: Design, field: Field, box: Box) -> _Scan:
    trend, y = design.trend, field.read(box)
    low, high, gaps, base, total, squares, checksum = _core.scan(y, corner(box), field.shape)
    _check_range(field.name, box, y, low, high)
    if trend.degree < 1 and not design.exog_names:  # The core has summed all that is needed.
        count = y.size - gaps
        if len(trend):
            origin, products = np.array([base]), np.array([[squares, total], [total, count]])
        else:
            origin, products = (
                np.zeros(1),
                np.array([[squares + base * (2 * total + count * base)]]),
            )
        return _Scan(low, high, gaps, np.array([checksum], np.uint64), origin, products)

    exog, checksums, missing = design.read_exog(box), [checksum], np.isnan(y) if gaps else None
    for name, values in zip(design.exog_names, exog, strict=True):
        if missing is not None:
            values[missing] = 0
        least, most, absent, *_, checksum = _core.scan(values, corner(box), field.shape)
        _check_range(f"exog[{name!r}]", box, values, least, most)
        if absent:
            raise DataError(
                f"{site_name(f'exog[{name!r}]', box, np.isnan(values))} is missing where y is "
                "observed. Fill it in, or set y to NaN there."
            )
        checksums.append(checksum)

    first = np.unravel_index(0 if missing is None else np.argmin(missing), y.shape)
    origin = (
        np.array([values[first] for values in (y, *exog)])
        if len(trend)
        else np.zeros(1 + len(exog))
    )
    dense = np.empty((len(origin), *y.shape))
    for row, values, value in zip(dense, [y, *exog], origin, strict=True):
        with np.errstate(invalid="ignore"):  # A gap may be a signalling NaN.
            np.subtract(values, value, out=row)
    if missing is not None:
        dense[:, missing] = 0
    across = trend.project(dense, box)
    products = np.block([[gram(dense), across], [across.T, trend.gram(box, missing)]])
    return _Scan(low, high, gaps, np.array(checksums, np.uint64), origin, products)


def _check_range(name: str, box: Box, values: Array, low: float, high: float) -> None:
    if low > high or max(-low, high) <= _LARGEST:
        return
    if np.isinf(values).any():
        site = site_name(name, box, np.isinf(values))
        raise DataError(f"{site} is infinite. Replace it by a number, or by NaN for a gap.")
    raise DataError(
        f"{site_name(name, box, abs(values) > _LARGEST)} is beyond {_LARGEST:g} in size. "
        "If it marks a gap, replace it by NaN; otherwise rescale the data."
    )


def _collinearity(products: Array, design: Design, k: int) -> DataError:
    """The error for regressor k, which names the earlier ones of which it is a combination."""
    dense = 1 + len(design.exog_names)
    order = [*range(dense, len(products)), *range(1, dense)][: k + 1]
    sizes = np.sqrt(np.diag(products)[order])
    sizes[sizes == 0] = 1
    correlation = products[np.ix_(order, order)] / np.outer(sizes, sizes)
    weights = np.linalg.solve(correlation[:k, :k], correlation[:k, k])
    others = [design.names[j] for j in np.flatnonzero(abs(weights) > 1e-5)]
    listed = ", ".join(others[:8]) + (", ..." if len(others) > 8 else "")
    cause = f"a combination of {listed}" if others else "constant"
    return DataError(
        f"The regressors are collinear: over the observed sites, {design.names[k]} is {cause}. "
        "Drop one of them."
    )
