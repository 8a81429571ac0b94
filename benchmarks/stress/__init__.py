"""Random hard fits. Each must end at a maximum, or warn, or raise one of fieldfit's own errors.

Options: ``fits`` and ``first`` choose the cases. With ``log``, a folder, each finished case is kept
there and is not run again, so a run can be stopped and resumed.
"""

import faulthandler
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..harness.report import Report
from .cases import draw_case
from .trial import OUTCOMES, Trial, run

_BETTER = 0.01  # A gain in log-likelihood that marks another maximum.


def measure(report: Report) -> None:
    fits, first = report.option("fits", quick=30, full=2000), report.option("first", 0)
    trials = list(_trials(range(first, first + fits), report.option("log", "")))
    for column, heading in (("kind", "Data"), ("group", "Model"), ("method", "Method")):
        counts = Counter((getattr(trial, column), trial.outcome) for trial in trials)
        names = sorted({name for name, _ in counts}, key=str.lower)
        rows = [[name, *(counts[name, outcome] for outcome in OUTCOMES)] for name in names]
        headings = [heading, *map(str.capitalize, OUTCOMES)]
        report.table(f"{fits:,} random fits, by {heading.lower()}", headings, rows)

    results = [trial for trial in trials if trial.outcome != "error"]
    report.note(
        f"`llf` was held to an independent covariance in {sum(t.independent for t in results):,} "
        f"of the {len(results):,} results."
    )
    gains = [(trial.gain, trial.outcome) for trial in trials if trial.gain is not None]
    worse = [(gain, outcome) for gain, outcome in gains if gain > _BETTER]
    report.note(
        f"A start from the true values found a higher maximum in {len(worse)} of {len(gains):,} "
        f"exact fits, by at most {max(worse, default=[0])[0]:.2g} in `llf`; "
        f"{sum(outcome == 'maximum' for _, outcome in worse)} of those had given no warning. It "
        f"found a lower one in {sum(gain < -_BETTER for gain, _ in gains)}."
    )
    seconds = [trial.seconds for trial in trials]
    report.note(
        f"CPU seconds for a fit: median {np.median(seconds):.2f}, 99th percentile "
        f"{np.quantile(seconds, 0.99):.1f}, longest {max(seconds):.1f}."
    )
    report.target("Faults in the stress run", sum(t.outcome == "fault" for t in trials), at_most=0)
    report.target("Random fits in the stress run", fits, at_least=2000, full_only=True)


def _trials(numbers: range, folder: str) -> Iterator[Trial]:
    faulthandler.enable()  # A crash then shows where it happened.
    log = Path(folder, "stress.jsonl")
    log.parent.mkdir(parents=True, exist_ok=True)
    lines = log.read_text().splitlines() if folder and log.exists() else []
    done = {trial.number: trial for trial in (Trial(*json.loads(line)) for line in lines)}
    for number in numbers:
        trial = done.get(number) or run(draw_case(number))
        if folder and number not in done:
            with log.open("a") as file:
                print(json.dumps(trial), file=file)
        if trial.outcome == "fault":
            print(f"{draw_case(number)}\n  {trial.detail}", flush=True)
        yield trial
