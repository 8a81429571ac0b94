"""Tables 2 to 7 of Robinson & Vidal Sanz (2003): the modified Whittle estimate of a tied MA."""

import math
import warnings
from itertools import product
from typing import Any

import numpy as np

import fieldfit as ff

from ..harness.report import Report
from .agreement import comparison, gaps, tally

PRINTED_DRAWS, BATCH = 100, 5
# By table: the dimension and ρ.
DESIGNS = {2: (2, 0.05), 3: (2, 0.1), 4: (3, 0.015), 5: (3, 0.03), 6: (4, 0.015), 7: (4, 0.03)}
# By dimension: each column's side and truncation.
COLUMNS = {
    2: [(11, 2), (11, 5), (19, 4), (19, 9)],
    3: [(5, 1), (5, 2), (7, 1), (7, 3)],
    4: [(5, 1), (5, 2), (7, 1), (7, 3)],
}
# The printed bias and standard deviation of each column, in units of 1e-4, for the first estimate
# and for the recursions (2.1) and (2.2).
PRINTED = {
    2: [
        [(-81, 275), (-81, 275), (-46, 147), (-46, 147)],
        [(-65, 291), (-46, 280), (-32, 145), (-28, 145)],
        [(-64, 290), (-46, 279), (-32, 145), (-27, 145)],
    ],
    3: [
        [(-184, 265), (-184, 277), (-97, 148), (-47, 148)],
        [(-83, 331), (-88, 277), (-64, 144), (-58, 145)],
        [(-87, 324), (-89, 276), (-64, 144), (-58, 145)],
    ],
    4: [
        [(-53, 125), (-53, 125), (-44, 91), (-44, 91)],
        [(-38, 168), (23, 197), (-15, 113), (0, 113)],
        [(-40, 165), (-20, 197), (-15, 110), (-2, 110)],
    ],
    5: [
        [(-115, 121), (-15, 121), (-89, 91), (-89, 91)],
        [(-38, 224), (51, 314), (-1, 151), (6, 132)],
        [(-48, 202), (17, 214), (6, 179), (0, 123)],
    ],
    6: [
        [(-67, 94), (-67, 94), (-50, 50), (-50, 50)],
        [(22, 104), (44, 129), (5, 66), (6, 60)],
        [(24, 108), (42, 123), (5, 66), (6, 60)],
    ],
    7: [
        [(-150, 90), (-150, 90), (-123, 48), (-123, 48)],
        [(-24, 125), (20, 155), (10, 72), (4, 72)],
        [(-31, 128), (28, 167), (11, 75), (5, 71)],
    ],
}
STAGES: dict[str, dict[str, Any]] = {
    "first": {"steps": 0},
    "(2.1)": {"update_information": False},
    "(2.2)": {"update_information": True},
}


def neighbours(ndim: int) -> tuple[tuple[int, ...], ...]:
    """The lags of their (3.1). In four dimensions they are those of three, one time step back."""
    lags = [lag for lag in product((1, 0, -1), repeat=min(ndim, 3)) if any(lag)]
    return tuple((*lag, 1) if ndim == 4 else lag for lag in lags)


def batch(table: int, side: int, seed: int, options: dict[str, Any]) -> list[tuple[float, bool]]:
    """For each of some draws, the error in ρ, and whether the last step was shortened."""
    ndim, rho = DESIGNS[table]
    model = ff.ARMA(ma={neighbours(ndim): rho})
    rng = np.random.default_rng([table, side, seed])
    method = ff.methods.ModifiedWhittle(first="grid", **options)
    with warnings.catch_warnings(action="ignore"):
        fields = ff.simulate(model, (side,) * ndim, size=BATCH, rng=rng)
        fits = [ff.fit(y, model, method=method) for y in fields]
    return [(next(iter(res.model.params.values())) - rho, not res.converged) for res in fits]


def measure(report: Report) -> None:
    count, scores = math.ceil(report.option("draws", quick=BATCH, full=PRINTED_DRAWS) / BATCH), []
    for table in DESIGNS if report.full else [2]:
        ndim, rho = DESIGNS[table]
        rows, shortened = [], []
        for (stage, settings), printed in zip(STAGES.items(), PRINTED[table], strict=True):
            cells, shortened = [], []
            for (side, g), pair in zip(COLUMNS[ndim], printed, strict=True):
                # The first estimate does not depend on g, so two columns share its pieces.
                options = settings if stage == "first" else settings | {"truncation": g}
                pieces = [report.piece(batch, table, side, i, options) for i in range(count)]
                errors, flags = np.concatenate(pieces).T
                cells.append(comparison(1e4 * errors, *pair, PRINTED_DRAWS))
                scores.append(gaps(1e4 * errors, *pair, PRINTED_DRAWS))
                shortened.append(f"{flags.mean():.0%}")
            rows.append([stage, *cells])
        report.table(
            f"Table {table}: d = {ndim}, ρ = {rho}; {count * BATCH} draws",
            ["n, g", *(f"{side**ndim}, {g}" for side, g in COLUMNS[ndim])],
            [*rows, ["Last step of (2.2) shortened", *shortened]],
        )
    report.note(tally(scores, "biases and deviations"))
