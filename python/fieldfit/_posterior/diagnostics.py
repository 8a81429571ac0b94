"""R-hat and effective sample sizes, on split and rank-normalised chains.

These are the forms of Vehtari, Gelman, Simpson, Carpenter & Bürkner (2021), which Stan and ArviZ
report too.
"""

import math
from typing import NamedTuple

import numpy as np

from .._types import Array


class Diagnostics(NamedTuple):
    rhat: float
    ess: float  # For the bulk of the distribution.
    tail_ess: float  # The lesser of those for the 5% and 95% quantiles.


def diagnose(draws: Array) -> Diagnostics:
    """For one parameter's ``draws[chain, draw]``, with at least 4 draws in a chain."""
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    bulk, folded = _normal_scores(split), _normal_scores(abs(split - np.median(split)))
    tails = [_effective_size(1.0 * (split <= q)) for q in np.quantile(draws, [0.05, 0.95])]
    return Diagnostics(max(_rhat(bulk), _rhat(folded)), _effective_size(bulk), min(tails))


def _normal_scores(chains: Array) -> Array:
    from scipy.special import ndtri
    from scipy.stats import rankdata

    return ndtri((rankdata(chains).reshape(chains.shape) - 3 / 8) / (chains.size + 1 / 4))


def _variances(chains: Array) -> tuple[float, float]:
    """The variance within the chains, and the estimate that counts their differences too."""
    within = float(chains.var(axis=1, ddof=1).mean())
    return within, within * (1 - 1 / chains.shape[1]) + float(chains.mean(axis=1).var(ddof=1))


def _rhat(chains: Array) -> float:
    within, total = _variances(chains)
    return math.sqrt(total / within) if within > 1e-20 else math.inf


def _effective_size(chains: Array) -> float:
    """By Geyer's rule: sums of successive autocorrelations count while positive, and never rise."""
    (within, total), length = _variances(chains), chains.shape[1]
    if total < 1e-20:
        return 1.0
    power = abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    correlations = 1 - (within - np.fft.irfft(power.mean(axis=0))[:length] / length) / total
    correlations[0] = 1
    pairs = correlations[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * float(np.minimum.accumulate(pairs).clip(0).sum()) - 1
    return chains.size / max(time, 1 / math.log10(chains.size))
