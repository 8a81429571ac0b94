"""How often 95% intervals hold the truth, with normal and with skewed noise."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import fieldfit as ff

from ..cases import TWO_LAG_AR, skewed_noise
from ..harness.report import Report, lattice
from .rates import coverage_target, rate_error

MODEL, SHAPE = ff.ARMA({(1, 0): 0.4, (0, 1): 0.2}, {(1, -1): 0.3}), (30, 24)
NOISES = {"normal": None, "exponential": skewed_noise}
BATCH = 5


def hits(
    model: ff.Model, shape: tuple[int, int], noise: str, method: str, seed: int
) -> list[list[list[bool]]]:
    """By draw, by kind of interval ("gaussian", "kurtosis") and by parameter, the mean first."""
    truth, found = {"const": 0.0} | model.params, []
    for y in ff.simulate(model, shape, size=BATCH, noise=NOISES[noise], rng=seed):
        res = ff.fit(y, model, method=method)
        intervals = (res.conf_int(kind=kind) for kind in ("gaussian", "kurtosis"))
        found.append([[low < truth[n] < high for n, (low, high) in i.items()] for i in intervals])
    return found


def study(
    report: Report,
    model: ff.Model,
    shape: tuple[int, int],
    cases: Sequence[tuple[str, str]],
    draws: int,
) -> Any:
    """Report a table, and return its percentages by case, kind of interval and parameter."""
    seeds = range(math.ceil(draws / BATCH))
    found = [[report.piece(hits, model, shape, *case, seed) for seed in seeds] for case in cases]
    rates, draws = 100 * np.mean(found, axis=(1, 2)), BATCH * len(seeds)
    report.table(
        f"Coverage on {lattice(shape)}, in per cent; {draws} draws, so ± {rate_error(draws):.1f}",
        ["Noise", "Method", *(f"`{n}`" for n in ("const", *model.params)), 'With `"kurtosis"`'],
        ([*case, *rate[0], rate[1, -1]] for case, rate in zip(cases, rates, strict=True)),
    )
    return rates


def measure(report: Report) -> None:
    draws = report.option("draws", quick=BATCH, full=200)
    cases = [(noise, method) for noise in NOISES for method in ("exact", "trimmed")]
    rates = study(report, MODEL, SHAPE, cases if report.full else cases[::2], draws)
    normal, skewed = np.split(rates[:, 0], 2)
    coverage_target(report, "Exact and trimmed: coverage", normal.flat, draws)
    name = "The same with skewed noise: coverage for the coefficients"
    coverage_target(report, name, skewed[:, 1:-1].flat, draws)

    cases = [("exponential", method) for method in ("modified-whittle", "debiased-whittle")]
    rates = study(report, TWO_LAG_AR, (64, 64), cases, draws)
    name = 'Whittle with skewed noise: coverage of `"kurtosis"` intervals for `sigma2`'
    coverage_target(report, name, rates[:, 1, -1], draws)
