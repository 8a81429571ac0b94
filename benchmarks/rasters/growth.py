"""How the time and the memory of fits under clouds grow, in memory and on disk."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import fieldfit as ff

from .. import jobs
from ..cases import clouds
from ..harness import child
from ..harness.measure import Job, timed
from ..harness.report import Report, lattice
from .data import raster, reference_fft

MODEL = ff.Matern(0.5, length=30.0)
BLOCK = 2048  # The field on disk repeats a block of this side.


def cloudy(side: int) -> Any:
    y = ff.simulate(MODEL, (side, side), rng=0)
    return np.where(clouds(y.shape, 12), np.nan, y)


def fit_from_disk(path: str) -> Job:
    """A job for ``child.run``."""
    return lambda: ff.fit(np.load(path, mmap_mode="r"), MODEL, method="vecchia").params


def in_memory(report: Report) -> None:
    rows = []
    for side in (632, 2000) if report.full else (200, 400):
        unit, outcome = reference_fft(), child.run(jobs.fit, {"y": cloudy(side), "model": MODEL})
        per_million = outcome.seconds / unit / side**2 * 1e6
        rows.append([lattice((side, side)), outcome.seconds, per_million, outcome.extra / side**2])
    headings = ["Lattice", "Seconds", "Reference FFTs for a million cells", "Bytes for a cell"]
    report.table(
        "The default fit of an exponential field of length 30, 30% under clouds", headings, rows
    )
    most, growth = max(row[3] for row in rows), rows[1][2] / rows[0][2]
    report.target("Exact fit under clouds: bytes for a cell", most, at_most=1200, full_only=True)
    report.target(
        "Exact fit under clouds: time for a cell, at 4 million over 0.4",
        growth,
        at_most=1.5,
        full_only=True,
    )


def standard_errors(report: Report) -> None:
    y, rows = raster(report, "modis_lst_clouds")[:300, :300], []
    for model in ff.Matern(0.5, length=200.0), ff.Matern(1.5, length=6.0) + ff.WhiteNoise(0.01):
        unit, filled = reference_fft(), ff.impute(y, model)
        seconds = timed(lambda filled=filled: filled.stderr)[0]
        rows.append([f"`{model!r}`", seconds, seconds / unit])
    title = f"Standard errors for 300 × 300 sites, {np.isnan(y).mean():.0%} under real clouds"
    report.table(title, ["Model", "Seconds", "Reference FFTs"], rows)
    report.target(
        "Standard errors for 300 × 300 sites, reference FFTs",
        max(row[2] for row in rows),
        at_most=300,
    )


def on_disk(report: Report) -> None:
    side = report.option("side", quick=BLOCK, full=4 * BLOCK)
    with tempfile.TemporaryDirectory() as folder:
        path, block = Path(folder, "field.npy"), cloudy(BLOCK).astype(np.float32)
        # Mirror images join without a step.
        np.save(path, np.pad(block, (0, side - BLOCK), "symmetric"))
        outcome = child.run(fit_from_disk, {"path": str(path)})
    case = f'`method="vecchia"` on {lattice((side, side))} cloudy sites on disk'
    row = [outcome.seconds, round(outcome.peak / 2**20), outcome.figures["length"]]
    report.table(f"{case}, of the same model", ["Seconds", "Peak MiB", "Length"], [row])
    report.target(f"{case}: peak MiB", row[1], at_most=1024)


def measure(report: Report) -> None:
    in_memory(report)
    standard_errors(report)
