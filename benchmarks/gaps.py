"""The speed of fits and imputation with gaps: ``python benchmarks/gaps.py [--cpu] [--side N]``."""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.ndimage

import fieldfit as ff
from common import best_time, machine, print_table

Timer = Callable[[Callable[[], Any], int], float]

ARMA = ff.ARMA(ar={(0, 1): 0.35, (1, -1): 0.15, (1, 0): 0.3}, ma={(0, 1): 0.25, (1, 1): -0.2})
PLOTS = ff.Separable(ff.ARMA(ar={1: 0.8}), ff.ARMA(ar={1: 0.6})) + ff.WhiteNoise(1.0)


def clouds(shape: tuple[int, int], share: float, rng: np.random.Generator) -> Any:
    """True under blobs some tens of sites across."""
    height = scipy.ndimage.gaussian_filter(rng.standard_normal(shape), 12)
    return height > np.quantile(height, 1 - share)


def trial_rows(timer: Timer) -> Iterator[list[Any]]:
    rng, shape = np.random.default_rng(0), (100, 60)
    codes = rng.permutation(6000).reshape(shape) % 200
    y = ff.simulate(PLOTS, shape, rng=rng) + rng.standard_normal(200)[codes]
    y[rng.random(shape) < 0.05] = np.nan
    exog = {"gen": np.char.add("g", codes.astype(str))}
    sigma = PLOTS.covariance_matrix(shape)
    unit = timer(lambda: scipy.linalg.cholesky(sigma.T, check_finite=False), 2)
    seconds = timer(lambda: ff.fit(y, PLOTS, method="reml", exog=exog), 2)
    yield ["REML, 100 x 60, 200 treatments, 5% gaps", seconds, seconds / unit, "5 Cholesky factors"]


def image_rows(timer: Timer, side: int) -> Iterator[list[Any]]:
    rng = np.random.default_rng(0)
    x = ff.simulate(ARMA, (side, side), rng=rng)
    unit = timer(lambda: scipy.fft.rfftn(x, workers=1), 9)
    cloudy = np.where(clouds(x.shape, 0.3, rng), np.nan, x)
    speckled = np.where(rng.random(x.shape) < 0.001, np.nan, x)
    for name, job, target in [
        ("fit, 30% under clouds", lambda: ff.fit(cloudy, ARMA), "100 FFTs"),
        ("impute, 30% under clouds", lambda: ff.impute(cloudy, ARMA), "500 FFTs"),
        ("exact fit, 0.1% scattered gaps", lambda: ff.fit(speckled, ARMA), "none; in FFTs"),
    ]:
        seconds = timer(job, 2)
        yield [f"{side} x {side}: {name}", seconds, seconds / unit, target]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu", action="store_true", help="processor time, for one thread")
    parser.add_argument("--side", type=int, default=1024, help="of the large lattice")
    options = parser.parse_args()
    timer = partial(best_time, clock=time.process_time if options.cpu else time.perf_counter)
    print(machine())
    rows = (row for part in (trial_rows(timer), image_rows(timer, options.side)) for row in part)
    print_table("Gaps", ["job", "seconds", "ratio", "target"], rows)


if __name__ == "__main__":
    main()
