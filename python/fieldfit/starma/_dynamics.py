"""Running a space-time recursion forward, and telling whether it dies away."""

import math

import numpy as np

from .._errors import ConvergenceWarning, warn
from .._types import Array
from ._network import Network

# A spectral radius this close to 1 is a unit root blurred by rounding.
_UNIT_ROOT = 1 - 1e-9
_LARGEST_COMPANION = 200
_BLOCK_VALUES = 1 << 18


class Recursion:
    """A batch of STARMA series that start at rest and advance a block of steps at a time.

    ``values`` and ``noise`` hold the latest steps, with shape ``(steps, batch, sites)``.
    """

    def __init__(self, network: Network, ar: Array, ma: Array, batch: int = 1) -> None:
        self._core, self._ar, self._ma = network.core, ar, network.polynomial(ma)
        self.memory = max(len(ar), len(ma), 1)
        self.values = np.zeros((self.memory, batch, network.sites))
        self.noise = np.zeros_like(self.values)
        # Long enough to be worth a call, and short enough to take little memory.
        self.block = max(self.memory, _BLOCK_VALUES // (batch * network.sites))

    def advance(self, steps: int, noise: Array | None = None) -> Array:
        """The next ``steps`` values. Rows that ``noise`` lacks at the end count as 0."""
        inputs = self.noise if noise is None else np.concatenate([self.noise, noise])
        values = self._core.filter(self._ma, self._ar, inputs, self.values, self.memory + steps)
        self.values = values[steps:].copy()
        self.noise = np.zeros_like(self.values)
        self.noise[: len(inputs[steps:])] = inputs[steps:]
        return values[self.memory :]


def response_steps(network: Network, ar: Array, impulse: Array, limit: int) -> int:
    """The steps until the response to a row of noise falls by 10⁴ or explodes, or ``limit``."""
    recursion, steps = Recursion(network, ar, ar[:0]), 1
    size = np.linalg.norm(recursion.advance(1, impulse[None]))
    while steps < limit and 1e-4 * size < np.linalg.norm(recursion.values) < 1e16 * size:
        block = min(max(4, recursion.memory, steps // 4), recursion.block)
        recursion.advance(block)
        steps += block
    return min(steps, limit)


def decay_steps(network: Network, ar: Array, limit: int) -> float:
    """The steps until a random start is forgotten: inf if it explodes, NaN if neither by ``limit``.

    This is power iteration. The start has a standard normal component along every mode, so a mode
    that does not decay would keep the norm above the threshold with probability 1 − 10⁻⁵.
    """
    if not ar.any():
        return 0
    recursion = Recursion(network, ar, ar[:0])
    recursion.values = np.random.default_rng(0).standard_normal(recursion.values.shape)
    done = 0
    while done < limit:
        steps = min(max(8, recursion.memory, done // 4), recursion.block)
        recursion.advance(steps)
        done += steps
        if not np.abs(recursion.values).max() < 1e12:
            return math.inf
        if np.linalg.norm(recursion.values) < 1e-5:
            return done
    return math.nan


def is_stable(network: Network, ar: Array) -> bool:
    """Whether det(I − Σ ar[i − 1, l]·W_l·zⁱ) has no zero with |z| ≤ 1."""
    if (np.abs(ar) @ network.norms).sum() < _UNIT_ROOT:
        return True
    # Where each matrix has equal row sums, a constant field follows a scalar autoregression.
    sums = np.array([np.ones(network.sites), *(m.sum(axis=1) for m in network.matrices)])
    equal_sums = (np.ptp(sums, axis=1) <= 1e-12 * network.norms).all()
    if equal_sums and np.abs(np.roots([1.0, *-(ar @ sums[:, 0])])).max() >= _UNIT_ROOT:
        return False
    if len(ar) * network.sites <= _LARGEST_COMPANION:
        return _companion_radius(network, ar) < _UNIT_ROOT

    limit = int(max(5000, 200 * len(ar), 3e8 / (network.core.work() * len(ar))))
    steps = decay_steps(network, ar, limit)
    if math.isnan(steps):
        warn(
            f"The model neither died away nor exploded in {limit:,} steps, so it has a root on or "
            "very near the unit circle. It is taken to be on it.",
            ConvergenceWarning,
        )
    return math.isfinite(steps)


def _companion_radius(network: Network, ar: Array) -> float:
    identity = np.eye(network.sites)
    companion = np.eye(len(ar) * network.sites, k=-network.sites)
    companion[: network.sites] = np.hstack([network.filter(identity, row[None]).T for row in ar])
    return float(np.abs(np.linalg.eigvals(companion)).max())
