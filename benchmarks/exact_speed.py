"""Speed and memory of the exact likelihood, against baselines timed in the same run.

    python benchmarks/exact_speed.py [small] [headline] [scaling] [simulate] [photographs]

An FFT-time is one single-threaded ``scipy.fft.rfftn`` of the same array.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

import fieldfit as ff
from common import best_time, fft_time, machine, peak_bytes, print_table

BENCHMARK = ff.ARMA({(0, 1): 0.35, (1, -1): 0.15, (1, 0): 0.3}, {(0, 1): 0.25, (1, 1): -0.2})
CEPSTRAL = ff.Cepstral(2).with_params(
    {"theta(1,0)": 0.38, "theta(2,0)": 0.27, "theta(0,1)": 0.14, "theta(2,-1)": 0.13}
)
NEAR_UNIT_ROOT = ff.ARMA({(1, 0): 0.5, (0, 1): 0.49})
Rows = Iterator[list[Any]]


def loglike_time(side: int) -> float:
    y = ff.simulate(BENCHMARK, (side, side), rng=0)
    return best_time(lambda: ff.loglike(y, BENCHMARK), 9)


def small() -> None:
    sigma = BENCHMARK.covariance_matrix((100, 100))
    dense = best_time(lambda: scipy.linalg.cholesky(sigma.T, lower=True, check_finite=False), 2)

    def rows() -> Rows:
        for build, baseline in (("baseline", "1"), ("x86-64-v3", "0")):
            for threads in "12":
                settings = {"FIELDFIT_BASELINE": baseline, "FIELDFIT_NUM_THREADS": threads}
                command = [sys.executable, __file__, "--loglike"]
                times = subprocess.check_output(command, env=os.environ | settings).split()
                first, *rest = map(float, times)
                yield [build, threads, 1e3 * first, dense / first, *(1e3 * t for t in rest)]

    print_table(
        f"One loglike of the benchmark ARMA; dense Cholesky at 100 x 100 takes {dense:.2f} s",
        ["Build", "Threads", "100² (ms)", "Times faster than dense", "50² (ms)", "2048² (ms)"],
        rows(),
    )


def fit_row(y: Any, model: ff.Model) -> list[float]:
    seconds = best_time(lambda: ff.fit(y, model).bse)
    return [seconds, seconds / fft_time(y)]


def headline() -> None:
    def rows() -> Rows:
        for name, model, shape in [
            ("Benchmark ARMA", BENCHMARK, (4096, 4096)),
            ("Cepstral(2)", CEPSTRAL, (4096, 4096)),
            ("AR summing to 0.99", NEAR_UNIT_ROOT, (4096, 4096)),
            ("3-D AR", ff.ARMA({(1, 0, 0): 0.3, (0, 1, 0): 0.25, (0, 0, 1): 0.2}), (256,) * 3),
        ]:
            y = ff.simulate(model, shape, rng=0)
            memory = peak_bytes(partial(ff.fit, y, model)) / y.nbytes
            yield [name, " x ".join(map(str, shape)), *fit_row(y, model), memory]

    headings = ["Model", "Lattice", "Seconds", "FFT-times", "Extra memory / array"]
    print_table("Exact fits with standard errors", headings, rows())


def scaling() -> None:
    def rows() -> Rows:
        whole = ff.simulate(BENCHMARK, (8192, 8192), rng=0)
        for side in (256, 512, 1024, 2048, 4096, 8192):
            seconds, ratio = fit_row(whole[:side, :side].copy(), BENCHMARK)
            yield [f"{side}²", seconds, ratio, 1e9 * seconds / (side**2 * np.log2(side**2))]

    headings = ["Lattice", "Seconds", "FFT-times", "ns / (N log₂ N)"]
    print_table("Exact fits of the benchmark ARMA by size", headings, rows())


def simulate() -> None:
    def rows() -> Rows:
        models = {"Benchmark ARMA": BENCHMARK, "Cepstral(2)": CEPSTRAL}
        for name, model in (models | {"AR summing to 0.99": NEAR_UNIT_ROOT}).items():
            draw = partial(ff.simulate, model, (2048, 2048), rng=0)
            seconds = best_time(draw)
            yield [name, seconds, seconds / fft_time(draw())]

    print_table("Simulating 2048 x 2048", ["Model", "Seconds", "FFT-times"], rows())


def photographs() -> None:
    import skimage.data

    models = {"quadrant(1)": ff.ARMA.quadrant(1), "half_plane(1)": ff.ARMA.half_plane(1)}

    def rows() -> Rows:
        for picture in ("grass", "brick"):
            for name, model in (models | {"Cepstral(2)": CEPSTRAL}).items():
                fits: list[ff.Results] = []
                y = getattr(skimage.data, picture)()
                seconds = best_time(lambda: fits.append(ff.fit(y, model)), 1)  # noqa: B023
                yield [picture, name, seconds, fits[0].converged, f"{fits[0].llf:.3f}"]

    headings = ["Photograph", "Model", "Seconds", "Converged", "Log-likelihood"]
    print_table("Photographs of 512 x 512", headings, rows())


if __name__ == "__main__":
    if sys.argv[1:] == ["--loglike"]:
        print(*map(loglike_time, (100, 50, 2048)))
    else:
        print(machine())
        for part in (small, headline, scaling, simulate, photographs):
            if part.__name__ in sys.argv or not sys.argv[1:]:
                part()
