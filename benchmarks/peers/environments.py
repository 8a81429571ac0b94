"""Installs each peer from PyPI into a virtual environment of its own, and runs its jobs there."""

import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ..harness import child
from ..harness.measure import Job
from ..harness.report import Report, Unavailable

VERSIONS = {
    "debiased-spatial-whittle": "2.2.0",
    "gpboost": "1.8.0",
    "spreg": "1.9.0",
    "gstools": "1.7.0",
    "statsmodels": "0.15.0",
}
EXTRAS = {"gstools": "[rust]"}  # Its parallel back end.
# Everyone gets every core.
ALL_CORES = {name: value for name, value in os.environ.items() if not name.endswith("NUM_THREADS")}


class Peer:
    """A package, installed on first use under ``build/peers`` or ``$FIELDFIT_PEERS``."""

    def __init__(self, report: Report, package: str) -> None:
        self.name = f"{package} {VERSIONS[package]}"
        self.limit = report.option("limit", quick=20, full=90)
        folder = Path(os.environ.get("FIELDFIT_PEERS", child.ROOT / "build" / "peers"), package)
        self._python = folder.absolute() / "bin" / "python"
        self._environment = {k: v for k, v in ALL_CORES.items() if k != "PYTHONPATH"}
        self._environment["PYTHONWARNINGS"] = "ignore"
        self._install(folder, f"{package}{EXTRAS.get(package, '')}=={VERSIONS[package]}")

    def run(
        self, job: Callable[..., Job], arguments: Mapping[str, Any], repeats: int = 1
    ) -> child.Outcome | None:
        """The job's outcome, or None if it ran past the time limit."""
        try:
            return child.run(
                job,
                arguments,
                repeats=repeats,
                python=self._python,
                environment=self._environment,
                limit=self.limit,
            )
        except subprocess.TimeoutExpired:
            return None

    def _install(self, folder: Path, requirement: str) -> None:
        stamp = folder / "installed"
        if stamp.exists() and stamp.read_text() == requirement:
            return
        print(f"Installing {requirement} in {folder}.\n", flush=True)
        for command in (
            [sys.executable, "-m", "venv", folder],
            [self._python, "-m", "pip", "install", "--quiet", requirement],
        ):
            done = subprocess.run(command, env=self._environment, capture_output=True, text=True)
            if done.returncode:
                raise Unavailable(f"{requirement} did not install:\n{done.stderr}")
        stamp.write_text(requirement)


def ours(job: Callable[..., Job], arguments: Mapping[str, Any], repeats: int = 1) -> child.Outcome:
    """A job in this Python, under the same conditions as a peer's."""
    return child.run(job, arguments, repeats=repeats, environment=ALL_CORES)
