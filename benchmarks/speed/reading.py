"""Reading text against ``pandas.read_csv``, and how the time grows with the size."""

import csv
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import fieldfit as ff

from ..harness.measure import peak_bytes, timed
from ..harness.report import Report

COLUMNS = 1000


def tables(rows: int) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """A name, a table of ``rows`` x ``COLUMNS`` cells, and how it is written."""
    rng = np.random.default_rng(0)
    y = rng.normal(50, 10, (rows, COLUMNS))
    row, col = np.indices(y.shape).reshape(2, -1) + 1
    long = pd.DataFrame({"row": row, "col": col, "yield": y.ravel()})
    yield "Long, 2 decimals", long.round(2), {}
    yield "Long, 17 digits", long, {}
    yield "Long, quoted, CR LF", long.round(2), {"quoting": csv.QUOTE_ALL, "lineterminator": "\r\n"}
    trial = long.round(2).assign(gen=rng.choice([f"G{i}" for i in range(200)], y.size))
    trial.loc[rng.random(y.size) < 0.05, "yield"] = np.nan
    trial = trial.sample(frac=1, random_state=0)
    yield "Long, shuffled, labels, gaps, decimal commas", trial, {"sep": ";", "decimal": ","}
    yield "Matrix with gaps", pd.DataFrame(y.round(2)).where(y < 65), {}


def read_all(path: Path) -> list[Any]:
    """The field and every other column, each laid out on the grid."""
    grid = ff.read_grid(path)
    return [grid[name] for name in grid.columns]


def compare(folder: Path, rows: int, repeats: int) -> Iterator[list[Any]]:
    tenth, whole = folder / "tenth.csv", folder / "whole.csv"
    for (name, small, style), (_, large, _) in zip(tables(rows // 10), tables(rows), strict=True):
        small.to_csv(tenth, index=False, na_rep="NA", **style)
        large.to_csv(whole, index=False, na_rep="NA", **style)
        dialect = {key: style[key] for key in ("sep", "decimal") if key in style}
        jobs = (
            partial(read_all, whole),
            partial(read_all, tenth),
            partial(pd.read_csv, whole, **dialect),
        )
        # Taking turns exposes all three to the same load on the machine.
        runs = [[timed(job, time.process_time)[0] for job in jobs] for _ in range(repeats)]
        ours, of_tenth, pandas = np.min(runs, axis=0)
        memory = peak_bytes(partial(read_all, whole)) / whole.stat().st_size
        yield [name, ours, ours / pandas, ours / of_tenth, memory]


def measure(report: Report) -> None:
    rows = report.option("rows", quick=50, full=1000)
    with tempfile.TemporaryDirectory() as folder:
        results = list(compare(Path(folder), rows, 7 if report.full else 2))
    report.table(
        f"Reading {rows * COLUMNS:,} values beside pandas {pd.__version__}, on one thread",
        ["Table", "CPU seconds", "/ `read_csv`", "/ a tenth of it", "Memory / file"],
        results,
    )
    slowest, growth = (max(row[place] for row in results) for place in (2, 3))
    report.target("Reading a table / pandas, the worst", slowest, at_most=2, full_only=True)
    report.target("Reading a table / a tenth of it, the worst", growth, at_most=13, full_only=True)
