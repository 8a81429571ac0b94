"""The Whittle estimators on large lattices, and every estimator's error against its time."""

import warnings
from functools import partial
from typing import Any

import numpy as np

import fieldfit as ff

from ..cases import EXPONENTIAL, FOUR_NEIGHBOUR_AR, clouds
from ..harness import plots
from ..harness.measure import best_time, fft_time, timed
from ..harness.report import Report, lattice

SPECTRAL = ["modified-whittle", "whittle", "unbiased-whittle", "debiased-whittle"]
# A title, a model, and the methods that suit it besides the spectral ones.
STUDIES = [
    ("AR(0.5, 0.4)", ff.ARMA({(1, 0): 0.5, (0, 1): 0.4}), ["exact", "yule-walker", "trimmed"]),
    (
        "A cepstral field with three lags",
        ff.Cepstral({(1, 0): 0.8, (0, 1): 0.6, (1, 1): -0.2}),
        ["exact", "log-periodogram"],
    ),
]
LONGEST_TRIMMED_SIDE = 32  # Beyond it, this method would take most of the section's time.


def whittle(report: Report) -> None:
    def row(name: str, y: Any, model: ff.Model, method: str) -> list[Any]:
        seconds = best_time(partial(ff.fit, y, model, method=method), 3 if report.full else 2)
        return [name, lattice(y.shape), method, seconds, seconds / fft_time(np.nan_to_num(y))]

    y = ff.simulate(FOUR_NEIGHBOUR_AR, (2048, 2048), rng=0)
    methods = SPECTRAL if report.full else SPECTRAL[:1]
    rows = [row("Four-neighbour AR", y, FOUR_NEIGHBOUR_AR, method) for method in methods]
    if report.full:
        y = ff.simulate(EXPONENTIAL, (1024, 1024), rng=0)
        rows.append(row("Exponential, length 5", y, ff.Matern(), "debiased-whittle"))
        y[clouds(y.shape, 15)] = np.nan
        rows.append(row("The same, 30% under clouds", y, ff.Matern(), "debiased-whittle"))
    headings = ["Field", "Lattice", "Method", "Seconds", "FFT-times"]
    report.table("Fits with standard errors", headings, rows)
    report.target("Modified Whittle at 2048 × 2048, FFT-times", rows[0][-1], at_most=10)


def time_and_error(model: ff.Model, method: str, side: int, draws: int) -> tuple[float, float]:
    """The median seconds of a fit, and the root mean squared error over all the parameters."""
    seconds, misses = [], []
    for y in ff.simulate(model, (side, side), size=draws, rng=side):
        with warnings.catch_warnings(action="ignore"):  # A fit that warns counts like any other.
            elapsed, res = timed(partial(ff.fit, y, model, method=method))
        seconds.append(elapsed)
        misses += [res.params[name] - true for name, true in model.params.items()]
    return float(np.median(seconds)), float(np.sqrt(np.mean(np.square(misses))))


def errors(report: Report) -> None:
    draws = report.option("draws", quick=3, full=12)
    sides, panels = [32, 128, 512] if report.full else [32, 128], []
    for title, model, others in STUDIES if report.full else STUDIES[:1]:
        curves = {
            method: [
                report.piece(time_and_error, model, method, side, draws)
                for side in sides
                if method != "trimmed" or side <= LONGEST_TRIMMED_SIDE
            ]
            for method in [others[0], *SPECTRAL, *others[1:]]
        }
        panels.append(plots.panel(title, "Seconds a fit", "Root mean squared error", curves))
    report.plot("error-and-time", "The error of each estimator against its time", *panels)
    report.note(
        f"From the top, a curve's points are for sides of {', '.join(map(str, sides))}. Each rests "
        f"on {draws} draws, the same for every method."
    )
