"""The cost of small fits in a batch, and of the two passes over a large field."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_limits

import fieldfit as ff
from common import best_time, fft_time, machine, print_table

MODEL = ff.ARMA(ar={(0, 1): 0.35, (1, -1): 0.15, (1, 0): 0.3})


def on_threads(threads: int, job: Callable[[], Any], repeats: int) -> float:
    ff.set_num_threads(threads)
    return best_time(job, repeats)


def batch_rows(count: int) -> Iterator[tuple[str, float, str]]:
    fields = ff.simulate(MODEL, (32, 32), size=count, rng=0)
    sigma, batches = MODEL.covariance_matrix((32, 32)), []
    cholesky = best_time(lambda: scipy.linalg.cholesky(sigma, check_finite=False), 10)
    ff.fit(fields[0], MODEL)  # Imports what a fit needs.
    one, two = (
        on_threads(threads, lambda: batches.append(ff.fit_many(fields, MODEL)), 1)
        for threads in (1, 2)
    )
    first, second = (np.array([*b.params.values(), *b.bse.values()]) for b in batches)
    yield "Cholesky factorisation of 1,024 x 1,024, ms", 1e3 * cholesky, ""
    yield "Each field on one thread, ms", 1e3 * one / count, ""
    yield "Each field on one thread, in factorisations", one / count / cholesky, "at most 1"
    yield "Each field on two threads, in factorisations", two / count / cholesky, "at most 1"
    yield "Speed-up on two threads, start-up included", one / two, "at least 1.7"
    yield "Largest difference between the two", float(abs(first - second).max()), "at most 1e-6"


def pass_rows(side: int) -> Iterator[tuple[str, int, float, float]]:
    noise = np.random.default_rng(0).standard_normal((side, side))
    unit = fft_time(noise)
    for y, lag in [(noise, 4), (noise, 24), (noise.astype(np.float32), 24)]:
        times = [on_threads(n, partial(ff.sample_autocovariance, y, lag), 3) for n in (1, 2)]
        yield str(y.dtype), lag, times[0] / unit, times[1] / unit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=1000)
    parser.add_argument("--side", type=int, default=4096, help="of the large field")
    options = parser.parse_args()
    print(machine())
    with threadpool_limits(1):
        print_table(
            f"Exact fits of a three-coefficient AR to {options.fields:,} fields of 32 x 32",
            ["Measure", "Value", "Target"],
            batch_rows(options.fields),
        )
        print_table(
            f"The scan and the lag products of {options.side} x {options.side} sites, in FFTs",
            ["Type", "Longest lag", "One thread", "Two threads"],
            pass_rows(options.side),
        )


if __name__ == "__main__":
    main()
