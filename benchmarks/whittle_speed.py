"""The Whittle estimators on large lattices, in FFT-times.

python benchmarks/whittle_speed.py [--scale 1]
"""

import argparse
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import fieldfit as ff
from common import best_time, fft_time, machine, print_table
from whittle_accuracy import clouds

NEIGHBOURS = ((1, 0), (-1, 0), (0, 1), (0, -1))


def rows(scale: float) -> Iterator[list[Any]]:
    def row(name: str, y: Any, model: ff.Model, method: str, target: Any = "") -> list[Any]:
        seconds = best_time(partial(ff.fit, y, model, method=method))
        size = " x ".join(map(str, y.shape))
        return [name, size, method, seconds, seconds / fft_time(np.nan_to_num(y)), target]

    side = round(2048 * scale)
    y = ff.simulate(ff.ARMA(ar={NEIGHBOURS: 0.2}), (side, side), rng=0)
    fit_ar = partial(row, "Four-neighbour AR", y, ff.ARMA(ar=[NEIGHBOURS]))
    yield fit_ar("modified-whittle", 10)
    yield from map(fit_ar, ["whittle", "unbiased-whittle", "debiased-whittle"])

    y = ff.simulate(ff.Matern(length=5.0), (side // 2, side // 2), rng=0)
    yield row("Exponential, length 5", y, ff.Matern(), "debiased-whittle")
    y[clouds(y.shape, 15 * scale)] = np.nan
    yield row("The same, 30% under clouds", y, ff.Matern(), "debiased-whittle", 100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies each side")
    print(machine())
    headings = ["field", "lattice", "method", "seconds", "FFT-times", "target"]
    print_table("Fits with standard errors", headings, rows(parser.parse_args().scale))
