"""Where the time of a large exact fit goes."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest import mock

import fieldfit as ff
from fieldfit._data.sample import Sample
from fieldfit._solvers.unported import Unported
from fieldfit.methods import _exact

from ..cases import BENCHMARK_ARMA
from ..harness.measure import fft_time
from ..harness.report import Report, lattice

PILOT, REST = "Starting values, from the middle", "The search's own steps, and standard errors"
STAGES = {
    "The scan that checks and centres the data": (Sample, "__init__"),
    "Lag products": (Sample, "lag_products"),
    PILOT: (_exact, "starting_models"),
    "Evaluations of the boundary terms, with gradients": (Unported, "evaluate"),
    "Confirming the accuracy on larger folds": (Unported, "error"),
}


class Stopwatch:
    """Charges time to the innermost running stage. The pilot fit keeps all of its own."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self._stage, self._since = REST, time.perf_counter()

    def switch(self, stage: str) -> str:
        """Returns the stage that was running."""
        now, before = time.perf_counter(), self._stage
        self.seconds.update({before: now - self._since})
        self._stage, self._since = stage, now
        return before

    def timing(self, stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            outer = self.switch(PILOT if self._stage == PILOT else stage)
            try:
                return function(*arguments)
            finally:
                self.switch(outer)

        return timed


def measure(report: Report) -> None:
    shape, repeats = (report.option("side", quick=1024, full=4096),) * 2, 5
    y = ff.simulate(BENCHMARK_ARMA, shape, rng=0)
    ff.fit(y, BENCHMARK_ARMA)
    unit, watch = fft_time(y), Stopwatch()
    with ExitStack() as patches:
        for stage, (owner, name) in STAGES.items():
            timed = watch.timing(stage, getattr(owner, name))
            patches.enter_context(mock.patch.object(owner, name, timed))
        for _ in range(repeats):
            ff.fit(y, BENCHMARK_ARMA)
    watch.switch(REST)
    spent, total = watch.seconds, watch.seconds.total()
    report.table(
        f"The stages of an exact fit of the benchmark ARMA at {lattice(shape)}: "
        f"the mean of {repeats} runs",
        ["Stage", "FFT-times", "Share, %"],
        ([s, spent[s] / repeats / unit, round(100 * spent[s] / total)] for s in [*STAGES, REST]),
    )
