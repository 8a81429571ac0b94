"""Time and peak memory against the size of the lattice."""

import math
from itertools import combinations

import fieldfit as ff

from .. import jobs
from ..cases import BENCHMARK_ARMA
from ..harness import child, plots
from ..harness.measure import fft_time
from ..harness.report import Report

# Sides that are not powers of 2 would show a size that is slower than a larger one.
SIDES = [256, 384, 512, 769, 1024, 1536, 2048, 3001, 4096, 8192]
# The longest side for each method. Those that transform the whole field stop sooner.
METHODS = {"exact": 8192, "modified-whittle": 8192, "whittle": 4096, "debiased-whittle": 2048}
MIB = 2**20


def measure(report: Report) -> None:
    sides = SIDES if report.full else [256, 1024]
    whole = ff.simulate(BENCHMARK_ARMA, (sides[-1],) * 2, rng=0)
    methods = METHODS if report.full else dict(list(METHODS.items())[:2])
    fits: dict[str, dict[int, child.Outcome]] = {method: {} for method in methods}
    units = {}
    for side in sides:
        y = whole[:side, :side].copy()
        units[side] = fft_time(y)
        for method, longest in methods.items():
            if method == "exact" or (side <= longest and math.log2(side).is_integer()):
                job = {"y": y, "model": BENCHMARK_ARMA, "method": method}
                fits[method][side] = child.run(jobs.fit, job, repeats=2)

    times = {name: [(n * n, fit.seconds) for n, fit in by.items()] for name, by in fits.items()}
    memory = {name: [(n * n, fit.peak / MIB) for n, fit in by.items()] for name, by in fits.items()}
    times["one FFT"] = [(n * n, unit) for n, unit in units.items()]
    memory["the array alone"] = [(n * n, 8 * n * n / MIB) for n in sides]
    report.plot(
        "time-and-memory",
        "Time and peak memory of each estimator against the number of sites",
        plots.panel("Time to fit", "Sites", "Seconds", times),
        plots.panel("Peak resident memory of the process", "Sites", "MiB", memory),
    )

    exact = fits["exact"]
    rates = {n: 1e9 * fit.seconds / (n * n * math.log2(n * n)) for n, fit in exact.items()}
    report.table(
        "Exact fits of the benchmark ARMA",
        ["Lattice", "Seconds", "FFT-times", "ns / (N log₂ N)", "Extra memory, MiB"],
        (
            [f"{n}²", fit.seconds, fit.seconds / units[n], rates[n], fit.extra / MIB]
            for n, fit in exact.items()
        ),
    )
    pairs, span = list(combinations(sides, 2)), f"Exact fits from {sides[0]}² to {sides[-1]}²"
    growth = max(rates[large] / rates[small] for small, large in pairs)
    excess = max(exact[small].seconds / exact[large].seconds for small, large in pairs)
    # Timings vary by up to a third between runs.
    report.target(f"{span}: largest rise in time / (N log N)", growth, at_most=1.33)
    report.target(f"{span}: largest time / that of a larger size", excess, at_most=1.33)
