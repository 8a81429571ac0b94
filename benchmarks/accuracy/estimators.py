"""Bias, spread, reported standard errors and CPU time of the estimators, by simulation."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

import fieldfit as ff

from ..cases import CUBE_AR, clouds
from ..harness.report import Report, lattice

CORRECTED = ("unbiased-whittle", "modified-whittle", "debiased-whittle")
TAPERED = "whittle, taper 0.1"


@dataclass(frozen=True)
class Study:
    name: str
    model: ff.Model
    shape: tuple[int, ...]
    methods: tuple[str, ...]
    gaps: bool = False


CUBE = Study("AR(0.3, 0.25, 0.2)", CUBE_AR, (17, 17, 17), ("whittle", TAPERED, *CORRECTED))
OTHERS = [
    Study(
        "AR(0.5, 0.4)",
        ff.ARMA({(1, 0): 0.5, (0, 1): 0.4}),
        (64, 64),
        ("exact", "whittle", TAPERED, *CORRECTED),
    ),
    Study(
        "A cepstral field with three lags",
        ff.Cepstral({(1, 0): 0.5, (0, 1): 0.3, (1, 1): -0.2}),
        (64, 64),
        ("modified-whittle", "whittle", "log-periodogram"),
    ),
    Study(
        "An exponential field of length 3, 30% under clouds,",
        ff.Matern(length=3.0),
        (96, 96),
        ("debiased-whittle",),
        gaps=True,
    ),
]


def simulate(study: Study, name: str, draws: int) -> dict[str, Any]:
    """For each parameter, over the fits that gave no warning."""
    model, method = study.model, ff.methods.Whittle(taper=0.1) if name == TAPERED else name
    fields = ff.simulate(model, study.shape, size=draws, rng=0)
    if study.gaps:
        fields[:, clouds(study.shape, 3)] = np.nan
    estimates, errors, seconds = [], [], []
    for y in fields:
        start = time.process_time()
        try:
            with warnings.catch_warnings(action="error"):
                res = ff.fit(y, model, method=method)
        except (ff.FieldfitError, Warning):
            continue
        seconds.append(time.process_time() - start)
        estimates.append(list(res.model.params.values()))
        errors.append([res.bse[parameter] for parameter in model.params])
    spread, error = np.std(estimates, axis=0, ddof=1), np.mean(errors, axis=0)
    return {
        "bias": abs(np.mean(estimates, axis=0) - list(model.params.values())) / error,
        "spread": spread,
        "honesty": error / spread,
        "seconds": np.median(seconds),
        "failed": draws - len(estimates),
    }


def span(ratios: Any) -> str:
    return " to ".join(dict.fromkeys(f"{end:.2f}" for end in (ratios.min(), ratios.max())))


def compare(report: Report, study: Study, draws: int) -> dict[str, dict[str, Any]]:
    found = {name: report.piece(simulate, study, name, draws) for name in study.methods}
    first = found[study.methods[0]]
    report.table(
        f"{study.name} on {lattice(study.shape)}; {draws} draws",
        ["Method", "Bias / s.e.", "Spread", "S.e. / spread", "CPU time", "Warned or refused"],
        (
            [
                name,
                f"{each['bias'].max():.2f}",
                span(each["spread"] / first["spread"]),
                span(each["honesty"]),
                f"{each['seconds'] / first['seconds']:.2g}",
                each["failed"],
            ]
            for name, each in found.items()
        ),
    )
    return found


def measure(report: Report) -> None:
    draws = report.option("draws", quick=8, full=200)
    found = compare(report, CUBE, draws)
    for study in OTHERS if report.full else []:
        compare(report, study, draws // 2)

    bias = max(found[name]["bias"].max() for name in CORRECTED)
    departure = max(abs(found[name]["honesty"] - 1).max() for name in CORRECTED)
    name = "Unbiased, modified and debiased Whittle at 17³"
    report.target(f"{name}: largest bias / s.e.", bias, at_most=0.3, full_only=True)
    name += ": s.e. / spread, largest departure from 1"
    report.target(name, departure, at_most=0.15, full_only=True)
