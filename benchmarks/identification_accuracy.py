"""How often suggest finds the order, and how often each test rejects, by simulation.

python benchmarks/identification_accuracy.py {orders,tests} [--replications N] [--side N] [--gaps F]
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import fieldfit as ff
from common import print_table
from illig_truong_van import MODEL as PAPER

AR = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3})
MA = ff.ARMA(ma={(1, 0): 0.4, (0, 1): 0.3})
WRONG = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3, (1, 1): -0.2})
ORDERS = [
    ("Illig & Truong-Van's ARMA", PAPER, (1, 1), (1, 1)),
    ("AR", ff.ARMA(ar={(1, 0): 0.3, (0, 1): 0.3, (2, 0): -0.2, (2, 1): 0.15}), (2, 1), (0, 0)),
    ("AR", ff.ARMA(ar={(0, 1): 0.5, (0, 2): -0.3}), (0, 2), (0, 0)),
    ("MA", ff.ARMA(ma={(1, 0): 0.3, (0, 1): 0.3, (0, 2): 0.2, (1, 2): 0.15}), (0, 0), (1, 2)),
    ("MA", ff.ARMA(ma={(1, 0): 0.5, (2, 0): 0.3}), (0, 0), (2, 0)),
    ("ar=[(1,0), (0,1)]", AR, (1, 1), (0, 0)),
    ("ma=[(1,0), (0,1)]", MA, (0, 0), (1, 1)),
    ("White noise", ff.ARMA(), (0, 0), (0, 0)),
]


def draws(model: ff.Model, options: argparse.Namespace, every: int = 1) -> Iterator[Any]:
    rng = np.random.default_rng([*repr(model).encode()])
    for _ in range(0, options.replications, every):
        y = ff.simulate(model, (options.side,) * 2, rng=rng)
        y[rng.random(y.shape) < options.gaps] = np.nan
        yield y


def suggestion(y: Any) -> Any:
    try:
        return ff.gpac(y, (2, 2), (2, 2)).suggest()
    except ff.ModelError:
        return None


def order_rows(options: argparse.Namespace) -> Iterator[list[Any]]:
    for name, model, p, q in ORDERS:
        found = sum(suggestion(y) == (p, q) for y in draws(model, options))
        yield [name, p, q, f"{found} of {options.replications}"]


def pvalues(y: Any) -> list[float]:
    """Of tests of the two-coefficient AR."""
    small, large = ff.fit(y, AR), ff.fit(y, ff.ARMA.quadrant(1))
    return [
        ff.lr_test(small, large).pvalue,
        large.wald_test("ar(1,1)").pvalue,
        ff.portmanteau(small).pvalue,
        ff.portmanteau(small, 1).pvalue,
    ]


def rejection_rows(options: argparse.Namespace) -> Iterator[list[Any]]:
    null, wrong = (
        np.mean([np.less(pvalues(y), 0.05) for y in draws(model, options, every)], axis=0)
        for model, every in [(AR, 1), (WRONG, 5)]  # Power needs fewer draws than a level does.
    )
    names = ["lr_test", "wald_test", "portmanteau", "portmanteau, max_lag=1"]
    yield from map(list, zip(names, null, wrong, strict=True))
    for neighbors, variance in [("rook", "randomisation"), ("queen", "normality")]:
        rates = [
            np.mean(
                [
                    ff.moran(y, neighbors=neighbors, variance=variance).pvalue < 0.05
                    for y in draws(model, options)
                ]
            )
            for model in (ff.ARMA(), ff.ARMA(ar={(1, 0): 0.1, (0, 1): 0.1}))
        ]
        yield [f"moran, {neighbors}, {variance}", *rates]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["orders", "tests"])
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--side", type=int, help="500 for orders and 20 for tests by default")
    parser.add_argument("--gaps", type=float, default=0.0, help="the share of sites to drop")
    options = parser.parse_args()
    options.side = options.side or (500 if options.study == "orders" else 20)
    size = (
        f"{options.replications} draws of {options.side} x {options.side}, {options.gaps:.0%} gaps"
    )
    if options.study == "orders":
        print_table(f"Orders found: {size}", ["model", "p", "q", "found"], order_rows(options))
    else:
        warnings.simplefilter("ignore", ff.BoundaryWarning)
        headings = ["test", "true model", "wrong model"]
        print_table(f"Rejections at 5%: {size}", headings, rejection_rows(options))


if __name__ == "__main__":
    main()
