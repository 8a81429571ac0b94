"""One case of the stress run: fitted under watch, and then judged."""

import signal
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import fieldfit as ff

from .cases import Case
from .judge import Judge

OUTCOMES = ["maximum", "boundary", "convergence", "error", "fault"]
_OURS = {ff.BoundaryWarning: "boundary", ff.ConvergenceWarning: "convergence"}
_HANG = 60  # CPU seconds.


class Trial(NamedTuple):
    number: int
    kind: str
    group: str
    method: str
    outcome: str = "maximum"
    detail: str = ""
    seconds: float = 0.0  # Of the fit alone.
    independent: bool = False  # Whether llf was held to a covariance that fieldfit had no part in.
    gain: float | None = None  # In llf, of an exact fit that starts from the true values.


class Hang(BaseException):
    pass


@contextmanager
def watched() -> Iterator[list[warnings.WarningMessage]]:
    """Collect the warnings, and raise Hang when the time is up."""

    def stop(*_: Any) -> None:
        raise Hang

    signal.signal(signal.SIGPROF, stop)
    # It repeats, since an exception that is raised inside a finaliser is lost.
    signal.setitimer(signal.ITIMER_PROF, _HANG, 1)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield caught
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def run(case: Case) -> Trial:
    trial, start = Trial(case.number, case.kind, case.group, case.method.name), time.process_time()
    with watched() as caught:
        try:
            try:
                res = case.fit()
            except ff.FieldfitError as error:
                res, trial = None, trial._replace(outcome="error", detail=str(error))
            trial = trial._replace(seconds=time.process_time() - start)
            if res is not None:
                trial = judged(trial, case, res, list(caught))
        except (Exception, Hang):
            return trial._replace(outcome="fault", detail=traceback.format_exc())
    for each in caught:
        if each.category not in _OURS:
            return trial._replace(outcome="fault", detail=str(each))
    return trial


def judged(trial: Trial, case: Case, res: ff.Results, caught: list[Any]) -> Trial:
    outcome = max((_OURS.get(each.category, "") for each in caught), default="maximum")
    detail = " ".join([repr(res.model), *(str(each.message) for each in caught)])
    judge, fault, independent = Judge(case, res), None, False
    with suppress(ff.FieldfitError):
        if res.llf_exact and "accurate only to rounding" not in detail:
            fault, independent = judge.value_fault(), judge.is_independent
        # What a result computes on first use must not crash or hang either.
        res.summary(kind=["gaussian", "kurtosis", "sandwich"][case.number % 3])
    fault = fault or (None if caught else judge.quiet_fault())
    if fault:
        outcome, detail = "fault", f"{fault}: {detail}"
    trial = trial._replace(outcome=outcome, detail=detail, independent=independent)
    if case.truth and trial.method == "exact":
        with suppress(ff.FieldfitError):
            return trial._replace(gain=case.fit(case.truth).llf - res.llf)
    return trial
