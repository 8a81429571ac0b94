"""One-step prediction errors in lexicographic order: Yao & Brockwell (2006), section 2.3."""

import math
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_memory
from .._data.sample import Sample
from .._data.tiles import box_shape, whole
from .._errors import ConvergenceWarning, LimitError, warn
from .._models.base import Model, check_model
from .._models.quadrature import Quadrature, Window
from .._types import Array, BoolArray, Box, Shape
from .decay import Decay
from .exact import SMALL_LATTICE
from .gap_filter import filter_work, remove_gaps
from .gaps import measured_decay
from .inverse import unit_fields
from .neighbours import neighbour_filter
from .observed import SitePairs, dense_work
from .recursion import MAX_WORK, recursion_work, whiten
from .windows import Windows, widened

_ACCURACY = 1e-7  # Of a standardised innovation, on a lattice that is cut into windows.
_CHEAP = 3e8
_PATIENCE = 3e11  # Multiply-adds that exactness with gaps is worth.
_NEIGHBOURS = 24
_CELLS_PER_RUN = 1 << 24


class Innovations(NamedTuple):
    """The prediction ``errors`` and their ``variances``, both of the field's shape."""

    errors: Array
    variances: Array


def innovations(y: Any, model: Model, *, mean: Any = 0.0) -> Innovations:
    """Each site's error of prediction from all sites before it in C order, and its variance.

    The log-likelihood is −Σ(log 2π·variances + errors²/variances)/2. On a large lattice the errors
    are within about 1e-7 of their standard deviations, and the cost is linear in the sites.

    Gaps are NaN in both arrays, and each site is predicted from the observed sites before it. A
    large lattice with many gaps gets a ``ConvergenceWarning`` and predictions from neighbours only.

    Examples
    --------
    >>> errors, variances = ff.innovations([1.0, 1.0, 2.0], ff.ARMA(ar={1: 0.5}, sigma2=3.0))
    >>> errors, variances
    (array([1. , 0.5, 1.5]), array([4., 3., 3.]))
    """
    sample = Sample.about(y, mean)
    check_model(model, sample.shape)._require_stationary()
    white, variances = standardised_innovations(sample, model, np.ones(1))
    white *= np.sqrt(variances)
    return Innovations(white, variances)


def standardised_innovations(sample: Sample, model: Model, residual: Array) -> tuple[Array, Array]:
    """The innovations of one combination of the columns, at variance 1, and their variances."""
    x = np.einsum("a,a...->...", residual, sample.read())
    if sample.nobs == sample.size:
        return _of_whole_lattice(model, x)
    missing = np.isnan(sample.field.read(whole(sample.shape)))
    x[missing] = 0
    direct = dense_work(sample.nobs, 0) / 3  # The factor is not inverted.
    out = None
    if sample.nobs > SMALL_LATTICE:
        with suppress(LimitError):
            out = _by_filter(model, x, missing, min(direct, _PATIENCE))
    if out is None:
        out = np.empty_like(x), np.empty_like(x)
        run = _by_factor if direct <= _PATIENCE else _by_neighbours
        out[0][~missing], out[1][~missing] = run(model, x[~missing], ~missing)
    out[0][missing] = out[1][missing] = np.nan
    return out


def _of_whole_lattice(model: Model, x: Array) -> tuple[Array, Array]:
    white, variances = Whitener.confirmed(model, x[None]).whiten(model, x[None])
    return white[0], variances


def _by_factor(model: Model, values: Array, observed: BoolArray) -> tuple[Array, Array]:
    pairs = SitePairs(np.argwhere(observed))
    factor = pairs.factor(model._table("covariance", pairs.max_lag))
    return factor.whiten(values), np.diag(factor.lower) ** 2


def _by_neighbours(model: Model, values: Array, observed: BoolArray) -> tuple[Array, Array]:
    matrix, variances = neighbour_filter(model, observed, _NEIGHBOURS)
    warn(
        f"Exact innovations are out of reach with {observed.size - len(values):,} gaps, so these "
        f"are approximate: each site is predicted from the observed among {_NEIGHBOURS} earlier "
        "neighbours. Use a smaller part of the field for exact ones.",
        ConvergenceWarning,
    )
    return matrix @ values, variances


