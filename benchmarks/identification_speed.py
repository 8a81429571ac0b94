"""The cost of the GPAC table, and of selection beside separate fits.

python benchmarks/identification_speed.py [--side 2048] [--cpu]
"""

import argparse
import contextlib
import time
import warnings

import fieldfit as ff
from common import best_time, fft_time, machine, print_table
from illig_truong_van import MODEL as PAPER

TRUTH = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3, (2, 0): -0.15, (2, 1): 0.1}, ma={(0, 1): 0.3})
CANDIDATES = [
    ff.ARMA.quadrant(p, q)
    for p in [(1, 0), (0, 1), (1, 1), (2, 1)]
    for q in [(0, 0), (0, 1), (1, 0), (1, 1)]
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=2048)
    parser.add_argument("--cpu", action="store_true", help="time selection by CPU time")
    options = parser.parse_args()
    print(machine())

    y = ff.simulate(PAPER, (500, 500), rng=0)
    jobs = [
        ("values", lambda: ff.gpac(y, (2, 2), (2, 2)), "25"),
        ("values and stderr", lambda: ff.gpac(y, (2, 2), (2, 2)).stderr, ""),
        ("values and suggest", lambda: ff.gpac(y, (2, 2), (2, 2)).suggest(), ""),
    ]
    rows = ([name, best_time(job, 7) / fft_time(y), target] for name, job, target in jobs)
    print_table("gpac(y, (2, 2), (2, 2)) at 500 x 500", ["", "FFT-times", "target"], rows)

    field = ff.simulate(TRUTH, (options.side,) * 2, rng=0)
    clock = time.process_time if options.cpu else time.perf_counter
    warnings.simplefilter("ignore")  # Some candidates are far from the truth, and say so.
    ff.fit(field, CANDIDATES[0])  # So that neither side pays for imports.
    start = clock()
    choice = ff.select(field, CANDIDATES)
    middle, shortfall = clock(), 0.0
    for model, llf in zip(CANDIDATES, choice.table["llf"], strict=True):
        with contextlib.suppress(ff.LimitError):
            shortfall = max(shortfall, ff.fit(field, model).llf - llf)
    shared, separate, unit = middle - start, clock() - middle, fft_time(field)
    print_table(
        f"{len(CANDIDATES)} AR and ARMA orders at {options.side} x {options.side}, in FFT-times",
        ["select", "separate fits", "ratio", "most llf lost", "chosen"],
        [
            [
                round(shared / unit),
                round(separate / unit),
                shared / separate,
                shortfall,
                ", ".join(choice.best.model.params),
            ]
        ],
    )


if __name__ == "__main__":
    main()
