"""What each solver of the exact likelihood is worth: a fit with it, and with its row taken out."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import fieldfit as ff
from fieldfit._solvers import choose

from ..cases import AR_TERMS, BENCHMARK_ARMA
from ..harness.measure import best_time
from ..harness.report import Report


class Case(NamedTuple):
    """A field on which the chooser ends with this ``solver``."""

    solver: str
    name: str
    model: ff.Model
    shape: tuple[int, int]
    missing: float = 0.0  # The share of the sites, taken at random.


TRIAL = ff.Separable(ff.ARMA({1: 0.8}), ff.ARMA({1: 0.6})) + ff.WhiteNoise()
ON_THE_RECURSION = ["recursion", "schur", "fold", "iterative fold"]  # None works without it.
CASES = [
    Case("dense", "`Matern(length=20)`", ff.Matern(length=20.0), (300, 300), 0.99),
    Case("schur", "AR1 × AR1 + nugget", TRIAL, (50, 30), 0.02),
    Case("windows", "Benchmark ARMA", BENCHMARK_ARMA, (100, 100), 0.002),
    Case("recursion", "`Matern(length=5)`", ff.Matern(length=5.0), (80, 30)),
    Case("markov", "AR, three lags", ff.ARMA(AR_TERMS), (32, 32)),
    Case("fold", "Benchmark ARMA", BENCHMARK_ARMA, (512, 512)),
    Case("iterative fold", "`Matern(length=60)`", ff.Matern(length=60.0), (100, 100)),
]


def without(solver: str, fit: Callable[[], ff.Results]) -> tuple[str, float]:
    """The solver that takes over and its seconds, which are infinite if the fit is refused."""
    absent = ON_THE_RECURSION if solver == "recursion" else [solver]
    others = tuple(each for each in choose.SOLVERS if each.name not in absent)
    with mock.patch.object(choose, "SOLVERS", others):
        try:
            return f"`{fit().solver}`", best_time(fit, 1)
        except ff.LimitError:
            return "None in reach", math.inf


def measure(report: Report) -> None:
    def rows() -> Iterator[list[Any]]:
        for solver, name, model, shape, missing in CASES:
            y = ff.simulate(model, shape, rng=0)
            y[np.random.default_rng(1).random(shape) < missing] = np.nan
            fit = partial(ff.fit, y, model, method="exact")
            if (chosen := fit().solver) != solver:
                raise RuntimeError(f"The case for {solver} is now fitted by {chosen}.")
            seconds = best_time(fit)
            rival, slower = without(solver, fit)
            report.target(f"Exact fit: next best solver / `{solver}`", slower / seconds, at_least=2)
            field = " × ".join(map(str, shape)) + (
                f", {100 * missing:g}% missing" if missing else ""
            )
            yield [f"`{solver}`", name, field, 1e3 * seconds, rival, 1e3 * slower]

    report.table(
        "An exact fit by the chosen solver, and by the one that is chosen in its absence",
        ["Solver", "Model", "Field", "ms", "Next best", "Its ms"],
        rows(),
    )
