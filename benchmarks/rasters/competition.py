"""The satellite temperatures of Heaton et al. (2019), beside GPBoost."""

from typing import Any

import numpy as np
from scipy.stats import norm

import fieldfit as ff

from ..harness.measure import Job, timed
from ..harness.report import Report
from ..peers import jobs as their_jobs
from ..peers.environments import Peer, ours
from .data import raster, reference_fft

LENGTH, LLF = 12.29, -119137.58  # The maximum, from a long run of an independent prototype.


def fit_and_fill(y: Any, held_out: Any) -> Job:
    """A job for ``child.run``."""
    ff.fit(y[:16, :16].copy(), ff.Matern(0.5))  # It pays for the imports.

    def work() -> dict[str, Any]:
        seconds, res = timed(lambda: ff.fit(y, ff.Matern(0.5), trend="linear"))
        filled = res.impute()
        return {
            "fit": seconds,
            "length": res.params["length"],
            "bse": res.bse["length"],
            "llf": res.llf,
            "llf_error": res.llf_error,
            "mean": filled.mean[held_out].tolist(),
            "stderr": filled.stderr[held_out].tolist(),
        }

    return work


def scores(truth: Any, mean: Any, stderr: Any) -> list[float]:
    """MAE, RMSE, CRPS, the interval score and the coverage of 95% intervals."""
    errors, stderr = truth - np.array(mean), np.array(stderr)
    z, half = errors / stderr, norm.ppf(0.975) * stderr
    crps = stderr * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    interval = 2 * half + 40 * np.maximum(abs(errors) - half, 0)
    found = abs(errors).mean(), np.sqrt(np.mean(errors**2)), crps.mean(), interval.mean()
    return [*map(float, found), float(np.mean(abs(errors) <= half))]


def measure(report: Report) -> None:
    y, truth = (raster(report, "competition_satellite", layer) for layer in ("y", "truth"))
    held_out = np.isnan(y) & ~np.isnan(truth)
    arguments, unit = {"y": y, "held_out": held_out}, reference_fft()
    outcomes = {"fieldfit, exact": ours(fit_and_fill, arguments)}
    unit = (unit + reference_fft()) / 2
    if report.full:
        peer = Peer(report, "gpboost")
        peer.limit = report.option("limit", 600)
        if outcome := peer.run(their_jobs.gpboost_competition, arguments):
            outcomes[f"{peer.name}, 20 neighbours"] = outcome
    rows = [
        [
            name,
            found["fit"],
            outcome.seconds - found["fit"],
            f"{found['length']:.2f}",
            *scores(truth[held_out], found["mean"], found["stderr"]),
        ]
        for name, outcome in outcomes.items()
        for found in [outcome.figures]
    ]
    headings = [
        "Fit",
        "Fit, s",
        "Prediction, s",
        "Length",
        "MAE",
        "RMSE",
        "CRPS",
        "Interval score",
        "Coverage",
    ]
    report.table("An exponential covariance and a linear trend, on 105,569 sites", headings, rows)

    own, coverage = outcomes["fieldfit, exact"], rows[0][-1]
    found, name = own.figures, "The satellite temperatures"
    report.target(
        f"{name}: length from {LENGTH}, in standard errors",
        abs(found["length"] - LENGTH) / found["bse"],
        at_most=0.25,
    )
    report.target(f"{name}: `llf_error`", found["llf_error"], at_most=0.5)
    report.target(
        f"{name}: `llf` from the maximum, over `llf_error`",
        abs(found["llf"] - LLF) / found["llf_error"],
        at_most=1,
    )
    report.target(
        f"{name}: fit and standard errors, reference FFTs", own.seconds / unit, at_most=1000
    )
    report.target(f"{name}: coverage", coverage, at_least=0.92, at_most=0.96)
    beside = (
        f" GPBoost's approximate fit and prediction take {rows[1][1] + rows[1][2]:.0f} s."
        if len(rows) > 1
        else ""
    )
    report.headline(
        f"An exact fit to 105,569 satellite temperatures under clouds takes {found['fit']:.1f} s, "
        f"and filling the gaps with standard errors {own.seconds - found['fit']:.1f} s.{beside}"
    )
