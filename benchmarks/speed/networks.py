"""Time and memory of space-time fits, against one SciPy product ``W @ x.T`` of the same data."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from fieldfit import starma

from ..cases import threads
from ..harness import child
from ..harness.measure import Job, best_time, in_units, peak_bytes
from ..harness.report import Report

AR = [[0.4, 0.2], [-0.2, 0.1]]
HEADINGS = ["Job", "Seconds", "Ratio to `W @ x.T`", "Arrays at their peak / data"]


def network(sites: int) -> Any:
    return starma.nearest_neighbors(np.random.default_rng(0).random((sites, 2)), 8)


def series(weights: Any, steps: int) -> Any:
    return starma.simulate(starma.STARMA(weights, ar=AR), steps, rng=0) + 10


def fit_star(x: Any, weights: Any) -> starma.STARMAResults:
    return starma.fit(x, starma.STARMA(weights, ar=2))


def fit_and_forecast(x: Any, weights: Any, steps: int) -> Job:
    """A job for ``child.run``."""
    fit_star(series(network(20), 50), network(20)).forecast(1)  # Pays for the imports.

    def work() -> dict[str, Any]:
        res = fit_star(x, weights)
        return {"forecast": res.forecast(steps).mean.mean()} if steps else {}

    return work


def row(name: str, job: Job, x: Any, weights: Any, repeats: int) -> list[Any]:
    memory = peak_bytes(job)  # This run also pays for any imports.
    unit = partial(best_time, lambda: weights @ x.T, max(repeats, 3))
    seconds, cost = in_units(partial(best_time, job, repeats), unit, rounds=repeats)
    return [name, seconds, cost, memory / x.nbytes]


def long_series(report: Report) -> None:
    networks, rows, single = {"Grid": starma.grid_neighbors((100, 100))[0]}, [], []
    if report.full:
        networks["8 nearest"] = network(10_000)
    steps = report.option("steps", quick=300, full=2000)
    data = {name: series(weights, steps) for name, weights in networks.items()}
    for (name, weights), order in product(networks.items(), "CF"):
        x = np.asarray(data[name], order=order)
        job = partial(fit_star, x, weights)
        rows.append(row(f"{name}, {order} order", job, x, weights, 5))
        with threads(1):
            single.append(rows[-1][2] * best_time(job) / rows[-1][1])
    case = f"STAR(2) on 10,000 sites × {steps:,} steps"
    report.table(
        case,
        [*HEADINGS, "Ratio on one thread"],
        ([*each, ratio] for each, ratio in zip(rows, single, strict=True)),
    )
    worst = max(each[2] for each in rows)
    report.target(f"{case} / `W @ x.T`, worst layout", worst, at_most=2, full_only=True)
    extra = child.run(fit_and_forecast, {"x": x, "weights": weights, "steps": 0}).extra
    report.target(f"{case}: extra memory / data", extra / x.nbytes, at_most=0.5, full_only=True)


def other_jobs(report: Report, x: Any, weights: Any, **more: Job) -> None:
    res = fit_star(x, weights)
    jobs = {
        "Fit a STAR(2)": partial(fit_star, x, weights),
        "`select_order` up to 8": partial(starma.select_order, x, weights, 8),
        "Forecast 24 steps": partial(res.forecast, 24),
        "The same with standard errors": lambda: res.forecast(24).stderr,
    }
    rows = (row(name, job, x, weights, 1) for name, job in (jobs | more).items())
    report.table(f"{x.shape[1]:,} sites × {len(x):,} steps", HEADINGS, rows)


def measure(report: Report) -> None:
    long_series(report)
    if not report.full:
        return
    weights = network(100_000)
    x = series(weights, 200)
    other_jobs(report, x, weights)
    extra = child.run(fit_and_forecast, {"x": x, "weights": weights, "steps": 24}).extra
    name = "Fit and forecast at 100,000 sites × 200 steps: extra memory / data"
    report.target(name, extra / x.nbytes, at_most=2)

    weights = network(400)
    x = series(weights, 1000)
    gappy = np.where(np.random.default_rng(1).random(x.shape) < 0.1, np.nan, x)
    slow = {
        "Fit a STARMA(2, 1)": partial(starma.fit, x, starma.STARMA(weights, ar=2, ma=1)),
        "Fit a STAR(2), 10% gaps": partial(fit_star, gappy, weights),
    }
    other_jobs(report, x, weights, **slow)
