"""Tables 2 to 7 of Robinson & Vidal Sanz, regenerated beside the printed values.

python benchmarks/robinson_vidal_sanz.py [--replications 100] [--tables 2 3 4 5 6 7]
"""

import argparse
import math
import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

import fieldfit as ff
from common import print_table

PRINTED_REPLICATIONS = 100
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


def estimates(fields: Any, model: ff.Model, **options: Any) -> tuple[Any, int]:
    """Each field's estimate of ρ, and how many of them had their last step shortened."""
    method = ff.methods.ModifiedWhittle(first="grid", **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fits = [ff.fit(y, model, method=method) for y in fields]
    values = [next(iter(res.model.params.values())) for res in fits]
    return np.array(values), sum(not res.converged for res in fits)


def rows(table: int, count: int) -> Iterator[list[Any]]:
    ndim, rho = DESIGNS[table]
    model, first = ff.ARMA(ma={neighbours(ndim): rho}), {}
    for column, (side, g) in enumerate(COLUMNS[ndim]):
        fields = ff.simulate(model, (side,) * ndim, size=count, rng=100 * table + side)
        for (stage, options), printed in zip(STAGES.items(), PRINTED[table], strict=True):
            if stage == "first" and side not in first:  # It does not depend on g.
                first[side] = estimates(fields, model, **options)
            values, shortened = (
                first[side]
                if stage == "first"
                else estimates(fields, model, truncation=g, **options)
            )
            bias, spread = values.mean() - rho, values.std(ddof=1)
            their_bias, their_spread = np.array(printed[column]) * 1e-4
            error = math.sqrt(spread**2 / count + their_spread**2 / PRINTED_REPLICATIONS)
            relative_error = math.sqrt(0.5 / count + 0.5 / PRINTED_REPLICATIONS)
            differences = {
                "bias": (bias - their_bias) / error,
                "s.d.": (spread / their_spread - 1) / relative_error,
            }
            yield [
                f"{side**ndim}, {g}",
                stage,
                f"{bias:.4f} ± {spread / math.sqrt(count):.4f}",
                f"{their_bias:.4f}",
                f"{spread:.4f} ± {spread / math.sqrt(2 * count):.4f}",
                f"{their_spread:.4f}",
                shortened,
                ", ".join(name for name, z in differences.items() if abs(z) > 3),
            ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--tables", type=int, nargs="+", choices=DESIGNS, default=list(DESIGNS))
    arguments = parser.parse_args()
    headings = ["n, g", "estimate", "bias", "printed", "s.d.", "printed", "shortened", "differs"]
    for number in arguments.tables:
        title = "Table {}: d = {}, ρ = {}".format(number, *DESIGNS[number])
        print_table(title, headings, rows(number, arguments.replications))
    print("\nA cell differs if the gap exceeds 3 Monte Carlo errors of both studies together.")
