"""Fits to real data, against values in print and from other software."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import fieldfit as ff
from fieldfit import starma

from ..cases import data_folder, largest_gap
from ..harness.report import Report

# What is compared, the largest gap, and its bound.
Checks = Iterator[tuple[str, float, float]]
COMPLETE_GRIDS = {
    "mercer_hall": "straw",
    "wiebe_wheat": "yield",
    "kempton_barley": "yield",
    "kalamkar_wheat": "yield",
    "batchelor_oranges": "yield",
}


def straw(folder: Path, printed: dict[str, Any]) -> Checks:
    y = ff.read_grid(folder / "mercer_hall.csv", value="straw")
    ours = dict(ff.fit(y, ff.Cepstral(2), trend="linear").params)
    ours["const"] -= ours["trend0"] + ours["trend1"]
    theirs = {f"theta{lag}": value for lag, value in printed["theta"].items()} | {
        "const": printed["intercept_with_rows_and_columns_counted_from_1"],
        "trend0": printed["row_slope"],
        "trend1": printed["column_slope"],
    }
    gap = max(abs(ours[name] - theirs[name]) for name in ours)
    yield "McElroy & Holan's sixteen estimates for the straw yields", gap, 0.002


def asreml(folder: Path, theirs: dict[str, Any]) -> Checks:
    grid = ff.read_grid(folder / "stroup_nin.csv", value="yield")
    model = ff.Separable(ff.ARMA(ar=[1]), ff.ARMA(ar=[1]))
    params = ff.fit(grid, model, method="reml", exog={"gen": grid["gen"]}).params
    ours = [params["axis0.ar(1)"], params["axis1.ar(1)"]]
    gap = largest_gap(ours, [theirs["rho_row"][0], theirs["rho_col"][0]])
    yield "ASReml's correlations for the Stroup trial", gap, 1e-3


def nlme(folder: Path, fits: dict[str, Any]) -> Checks:
    gaps = []
    for title, theirs in fits.items():
        name, formula, _, nugget, method = title.split(", ")
        value, factor = formula.split(" ~ ")
        grid = ff.read_grid(folder / f"{name}.csv", value=value)
        res = ff.fit(
            grid,
            ff.Matern() + ff.WhiteNoise() if nugget == "nugget" else ff.Matern(),
            method={"ML": "exact", "REML": "reml"}[method],
            exog=None if factor == "1" else {factor: grid[factor]},
        )
        gaps.append(res.llf - theirs["loglike"])
    yield f"nlme's log-likelihoods of {len(gaps)} fits", largest_gap(gaps, 0), 1e-3


def spdep(_: Path, tests: dict[str, Any]) -> Checks:
    gaps = []
    for title, theirs in tests.items():
        test = ff.moran(ff.datasets.mercer_hall(), variance=title.split(", ")[1])
        ours = {"I": test.statistic, "variance": test.variance, "z": test.z}
        gaps += [value - theirs[name] for name, value in ours.items()]
    yield "spdep's Moran tests of the grain yields", largest_gap(gaps, 0), 1e-9


def wind(folder: Path, theirs: dict[str, Any]) -> Checks:
    speeds = np.sqrt(pd.read_csv(folder / "irish_wind.csv", index_col=0))
    x, weights = speeds - speeds.mean(), pd.read_csv(folder / "irish_wind_weights.csv", index_col=0)
    ar = starma.fit(x, starma.STARMA(weights, ar=1), demean=False).model.ar
    yield "R starma's STAR(1) for the Irish wind", largest_gap(ar, theirs["STAR(1)"]["ar"]), 1e-6
    for function in (starma.stacf, starma.stpacf):
        ours, name = function(x, weights, max_lag=3, demean=False), function.__name__
        yield f"R starma's `{name}`", largest_gap(ours, theirs[name]), 1e-8


def units(folder: Path) -> Checks:
    model, gaps = ff.ARMA(ar=[(1, 0), (0, 1)]), []
    for name, value in COMPLETE_GRIDS.items():
        y = ff.read_grid(folder / f"{name}.csv", value=value).values
        fits = [ff.fit(each, model).params for each in (y, 1e-6 * y, 1e6 * y, y + 1e6)]
        gaps += [fit[lag] - fits[0][lag] for fit in fits for lag in ("ar(1,0)", "ar(0,1)")]
    yield "AR coefficients of five real grids, in other units", largest_gap(gaps, 0), 1e-5


SOURCES = {
    "mcelroy_holan_straw": straw,
    "asreml_stroup_nin": asreml,
    "nlme_gls_exponential": nlme,
    "spdep_moran_mercer_hall_grain": spdep,
    "starma_irish_wind": wind,
}


def measure(report: Report) -> None:
    folder = data_folder(report)
    values = json.loads((folder / "reference.json").read_text())
    for checks in (*(check(folder, values[key]) for key, check in SOURCES.items()), units(folder)):
        for name, gap, bound in checks:
            report.target(f"{name}: largest gap", gap, at_most=bound)
