"""The Matérn correlation as a mixture of Gaussian ones, in lags or frequencies on each axis.

With r the distance in lengths, the correlation is the mean of exp(−ν·r²/2t) over t ~ Gamma(ν). The
trapezoid rule in log t gives that to rounding with a few dozen terms. Each term is a product over
the axes, and so is its lattice spectrum, whose factors are theta functions. So covariances, the
aliased spectrum and every blend of the two are one matrix product of positive terms, at a cost
that grows only with the logarithm of the length.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._checks import check_memory
from .._errors import LimitError
from .._types import Array, Shape

_LONGEST = 1e12
_SHORTEST = 1e-6  # Neighbours are uncorrelated to rounding well before this.
_WHITE = 45.0  # exp(−a·h²) is 0 at every lag from this rate a on.
_NARROW = 0.5  # From this rate on, a theta function is summed over lags rather than aliases.
_LAGS = np.arange(1.0, 10.0)
_FLOOR = -150.0  # Of an exponent, so that products stay clear of slow subnormal numbers.
_BLOCK = 1 << 13


class Nodes(NamedTuple):
    """Lags, or frequencies, on one axis."""

    axis: int
    at: Array
    in_frequency: bool


class GaussianMixture:
    """Σ_j weights[j]·Π_i exp(−rates[i, j]·hᵢ²), which is the Matérn correlation at whole lags h."""

    def __init__(self, nu: float, lengths: Sequence[float]) -> None:
        if max(lengths) > _LONGEST:
            raise LimitError(
                f"A Matérn length can be at most {_LONGEST:g} sites. Use a shorter one."
            )
        units = nu / (2 * np.maximum(lengths, _SHORTEST) ** 2)
        step, last = _rule(nu)
        # Below the first node every term is white noise, so that node takes all their weight.
        first = min(math.floor(math.log(units.min() / _WHITE) / step), last - 1)
        log_t = step * np.arange(min(first, math.floor(-40 / step)), last + 1)
        weights = np.exp(np.maximum(nu * (log_t - math.log(nu) + 1) - np.exp(log_t), _FLOOR))
        weights[0] /= -math.expm1(-nu * step)  # The geometric series of all smaller t.
        kept = last + 1 - first
        weights[-kept] += weights[:-kept].sum()
        self._weights = weights[-kept:] / weights[-kept:].sum()
        self._rates = units[:, None] * np.exp(-log_t[-kept:])

    def reach(self, axis: int) -> int:
        """The lag beyond which correlations are lost in rounding, even summed over other axes."""
        widths = np.sqrt(1 + math.pi / np.delete(self._rates, axis, 0)).prod(axis=0)
        sizes = self._weights * widths
        squares = (np.log(sizes / sizes.sum()) + _WHITE - 4) / self._rates[axis]
        return math.ceil(math.sqrt(squares.max()))

    def products(self, shape: Shape) -> list[Array]:
        """Each term's factor at the lags of each axis, with the weights in the first."""
        job = f"The Matérn covariances along {max(shape):,} sites"
        check_memory(48 * len(self._weights) * sum(shape), job, "Use a smaller lattice.")
        first, *others = (
            _gaussian(np.arange(side, dtype=float), rates[:, None])[0]
            for side, rates in zip(shape, self._rates, strict=True)
        )
        return [self._weights[:, None] * first, *others]

    def table(self, rows: Sequence[Nodes], columns: Nodes, slopes: bool = False) -> Array:
        """Values of shape (1, rows, columns), where the ``rows`` run together as coordinates.

        With ``slopes``, the derivatives by each axis's log length follow along the first axis.
        """
        height, width = len(rows[0].at) if rows else 1, len(columns.at)
        out = np.empty((1 + slopes * len(self._rates), height, width))
        for top in range(0, height, _BLOCK):
            down = slice(top, top + _BLOCK)
            left = np.broadcast_to(self._weights, (len(out), 1, len(self._weights)))
            for nodes in rows:
                left = left * self._factors(nodes, down, len(out))
            for start in range(0, width, _BLOCK):
                across = slice(start, start + _BLOCK)
                right = self._factors(columns, across, len(out))
                out[:, down, across] = left @ right.swapaxes(1, 2)
        return out

    def _factors(self, nodes: Nodes, part: slice, layers: int) -> Array:
        """One axis's factor in each layer of a table: (layers, nodes, terms)."""
        at, rates = abs(nodes.at[part]), self._rates[nodes.axis]
        at, repeats = np.unique(at, return_inverse=True) if len(at) > 64 else (at, slice(None))
        factor = _theta if nodes.in_frequency else _gaussian
        found = factor(at[:, None], rates, slopes=layers > 1)[:, repeats]
        return found if layers == 1 else found[(np.arange(layers) == 1 + nodes.axis).astype(int)]


def _gaussian(lags: Array, rates: Array, *, slopes: bool = False) -> Array:
    """exp(−a·h²) as a first layer, and its derivative by log length = −log √a as a second."""
    exponent = np.maximum(-rates * lags**2, _FLOOR)
    value = np.exp(exponent)
    return np.array([value, -2 * exponent * value]) if slopes else value[None]


def _theta(frequencies: Array, rates: Array, *, slopes: bool) -> Array:
    """Σ_h exp(−a·h²)·cos hλ = √(π/a)·Σ_k exp(−(λ + 2πk)²/4a) for 0 ≤ λ ≤ π, in the same layers."""
    narrow, wide = rates[rates >= _NARROW], rates[rates < _NARROW]  # The rates fall.
    by_lags = 2 * np.cos(frequencies * _LAGS) @ _gaussian(_LAGS[:, None], narrow, slopes=slopes)
    by_lags[0] += 1
    by_aliases = _gaussian(frequencies, 0.25 / wide, slopes=slopes)
    aliased = 0.25 / wide[wide > math.pi**2 / (-4 * _FLOOR)]
    for turn in (-2 * math.pi, 2 * math.pi):
        by_aliases[..., : len(aliased)] += _gaussian(frequencies + turn, aliased, slopes=slopes)
    by_aliases[1:] = by_aliases[0] - by_aliases[1:]
    by_aliases *= np.sqrt(math.pi / wide)
    return np.concatenate([by_lags, by_aliases], axis=-1)


@lru_cache(maxsize=64)
def _rule(nu: float) -> tuple[float, int]:
    """The step in log t, and the number of the last node.

    On the Gamma(s) density the rule errs by about |Γ(s + 2πi/step)|/Γ(s). The spectrum's peak in
    four dimensions has s = ν + 2.
    """
    from scipy.special import gammainccinv, loggamma

    shape, steps = nu + 2, np.geomspace(0.3, 0.01, 100)
    errors = loggamma(shape + 2j * math.pi / steps).real - math.lgamma(shape)
    step = float(steps[np.argmax(errors < math.log(1e-16))])
    return step, math.ceil(math.log(gammainccinv(shape, 1e-17)) / step)