def _by_filter(
    model: Model, x: Array, missing: BoolArray, limit: float
) -> tuple[Array, Array] | None:
    """Take the gaps out of the whole lattice's innovations, unless the work passes the limit."""
    decay, gaps = measured_decay(model, x.shape), np.argwhere(missing)
    margins, orders = (decay.reach(_ACCURACY), decay.orders()) if decay else (x.shape, x.shape)
    while True:
        windows = Windows(x.shape, gaps, margins)
        whitener = Whitener(windows.shape, windows.shape)
        if whitener.work(orders, len(windows.kinds)) + filter_work(windows) > limit:
            return None
        effects = whitener.whiten(model, unit_fields(windows.kinds, windows.shape))[0]
        effects = effects.reshape(len(effects), -1)
        if windows.holds(effects, _ACCURACY / 10):
            white, variances = _of_whole_lattice(model, x)
            remove_gaps(white, variances, windows, effects)
            return white, variances
        margins = widened(margins)


class Whitener:
    """Runs the block recursion down the first axis, on the whole width or on overlapping windows.

    A site's predictor hardly feels the sites more than ``margins`` to either side. So windows four
    margins wide, of which the middle half is kept, share one narrow recursion.
    """

    def __init__(self, shape: Shape, margins: Shape) -> None:
        self.margins = margins
        self._first = next((axis for axis, n in enumerate(shape) if n > 1), 0)
        cuts = [
            _windows(n, margin if axis > self._first else n)
            for axis, (n, margin) in enumerate(zip(shape, margins, strict=True))
        ]
        self._windows: list[tuple[Box, Box, Box]] = [
            tuple(zip(*sides, strict=True)) for sides in product(*cuts)
        ]
        self._shape = box_shape(self._windows[0][0])
        self._negligible = 0.0 if math.prod(shape) <= SMALL_LATTICE else 1e-4 * _ACCURACY
        axes = (*range(self._first, len(shape)), *range(self._first))
        self._lattice = tuple(self._shape[axis] for axis in axes)
        self._window = Window(axes, tuple(n - 1 for n in self._lattice))

    @classmethod
    def confirmed(cls, model: Model, x: Array, least: Shape | None = None) -> "Whitener":
        """The cheapest whitener of the fields ``x`` that agrees with one of wider margins."""
        shape = x.shape[1:]
        best, orders = cls(shape, shape), shape
        if (
            math.prod(shape) > SMALL_LATTICE
            and best.work(orders) > _CHEAP
            and not model._has_zero()
        ):
            decay = Decay(model, shape)
            orders, margins = decay.orders(), least or decay.reach(_ACCURACY)
            margins = tuple(max(margin, 16 >> (len(shape) - 1)) for margin in margins)
            while (windowed := cls(shape, margins)).work(orders) < min(
                best.work(orders) / 3, MAX_WORK
            ):
                wider = tuple(math.ceil(1.5 * margin) for margin in margins)
                corner = x[:1, *(slice(8 * margin) for margin in wider)]
                (first, _), (second, _) = (
                    cls(corner.shape[1:], each).whiten(model, corner) for each in (margins, wider)
                )
                if abs(first - second).max() <= _ACCURACY * max(1, second.std()):
                    return windowed
                margins = wider
        if best.work(orders) > MAX_WORK:
            raise LimitError(
                f"The innovations of {' x '.join(map(str, shape))} sites are out of reach for "
                f"{model!r}, whose dependence reaches too far. Use a narrower part of the field."
            )
        return best

    def work(self, orders: Shape, fields: int = 1) -> float:
        return recursion_work(self._lattice, fields * len(self._windows), orders[self._first])

    def whiten(self, model: Model, x: Array) -> tuple[Array, Array]:
        """The standardised innovations of fields ``(columns, *lattice)``, and the variances."""
        check_memory(4 * x.nbytes, "The innovations", "Use part of the field.")
        table = model._coefficients(Quadrature("covariance", self._window)).values
        white, variances = np.empty_like(x), np.empty(x.shape[1:])
        step = max(1, max(_CELLS_PER_RUN, x.size // 2) // (len(x) * math.prod(self._shape)))
        for start in range(0, len(self._windows), step):
            windows = self._windows[start : start + step]
            stack = np.stack([x[:, *window] for window, _, _ in windows])
            out = whiten(
                table,
                stack.reshape(-1, 1, *self._lattice),
                negligible=self._negligible,
                variances=True,
            )
            for (_, kept, place), part in zip(windows, out.white.reshape(stack.shape), strict=True):
                white[:, *place] = part[:, *kept]
                variances[place] = out.variances.reshape(self._shape)[kept]
        return white, variances


def _windows(n: int, margin: int) -> list[tuple[slice, slice, slice]]:
    """For each window on an axis: where it lies, the part that is kept, and where that lies."""
    width = min(n, 4 * margin)
    starts = [*range(0, n - width, 2 * margin), n - width]
    cuts = [0, *(start + margin for start in starts[1:]), n]
    return [
        (slice(start, start + width), slice(low - start, high - start), slice(low, high))
        for start, low, high in zip(starts, cuts, cuts[1:], strict=False)
    ]
