"""The cost of the GPAC table, and of selection beside separate fits."""

import contextlib
import warnings
from typing import Any

import fieldfit as ff

from ..cases import ILLIG_ARMA
from ..harness.measure import best_time, fft_time, timed
from ..harness.report import Report, lattice

TRUTH = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3, (2, 0): -0.15, (2, 1): 0.1}, ma={(0, 1): 0.3})
CANDIDATES = [
    ff.ARMA.quadrant(p, q)
    for p in [(1, 0), (0, 1), (1, 1), (2, 1)]
    for q in [(0, 0), (0, 1), (1, 0), (1, 1)]
]


def gpac(report: Report) -> None:
    y = ff.simulate(ILLIG_ARMA, (500, 500), rng=0)
    jobs = [
        lambda: ff.gpac(y, (2, 2), (2, 2)),
        lambda: ff.gpac(y, (2, 2), (2, 2)).stderr,
        lambda: ff.gpac(y, (2, 2), (2, 2)).suggest(),
    ]
    costs = [best_time(job, 7 if report.full else 2) / fft_time(y) for job in jobs]
    title = "`gpac(y, (2, 2), (2, 2))` at 500 × 500, in FFT-times"
    report.table(title, ["The values", "With `stderr`", "With `suggest()`"], [costs])
    report.target("GPAC values at 500 × 500, FFT-times", costs[0], at_most=25)


def separate_llf(y: Any, model: ff.Model) -> float:
    with contextlib.suppress(ff.LimitError):
        return ff.fit(y, model).llf
    return -float("inf")


def selection(report: Report) -> None:
    y = ff.simulate(TRUTH, (report.option("side", quick=256, full=2048),) * 2, rng=0)
    models = CANDIDATES if report.full else CANDIDATES[8:10]
    with warnings.catch_warnings(action="ignore"):  # Some candidates are far from the truth.
        ff.fit(y, models[0])  # So that neither side pays for imports.
        shared, choice = timed(lambda: ff.select(y, models))
        separate, llfs = timed(lambda: [separate_llf(y, model) for model in models])
    lost = max(0.0, *(llfs - choice.table["llf"]))
    chosen = ", ".join(f"`{name}`" for name in choice.best.model.params)
    case = f"{len(models)} AR and ARMA orders at {lattice(y.shape)}"
    report.table(
        f"Choosing among {case}",
        ["`select`, s", "Separate fits, s", "Ratio", "Most log-likelihood lost", "Chosen"],
        [[shared, separate, shared / separate, lost, chosen]],
    )
    name = f"`select` among {case} / separate fits"
    report.target(name, shared / separate, at_most=0.75, full_only=True)


def measure(report: Report) -> None:
    gpac(report)
    selection(report)
