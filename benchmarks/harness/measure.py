"""Clocks, memory gauges and the description of the machine. It runs in the peers' Pythons too."""

import os
import platform
import re
import resource
import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

Job = Callable[[], Any]


def timed(job: Job, clock: Callable[[], float] = time.perf_counter) -> tuple[float, Any]:
    """The seconds that one run takes, and its result."""
    start = clock()
    result = job()
    return clock() - start, result


def best_time(job: Job, repeats: int = 3) -> float:
    """The shortest wall time of several runs, in seconds."""
    return min(timed(job)[0] for _ in range(repeats))


def in_units(seconds: Callable[[], float], unit: Callable[[], float], rounds: int) -> list[float]:
    """The medians of a time and of its ratio to a unit, which is timed again beside each.

    A machine's speed changes from second to second, and a short job may fall in one slow spell.
    """
    pairs = [(seconds(), unit()) for _ in range(rounds)]
    return [statistics.median(t for t, _ in pairs), statistics.median(t / u for t, u in pairs)]


def fft_time(y: Any) -> float:
    """One single-threaded ``scipy.fft.rfftn`` of ``y``: the unit for large lattices."""
    import scipy.fft

    return best_time(lambda: scipy.fft.rfftn(y, workers=1), 3 if y.size > 2**23 else 9)


def cholesky_time(sigma: Any, threads: int, repeats: int) -> float:
    """One dense Cholesky factorisation by SciPy: the unit for small lattices."""
    import scipy.linalg
    from threadpoolctl import threadpool_limits

    with threadpool_limits(threads):
        # The transpose is in Fortran's order, which spares LAPACK a reordering.
        return best_time(lambda: scipy.linalg.cholesky(sigma.T, check_finite=False), repeats)


def peak_bytes(job: Job) -> int:
    """The most memory that ``job`` holds at once in arrays and Python objects.

    The core's scratch space is not seen: ``child.run`` measures the resident size, which has it.
    """
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def peak_resident_bytes() -> int:
    """The largest resident size of this process so far."""
    # On Linux, getrusage's figure starts from the parent's.
    if kib := _system_fact("/proc/self/status", "VmHWM"):
        return 1024 * int(kib.split()[0])
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def foreign_cpu_seconds() -> float:
    """The CPU time so far of everything but this process and its children; 0 if unknown."""
    path = Path("/proc/stat")
    if not path.exists():
        return 0.0
    user, nice, system = map(int, path.read_text().split()[1:4])
    return (user + nice + system) / os.sysconf("SC_CLK_TCK") - sum(os.times()[:4])


def machine() -> str:
    """The hardware, the versions, and any variable that limits threads."""
    processor = _system_fact("/proc/cpuinfo", "model name") or platform.machine()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    packages = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy"))
    limits = [f"; {name}={os.environ[name]}" for name in os.environ if name.endswith("NUM_THREADS")]
    return (
        f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}; "
        f"Python {platform.python_version()}, {packages}{''.join(sorted(limits))}"
    )


def _system_fact(file: str, name: str) -> str | None:
    path = Path(file)
    found = path.exists() and re.search(rf"^{name}\s*:\s*(.*)", path.read_text(), re.MULTILINE)
    return found[1] if found else None
