"""What an exact fit costs at each size, how much of that is Python, and how threads share it."""

import cProfile
import re
import statistics
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import fieldfit as ff

from ..cases import AR_TERMS, BENCHMARK_ARMA, EXPONENTIAL, threads
from ..harness.measure import Job, best_time, fft_time, in_units
from ..harness.report import Report


class Case(NamedTuple):
    """A model to fit, the model of the data, and the most reference FFTs for each side."""

    name: str
    model: ff.Model
    truth: ff.Model
    limits: dict[int, float]


NOISY = EXPONENTIAL + ff.WhiteNoise(0.3**2)
CASES = [
    Case("AR, three lags", ff.ARMA(list(AR_TERMS)), BENCHMARK_ARMA, {32: 0.7}),
    Case("Benchmark ARMA", BENCHMARK_ARMA, BENCHMARK_ARMA, {32: 5, 50: 6, 64: 6, 256: 7, 1024: 10}),
    Case("`Cepstral(2)`", ff.Cepstral(2), BENCHMARK_ARMA, {64: 8, 256: 4}),
    Case("`Matern(0.5)`", ff.Matern(0.5), NOISY, {10: 0.5}),
    Case(
        "`Matern(0.5) + WhiteNoise()`",
        ff.Matern(0.5) + ff.WhiteNoise(),
        NOISY,
        {32: 10, 256: 18, 1024: 25},
    ),
]
COMPILED = re.compile(r"<built-in method fieldfit\._core\.\w+\.(\w+)>")
OUTSIDE = "Python, NumPy and SciPy"


def fit(y: Any, model: ff.Model = BENCHMARK_ARMA) -> dict[str, float]:
    """From the raw array to the standard errors."""
    return ff.fit(y, model, method="exact").bse


def draws(model: ff.Model, side: int, count: int) -> list[Any]:
    return [ff.simulate(model, (side, side), rng=seed) for seed in range(count)]


def profile(job: Job) -> tuple[int, Counter[str]]:
    """The calls that cProfile counts, and the seconds in each compiled function and outside."""
    with threads(1), cProfile.Profile() as profiler:  # It sees only the calling thread.
        job()
    entries, seconds = profiler.getstats(), Counter[str]()
    for entry in entries:
        compiled = isinstance(entry.code, str) and COMPILED.fullmatch(entry.code)
        seconds.update({f"`{compiled[1]}`" if compiled else OUTSIDE: entry.inlinetime})
    return sum(entry.callcount for entry in entries), seconds


def measure(report: Report) -> None:
    by_size(report)
    large_field(report)
    python_share(report)
    plain_threads(report)


def by_size(report: Report) -> None:
    count, rounds = report.option("draws", quick=1, full=5), 9 if report.full else 1
    unit = partial(fft_time, np.random.default_rng(0).standard_normal((1024, 1024)))

    def typical_time(jobs: list[Job]) -> float:
        return statistics.median(best_time(job) for job in jobs)

    def rows() -> Iterator[list[Any]]:
        for name, model, truth, limits in CASES:
            for side, limit in limits.items():
                jobs: list[Job] = [partial(fit, y, model) for y in draws(truth, side, count)]
                seconds, cost = in_units(partial(typical_time, jobs), unit, rounds)
                with threads(1):
                    _, alone = in_units(partial(typical_time, jobs), unit, rounds)
                target = f"Exact fit at {side} × {side}, reference FFTs: {name}"
                report.target(target, cost, at_most=limit)
                yield [name, side, 1e3 * seconds, cost, alone]

    report.table(
        f"Exact fits with standard errors on {ff.get_num_threads()} threads: the median of {count} "
        "fields. A reference FFT is one single-threaded `scipy.fft.rfft2` of 1024 × 1024",
        ["Model", "Side", "ms", "Reference FFTs", "The same on one thread"],
        rows(),
    )


def large_field(report: Report) -> None:
    [y] = draws(BENCHMARK_ARMA, 4096, 1)
    job, rounds = partial(fit, y), 9 if report.full else 1
    _, cost = in_units(partial(best_time, job), partial(fft_time, y), rounds)
    report.target("Exact ARMA fit at 4096 × 4096, FFT-times", cost, at_most=2)
    (_, spent), unit = profile(job), fft_time(y)
    shown = {name: t for name, t in spent.most_common() if t >= spent.total() / 100}
    shown["The rest of the core"] = sum(t for name, t in spent.items() if name not in shown)
    report.table(
        "Where a fit of the benchmark ARMA at 4096 × 4096 spends its time, on one thread",
        ["Compiled function", "FFT-times", "Share, %"],
        ([name, t / unit, round(100 * t / spent.total())] for name, t in shown.items()),
    )


def python_share(report: Report) -> None:
    fields = draws(BENCHMARK_ARMA, 64, 5)
    fit(fields[0])  # Imports what a fit needs.
    runs = [profile(partial(fit, y)) for y in fields * (20 if report.full else 1)]
    calls = max(count for count, _ in runs)
    share = statistics.median(100 - 100 * spent[OUTSIDE] / spent.total() for _, spent in runs)
    name = "Exact ARMA fit at 64 × 64 under `cProfile`"
    report.target(f"{name}: calls", calls, at_most=10_000)
    report.target(f"{name}: time in the core, %", share, at_least=80)
    report.note(
        f"Under `cProfile`, a fit of the benchmark ARMA at 64 × 64 makes at most {calls:,} calls, "
        f"and spends {share:.0f}% of its time in the core."
    )


def plain_threads(report: Report) -> None:
    fields = draws(BENCHMARK_ARMA, 64, report.option("fields", quick=10, full=60))

    def fit_all(workers: int) -> None:
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(fit, fields))

    with threads(1), threadpool_limits(1):
        one, two = (partial(best_time, partial(fit_all, workers), 1) for workers in (1, 2))
        _, gain = in_units(one, two, 9 if report.full else 3)
    report.target("Exact ARMA fits at 64 × 64: two Python threads / one", gain, at_least=1.5)
    report.note(
        f"With `set_num_threads(1)`, two Python threads fit {len(fields)} such fields "
        f"{gain:.2f} times as fast as one."
    )
