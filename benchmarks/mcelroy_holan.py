"""McElroy & Holan (2014), Table 1: exact estimates of a cepstral field, beside the printed ones.

python benchmarks/mcelroy_holan.py [draws] [rows columns]
"""

import sys

import numpy as np

import fieldfit as ff
from common import print_table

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


def table(shape: tuple[int, int], draws: int) -> None:
    truth = {name: figures[0] / 1000 for name, figures in PRINTED.items()}
    model = ff.Cepstral(2).with_params({n: v for n, v in truth.items() if n.startswith("theta")})
    exog = dict(zip(("row", "column"), np.indices(shape) + 1, strict=True))
    mean = truth["const"] + sum(truth[name] * values for name, values in exog.items())
    fits = [
        ff.fit(mean + x, model, exog=exog) for x in ff.simulate(model, shape, size=draws, rng=0)
    ]
    place, rows = 1 + 2 * SHAPES.index(shape), []
    for name, figures in PRINTED.items():
        ours = [fit.params[name] for fit in fits]
        printed_mean, printed_sd = (figure / 1000 for figure in figures[place : place + 2])
        values = (truth[name], np.mean(ours), printed_mean, np.std(ours, ddof=1), printed_sd)
        rows.append([f"`{name}`", *(f"{value:.3f}" for value in values)])
    headings = ["Parameter", "True", "Mean", "Printed", "SD", "Printed"]
    print_table(f"{shape[0]} x {shape[1]}, {draws} draws", headings, rows)


if __name__ == "__main__":
    count, *sides = [int(word) for word in sys.argv[1:]] or [200]
    for each in [(sides[0], sides[1])] if sides else SHAPES:
        table(each, count)
