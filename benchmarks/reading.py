"""Reading text against ``pandas.read_csv``, and how the time grows with the size."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from common import best_time, machine, peak_bytes, print_table
from fieldfit._io import read_grid


def tables(rows: int) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """A name, a table of ``rows`` x 1,000 cells, and its dialect."""
    rng = np.random.default_rng(0)
    y = rng.normal(50, 10, (rows, 1000))
    row, col = np.indices(y.shape).reshape(2, -1) + 1
    long = pd.DataFrame({"row": row, "col": col, "yield": y.ravel()})
    yield "Long, 2 decimals", long.round(2), {}
    yield "Long, 17 digits", long, {}
    trial = long.round(2).assign(gen=rng.choice([f"G{i}" for i in range(200)], y.size))
    trial.loc[rng.random(y.size) < 0.05, "yield"] = np.nan
    trial = trial.sample(frac=1, random_state=0)
    yield "Long, shuffled, labels, gaps, decimal commas", trial, {"sep": ";", "decimal": ","}
    yield "Matrix", pd.DataFrame(y.round(2)), {}
    yield "Matrix with gaps", pd.DataFrame(y.round(2)).where(y < 65), {}


def read_all(path: Path) -> list[Any]:
    grid = read_grid(path)
    return [grid[name] for name in grid.columns]


def measure(path: Path) -> Iterator[list[Any]]:
    for (name, small, dialect), (_, large, _) in zip(tables(100), tables(1000), strict=True):
        times = []
        for table in (small, large):
            table.to_csv(path, index=False, na_rep="NA", **dialect)
            times.append(best_time(partial(read_grid, path), 5))
        # Taking turns exposes all three to the same load on the machine.
        jobs = (
            partial(read_grid, path),
            partial(read_all, path),
            partial(pd.read_csv, path, **dialect),
        )
        field, whole, pandas = np.min([[best_time(job, 1) for job in jobs] for _ in range(5)], 0)
        memory = peak_bytes(partial(read_all, path)) / path.stat().st_size
        yield [name, field, field / pandas, whole / pandas, times[1] / times[0], memory]


if __name__ == "__main__":
    print(f"{machine()}, pandas {pd.__version__}")
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            "Reading a million values",
            [
                "Table",
                "Seconds",
                "/ pandas (target 2)",
                "With labels / pandas",
                "/ a tenth of it",
                "Memory / file",
            ],
            measure(Path(folder, "table.csv")),
        )
