"""Whether a simulation of ours agrees with a printed one, given the Monte Carlo errors of both."""

import math
from typing import Any

import numpy as np


def gaps(ours: Any, mean: float, spread: float, draws: int) -> tuple[float, float]:
    """Our mean and deviation less the printed ones, each in Monte Carlo errors.

    The log of a normal sample's deviation has variance 1/(2·draws). Heavy tails give it more.
    """
    count, our_spread = len(ours), np.std(ours, ddof=1)
    return (
        (np.mean(ours) - mean) / math.sqrt(our_spread**2 / count + spread**2 / draws),
        math.log(our_spread / spread) / math.sqrt(0.5 / count + 0.5 / draws),
    )


def comparison(ours: Any, mean: int, spread: int, draws: int) -> str:
    """A table's cell: our mean ± its error (deviation), then the printed pair; * if they differ."""
    first, second = ("\\*" if abs(gap) > 3 else "" for gap in gaps(ours, mean, spread, draws))
    our_spread = np.std(ours, ddof=1)
    error = our_spread / math.sqrt(len(ours))
    return (
        f"{np.mean(ours):z.0f}{first} ± {error:.0f} ({our_spread:.0f}{second}); {mean} ({spread})"
    )


def tally(scores: Any, what: str) -> str:
    sizes = np.abs(scores)
    return (
        f"Of the {sizes.size} printed {what}, {np.sum(sizes <= 2)} are within two Monte Carlo "
        f"errors of ours, and {np.sum(sizes <= 3)} within three."
    )
