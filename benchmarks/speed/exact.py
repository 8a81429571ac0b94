"""The exact likelihood and simulation, against baselines timed in the same run."""

import os
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import fieldfit as ff

from .. import jobs
from ..cases import BENCHMARK_ARMA, CEPSTRAL, CUBE_AR, NEAR_UNIT_ROOT
from ..harness import child
from ..harness.measure import best_time, cholesky_time, fft_time, in_units, timed
from ..harness.report import Report, lattice

MODELS = {
    "Benchmark ARMA": BENCHMARK_ARMA,
    "`Cepstral(2)`": CEPSTRAL,
    "AR summing to 0.99": NEAR_UNIT_ROOT,
}


def fits(report: Report) -> None:
    cases = [(name, model, (4096, 4096)) for name, model in MODELS.items()]
    cases.append(("AR in three dimensions", CUBE_AR, (256, 256, 256)))
    rows = []
    for name, model, shape in cases if report.full else cases[:1]:
        y = ff.simulate(model, shape, rng=0)
        fit = child.run(jobs.fit, {"y": y, "model": model}, repeats=3 if report.full else 2)
        rows.append(
            [name, lattice(shape), fit.seconds, fit.seconds / fft_time(y), fit.extra / y.nbytes]
        )
    headings = ["Model", "Lattice", "Seconds", "FFT-times", "Extra memory / array"]
    report.table("Exact fits with standard errors", headings, rows)

    seconds, cost, memory = rows[0][2:]
    name = "Exact ARMA fit at 4096 × 4096"
    report.target(f"{name}, extra memory / array", memory, at_most=1)
    if report.full:
        report.target("The same for an AR summing to 0.99, FFT-times", rows[2][3], at_most=20)
    report.headline(
        f"An exact ARMA fit with standard errors on 4096 × 4096 sites takes {seconds:.2g} s on "
        f"{ff.get_num_threads()} cores, or {cost:.1f} FFTs of the array, and {memory:.2f} of its "
        "size in extra memory."
    )


def loglike(report: Report) -> None:
    side, threads = report.option("side", quick=50, full=100), ff.get_num_threads()
    dense = cholesky_time(BENCHMARK_ARMA.covariance_matrix((side, side)), threads, 2)
    sides = (side, 2048) if report.full else (side,)
    fields = [ff.simulate(BENCHMARK_ARMA, (n, n), rng=0) for n in sides]
    settings = list(product(("baseline", "best available"), sorted({1, threads})))
    rows = []
    for build, count in settings if report.full else settings[-1:]:
        variables = {
            "FIELDFIT_BASELINE": f"{build == 'baseline':d}",
            "FIELDFIT_NUM_THREADS": f"{count}",
        }
        run = partial(child.run, jobs.loglike, repeats=9, environment=os.environ | variables)
        times = [run({"y": y, "model": BENCHMARK_ARMA}).seconds for y in fields]
        rows.append([build, count, *(1e3 * t for t in times), dense / times[0]])
    report.table(
        f"One `loglike` of the benchmark ARMA. Dense Cholesky at {side} × {side} takes "
        f"{dense:.3g} s on {threads} threads",
        ["Build", "Threads", *(f"{n}², ms" for n in sides), "Times faster than dense"],
        rows,
    )
    name = f"`loglike` at {side} × {side}, times faster than dense Cholesky"
    report.target(name, rows[-1][-1], at_least=50, full_only=True)


def simulation(report: Report) -> None:
    rows = []
    for name, model in MODELS.items():
        draw = partial(ff.simulate, model, (2048, 2048), rng=0)
        repeats, rounds = (3, 9) if report.full else (1, 1)
        seconds, unit = partial(best_time, draw, repeats), partial(fft_time, draw())
        rows.append([name, *in_units(seconds, unit, rounds)])
    report.table("Simulating 2048 × 2048", ["Model", "Seconds", "FFT-times"], rows)
    for name, _, cost in rows:
        report.target(f"Simulating 2048 × 2048, FFT-times: {name}", cost, at_most=10)


def photographs(report: Report) -> None:
    import skimage.data

    models = {"`ARMA.quadrant(1)`": ff.ARMA.quadrant(1)}
    if report.full:
        models |= {"`ARMA.half_plane(1)`": ff.ARMA.half_plane(1), "`Cepstral(2)`": ff.Cepstral(2)}

    def fit_each() -> Iterator[list[Any]]:
        for picture, (name, model) in product(("grass", "brick"), models.items()):
            with warnings.catch_warnings(record=True, action="always") as caught:
                seconds, res = timed(partial(ff.fit, getattr(skimage.data, picture)(), model))
            yield [f"`{picture}`", name, seconds, res.converged, bool(caught), f"{res.llf:.3f}"]

    rows = list(fit_each())
    headings = ["Photograph", "Model", "Seconds", "Converged", "Warned", "Log-likelihood"]
    report.table("Exact fits to scikit-image's photographs, of 512 × 512", headings, rows)
    failures = sum(not row[3] for row in rows)
    report.target("Fits to photographs that do not converge", failures, at_most=0)
