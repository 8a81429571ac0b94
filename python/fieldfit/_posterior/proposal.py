"""A multivariate t approximation of the posterior, and the moves that leave it unchanged."""

import math
from itertools import product

import numpy as np

from .._types import Array

_TRUSTS = (0.0, 0.2, 0.5, 0.8, 0.97)  # The weights of new draws, against the last approximation.


class Proposal:
    """``centre + root·z``, where z is standard t with these ``degrees`` of freedom."""

    def __init__(self, centre: Array, root: Array, degrees: float | None = None) -> None:
        degrees = degrees or _degrees(len(centre))[1]
        self.centre, self.root, self.degrees = centre, root, degrees
        self._inverse = np.linalg.inv(root)
        half, size = degrees / 2, len(centre)
        self._constant = math.lgamma(half + size / 2) - math.lgamma(half)
        self._constant -= size / 2 * math.log(math.pi * degrees) + np.linalg.slogdet(root)[1]

    def distance(self, x: Array) -> Array:
        """|z|², for one point or for rows."""
        return np.sum(((x - self.centre) @ self._inverse.T) ** 2, axis=-1)

    def log_density(self, x: Array) -> Array:
        power = (self.degrees + len(self.centre)) / 2
        return self._constant - power * np.log1p(self.distance(x) / self.degrees)

    def move(self, x: Array, step: float, rng: np.random.Generator) -> Array:
        """A move that is reversible under this distribution; an independent draw if ``step`` is 1.

        A t is a normal with a random variance. A shorter step draws that variance given x, and
        then makes one step of the autoregression that keeps the normal.
        """
        seen, squares = (0, 0.0) if step == 1 else (len(x), float(self.distance(x)))
        variance = (self.degrees + squares) / rng.chisquare(self.degrees + seen)
        noise = self.root @ rng.standard_normal(len(x)) * math.sqrt(variance)
        return self.centre + math.sqrt(1 - step**2) * (x - self.centre) + step * noise

    def refitted(self, draws: Array) -> tuple["Proposal", float]:
        """A better one for ``draws[chain, draw]``, and its gain in their mean log-density.

        How far to trust the draws, and the degrees of freedom, are chosen by fitting to one half
        of each chain and scoring on the other. So a good approximation is not spoilt by noise.
        """
        size = len(self.centre)
        halves = [half.reshape(-1, size) for half in np.array_split(draws, 2, axis=1)]

        def score(choice: tuple[float, float]) -> float:
            pairs = zip(halves, halves[::-1], strict=True)
            return sum(self._blend(a, *choice).log_density(b).mean() for a, b in pairs) / 2

        best, rows = max(product(_TRUSTS, _degrees(size)), key=score), draws.reshape(-1, size)
        return self._blend(rows, *best), score(best) - float(self.log_density(rows).mean())

    def _blend(self, rows: Array, trust: float, degrees: float) -> "Proposal":
        z = (rows - self.centre) @ self._inverse.T
        shift = trust * z.mean(axis=0)
        # Between the t with the draws' covariance, and the t with that for its scale matrix.
        scatter = (z - shift).T @ (z - shift) / len(z) * (degrees - 1) / degrees
        scatter = trust * scatter + (1 - trust) * np.eye(len(shift))
        root = self.root @ np.linalg.cholesky(scatter)
        return Proposal(self.centre + self.root @ shift, root, degrees)


def _degrees(size: int) -> tuple[float, float, float]:
    """Heavy tails keep a chain from sticking, but waste more proposals the larger the dimension."""
    return 3.0, 3.0 + size, 3.0 + 2 * size
