"""The posterior sampler against numerical integration, on real data, and against the ML fit.

python benchmarks/posterior.py [tiny] [straw] [large] [--draws 1000] [--seeds 1] [--side 256]
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fieldfit as ff
from common import machine, print_table


def tiny(draws: int) -> Iterator[list[Any]]:
    """A 4 x 4 cepstral field of mean 0, whose two coefficients are integrated on a grid."""
    model = ff.Cepstral({(1, 0): 0.4})
    y, axes = ff.simulate(model, (4, 4), rng=0), (np.linspace(-4, 6, 201), np.linspace(-4, 4, 161))
    sigmas = np.array([ff.Cepstral({(1, 0): t}).covariance_matrix(y.shape) for t in axes[1]])
    forms = np.linalg.inv(sigmas) @ y.ravel() @ y.ravel()
    grid = np.meshgrid(*axes, indexing="ij", sparse=True)
    weights = np.exp(-(np.linalg.slogdet(sigmas)[1] + 16 * grid[0] + forms / np.exp(grid[0])) / 2)
    weights /= weights.sum()
    posterior = ff.sample_posterior(y, model, trend=None, draws=draws, rng=0)
    for (name, drawn), values in zip(posterior.draws.items(), grid, strict=True):
        mean = np.sum(weights * values)
        spread = np.sqrt(np.sum(weights * (values - mean) ** 2))
        yield [name, mean, drawn.mean(), spread / posterior.ess[name] ** 0.5, spread, drawn.std()]


def straw(path: Path, draws: int, seeds: int) -> Iterator[list[Any]]:
    y = ff.read_grid(path, value="straw")
    for seed in range(seeds):
        start = time.process_time()
        found = ff.sample_posterior(y, ff.Cepstral(2), trend="linear", draws=draws, rng=seed)
        sizes = [round(min(ess.values())) for ess in (found.ess, found.tail_ess)]
        yield [seed, f"{max(found.rhat.values()):.4f}", *sizes, time.process_time() - start]


def large(side: int, draws: int) -> Iterator[list[Any]]:
    model = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3})
    y = ff.simulate(model, (side, side), rng=0)
    res, posterior = ff.fit(y, model), ff.sample_posterior(y, model, draws=draws, rng=0)
    for name, drawn in posterior.draws.items():
        shift = (drawn.mean() - res.params[name]) / res.bse[name]
        yield [name, shift, drawn.std() / res.bse[name], round(posterior.ess[name])]


def main() -> None:
    data = Path(__file__).resolve().parents[2] / "shared" / "data" / "mercer_hall.csv"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["tiny", "straw", "large"])
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--side", type=int, default=256)
    parser.add_argument("--straw", type=Path, default=data, help="a table of row, col and straw")
    args = parser.parse_args()
    print(machine())
    if "tiny" in args.cases:
        headings = ["", "mean, integrated", "drawn", "Monte Carlo error", "sd, integrated", "drawn"]
        print_table("4 x 4, against numerical integration", headings, tiny(args.draws))
    if "straw" in args.cases:
        headings = ["seed", "largest R-hat", "least ESS", "least tail ESS", "CPU seconds"]
        print_table("Straw yields", headings, straw(args.straw, args.draws, args.seeds))
    if "large" in args.cases:
        headings = ["", "(mean - estimate) / std err", "sd / std err", "ESS"]
        print_table(
            f"{args.side} x {args.side}, against ML", headings, large(args.side, args.draws)
        )


if __name__ == "__main__":
    main()
