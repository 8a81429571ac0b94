"""The cost of small fits in a batch, and of the two passes over a large field."""

import math
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import fieldfit as ff

from ..cases import BENCHMARK_AR, largest_gap, threads
from ..harness.measure import best_time, cholesky_time, fft_time, timed
from ..harness.report import Report, lattice


def batch(report: Report) -> None:
    count = report.option("fields", quick=60, full=1000)
    fields = ff.simulate(BENCHMARK_AR, (32, 32), size=count, rng=0)
    unit = cholesky_time(BENCHMARK_AR.covariance_matrix((32, 32)), 1, 10)
    ff.fit(fields[0], BENCHMARK_AR)  # Imports what a fit needs.
    each = [math.inf] * 2
    estimates: list[list[Any]] = [[], []]
    for _ in range(3 if report.full else 1):  # In turn, so that a slow spell meets both alike.
        for k, number in enumerate((1, 2)):
            with threads(number), threadpool_limits(1):
                seconds, fits = timed(lambda: ff.fit_many(fields, BENCHMARK_AR))
            each[k] = min(each[k], seconds / count)
            estimates[k] = [*fits.params.values(), *fits.bse.values()]
    report.table(
        f"Exact fits of a three-coefficient AR to {count:,} fields of 32 × 32. A one-thread "
        f"Cholesky factorisation of 1,024 × 1,024 takes {1e3 * unit:.3g} ms",
        ["Threads", "Each field, ms", "In factorisations", "Speed-up"],
        ([n, 1e3 * t, t / unit, each[0] / t] for n, t in enumerate(each, 1)),
    )
    for count, seconds in zip(("one thread", "two threads"), each, strict=True):
        name = f"A batch of 32 × 32 fields on {count}"
        report.target(f"{name}: factorisations a field", seconds / unit, at_most=1, full_only=True)
    report.target(f"{name}: speed-up", each[0] / each[1], at_least=1.7, full_only=True)
    report.target(f"{name}: largest gap from one thread", largest_gap(*estimates), at_most=1e-6)


def passes(report: Report) -> None:
    shape = (report.option("side", quick=1024, full=4096),) * 2
    noise = np.random.default_rng(0).standard_normal(shape)
    unit, rows = fft_time(noise), []
    for y, lag in [(noise, 4), (noise, 24), (noise.astype(np.float32), 24)]:
        rows.append([str(y.dtype), lag])
        for number in (1, 2):
            with threads(number):
                rows[-1].append(best_time(partial(ff.sample_autocovariance, y, lag)) / unit)
    report.table(
        f"The scan and the lag products of {lattice(shape)} sites, in FFT-times",
        ["Type", "Longest lag", "One thread", "Two threads"],
        rows,
    )
