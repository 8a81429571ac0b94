"""The model families of the stress run, each with its covariance straight from the definition."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
import scipy.special

import fieldfit as ff

Lag = tuple[int, ...]
Shape = tuple[int, ...]

_MOST_NODES = {1: 2048, 2: 256, 3: 48}  # On each half of an axis.


class Family(NamedTuple):
    """A model to fit, and two functions of its parameters' values that do not use fieldfit.

    ``draw(rng, strength)`` gives valid values, which reach a unit root at a strength of 1.
    ``covariance(values, shape)`` gives γ at the lags of a lattice, or None if it is out of reach.
    """

    model: ff.Model
    draw: Callable[[np.random.Generator, float], list[float]]
    covariance: Callable[[Sequence[float], Shape], Any]


def axis_lags(ndim: int) -> list[Lag]:
    return [tuple(row) for row in np.eye(ndim, dtype=int).tolist()]


def families(ndim: int) -> dict[str, list[Family]]:
    """Every family that the run fits in so many dimensions, by the name of its group."""
    axes = axis_lags(ndim)
    single = [[lag] for lag in axes]
    tied = [[lag, tuple(-h for h in lag)] for lag in axes]
    wider = {1: [(1,), (2,)], 2: [(0, 1), (1, -1), (1, 0), (1, 1)], 3: [*axes, (1, 1, 0)]}[ndim]
    wide = [[lag] for lag in wider]
    ar1, ma1, arma11 = arma([[(1,)]], []), arma([], [[(1,)]]), arma([[(1,)]], [[(1,)]])
    return {
        "AR": [arma(single, []), arma(wide, []), arma(tied, [])],
        "MA": [arma([], single), arma([], wide), arma([], tied)],
        "ARMA": [arma(single, single), arma(single, single[:1]), arma(wide, single)],
        "Cepstral": [cepstral(axes), cepstral(wider)],
        "CAR": [car(axes), car(wider)],
        "Separable": [separable([ar1] * ndim), separable([arma11, ma1, ar1][:ndim])],
        "Matern": [matern(0.5, ndim, 1), matern(1.5, ndim, 1), matern(1.0, ndim, ndim)],
        "Sum": [
            added(arma(single, []), white_noise()),
            added(matern(0.5, ndim, 1), white_noise()),
            added(matern(1.5, ndim, 1), arma([], single[:1])),
        ],
        "Spectral": [spectral(periodic, ndim), spectral(kinked, ndim)],
    }


def arma(ar: list[list[Lag]], ma: list[list[Lag]]) -> Family:
    def spectrum(values: Sequence[float], w: list[Any]) -> Any:
        b = 1 - sum(v * _powers(lags, w) for v, lags in zip(values, ar, strict=False))
        a = 1 + sum(v * _powers(lags, w) for v, lags in zip(values[len(ar) :], ma, strict=False))
        return values[-1] * abs(a / b) ** 2

    def draw(rng: np.random.Generator, strength: float) -> list[float]:
        return [*_shares(rng, ar, strength), *(-v for v in _shares(rng, ma, strength)), 1.0]

    entries = [[lags[0] if len(lags) == 1 else tuple(lags) for lags in part] for part in (ar, ma)]
    return Family(ff.ARMA(*entries), draw, _integrated(spectrum))


def cepstral(lags: list[Lag]) -> Family:
    def spectrum(values: Sequence[float], w: list[Any]) -> Any:
        return np.exp(values[0] + _cosines(values[1:], lags, w))

    def draw(rng: np.random.Generator, strength: float) -> list[float]:
        return [0.0, *_shares(rng, [[lag] for lag in lags], -math.log(1 - strength) / 2)]

    return Family(ff.Cepstral(lags), draw, _integrated(spectrum))


def car(lags: list[Lag]) -> Family:
    def draw(rng: np.random.Generator, strength: float) -> list[float]:
        return [*_shares(rng, [[lag] for lag in lags], strength / 2), 1.0]

    return Family(ff.CAR(lags), draw, _integrated(lambda v, w: v[-1] / (1 - _cosines(v, lags, w))))


def matern(nu: float, ndim: int, lengths: int) -> Family:
    def covariance(values: Sequence[float], shape: Shape) -> Any:
        lags = np.meshgrid(*(np.arange(1 - n, n) for n in shape), indexing="ij")
        z = math.sqrt(2 * nu) * np.linalg.norm(np.stack(lags, -1) / values[:-1], axis=-1)
        far = np.where(z > 0, z, 1)
        shape_term = 2 ** (1 - nu) / math.gamma(nu) * far**nu * scipy.special.kv(nu, far)
        return values[-1] * np.where(z > 0, shape_term, 1)

    def draw(rng: np.random.Generator, strength: float) -> list[float]:
        return [*rng.uniform(0.5, 1.5, lengths) * min(1 / (1 - strength), 24 / ndim**2), 1.0]

    length = 1.0 if lengths == 1 else (1.0,) * lengths
    return Family(ff.Matern(nu, length=length, ndim=ndim), draw, covariance)


def white_noise() -> Family:
    def covariance(values: Sequence[float], shape: Shape) -> Any:
        return np.pad(np.full([1] * len(shape), values[0]), [(n - 1, n - 1) for n in shape])

    return Family(ff.WhiteNoise(), lambda rng, _: [rng.uniform(0, 1) ** 2], covariance)


def added(first: Family, second: Family) -> Family:
    count = len(first.model.params)

    def covariance(values: Sequence[float], shape: Shape) -> Any:
        a, b = first.covariance(values[:count], shape), second.covariance(values[count:], shape)
        return None if a is None or b is None else a + b

    def draw(rng: np.random.Generator, strength: float) -> list[float]:
        return [*first.draw(rng, strength), *second.draw(rng, strength / 2)]

    return Family(first.model + second.model, draw, covariance)


def separable(factors: list[Family]) -> Family:
    def covariance(values: Sequence[float], shape: Shape) -> Any:
        rest, lines = iter(values), []
        for factor, n in zip(factors, shape, strict=True):
            own = [next(rest) for _ in range(len(factor.model.params) - 1)]
            lines.append(factor.covariance([*own, 1.0], (n,)))
        if any(line is None for line in lines):
            return None
        return values[-1] * reduce(np.multiply.outer, lines)

    def draw(rng: np.random.Generator, strength: float) -> list[float]:
        return [*(v for factor in factors for v in factor.draw(rng, strength)[:-1]), 1.0]

    return Family(ff.Separable(*(factor.model for factor in factors)), draw, covariance)


def periodic(w: Sequence[Any], kappa: float, sigma2: float) -> Any:
    return sigma2 / (kappa**2 + sum(2 - 2 * np.cos(x) for x in w))


def kinked(w: Sequence[Any], kappa: float, sigma2: float) -> Any:
    return sigma2 / (kappa**2 + sum(x**2 for x in w))


def spectral(function: Callable[..., Any], ndim: int) -> Family:
    bounds = {"kappa": (0.02 * ndim**2, 30.0)}
    model = ff.Spectral(function, {"kappa": 1.0, "sigma2": 1.0}, ndim=ndim, bounds=bounds)

    def draw(rng: np.random.Generator, strength: float) -> list[float]:
        return [0.03 * ndim**2 + rng.uniform(1, 3) * (1 - strength), 1.0]

    return Family(model, draw, _integrated(lambda values, w: function(w, *values)))


def _shares(rng: np.random.Generator, groups: list[list[Lag]], total: float) -> list[float]:
    """Coefficients whose absolute values sum to ``total``: all positive, or of random signs."""
    if not groups:
        return []
    signs = rng.choice([-1, 1], len(groups)) if rng.random() < 0.4 else 1
    return list(total * signs * rng.dirichlet([3] * len(groups)) / list(map(len, groups)))


def _powers(lags: list[Lag], w: list[Any]) -> Any:
    return sum(
        math.prod(np.exp(-1j * h * x) for h, x in zip(lag, w, strict=True) if h) for lag in lags
    )


def _cosines(values: Sequence[float], lags: list[Lag], w: list[Any]) -> Any:
    return sum(2 * v * _powers([lag], w).real for v, lag in zip(values, lags, strict=False))


def _integrated(
    spectrum: Callable[[Sequence[float], list[Any]], Any],
) -> Callable[[Sequence[float], Shape], Any]:
    """γ by Gauss's rule on [−π, 0] and [0, π], whose nodes crowd where peaks and kinks lie."""

    def on(values: Sequence[float], shape: Shape, count: int) -> Any:
        rules = [_rule(count + n, n) for n in shape]
        w = np.meshgrid(*(nodes for nodes, _ in rules), indexing="ij", sparse=True)
        table = spectrum(values, list(w)) * np.ones([len(nodes) for nodes, _ in rules])
        for _, matrix in rules:
            table = np.tensordot(table, matrix, (0, 0))
        return table.real

    def covariance(values: Sequence[float], shape: Shape) -> Any:
        counts = [_MOST_NODES[len(shape)] * share // 24 for share in (4, 8, 16, 24)]
        before = on(values, shape, counts[0])
        for count in counts[1:]:
            table = on(values, shape, count)
            if abs(table - before).max() < 1e-11 * table.max():
                return table
            before = table
        return None

    return covariance


@lru_cache(maxsize=64)
def _rule(count: int, side: int) -> tuple[Any, Any]:
    """The nodes, and the matrix from a function's values there to its Fourier coefficients."""
    x, weights = scipy.special.roots_legendre(count)
    nodes = np.pi / 2 * np.concatenate([x - 1, x + 1])
    waves = np.exp(1j * np.outer(nodes, np.arange(1 - side, side)))
    return nodes, np.tile(weights / 4, 2)[:, None] * waves
