"""Our exact fit beside GPBoost, spreg, statsmodels and dense SciPy."""

from typing import Any

import numpy as np

import fieldfit as ff

from .. import jobs
from ..cases import EXPONENTIAL, FOUR_NEIGHBOUR_AR
from ..harness.report import Report, lattice
from . import jobs as their_jobs
from .comparison import Comparison
from .environments import Peer, ours


def begin(table: Comparison, y: Any, model: ff.Model, **options: Any) -> None:
    """Start a case with our default fit."""
    gaps = np.isnan(y).mean()
    case = lattice(y.shape) + (f", {gaps:.0%} gaps" if gaps else "")
    fit = ours(jobs.fit, {"y": y, "model": model, **options}, 2)
    table.begin(case, f"fieldfit, {fit.figures['method']}", fit)


def field(model: ff.Model, side: int, gaps: float = 0) -> Any:
    rng = np.random.default_rng(0)
    y = ff.simulate(model, (side, side), rng=rng)
    y[rng.random(y.shape) < gaps] = np.nan
    return y


def gpboost(report: Report) -> None:
    peer, model = Peer(report, "gpboost"), EXPONENTIAL + ff.WhiteNoise(0.1)
    table = Comparison(["length", "sigma2", "nugget"], peer.limit)
    for side, gaps in [(32, 0), (64, 0.3), (160, 0)] if report.full else [(32, 0)]:
        y = field(model, side, gaps)
        begin(table, y, ff.Matern() + ff.WhiteNoise(), trend=None)
        for count in (20, 10) if report.full else (20,):
            outcome = peer.run(their_jobs.gpboost, {"y": y, "neighbours": count})
            table.add(f"{peer.name}, {count} neighbours", outcome)
    table.report(report, "An exponential field of length 5, with a nugget of 0.1")


def spreg(report: Report) -> None:
    peer = Peer(report, "spreg")
    table = Comparison(["ar(1,0)", "sigma2"], peer.limit)
    cases = {20: ["ord", "LU", "moments"], 50: ["ord", "moments"], 300: ["moments"]}
    names = {"ord": "ML by eigenvalues", "LU": "ML by sparse LU", "moments": "moments"}
    for side, methods in cases.items() if report.full else [(20, ["ord"])]:
        y = field(FOUR_NEIGHBOUR_AR, side)
        begin(table, y, FOUR_NEIGHBOUR_AR, exog={"row": np.indices(y.shape)[0]})
        for method in methods:
            outcome = peer.run(their_jobs.spreg, {"y": y, "method": method})
            table.add(f"{peer.name}, {names[method]}", outcome)
    table.report(report, "A four-neighbour AR with coefficient 0.2, a constant and one regressor")


def statsmodels(report: Report) -> None:
    peer, model = Peer(report, "statsmodels"), ff.ARMA({1: 0.5, 2: -0.4}, {1: 0.5})
    table = Comparison(["ar(1)", "ar(2)", "ma(1)", "sigma2"], peer.limit)
    methods = {"statespace": "state space", "innovations_mle": "innovations"}
    for length in (200, 5000, 30_000) if report.full else (200,):
        y = 3 + ff.simulate(model, length, rng=0)
        begin(table, y, model)
        for method in methods if report.full else ["statespace"]:
            repeats = 3 if length < 1000 else 1
            outcome = peer.run(their_jobs.statsmodels, {"y": y, "method": method}, repeats)
            table.add(f"{peer.name}, {methods[method]}", outcome)
    table.report(report, "An ARMA(2, 1) series with a constant")


def dense(report: Report) -> None:
    table = Comparison(["length", "sigma2"], float("inf"))
    for side, gaps in [(10, 0), (20, 0), (40, 0.3), (60, 0)] if report.full else [(20, 0)]:
        y = field(EXPONENTIAL, side, gaps)
        begin(table, y, ff.Matern(), trend=None)
        table.add("Dense SciPy", ours(their_jobs.dense, {"y": y}, 2 if side < 50 else 1))
    table.report(report, "An exponential field of length 5")
