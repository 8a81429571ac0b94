"""The posterior sampler against numerical integration, on real data, and against the ML fit."""

from typing import Any

import numpy as np

import fieldfit as ff

from ..cases import TWO_LAG_AR, data_folder
from ..harness.report import Report


def tiny_rows(draws: int) -> list[list[Any]]:
    """A 4 × 4 cepstral field of mean 0, whose two coefficients are integrated on a grid."""
    model = ff.Cepstral({(1, 0): 0.4})
    y, axes = ff.simulate(model, (4, 4), rng=0), (np.linspace(-4, 6, 201), np.linspace(-4, 4, 161))
    sigmas = np.array([ff.Cepstral({(1, 0): t}).covariance_matrix(y.shape) for t in axes[1]])
    forms = np.linalg.inv(sigmas) @ y.ravel() @ y.ravel()
    grid = np.meshgrid(*axes, indexing="ij", sparse=True)
    weights = np.exp(-(np.linalg.slogdet(sigmas)[1] + 16 * grid[0] + forms / np.exp(grid[0])) / 2)
    weights /= weights.sum()
    posterior, rows = ff.sample_posterior(y, model, trend=None, draws=draws, rng=0), []
    for (name, drawn), values in zip(posterior.draws.items(), grid, strict=True):
        mean = np.sum(weights * values)
        spread = np.sqrt(np.sum(weights * (values - mean) ** 2))
        error = spread / posterior.ess[name] ** 0.5
        rows.append([f"`{name}`", mean, drawn.mean(), error, spread, drawn.std()])
    return rows


def large_rows(side: int, draws: int) -> list[list[Any]]:
    y = ff.simulate(TWO_LAG_AR, (side, side), rng=0)
    res, posterior = ff.fit(y, TWO_LAG_AR), ff.sample_posterior(y, TWO_LAG_AR, draws=draws, rng=0)
    return [
        [
            f"`{name}`",
            (drawn.mean() - res.params[name]) / res.bse[name],
            drawn.std() / res.bse[name],
            round(posterior.ess[name]),
        ]
        for name, drawn in posterior.draws.items()
    ]


def straw_row(path: str) -> list[float]:
    y = ff.read_grid(path, value="straw")
    found = ff.sample_posterior(y, ff.Cepstral(2), trend="linear", rng=0)
    return [
        max(found.rhat.values()),
        *(round(min(n.values())) for n in (found.ess, found.tail_ess)),
    ]


def measure(report: Report) -> None:
    """Quick mode has only the first table, since the sampler's tuning cannot be cut short."""
    straw = data_folder(report) / "mercer_hall.csv" if report.full else None
    rows = report.piece(tiny_rows, report.option("draws", quick=200, full=1000))
    report.table(
        "A 4 × 4 cepstral field, against numerical integration",
        ["Parameter", "Mean", "Drawn", "Monte Carlo error", "Deviation", "Drawn"],
        rows,
    )
    gap = max(abs(drawn - mean) / error for _, mean, drawn, error, *_ in rows)
    report.target("Posterior mean against integration, Monte Carlo errors", gap, at_most=3)
    if straw is None:
        return

    rhat, *sizes = report.piece(straw_row, str(straw))
    report.table(
        "Mercer and Hall's straw yields: `Cepstral(2)`, a linear trend and the default settings",
        ["Largest R-hat", "Least effective sample size", "The same in the tails"],
        [[f"{rhat:.4f}", *sizes]],
    )
    report.target("Posterior on the straw yields: R-hat − 1", rhat - 1, at_most=0.01)

    rows = report.piece(large_rows, 128, 150)
    report.table(
        "An AR field on 128 × 128, against `fit`",
        ["Parameter", "(Mean − estimate) / s.e.", "Deviation / s.e.", "Effective sample size"],
        rows,
    )
    gap = max(max(abs(shift), abs(ratio - 1)) for _, shift, ratio, _ in rows)
    name = "Posterior at 128 × 128 against the fit: largest gap in mean or deviation, in s.e."
    report.target(name, gap, at_most=0.2)
