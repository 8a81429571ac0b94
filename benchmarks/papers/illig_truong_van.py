"""Table 1 of Illig & Truong-Van (2006): the GPAC of their ARMA((1,1), (1,1)), by simulation."""

import math
from typing import Any

import numpy as np

import fieldfit as ff

from ..cases import ILLIG_ARMA
from ..harness.report import Report
from .agreement import gaps, tally

PRINTED_DRAWS, BATCH = 500, 20
SHIFTS = [(0, 0), (1, 0), (1, 1), (0, 1), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2)]
# By order, the printed mean and deviation at each shift; "inf" stands for a deviation above 10.
PRINTED = {
    (1, 0): "0.8839 0.0015, 0.8001 0.0028, 0.8000 0.0033, 0.8817 0.0019, 0.8001 0.0035, "
    "0.8000 0.0041, 0.7999 0.0059, 0.7999 0.0048, 0.8816 0.0030",
    (1, 1): "-0.7503 0.0013, -0.6594 0.0038, -0.5598 0.0070, -0.6101 0.0031, 1.2633 inf, "
    "-0.7943 7.5309, -0.9463 4.8276, -0.7276 2.4618, -0.5804 2.4876",
    (0, 1): "0.8458 0.0019, 0.8437 0.0022, 0.6997 0.0047, 0.6998 0.0041, 0.8437 0.0030, "
    "0.6996 0.0059, 0.6995 0.0082, 0.6997 0.0065, 0.6998 0.0057",
    (2, 0): "-0.3389 0.0034, 0.0002 0.0123, 0.0002 0.0148, -0.3291 0.0040, 8.4097 inf, "
    "-0.4678 4.9409, 0.0807 inf, 0.0004 0.0211, -0.3290 0.0060",
    (2, 1): "0.2977 0.0021, -0.0001 0.0074, -0.0003 0.0185, 0.1986 0.0050, -0.7826 inf, "
    "0.2643 5.5446, 3.4385 inf, 4.1879 inf, 0.2587 6.5056",
    (2, 2): "-0.1814 0.0022, 0.0000 0.0065, 0.0000 0.0180, -0.0005 0.0051, -1.7500 inf, "
    "-0.0068 0.1577, -2.6723 inf, -0.0063 0.1868, 0.0083 5.4054",
    (1, 2): "0.3932 0.0018, 0.2865 0.0058, -0.0018 0.0179, -0.0001 0.0055, 0.6953 6.1800, "
    "0.8073 6.2602, 0.6075 7.0709, 4.8234 inf, 3.3525 inf",
    (0, 2): "-0.4341 0.0032, -0.4268 0.0038, 0.0001 0.0125, 0.0002 0.0109, -0.4268 0.0050, "
    "-0.0002 0.0158, 1.0313 inf, -0.5992 7.6359, 1.2197 inf",
}


def batch(seed: int) -> tuple[list[Any], Any]:
    """The values of some draws, and the standard errors of one, which vary far less."""
    rng, values = np.random.default_rng([2006, seed]), []
    for _ in range(BATCH):
        table = ff.gpac(ff.simulate(ILLIG_ARMA, (500, 500), rng=rng), (2, 2), (2, 2))
        values.append(table.values)
    return values, table.stderr


def measure(report: Report) -> None:
    count = math.ceil(report.option("draws", quick=BATCH, full=PRINTED_DRAWS) / BATCH)
    batches, errors = zip(*(report.piece(batch, seed) for seed in range(count)), strict=True)
    values, exact = np.concatenate(batches), ff.gpac(ILLIG_ARMA, (2, 2), (2, 2)).values
    mean, spread = values.mean(axis=0), values.std(axis=0, ddof=1)
    ratios = np.mean(errors, axis=0) / spread

    regular, singular, scores = [], [], []
    for order, printed in PRINTED.items():
        for shift, pair in zip(SHIFTS, printed.split(", "), strict=True):
            cell, (their_mean, their_spread) = order + shift, pair.split()
            theirs = f"{their_mean} ({their_spread.replace('inf', 'over 10')})"
            ours = f"{mean[cell]:z.4f} ({spread[cell]:.4f})"
            if math.isnan(exact[cell]):
                singular.append([order, shift, theirs, ours])
                continue
            regular.append(
                [order, shift, f"{exact[cell]:z.4f}", theirs, ours, f"{ratios[cell]:.2f}"]
            )
            scores.append(gaps(values[:, *cell], *map(float, pair.split()), PRINTED_DRAWS))

    report.table(
        f"The regular cells: mean (deviation) of {len(values)} draws of 500 × 500",
        ["Order", "Shift", "Exact", "Printed", "Ours", "Our standard error / deviation"],
        regular,
    )
    report.note(
        f"The Monte Carlo error of our mean is {len(values) ** -0.5:.1%} of the deviation, and "
        f"that of the deviation is {(2 * len(values)) ** -0.5:.1%} of itself. "
        f"{tally(scores, 'means and deviations')}"
    )
    report.table("The singular cells", ["Order", "Shift", "Printed", "Ours"], singular)
    name = "GPAC standard error / real spread, largest departure from 1"
    report.target(name, np.abs(ratios[np.isfinite(exact)] - 1).max(), at_most=0.2, full_only=True)
