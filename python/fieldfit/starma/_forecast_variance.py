"""The variance of forecast errors.

The error h steps ahead is Σ Ψ_s·e(T + h − s) over s < h, with variance sigma2·Σ diag(Ψ_s·Ψ_s′). The
matrices Ψ_s are dense even for sparse weights, so they are never formed: the recursion is run on
probe vectors v with Σ v·v′ = I, and the squares of its responses are added up.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._types import Array, BoolArray
from ._dynamics import Recursion
from ._model import STARMA
from ._network import Network

_EXACT_SITES = 1000
# The multiply-adds that one part of the variance may take, where its probes are ours to choose.
_BUDGET = 2e9


def is_small(network: Network) -> bool:
    """Whether each site has a probe of its own, which makes the variances exact."""
    return network.sites <= _EXACT_SITES


def forecast_variance(
    model: STARMA, basis: Array, gaps: BoolArray | None, noise: Array | None
) -> Array:
    """``[step, site]``. A large network is first renumbered, so that neighbours share the cache."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    network = model._network
    if is_small(network) or not network.links.nnz:
        return _sum_of_parts(model, basis, gaps, noise)
    order = reverse_cuthill_mckee(network.links, symmetric_mode=True)
    return _sum_of_parts(
        model._on(network.reordered(order, None)),
        basis,
        None if gaps is None else gaps[:, order],
        None if noise is None else noise[:, order],
    )[:, np.argsort(order)]


def _sum_of_parts(
    model: STARMA, basis: Array, gaps: BoolArray | None, noise: Array | None
) -> Array:
    network, (steps, count) = model._network, basis.shape
    variance = np.zeros((steps, network.sites))

    def probes(runs: int, fewest: int) -> Iterator[Array]:
        if noise is not None:
            return _residual_probes(noise)
        affordable = _BUDGET / (network.core.work() * steps * runs)
        return _site_probes(network, model.sigma2, int(np.clip(affordable, fewest, 256)))

    for batch in probes(1, 64):
        _add_squares(variance, _zero_state(model, batch), np.ones(1), batch)
    np.cumsum(variance, axis=0, out=variance)
    # This part is about count/steps of the whole, so it can do with far fewer probes.
    for batch in probes(20 * count, 8) if count else ():
        for column in basis.T:
            _add_squares(variance, _zero_state(model, batch), column, batch)
    if gaps is not None:
        _add_gaps(variance, model, gaps, model.sigma2 if noise is None else noise.var(axis=0))
    return variance


def _batch_size(sites: int) -> int:
    return int(np.clip((1 << 16) // sites, 8, 256))


def _site_probes(network: Network, sigma2: float, count: int) -> Iterator[Array]:
    """One probe for each site of a small network, and otherwise one for each of ``count`` colours.

    Sites of one colour are far apart and have random signs, so their cross terms are small and
    have mean 0.
    """
    sites, size = network.sites, _batch_size(network.sites)
    count = sites if is_small(network) else count
    colours = np.arange(sites) if count == sites else network.colours(count)
    values = math.sqrt(sigma2) * np.random.default_rng(0).choice([-1.0, 1.0], sites)
    for first in range(0, count, size):
        yield (colours == np.arange(first, min(first + size, count))[:, None]) * values


def _residual_probes(noise: Array) -> Iterator[Array]:
    """Probes with Σ v·v′ equal to the residuals' covariance."""
    steps, sites = noise.shape
    size = _batch_size(sites)
    rows = np.asarray(np.linalg.qr(noise, mode="r")) if steps > sites else noise
    for first in range(0, len(rows), size):
        yield rows[first : first + size] / math.sqrt(steps)


def _zero_state(model: STARMA, batch: Array) -> Recursion:
    return Recursion(model._network, model.ar, model.ma, len(batch))


def _add_squares(variance: Array, recursion: Recursion, profile: Array, batch: Array) -> None:
    """Add the squared responses to the noise profile[t]·batch, which is 0 once the profile ends."""
    largest, block = 0.0, min(recursion.block, max(recursion.memory, 32))
    for start in range(0, len(variance), block):
        part = variance[start : start + block]
        noise = profile[start : start + len(part), None, None] * batch
        response = recursion.advance(len(part), noise)
        squares = np.einsum("tbn,tbn->tn", response, response)
        part += squares
        largest = max(largest, squares.max())
        if start >= len(profile) and squares.max() <= 1e-12 * largest:
            return


def _add_gaps(variance: Array, model: STARMA, gaps: BoolArray, sigma2: float | Array) -> None:
    """Add the effect of noise that went unseen in the latest gaps, by simulating it.

    This ignores what later observations reveal about a gap, so it errs on the wide side.
    """
    network, rng = model._network, np.random.default_rng(0)
    size = _batch_size(network.sites)
    affordable = _BUDGET / (network.core.work() * (len(gaps) + len(variance)))
    batches = math.ceil(np.clip(affordable, 32, 1024) / size)
    scale = np.sqrt(sigma2 / (batches * size))
    for _ in range(batches):
        recursion = Recursion(network, model.ar, model.ma, size)
        for missing in gaps:
            signs = 2.0 * rng.integers(2, size=(1, size, network.sites), dtype=np.int8) - 1
            error = recursion.advance(1, signs * (scale * missing))[0]
            # Where a value is seen, the error in predicting it passes to its innovation.
            recursion.noise[-1] -= error * ~missing
            recursion.values[-1] *= missing
        _add_squares(variance, recursion, np.empty(0), recursion.values[0])
