"""Lag products that involve a polynomial trend, from the boundary alone.

A shifted polynomial is again one of the trend's, so residuals that are orthogonal to the trend are
orthogonal to it. What is left of Σ_s x(s)·p(s + h) are the sites s for which s + h falls off the
lattice, and those are counted by inclusion and exclusion over the axes.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from .._types import Array, IntArray, Shape
from .tiles import end_places
from .trend import Trend


def trend_products(
    trend: Trend, shape: Shape, max_lag: Shape, fold: Callable[[dict[int, int]], Array]
) -> tuple[Array, Array]:
    """Lag products of orthogonal fields with the trend's basis, and of that basis with itself.

    ``fold(depths)`` gives the fields on the first and last slices of some axes.
    """
    depths = [max(lag, 1) for lag in max_lag]
    shifts, overhangs = [], []
    within = np.ones((len(trend), len(trend)))
    for i, (axis, n) in enumerate(zip(trend.axes, shape, strict=True)):
        lags, places = np.arange(-max_lag[i], max_lag[i] + 1), end_places(n, depths[i])
        shifts.append(axis.shifts(lags))
        overhangs.append(_Overhang(axis.values(places), shifts[i], places, lags, n))
        inside = n * shifts[i] - overhangs[i].sums(axis.values(places).T).swapaxes(0, 1)
        pairs = inside.transpose(1, 2, 0)[np.ix_(trend.degrees[:, i], trend.degrees[:, i])]
        within = within[..., None] * pairs.reshape(len(trend), len(trend), *[1] * i, -1)

    parts = []
    for size in range(1, len(shape) + 1):
        for axes in combinations(range(len(shape)), size):
            fields = fold({i: depths[i] for i in axes})
            for i in set(range(len(shape))) - set(axes):
                moments = np.moveaxis(fields, 1 + i, -1) @ trend.axes[i].values(range(shape[i]))
                fields = np.moveaxis(moments, -1, 1 + i)
            terms = []
            for degrees in trend.degrees:
                term = fields
                for i, k in enumerate(degrees):  # Each step turns the next axis into lags.
                    term = np.moveaxis(term, 1, -1)
                    term = (
                        overhangs[i].sums(term)[..., k] if i in axes else term @ shifts[i][..., k].T
                    )
                terms.append(term)
            parts.append((-1) ** size * np.stack(terms, 1))
    return np.sum(parts, axis=0), within


class _Overhang:
    """Sums of x(s)·p_k(s + h) over the places s of one axis for which s + h is off its ends."""

    def __init__(
        self, values: Array, shifts: Array, places: IntArray, lags: IntArray, n: int
    ) -> None:
        self._values, self._shifts = values, shifts
        self._before, self._after = np.searchsorted(places, [-lags, n - lags])

    def sums(self, x: Array) -> Array:
        """From ``x[..., place]`` to ``[..., h, k]``, by running sums."""
        running = np.zeros((*x.shape[:-1], len(self._values) + 1, self._values.shape[1]))
        np.cumsum(x[..., None] * self._values, axis=-2, out=running[..., 1:, :])
        moments = (
            running[..., self._before, :] + running[..., -1:, :] - running[..., self._after, :]
        )
        return np.einsum("...hj,hjk->...hk", moments, self._shifts)
