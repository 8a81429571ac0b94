"""The iterative solver, and standard errors of prediction, against dense algebra."""

import warnings
from typing import Any, NamedTuple

import numpy as np

import fieldfit as ff
from fieldfit._prediction.kriging import Kriging
from fieldfit._prediction.variances import drawn_variances

from ..harness.report import Report
from ..rasters.data import raster

SHAPES = {1: [(700,)], 2: [(26, 30), (12, 60)], 3: [(8, 9, 10)]}
GAPS = ("none", "clouds", "scattered", "regular")


class Gap(NamedTuple):
    """How far an iterative fit is from the dense one."""

    estimates: float  # The most, in standard errors.
    errors: float  # The most that a standard error is off, as a share of it.
    is_within: bool  # Whether ``llf`` is within ``llf_error`` of the exact value at its estimate.
    llf_error: float


def families(ndim: int, rng: np.random.Generator) -> dict[str, ff.Model]:
    axes = [tuple(row) for row in np.eye(ndim, dtype=int).tolist()]
    shares, length = rng.dirichlet(np.full(ndim, 5.0)), rng.uniform(2, 8)

    def on_axes(total: float) -> dict[Any, float]:
        return dict(zip(axes, (total * shares).tolist(), strict=True))

    smooth = ff.Matern(1.5, length=length, ndim=ndim)
    return {
        "AR": ff.ARMA(ar=on_axes(rng.uniform(0.5, 0.95))),
        "ARMA": ff.ARMA(ar=on_axes(0.6), ma={axes[-1]: rng.uniform(0.2, 0.5)}),
        "CAR": ff.CAR(on_axes(rng.uniform(0.2, 0.42))),
        "Cepstral": ff.Cepstral(on_axes(rng.uniform(0.4, 1.2))),
        "Separable": ff.Separable(*(ff.ARMA(ar={1: rng.uniform(0.3, 0.9)}) for _ in axes))
        if ndim > 1
        else ff.ARMA(ar={1: 0.4, 12: 0.4}),
        "Exponential": ff.Matern(0.5, length=tuple(rng.uniform(2, 20, ndim))),
        "Matérn 1.5, small nugget": smooth + ff.WhiteNoise(0.02),
        "Matérn 1.5, large nugget": smooth + ff.WhiteNoise(rng.uniform(0.2, 1)),
    }


def gaps_of(kind: str, shape: tuple[int, ...], clouds: Any, rng: np.random.Generator) -> Any:
    if kind == "clouds":
        while True:
            rows = int(np.prod(shape[:-1])) if len(shape) > 1 else 20
            top, left = rng.integers(0, 500, 2)
            mask = clouds[top : top + rows, left : left + int(np.prod(shape)) // rows].reshape(
                shape
            )
            if 0.1 < mask.mean() < 0.6:
                return mask
    if kind == "regular":
        return np.indices(shape)[-1] % 5 < 2
    return rng.random(shape) < (0.3 if kind == "scattered" else 0)


def compare(y: Any, model: ff.Model, restricted: bool) -> Gap:
    method = ff.methods.REML if restricted else ff.methods.Exact
    with warnings.catch_warnings(action="ignore"):
        dense = ff.fit(y, model, method=method(solver="dense"))
        found = ff.fit(y, model, method=method(tol=0.5, solver="iterative"))
        there = ff.fit(y, model, method=method(solver="dense"), fixed=found.model.params)
    names = [name for name, error in dense.bse.items() if error > 0 and found.bse[name] > 0]
    return Gap(
        max(abs(found.params[n] - dense.params[n]) / dense.bse[n] for n in names),
        max(abs(found.bse[n] / dense.bse[n] - 1) for n in names),
        bool(abs(found.llf - there.llf) <= found.llf_error),
        found.llf_error,
    )


def one_case(number: int, clouds: Any) -> tuple[str, Gap]:
    rng = np.random.default_rng(number)
    ndim = (2, 2, 1, 2, 3)[number % 5]
    shape = SHAPES[ndim][rng.integers(len(SHAPES[ndim]))]
    name, model = list(families(ndim, rng).items())[number % 8]
    y = 3 + ff.simulate(model, shape, rng=rng)
    y[gaps_of(GAPS[rng.integers(len(GAPS))], shape, clouds, rng)] = np.nan
    return name, compare(y, model, restricted=number % 3 == 0)


def fits(report: Report, clouds: Any) -> None:
    count = report.option("cases", quick=16, full=320)
    found = [one_case(number, clouds) for number in range(count)]

    def summary(gaps: list[Gap]) -> list[Any]:
        estimates, errors, within, llf_errors = np.array(gaps).T
        return [
            len(gaps),
            estimates.max(),
            errors.max(),
            within.mean(),
            float(np.median(llf_errors)),
        ]

    names = dict.fromkeys(name for name, _ in found)
    rows = [[name, *summary([gap for n, gap in found if n == name])] for name in names]
    total = summary([gap for _, gap in found])
    headings = [
        "Model",
        "Fits",
        "Estimates, s.e.",
        "Standard errors, share",
        "`llf` within `llf_error`",
        "Median `llf_error`",
    ]
    report.table(
        'The largest gaps between `solver="iterative"` and `"dense"`',
        headings,
        [*rows, ["All", *total]],
    )
    report.target("Iterative against dense: estimates, in standard errors", total[1], at_most=0.25)
    report.target("Iterative against dense: standard errors", total[2], at_most=0.15)
    report.target(
        "Iterative against dense: `llf` within `llf_error`", total[3], at_least=0.99, full_only=True
    )


def predictions(report: Report, clouds: Any) -> None:
    models = [
        ff.Matern(0.5, length=50.0),
        ff.Matern(1.5, length=10.0),
        ff.Matern(1.5, length=20.0) + ff.WhiteNoise(0.1),
        ff.ARMA(ar={(0, 1): 0.7, (1, -1): 0.2, (1, 0): 0.38, (1, 1): -0.29}),
    ]
    side, rng, rows = report.option("side", quick=40, full=80), np.random.default_rng(0), []
    masks = [gaps_of("clouds", (side, side), clouds, rng) for _ in range(3)]
    for model in models:
        ratios = []
        for mask in masks:
            exact = ff.impute(np.where(mask, np.nan, 0.0), model)
            assert exact.stderr_exact
            drawn = np.sqrt(drawn_variances(Kriging([model], ~mask)))
            ratios.append(drawn[mask] / exact.stderr[mask] - 1)
        spread = max(float(np.sqrt(np.mean(each**2))) for each in ratios)
        rows.append([f"`{model!r}`", spread, max(float(abs(each).max()) for each in ratios)])
    title = f"Standard errors against exact ones, under three real clouds on {side} × {side}"
    report.table(title, ["Model", "Root mean square of the relative error", "Largest"], rows)
    report.target(
        "Standard errors under clouds: root mean square error",
        max(r[1] for r in rows),
        at_most=0.04,
    )


def measure(report: Report) -> None:
    clouds = np.isnan(raster(report, "modis_lst_clouds"))
    fits(report, clouds)
    predictions(report, clouds)
