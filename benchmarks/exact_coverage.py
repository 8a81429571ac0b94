"""How often 95% intervals from the exact and the trimmed likelihood hold the truth.

python benchmarks/exact_coverage.py [draws]
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

import fieldfit as ff
from common import print_table

MODEL = ff.ARMA({(1, 0): 0.4, (0, 1): 0.2}, {(1, -1): 0.3})
SHAPE = (30, 24)
NOISES = {"normal": None, "exponential": lambda rng, shape: rng.exponential(size=shape) - 1}


def rows(draws: int) -> Iterator[list[Any]]:
    truth = {"const": 0.0} | MODEL.params
    for name, noise in NOISES.items():
        fields = ff.simulate(MODEL, SHAPE, size=draws, noise=noise, rng=0)
        for method in ("exact", "trimmed"):
            intervals = [ff.fit(y, MODEL, method=method).conf_int() for y in fields]
            hits = [
                [low < truth[n] < high for n, (low, high) in each.items()] for each in intervals
            ]
            yield [name, method, *(f"{share:.1%}" for share in np.mean(hits, axis=0))]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 400
    error = np.sqrt(0.95 * 0.05 / count)
    title = f"Coverage on {SHAPE} over {count} draws; the Monte Carlo error is {error:.1%}"
    print_table(title, ["Noise", "Method", "const", *MODEL.params], rows(count))
