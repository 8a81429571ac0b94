"""Bias, coverage and order selection of space-time fits, by simulation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldfit import starma

from ..harness.report import Report
from .rates import coverage_target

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


def study(case: Case, draws: int) -> dict[str, Any]:
    """Each parameter's bias in deviations; and in per cent, the coverages and BIC's hits."""
    rng = np.random.default_rng(0)
    weights = starma.nearest_neighbors(rng.random((case.sites, 2)), 4)
    model = starma.STARMA(weights, ar=case.ar, ma=case.ma)
    truth = np.array(list(model.params.values()))
    kind = "sandwich" if case.correlation else "gaussian"
    options: dict[str, Any] = {"period": case.period, "demean": case.corrected}
    errors, covered, forecasts, orders = [], [], [], []
    for number in range(draws):
        past, future = draw(case, model, rng)
        if not case.corrected:
            past, future = past - past.mean(axis=0), future - past.mean(axis=0)
        res = starma.fit(past, model, method=case.method, **options)
        errors.append(np.array(list(res.params.values())) - truth)
        lower, upper = np.array(list(res.conf_int(kind=kind).values())).T
        covered.append((lower < truth) & (truth < upper))
        # Each forecast tests every site, so a large network needs few of them.
        if number * case.sites < 20_000:
            lower, upper = res.forecast(AHEAD, kind=kind).conf_int()
            forecasts.append(((lower < future) & (future < upper)).mean(axis=1))
        if not (case.ma or case.correlation):
            orders.append(starma.select_order(past, weights, 5, criterion="bic", **options).order)
    return {
        "draws": draws,
        "bias": (np.mean(errors, axis=0) / np.std(errors, axis=0))[:-1],
        "coverage": 100 * np.mean(covered, axis=0),
        "ahead": 100 * np.mean(forecasts, axis=0)[[0, -1]],
        "found": 100 * np.mean(np.equal(orders, len(case.ar))) if orders else "",
    }


def measure(report: Report) -> None:
    draws = report.option("draws", quick=8, full=200)
    cases = CASES if report.full else [CASES[0], CASES[7]]
    studies = [report.piece(study, case, draws // 2 if case.gaps else draws) for case in cases]
    headings = ["Case", "Sites × steps", "Draws", "Largest bias / deviation", "Coefficients"]
    report.table(
        "Coverage of 95% intervals, in per cent",
        [*headings, "`sigma2`", f"Forecasts 1, {AHEAD} ahead", "BIC right"],
        (
            [
                case.name,
                f"{case.sites:,} × {case.steps}",
                found["draws"],
                f"{max(found['bias'], key=abs):+.2f}",
                ", ".join(f"{rate:.0f}" for rate in found["coverage"][:-1]),
                f"{found['coverage'][-1]:.0f}",
                ", ".join(f"{rate:.1f}" for rate in found["ahead"]),
                found["found"],
            ]
            for case, found in zip(cases, studies, strict=True)
        ),
    )

    large = studies[0]
    mixed = [found for case, found in zip(cases, studies, strict=True) if case.ma and not case.gaps]
    for name, group in [("STAR at 2,000 sites × 200 steps", [large]), ("STARMA", mixed)]:
        coverages = np.concatenate([(*found["coverage"], *found["ahead"]) for found in group])
        coverage_target(report, f"{name}: coverage of intervals and forecasts", coverages, draws)
    name = "STAR at 2,000 sites × 200 steps: BIC finds the order, %"
    report.target(name, large["found"], at_least=90, full_only=True)
    bias = max(abs(found["bias"]).max() for found in mixed) * draws**0.5
    report.target("STARMA: largest bias, in Monte Carlo errors", bias, at_most=3, full_only=True)
