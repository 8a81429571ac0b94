"""What ``import fieldfit`` adds to NumPy's own import."""

import subprocess
import sys

from ..harness.report import Report

PROGRAM = """
import time
marks = [time.perf_counter()]
import numpy
marks.append(time.perf_counter())
import fieldfit
marks.append(time.perf_counter())
fieldfit.fit
marks.append(time.perf_counter())
print(*(after - before for before, after in zip(marks, marks[1:])))
"""


def measure(report: Report) -> None:
    runs = [
        map(float, subprocess.check_output([sys.executable, "-c", PROGRAM]).split())
        for _ in range(report.option("repeats", quick=2, full=7))
    ]
    numpy, ours, first_use = (1e3 * min(times) for times in zip(*runs, strict=True))
    headings = ["`import numpy`", "Then `import fieldfit`", "Then the name `fieldfit.fit`"]
    report.table("Imports, in ms", headings, [[numpy, ours, first_use]])
    report.target("`import fieldfit` / `import numpy`", ours / numpy, at_most=0.5)
