"""An exact fit to a float32 field that is never held whole, in full mode of a billion sites."""

import time
from itertools import pairwise
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import NDArray

import fieldfit as ff

from ..harness import child
from ..harness.measure import Job
from ..harness.report import Report

# Each row follows from the one above, and the noise is random bytes: both are quick to generate.
WEIGHTS = np.array([0.1, 0.25, 0.15], np.float32)
MODEL = ff.ARMA(
    ar={(1, across): float(weight) for across, weight in zip((-1, 0, 1), WEIGHTS, strict=True)},
    sigma2=(256**2 - 1) / 12,
)
CHUNK, MARGIN = 2048, 24  # The filter forgets its start within the margin, to float32's rounding.


def noise(row: int, column: int) -> NDArray[np.int8]:
    """One cell of a grid whose even lines are margins, which neighbouring chunks share."""
    height, width = (CHUNK - MARGIN if index % 2 else MARGIN for index in (row, column))
    words = np.random.PCG64([row, column]).random_raw((height, width // 8))
    return np.asarray(words).view(np.int8)


def chunk(block_id: tuple[int, int]) -> NDArray[np.float32]:
    """Part of one stationary field that follows ``MODEL``."""
    top, left = (2 * index for index in block_id)
    cells = [[noise(top + i, left + j) for j in range(4)] for i in range(3)]
    x = np.block(cells)[:, : CHUNK + 2 * MARGIN].astype(np.float32)
    for above, row in pairwise(x):
        row += np.convolve(above, WEIGHTS, "same")
    return x[MARGIN:, MARGIN:-MARGIN]


def generate_and_fit(count: int) -> Job:
    """A job for ``child.run``, on ``count`` chunks along each axis."""
    made: list[float] = []

    def timed_chunk(block_id: tuple[int, int]) -> NDArray[np.float32]:
        start = time.thread_time()
        values = chunk(block_id)
        made.append(time.thread_time() - start)
        return values

    y = da.map_blocks(timed_chunk, chunks=[(CHUNK,) * count] * 2, meta=np.empty((0, 0), "f4"))

    def work() -> dict[str, Any]:
        start = time.thread_time()
        res = ff.fit(y, MODEL, method="exact")
        errors = (
            abs(res.params[name] - true) / res.bse[name] for name, true in MODEL.params.items()
        )
        return {
            "exact": bool(res.converged and res.llf_exact),
            "error": max(errors),
            "readings": len(made) / count**2,
            "generating": sum(made),
            "serial": time.thread_time() - start,
        }

    return work


def measure(report: Report) -> None:
    count = report.option("chunks", quick=2, full=16)
    fit, side = child.run(generate_and_fit, {"count": count}), count * CHUNK
    found, peak = fit.figures, round(fit.peak / 2**20)
    case = f"{side:,} × {side:,} float32 sites ({4 * side**2 / 2**30:.2g} GiB)"
    report.table(
        f"An exact fit of an AR to {case}, from generated Dask chunks",
        ["Measure", "Value"],
        [
            ("Converged, with an exact likelihood", found["exact"]),
            ("Largest error of an estimate, in standard errors", found["error"]),
            ("Resident memory before the fit, MiB", round(fit.before / 2**20)),
            ("Peak resident memory, MiB", peak),
            ("Readings of the field", found["readings"]),
            ("Wall time, s", fit.seconds),
            ("CPU time to generate the chunks, s", found["generating"]),
            ("CPU time to fit, s", fit.cpu_seconds - found["generating"]),
            ("Of which on the calling thread, s", found["serial"]),
        ],
    )
    report.target(f"Exact fit to {case}: peak MiB", peak, at_most=1024, full_only=True)
    report.headline(f"An exact fit to {case} peaks at {peak} MiB of memory.")
