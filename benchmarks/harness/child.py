"""One job in a process of its own: for a peer's Python, a time limit, and true peak memory.

A job is a function that takes arrays and options by name, does the imports and any setting-up that
is not to be timed, and returns the function to time. That one returns figures that JSON can hold.
"""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .measure import Job, peak_resident_bytes, timed

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Outcome:
    """The best of the runs, and the resident bytes before the first and at their peak."""

    seconds: float
    cpu_seconds: float
    before: int
    peak: int
    figures: dict[str, Any]

    @property
    def extra(self) -> int:
        return self.peak - self.before


def run(
    job: Callable[..., Job],
    arguments: Mapping[str, Any],
    *,
    repeats: int = 1,
    python: Path | str = sys.executable,
    environment: Mapping[str, str] = os.environ,
    limit: float | None = None,
) -> Outcome:
    """Time a job. Past ``limit`` seconds it is ended, and ``TimeoutExpired`` is raised."""
    with tempfile.TemporaryDirectory() as folder:
        options = {}
        for name, value in arguments.items():
            if isinstance(value, np.ndarray):
                np.save(Path(folder, name), value)
            else:
                options[name] = value
        Path(folder, "order").write_bytes(pickle.dumps((job, options, repeats)))
        command = [str(python), "-m", __name__, folder]
        subprocess.run(
            command, cwd=ROOT, env=environment, timeout=limit, check=True, stdout=subprocess.DEVNULL
        )
        return Outcome(**json.loads(Path(folder, "outcome.json").read_text()))


def _serve(folder: str) -> None:
    job, options, repeats = pickle.loads(Path(folder, "order").read_bytes())
    arrays = {path.stem: np.load(path) for path in Path(folder).glob("*.npy")}
    work = job(**arrays, **options)
    before, runs = peak_resident_bytes(), []
    for _ in range(repeats):
        start = time.process_time()
        seconds, figures = timed(work)
        runs.append((seconds, time.process_time() - start))
    outcome = Outcome(*min(runs), before, peak_resident_bytes(), figures)
    # A file, since some peers print as they work.
    Path(folder, "outcome.json").write_text(json.dumps(vars(outcome), default=float))


if __name__ == "__main__":
    _serve(sys.argv[1])
