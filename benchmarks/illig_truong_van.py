"""Table 1 of Illig & Truong-Van (2006): the GPAC of their ARMA((1,1), (1,1)), by simulation.

python benchmarks/illig_truong_van.py [--replications 500] [--side 500]
"""

import argparse
import math

import numpy as np

import fieldfit as ff
from common import print_table

MODEL = ff.ARMA(
    ar={(1, 0): 0.8, (0, 1): 0.7, (1, 1): -0.56}, ma={(1, 0): 0.5, (0, 1): 0.8, (1, 1): 0.3}
)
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--side", type=int, default=500)
    options = parser.parse_args()
    rng, draws, errors = np.random.default_rng(2006), [], []
    for _ in range(options.replications):
        table = ff.gpac(ff.simulate(MODEL, (options.side,) * 2, rng=rng), (2, 2), (2, 2))
        draws.append(table.values)
        if len(errors) < 20:  # They vary far less than the values do.
            errors.append(table.stderr)
    values = np.array(draws)
    exact, spread = ff.gpac(MODEL, (2, 2), (2, 2)).values, values.std(axis=0, ddof=1)
    ratios = np.mean(errors, axis=0) / spread

    rows = []
    for order, printed in PRINTED.items():
        for shift, pair in zip(SHIFTS, printed.split(", "), strict=True):
            cell, (mean, deviation) = order + shift, pair.replace("inf", ">10").split()
            regular = not math.isnan(exact[cell])
            rows.append(
                [
                    order,
                    shift,
                    f"{exact[cell]:z.4f}" if regular else "singular",
                    f"{mean} ({deviation})",
                    f"{values[:, *cell].mean():z.4f} ({spread[cell]:.4f})",
                    f"{ratios[cell]:.2f}" if regular else "",
                ]
            )
    print_table(
        f"Mean (deviation) of {options.replications} draws of {options.side} x {options.side}",
        ["order", "shift", "exact", "printed", "fieldfit", "stderr / deviation"],
        rows,
    )
    ratios = ratios[np.isfinite(exact)]
    print(
        f"\nIn the {len(ratios)} regular cells the mean standard error is {ratios.min():.2f} to "
        f"{ratios.max():.2f} times the deviation (target: 0.8 to 1.2)."
    )


if __name__ == "__main__":
    main()
