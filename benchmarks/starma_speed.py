"""Time and memory of space-time fits, against one SciPy product ``W @ x.T`` of the same data.

python benchmarks/starma_speed.py
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import fieldfit as ff
from common import best_time, machine, peak_bytes, print_table
from fieldfit import starma

AR = [[0.4, 0.2], [-0.2, 0.1]]
HEADINGS = ["Job", "Seconds", "Ratio to `W @ x.T`", "Peak memory / data"]


def network(sites: int, neighbours: int) -> Any:
    return starma.nearest_neighbors(np.random.default_rng(0).random((sites, 2)), neighbours)


def fit_star(x: np.ndarray, weights: Any) -> starma.STARMAResults:
    return starma.fit(x, starma.STARMA(weights, ar=2))


def measure(name: str, job: Callable[[], Any], x: np.ndarray, weights: Any, repeats: int) -> Any:
    unit, seconds = best_time(lambda: weights @ x.T, repeats), best_time(job, repeats)
    return [name, seconds, seconds / unit, peak_bytes(job) / x.nbytes]


def long_series() -> Iterator[Any]:
    networks = {"grid": starma.grid_neighbors((100, 100))[0], "8 nearest": network(10_000, 8)}
    for name, weights in networks.items():
        x = starma.simulate(starma.STARMA(weights, ar=AR), 2000, rng=0) + 10
        for order in "CF":
            x = np.asarray(x, order=order)
            job = partial(fit_star, x, weights)
            yield measure(f"{name}, {order} order", job, x, weights, 5)
            ff.set_num_threads(1)
            yield measure(f"{name}, {order} order, one thread", job, x, weights, 3)
            ff.set_num_threads(None)


def other_jobs(sites: int, steps: int, *, slow_ones: bool) -> Iterator[Any]:
    weights = network(sites, 8)
    x = starma.simulate(starma.STARMA(weights, ar=AR), steps, rng=0) + 10
    res = fit_star(x, weights)
    jobs: dict[str, Callable[[], Any]] = {
        "fit STAR(2)": partial(fit_star, x, weights),
        "select_order to 8": partial(starma.select_order, x, weights, 8),
        "forecast 24 steps": partial(res.forecast, 24),
        "with standard errors": lambda: res.forecast(24).stderr,
    }
    if slow_ones:
        gappy = np.where(np.random.default_rng(1).random(x.shape) < 0.1, np.nan, x)
        jobs["fit STARMA(2, 1)"] = partial(starma.fit, x, starma.STARMA(weights, ar=2, ma=1))
        jobs["fit STAR(2), 10% gaps"] = partial(fit_star, gappy, weights)
    for name, job in jobs.items():
        yield measure(name, job, x, weights, 2)


def main() -> None:
    print(machine())
    title = "STAR(2) on 10,000 sites x 2,000 steps (target: a ratio of at most 2)"
    print_table(title, HEADINGS, long_series())
    print_table("100,000 sites x 200 steps", HEADINGS, other_jobs(100_000, 200, slow_ones=False))
    print_table("400 sites x 1,000 steps", HEADINGS, other_jobs(400, 1000, slow_ones=True))


if __name__ == "__main__":
    main()
