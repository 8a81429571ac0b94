"""Random hard fits. Each must end at a maximum, or warn, or raise one of fieldfit's own errors.

    python benchmarks/stress.py [--fits 2000] [--first 0] [--verbose]

A quiet fit is checked against the dense likelihood: ``llf`` must match it, and no step of a tenth
of a standard error along any parameter may raise it. Fit number i depends only on i.
"""

import argparse
import time
import warnings
from collections import Counter
from typing import Any

import numpy as np
import scipy.linalg

import fieldfit as ff
from common import print_table

SHAPES = [(12,), (60,), (400,), (3, 4), (5, 5), (2, 40), (40, 3), (12, 15), (20, 17), (4, 5, 6)]
KINDS = [
    "white",
    "right model",
    "near a unit root",
    "nearly cancelling",
    "differenced",
    "random walk",
    "outliers",
    "counts",
    "binary",
]


def units(ndim: int) -> list[tuple[int, ...]]:
    return [tuple(row) for row in np.eye(ndim, dtype=int).tolist()]


def draw_model(rng: np.random.Generator, ndim: int) -> ff.Model:
    axes, ones = units(ndim), (1,) * ndim
    tied = [(lag, tuple(-h for h in lag)) for lag in axes]
    models = [
        ff.ARMA(ar=axes),
        ff.ARMA(ma=axes),
        ff.ARMA(ar=axes, ma=axes),
        ff.ARMA.quadrant(ones),
        ff.ARMA(ar=tied),
        ff.ARMA(ma=tied),
        ff.Cepstral(ones if ndim < 3 else axes),
        *([ff.ARMA.half_plane(ones), ff.ARMA.quadrant(ones, ones)] if ndim == 2 else []),
    ]
    return models[rng.integers(len(models))]


def draw_field(rng: np.random.Generator, kind: str, model: ff.Model, shape: tuple[int, ...]) -> Any:
    def terms(total: float) -> dict[tuple[int, ...], float]:
        return dict(zip(units(len(shape)), total * rng.dirichlet([3] * len(shape)), strict=True))

    if kind == "right model":
        names = [name for name in model.params if name.startswith(("ar", "ma", "theta"))]
        values = rng.uniform(-0.45, 0.45, len(names)) / max(len(names), 1)
        return ff.simulate(model.with_params(dict(zip(names, values, strict=True))), shape, rng=rng)
    if kind == "near a unit root":
        return ff.simulate(ff.ARMA(terms(0.98 if len(shape) < 3 else 0.9)), shape, rng=rng)
    if kind == "nearly cancelling":
        ar = terms(0.8)
        return ff.simulate(ff.ARMA(ar, {h: -0.9 * v for h, v in ar.items()}), shape, rng=rng)
    if kind == "differenced":
        return np.diff(rng.normal(size=(shape[0] + 1, *shape[1:])), axis=0)
    if kind == "random walk":
        return rng.normal(size=shape).cumsum(axis=0)
    x = ff.simulate(ff.ARMA(terms(0 if kind == "white" else 0.6)), shape, rng=rng)
    if kind == "outliers":
        x.flat[rng.integers(x.size, size=2)] += 50
    return {"counts": rng.poisson(np.exp(x.clip(None, 5))), "binary": x > 0.5}.get(kind, x)


def dense_loglike(x: Any, model: ff.Model) -> float:
    factor = scipy.linalg.cholesky(model.covariance_matrix(x.shape), lower=True)
    white = scipy.linalg.solve_triangular(factor, x.ravel(), lower=True)
    return -float(x.size * np.log(2 * np.pi) + white @ white) / 2 - np.log(np.diag(factor)).sum()


def fault(y: Any, res: ff.Results) -> str | None:
    """What is wrong with a fit that did not warn."""
    x, model = y - res.mean, res.model
    if not res.converged or not np.isfinite(list(res.bse.values())).all():
        return "quiet, without convergence or standard errors"
    if abs(dense_loglike(x, model) - res.llf) > 1e-6:
        return "llf differs from the dense likelihood"
    for name, value in model.params.items():
        for step in (0.1 * res.bse[name], -0.1 * res.bse[name]):
            try:
                moved = model.with_params({name: value + step})
                if dense_loglike(x, moved) > res.llf + 1e-6 and getattr(moved, "is_invertible", 1):
                    return f"not a maximum along {name}"
            except ff.FieldfitError:
                continue
    return None


def run(number: int) -> tuple[str, str, str, float]:
    """The kind of data, the outcome, a description of the case, and the CPU seconds of the fit."""
    rng = np.random.default_rng(number)
    shape, kind = SHAPES[rng.integers(len(SHAPES))], KINDS[rng.integers(len(KINDS))]
    model = draw_model(rng, len(shape))
    y, trend = draw_field(rng, kind, model, shape), ["constant", "linear"][rng.integers(2)]
    case, start = f"{number}: {kind} {shape}, {trend} trend, {model}", time.process_time()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            res = ff.fit(y, model, trend=trend)
        except ff.FieldfitError as error:
            return kind, "error", f"{case}: {error}", time.process_time() - start
        except Exception as error:
            return kind, "FAULT", f"{case}: {error!r}", time.process_time() - start
    seconds, categories = time.process_time() - start, {each.category for each in caught}
    case += f" -> {res.model} {[str(each.message)[:60] for each in caught]}"
    if categories - {ff.BoundaryWarning, ff.ConvergenceWarning}:
        return kind, "FAULT", case, seconds
    if categories:
        return (
            kind,
            "convergence" if ff.ConvergenceWarning in categories else "boundary",
            case,
            seconds,
        )
    wrong = fault(y, res)
    return kind, "FAULT" if wrong else "maximum", f"{case} {wrong or ''}", seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--verbose", action="store_true")
    options = parser.parse_args()
    counts: Counter[tuple[str, str]] = Counter()
    times = []
    for number in range(options.first, options.first + options.fits):
        kind, outcome, case, seconds = run(number)
        counts[kind, outcome] += 1
        times.append(seconds)
        if outcome == "FAULT" or (
            options.verbose and (outcome not in ("maximum", "boundary") or seconds > 2)
        ):
            print(f"{outcome} {seconds:.1f} s {case}", flush=True)
    outcomes = ["maximum", "boundary", "convergence", "error", "FAULT"]
    rows = [[kind, *(counts[kind, outcome] for outcome in outcomes)] for kind in KINDS]
    print_table(f"{options.fits:,} random fits", ["Data", *outcomes], rows)
    print(f"\nCPU seconds a fit: median {np.median(times):.2f}, longest {max(times):.1f}")
    raise SystemExit(any(outcome == "FAULT" for _, outcome in counts))


if __name__ == "__main__":
    main()
