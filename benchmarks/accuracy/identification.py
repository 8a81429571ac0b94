"""How often ``suggest`` finds the order, and how often each test rejects, by simulation."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import fieldfit as ff

from ..cases import ILLIG_ARMA, TWO_LAG_AR
from ..harness.report import Report
from .rates import coverage_target, rate_error

ORDERS = [
    ("Illig & Truong-Van's ARMA", ILLIG_ARMA, (1, 1), (1, 1)),
    ("AR", ff.ARMA(ar={(1, 0): 0.3, (0, 1): 0.3, (2, 0): -0.2, (2, 1): 0.15}), (2, 1), (0, 0)),
    ("AR", ff.ARMA(ar={(0, 1): 0.5, (0, 2): -0.3}), (0, 2), (0, 0)),
    ("MA", ff.ARMA(ma={(1, 0): 0.3, (0, 1): 0.3, (0, 2): 0.2, (1, 2): 0.15}), (0, 0), (1, 2)),
    ("MA", ff.ARMA(ma={(1, 0): 0.5, (2, 0): 0.3}), (0, 0), (2, 0)),
    ("`ar=[(1, 0), (0, 1)]`", TWO_LAG_AR, (1, 1), (0, 0)),
    ("`ma=[(1, 0), (0, 1)]`", ff.ARMA(ma={(1, 0): 0.4, (0, 1): 0.3}), (0, 0), (1, 1)),
    ("White noise", ff.ARMA(), (0, 0), (0, 0)),
]
WRONG = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3, (1, 1): -0.2})
FAINT = ff.ARMA(ar={(1, 0): 0.1, (0, 1): 0.1})
FIT_TESTS = ["`lr_test`", "`wald_test`", "`portmanteau`", "`portmanteau`, `max_lag=1`"]
MORAN_TESTS = [("rook", "randomisation"), ("queen", "normality")]


def fields(model: ff.Model, side: int, draws: int, gaps: float) -> Iterator[Any]:
    rng = np.random.default_rng([*repr(model).encode()])
    for _ in range(draws):
        y = ff.simulate(model, (side, side), rng=rng)
        y[rng.random(y.shape) < gaps] = np.nan
        yield y


def suggestions(model: ff.Model, draws: int, gaps: float) -> list[Any]:
    def suggest(y: Any) -> Any:
        try:
            return ff.gpac(y, (2, 2), (2, 2)).suggest()
        except ff.ModelError:
            return None

    return [suggest(y) for y in fields(model, 500, draws, gaps)]


def orders(report: Report) -> None:
    draws, gaps = report.option("draws", quick=1, full=30), report.option("gaps", 0.0)
    rows = [
        [name, p, q, report.piece(suggestions, model, draws, gaps).count((p, q))]
        for name, model, p, q in ORDERS
    ]
    report.table(f"{draws} draws of 500 × 500", ["Model", "p", "q", "True order found"], rows)
    worst = 100 * min(row[-1] for row in rows) / draws
    report.target("`suggest` finds the order, worst model, %", worst, at_least=90, full_only=True)


def fit_pvalues(model: ff.Model, draws: int, gaps: float) -> list[list[float]]:
    """Of tests of the two-coefficient AR, on fields drawn from ``model``."""
    found = []
    for y in fields(model, 20, draws, gaps):
        with warnings.catch_warnings(action="ignore", category=ff.BoundaryWarning):
            small, large = ff.fit(y, TWO_LAG_AR), ff.fit(y, ff.ARMA.quadrant(1))
        ratio, wald = ff.lr_test(small, large), large.wald_test("ar(1,1)")
        found.append(
            [t.pvalue for t in (ratio, wald, ff.portmanteau(small), ff.portmanteau(small, 1))]
        )
    return found


def moran_pvalues(model: ff.Model, draws: int, gaps: float) -> list[list[float]]:
    return [
        [ff.moran(y, neighbors=kind, variance=variance).pvalue for kind, variance in MORAN_TESTS]
        for y in fields(model, 20, draws, gaps)
    ]


def tests(report: Report) -> None:
    draws, gaps = report.option("draws", quick=8, full=300), report.option("gaps", 0.0)

    def rates(for_fits: ff.Model, for_moran: ff.Model, count: int) -> Any:
        first = report.piece(fit_pvalues, for_fits, count, gaps)
        second = report.piece(moran_pvalues, for_moran, count, gaps)
        return 100 * np.mean(np.hstack([first, second]) < 0.05, axis=0)

    few = max(draws // 4, 1)  # Power needs fewer draws than a level does.
    level, power = rates(TWO_LAG_AR, ff.ARMA(), draws), rates(WRONG, FAINT, few)
    names = [*FIT_TESTS, *(f"`moran`, {kind}, {variance}" for kind, variance in MORAN_TESTS)]
    report.table(
        "Rejections at the 5% level on 20 × 20, in per cent",
        [
            "Test",
            f"True model; {draws} draws, so ± {rate_error(draws):.1f}",
            f"Wrong model; {few} draws",
        ],
        zip(names, level, power, strict=True),
    )
    coverage_target(report, "Tests at the 5% level: rejections of a true model", level, draws, 5)
