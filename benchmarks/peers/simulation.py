"""Simulation of an exponential field, beside GSTools."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import jobs
from ..cases import EXPONENTIAL
from ..harness.report import Report
from . import jobs as their_jobs
from .comparison import slowness
from .environments import Peer, ours


def measure(report: Report) -> None:
    peer, length = Peer(report, "gstools"), EXPONENTIAL.params["length"]

    def rows() -> Iterator[list[Any]]:
        yield [
            "",
            "The model",
            "",
            "",
            *(f"{v:.3f}" for v in 1 - np.exp(-np.r_[np.inf, 1, 5] / length)),
        ]
        for side in (128, 512) if report.full else (128,):
            mine = ours(jobs.simulate, {"model": EXPONENTIAL, "shape": (side, side)}, 3)
            outcomes = {"fieldfit": mine}
            for modes in (1000, 100) if report.full else (1000,):
                job = {"length": length, "side": side, "modes": modes}
                outcomes[f"{peer.name}, {modes:,} modes"] = peer.run(their_jobs.gstools, job)
            for name, outcome in outcomes.items():
                if outcome is None:
                    yield ["", name, f"stopped at {peer.limit}", *[""] * 4]
                    continue
                case = f"{side} × {side}" if outcome is mine else ""
                figures = (f"{value:.3f}" for value in outcome.figures.values())
                yield [
                    case,
                    name,
                    outcome.seconds,
                    slowness(outcome.seconds, mine.seconds),
                    *figures,
                ]

    headings = ["Lattice", "Draw", "Seconds", "Time / ours", "Variance"]
    title = "One draw of an exponential field of length 5"
    report.table(title, [*headings, "Semivariance, lag 1", "Lag 5"], rows())
