"""Bias, coverage and order selection of space-time fits, by simulation.

python benchmarks/starma_coverage.py [--replications 200] [CASE_NUMBER ...]
"""

import argparse
from dataclasses import dataclass
from typing import Any

import numpy as np

from common import print_table
from fieldfit import starma

AHEAD = 5
STAR1, STAR2, MA = [[0.5, 0.3]], [[0.4, 0.2], [-0.2, 0.1]], [[0.3, -0.2]]


@dataclass(frozen=True)
class Case:
    name: str
    sites: int
    steps: int
    ar: Any
    ma: Any = 0
    method: str = "least-squares"
    period: int | None = None
    gaps: float = 0.0
    outages: bool = False
    correlation: float = 0.0
    corrected: bool = True


CASES = [
    Case("STAR(2)", 2000, 200, STAR2),
    Case("STAR(2), means subtracted by hand", 2000, 200, STAR2, corrected=False),
    Case("STAR(2), Yule-Walker", 2000, 200, STAR2, method="yule-walker"),
    Case("STAR(1), root 0.95", 2000, 200, [[0.85, 0.1]]),
    Case("STAR(1)", 1000, 20, STAR1),
    Case("STAR(1)", 9, 100, STAR1),
    Case("STAR(1), 6 harmonics", 400, 240, STAR1, period=24),
    Case("STARMA(1, 1)", 25, 400, STAR1, MA),
    Case("STARMA(1, 1)", 500, 100, STAR1, MA),
    Case("STAR(1), correlated noise, sandwich", 50, 400, STAR1, correlation=0.5),
    Case("STAR(2), 10% gaps", 100, 200, STAR2, gaps=0.1),
    Case("STAR(1), 30% gaps", 50, 200, STAR1, gaps=0.3),
    Case("STAR(1), 15% in outages of 20 steps", 50, 200, STAR1, gaps=0.15, outages=True),
    Case("STARMA(1, 1), 10% gaps", 25, 400, STAR1, MA, gaps=0.1),
]


def draw(case: Case, model: starma.STARMA, rng: np.random.Generator) -> tuple[Any, Any]:
    """The observed past, with unknown means and any season and gaps, and the future."""

    def noise(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        own, common = rng.standard_normal(shape), rng.standard_normal((*shape[:-1], 1))
        return np.sqrt(1 - case.correlation) * own + np.sqrt(case.correlation) * common

    x = starma.simulate(model, case.steps + AHEAD, noise=noise, rng=rng)
    x += rng.normal(0, 5, case.sites)
    if case.period:
        x += np.outer(np.sin(2 * np.pi * np.arange(len(x)) / case.period), rng.random(case.sites))
    past, run = x[: case.steps], 20 if case.outages else 1
    past[np.repeat(rng.random((case.steps // run, case.sites)) < case.gaps, run, axis=0)] = np.nan
    return past, x[case.steps :]


def study(case: Case, replications: int) -> list[str]:
    rng = np.random.default_rng(0)
    weights = starma.nearest_neighbors(rng.random((case.sites, 2)), 4)
    model = starma.STARMA(weights, ar=case.ar, ma=case.ma)
    truth = np.array(list(model.params.values()))
    kind = "sandwich" if case.correlation else "gaussian"
    options: dict[str, Any] = {"period": case.period, "demean": case.corrected}
    errors, covered, forecasts, orders = [], [], [], []
    for replication in range(replications):
        past, future = draw(case, model, rng)
        if not case.corrected:
            past, future = past - past.mean(axis=0), future - past.mean(axis=0)
        res = starma.fit(past, model, method=case.method, **options)
        errors.append(np.array(list(res.params.values())) - truth)
        lower, upper = np.array(list(res.conf_int(kind=kind).values())).T
        covered.append((lower < truth) & (truth < upper))
        # Each forecast tests every site, so a large network needs few of them.
        if replication * case.sites < 20_000:
            lower, upper = res.forecast(AHEAD, kind=kind).conf_int()
            forecasts.append(((lower < future) & (future < upper)).mean(axis=1))
        if not (case.ma or case.correlation):
            orders.append(starma.select_order(past, weights, 5, criterion="bic", **options).order)

    bias = (np.mean(errors, axis=0) / np.std(errors, axis=0))[:-1]
    coverage, ahead = 100 * np.mean(covered, axis=0), 100 * np.mean(forecasts, axis=0)
    return [
        case.name,
        f"{case.sites:,} x {case.steps}",
        f"{bias[np.abs(bias).argmax()]:+.2f}",
        ", ".join(f"{rate:.0f}" for rate in coverage[:-1]),
        f"{coverage[-1]:.0f}",
        f"{ahead[0]:.1f}, {ahead[-1]:.1f}",
        f"{100 * np.mean(np.equal(orders, len(case.ar))):.0f}" if orders else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=int, nargs="*", help=f"from 0 to {len(CASES) - 1}")
    parser.add_argument("--replications", type=int, default=200)
    options = parser.parse_args()
    headings = ["Case", "Sites x steps", "Largest bias / s.d.", "Coefficients", "sigma2"]
    print_table(
        f"Coverage of 95% intervals in {options.replications} replications, in per cent",
        [*headings, f"Forecasts 1, {AHEAD} ahead", "BIC right"],
        (study(CASES[i], options.replications) for i in options.cases or range(len(CASES))),
    )


if __name__ == "__main__":
    main()
