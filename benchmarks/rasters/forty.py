"""Forty default fits: four models for each of ten real rasters."""

import math
import subprocess
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import fieldfit as ff

from ..harness import child
from ..harness.measure import Job
from ..harness.report import Report, lattice, text
from .data import raster, reference_fft

RASTERS = (
    "srtm_vermont",
    "dem_colorado",
    "landsat_olinda",
    "landsat_rgb",
    "meteosat_ir",
    "modis_lst_clouds",
    "modis_lst_swath",
    "era5_t2m_cube",
    "ostia_cube",
    "stageiv_rain_cube",
)
START_UP = 3  # Seconds that a process takes to load its data, which do not count against a limit.


def models(ndim: int) -> dict[str, ff.Model]:
    length = 1.0 if ndim == 2 else (1.0,) * ndim
    return {
        "AR": ff.ARMA.half_plane(1) if ndim == 2 else ff.ARMA.quadrant((1, 1, 1)),
        "Cepstral": ff.Cepstral(2 if ndim == 2 else (1, 1, 1)),
        "Matérn 0.5": ff.Matern(0.5, length=length) + ff.WhiteNoise(),
        "Matérn 1.5": ff.Matern(1.5, length=length) + ff.WhiteNoise(),
    }


def allowance(y: Any) -> float:
    """The reference FFTs that a fit may take."""
    if y.ndim == 3:
        return max(8000 * y.size / 1e6, 800)
    return max((4000 if np.isnan(y).any() else 1000) * y.size / 1e6, 400)


def default_fit(y: Any, model: ff.Model) -> Job:
    """A job for ``child.run``."""

    def work() -> dict[str, Any]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                res = ff.fit(y, model)
            except ff.FieldfitError:
                return {"outcome": "refused"}
        outcome = "converged" if res.converged else "not converged"
        if any(each.category is ff.BoundaryWarning for each in caught):
            outcome += ", on a boundary"
        is_good = res.converged and res.method == "exact"
        return {"outcome": outcome, "good": is_good, "solver": res.solver, "error": res.llf_error}

    return work


def measure(report: Report) -> None:
    names = report.option("rasters", "landsat_olinda,meteosat_ir", ",".join(RASTERS)).split(",")
    patience, counts = report.option("patience", 1.1), {"timely": 0, "accurate": 0, "refused": 0}

    def rows() -> Iterator[list[Any]]:
        for name in names:
            y = raster(report, name)
            gaps, allowed = np.isnan(y).mean(), allowance(y)
            target = 0.5 * math.sqrt(max(y.size * (1 - gaps) / 1e5, 1))
            case = f"`{name}`, {lattice(y.shape)}" + (f", {gaps:.0%} gaps" if gaps else "")
            for title, model in models(y.ndim).items():
                unit = reference_fft()
                try:
                    limit = patience * allowed * unit + START_UP
                    outcome = child.run(default_fit, {"y": y, "model": model}, limit=limit)
                except subprocess.TimeoutExpired:
                    yield [
                        case,
                        title,
                        "",
                        "",
                        f"**over {text(patience * allowed)}**",
                        allowed,
                        "",
                        "stopped",
                    ]
                else:
                    found, ffts = outcome.figures, outcome.seconds / unit
                    error = found.get("error", math.nan)
                    counts["timely"] += found.get("good", False) and ffts <= allowed
                    counts["accurate"] += error <= target
                    counts["refused"] += found["outcome"] == "refused"
                    time, error = _flagged(ffts, allowed), _flagged(error, target)
                    solver = found.get("solver", "")
                    yield [
                        case,
                        title,
                        solver,
                        outcome.seconds,
                        time,
                        allowed,
                        error,
                        found["outcome"],
                    ]
                case = ""

    headings = [
        "Raster",
        "Model",
        "Solver",
        "Seconds",
        "Reference FFTs",
        "Allowed",
        "`llf_error`",
        "Outcome",
    ]
    report.table("Default fits to real rasters", headings, rows())
    for name, key, bound in (
        ("Of 40 real fits: exact, converged and in time", "timely", {"at_least": 36}),
        ("Of 40 real fits: `llf_error` within its target", "accurate", {"at_least": 30}),
        ("Of 40 real fits: refused before they were stopped", "refused", {"at_most": 0}),
    ):
        report.target(name, int(counts[key]), **bound, full_only=True)


def _flagged(value: float, limit: float) -> str:
    return text(value) if value <= limit else f"**{text(value)}**"
