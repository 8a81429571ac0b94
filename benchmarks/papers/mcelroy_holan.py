"""Table 1 of McElroy & Holan (2014): exact estimates of a cepstral field with a linear trend."""

import math
from typing import Any

import numpy as np

import fieldfit as ff

from ..harness.report import Report, lattice
from .agreement import comparison, gaps, tally

PRINTED_DRAWS, BATCH = 200, 5
SHAPES = [(15, 15), (20, 20), (20, 25), (25, 25)]
# In thousandths: the true value, then the printed mean and standard deviation for each shape.
PRINTED = {
    "theta(2,-2)": (9, -19, 84, 0, 56, -1, 49, -2, 41),
    "theta(1,-2)": (-28, -37, 79, -29, 57, -33, 48, -39, 44),
    "theta(2,-1)": (132, 123, 81, 127, 59, 133, 44, 129, 45),
    "theta(1,-1)": (67, 54, 80, 57, 59, 58, 47, 63, 49),
    "theta(2,0)": (271, 266, 78, 265, 56, 269, 52, 259, 43),
    "theta(1,0)": (383, 367, 74, 370, 57, 377, 47, 379, 38),
    "theta(2,1)": (1, -6, 79, -1, 60, -5, 50, -1, 44),
    "theta(1,1)": (-17, -28, 77, -23, 59, -22, 49, -20, 45),
    "theta(2,2)": (-3, -23, 82, -12, 52, -9, 47, -9, 46),
    "theta(1,2)": (-55, -90, 79, -64, 49, -53, 53, -61, 40),
    "theta(0,2)": (-15, -35, 85, -22, 54, -21, 48, -21, 44),
    "theta(0,1)": (144, 129, 72, 134, 53, 138, 47, 137, 42),
    "theta(0,0)": (-871, -968, 96, -922, 80, -902, 64, -902, 60),
    "const": (7646, 7632, 275, 7651, 200, 7627, 167, 7645, 173),
    "row": (-35, -35, 20, -34, 11, -34, 11, -34, 8),
    "column": (-59, -56, 24, -60, 13, -59, 9, -60, 9),
}
TRUTH = {name: figures[0] / 1000 for name, figures in PRINTED.items()}


def batch(shape: tuple[int, int], seed: int) -> list[list[float]]:
    model = ff.Cepstral(2).with_params({n: v for n, v in TRUTH.items() if n.startswith("theta")})
    exog = dict(zip(("row", "column"), np.indices(shape) + 1, strict=True))
    mean = TRUTH["const"] + sum(TRUTH[name] * values for name, values in exog.items())
    fields = ff.simulate(model, shape, size=BATCH, rng=np.random.default_rng([*shape, seed]))
    fits = (ff.fit(mean + x, model, exog=exog) for x in fields)
    return [[res.params[name] for name in PRINTED] for res in fits]


def measure(report: Report) -> None:
    count = math.ceil(report.option("draws", quick=BATCH, full=PRINTED_DRAWS) / BATCH)
    shapes = SHAPES if report.full else SHAPES[:1]
    rows: list[list[Any]] = [[f"`{name}`", figures[0]] for name, figures in PRINTED.items()]
    scores = []
    for column, shape in enumerate(shapes):
        estimates = 1000 * np.concatenate([report.piece(batch, shape, i) for i in range(count)])
        for row, ours, figures in zip(rows, estimates.T, PRINTED.values(), strict=True):
            printed = (*figures[1 + 2 * column : 3 + 2 * column], PRINTED_DRAWS)
            row.append(comparison(ours, *printed))
            scores.append(gaps(ours, *printed))
    report.table(
        f"Means and deviations of the estimates, in thousandths; {count * BATCH} draws",
        ["Parameter", "True", *map(lattice, shapes)],
        rows,
    )
    report.note(tally(scores, "means and deviations"))
