"""An exact fit to a float32 field that is never held whole, by default of a billion sites."""

import argparse
import resource
import sys
import time
from itertools import pairwise

import dask.array as da
import numpy as np
from numpy.typing import NDArray

import fieldfit as ff
from common import machine, print_table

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


def peak_resident_mib() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chunks", type=int, default=16, help=f"of {CHUNK} sites, on each axis")
    count = parser.parse_args().chunks
    made: list[float] = []

    def timed_chunk(block_id: tuple[int, int]) -> NDArray[np.float32]:
        start = time.thread_time()
        values = chunk(block_id)
        made.append(time.thread_time() - start)
        return values

    y = da.map_blocks(timed_chunk, chunks=[(CHUNK,) * count] * 2, meta=np.empty((0, 0), "f4"))
    print(machine())
    before, start = peak_resident_mib(), time.perf_counter()
    cpu, serial = time.process_time(), time.thread_time()
    res = ff.fit(y, MODEL)
    cpu, serial = time.process_time() - cpu - sum(made), time.thread_time() - serial
    errors = [abs(res.params[name] - true) / res.bse[name] for name, true in MODEL.params.items()]
    print_table(
        f"An exact fit to {y.shape[0]:,} x {y.shape[1]:,} sites ({y.nbytes / 2**30:.2f} GiB)",
        ["Measure", "Value"],
        [
            ("Method, converged, exact", f"{res.method}, {res.converged}, {res.llf_exact}"),
            ("Largest error of an estimate, in standard errors", max(errors)),
            ("Resident memory before the fit, MiB", round(before)),
            ("Peak resident memory, MiB (target: under 1,024)", round(peak_resident_mib())),
            ("Readings of the field", len(made) / count**2),
            ("Wall time, s", time.perf_counter() - start),
            ("CPU time to generate the chunks, s", sum(made)),
            ("CPU time to fit, s", cpu),
            ("Of which on the calling thread, s", serial),
        ],
    )


if __name__ == "__main__":
    main()
