"""The smallest ARMA order whose AR-filtered field has no autocovariance beyond its MA order."""

import math
from collections.abc import Callable
from functools import reduce
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from .._data.autocovariance import observed_pairs
from .._data.lag_products import lag_products
from .._data.lags import at_lags, differences, merged, positive_lags, with_origin
from .._data.moment_errors import TAPER, moment_errors
from .._data.moments import Autocovariances, Residuals, sample_moments
from .._data.spectra import taper_weights
from .._errors import ModelError
from .._models.polynomial import Polynomial
from .._types import Array, Box, IntArray, Shape

_EXACT = 1e-9  # Stands for the standard error of a model's own autocorrelations.
_STEPS = 6


class Autocorrelations(NamedTuple):
    """Autocorrelations, with the ``variances`` and ``df`` of ``MomentErrors``."""

    table: Array
    variances: Callable[[IntArray, Array, IntArray], Array]
    df: float
    pairs: Array | None = None  # The effective number behind each lag; None for a model.

    @classmethod
    def exact(cls, table: Array) -> "Autocorrelations":
        return cls(table, lambda _, __, shifts: np.full(len(shifts), _EXACT**2), math.inf)

    @classmethod
    def of(cls, x: Residuals, reach: Shape) -> "Autocorrelations":
        """From data. The filter cancels most of the variance but not the noise from the grid's
        edges, so a complete field is tapered. With gaps, the errors allow for that noise."""
        sample, errors = x.sample, moment_errors(x, reach)
        pairs = observed_pairs([sample], reach)
        if sample.nobs < sample.size:
            moments = sample_moments(x, "unbiased", reach)
            assert isinstance(moments, Autocovariances)
            return cls(moments.table, errors.variances, errors.df, pairs)
        bells = [taper_weights((n,), TAPER) for n in sample.shape]

        def fill(box: Box, out: Array) -> None:
            sides = (bell[side] for bell, side in zip(bells, box, strict=True))
            out[0] = x.read(box) * reduce(np.multiply.outer, sides)

        overlaps = (
            np.array([bell[abs(h) :] @ bell[: len(bell) - abs(h)] for h in range(-k, k + 1)])
            for bell, k in zip(bells, reach, strict=True)
        )
        table = lag_products(fill, 1, sample.shape, reach)[0, 0] / reduce(
            np.multiply.outer, overlaps
        )
        cost = math.prod(np.mean(bell**4) / np.mean(bell**2) ** 2 for bell in bells)
        return cls(table, lambda *terms: cost * errors.variances(*terms), errors.df, pairs / cost)


def reach_needed(max_order: Shape, max_shift: Shape) -> Shape:
    """The longest lags that the search would like to see."""
    return tuple(2 * p + q + 1 for p, q in zip(max_order, max_shift, strict=True))


def smallest_order(
    correlations: Autocorrelations, max_order: Shape, max_shift: Shape, alpha: float
) -> tuple[Shape, Shape]:
    """Try the orders by their number of coefficients; among equals, take the best fit."""
    from scipy.special import stdtrit

    def size(orders: tuple[Shape, ...]) -> int:
        return sum(math.prod(k + 1 for k in order) for order in orders)

    grids = (np.ndindex(*np.add(limit, 1)) for limit in (max_order, max_shift))
    # Correlations can vanish past q and return, but not after more lags than the AR order.
    wanted = np.add(max_order, max_shift) + 1
    tried = []
    for _, group in groupby(sorted(product(*grids), key=size), size):
        for p, q in group:
            if len(scores := _scores(correlations, p, q, wanted)):
                limit = -stdtrit(
                    min(correlations.df, 1e9), alpha / (2 * len(scores))
                )  # Bonferroni.
                tried.append((scores.max() / limit, scores.max(), p, q))
        if tried and min(tried)[0] <= 1:
            return min(tried)[2:]
    if not tried:
        raise ModelError("The field has too few pairs of sites to test any order. Use more data.")
    _, score, p, q = min(tried)
    raise ModelError(
        f"No order up to p = {max_order}, q = {max_shift} fits. The nearest is p = {p}, q = {q}, "
        f"which leaves an autocovariance {score:.3g} standard errors from 0. Raise max_order or "
        "max_shift, check the trend, or compare other families with select."
    )


def _scores(correlations: Autocorrelations, p: Shape, q: Shape, wanted: IntArray) -> Array:
    """The filtered field's autocovariances beyond q, in standard errors; none if untestable.

    The shifted equations alone can be singular at the true order, or nearly so. So the filter
    starts from all the equations beyond q, and is then refined to make these scores small.
    """
    table, ndim = correlations.table, len(p)
    reach = np.minimum(wanted, np.array(table.shape) // 2 - p)
    lags = with_origin(np.array(positive_lags(p, quadrant=True), np.intp).reshape(-1, ndim))
    window = np.indices(2 * reach + 1).reshape(ndim, -1).T - reach
    tested = window[len(window) // 2 :]
    tested = tested[(abs(tested) > q).any(axis=1)]
    among = differences(lags, lags)
    forms = at_lags(table, tested[:, None, None] + among)  # γ_y(h) = b′·forms[h]·b.
    known = np.isfinite(forms).all(axis=(1, 2))
    tested, forms = tested[known], forms[known] + forms[known].swapaxes(1, 2)
    if len(tested) < len(lags):
        return np.zeros(0)
    if not any(p) and correlations.pairs is not None:
        # Bartlett's variance if the order is right. The field's own would grow with the misfit,
        # so that a strongly correlated field could pass as white noise.
        inside = window[(abs(window) <= q).all(axis=1)]
        variances = np.sum(at_lags(table, inside) ** 2) / at_lags(correlations.pairs, tested)
        return abs(at_lags(table, tested)) / np.sqrt(variances)

    equations = at_lags(table, differences(lags, window[(window > q).any(axis=1)])).T
    equations = equations[np.isfinite(equations).all(axis=1)]
    b = np.append(1, np.linalg.lstsq(equations[:, 1:], -equations[:, 0], rcond=1e-10)[0])
    for step in range(_STEPS + 1):
        stencil = merged(among.reshape(-1, ndim), np.outer(b, b).ravel())
        errors = np.sqrt(np.maximum(correlations.variances(*stencil, tested), _EXACT**2))
        slopes = forms @ b / errors[:, None]
        scores = slopes @ b / 2
        change = np.linalg.lstsq(slopes[:, 1:], -scores, rcond=1e-10)[0]  # Gauss–Newton.
        if step == _STEPS or np.linalg.norm(slopes[:, 1:] @ change) < 0.1:
            break
        b[1:] += change
    return abs(scores) if Polynomial(lags, b).is_centred() else np.zeros(0)
