"""The speed of fits and imputation with gaps."""

import numpy as np

import fieldfit as ff

from ..cases import BENCHMARK_ARMA, clouds
from ..harness.measure import best_time, cholesky_time, fft_time
from ..harness.report import Report, lattice

PLOTS = ff.Separable(ff.ARMA(ar={1: 0.8}), ff.ARMA(ar={1: 0.6})) + ff.WhiteNoise(1.0)


def trial(report: Report) -> None:
    shape, treatments = ((100, 60), 200) if report.full else ((40, 24), 30)
    rng = np.random.default_rng(0)
    codes = rng.permutation(np.prod(shape)).reshape(shape) % treatments
    y = ff.simulate(PLOTS, shape, rng=rng) + rng.standard_normal(treatments)[codes]
    y[rng.random(shape) < 0.05] = np.nan
    exog = {"gen": np.char.add("g", codes.astype(str))}
    unit = cholesky_time(PLOTS.covariance_matrix(shape), ff.get_num_threads(), 2)
    seconds = best_time(lambda: ff.fit(y, PLOTS, method="reml", exog=exog), 1 + report.full)
    case = f"REML on a {lattice(shape)} trial with {treatments} treatments and 5% gaps"
    report.table(
        f"{case}: AR1 × AR1 with a nugget",
        ["Seconds", "One dense Cholesky factorisation, s", "Ratio"],
        [[seconds, unit, seconds / unit]],
    )
    report.target(f"{case}, Cholesky factorisations", seconds / unit, at_most=5, full_only=True)


def image(report: Report) -> None:
    rng, model = np.random.default_rng(0), BENCHMARK_ARMA
    x = ff.simulate(model, (report.option("side", quick=256, full=1024),) * 2, rng=rng)
    cloudy = np.where(clouds(x.shape, 12), np.nan, x)
    speckled = np.where(rng.random(x.shape) < 0.001, np.nan, x)
    jobs = {
        "Debiased Whittle `fit`, 30% under clouds": lambda: ff.fit(
            cloudy, model, method="debiased-whittle"
        ),
        "`impute`, 30% under clouds": lambda: ff.impute(cloudy, model),
    }
    if report.full:
        jobs["Exact `fit`, 0.1% scattered gaps"] = lambda: ff.fit(speckled, model, method="exact")
    unit, times = fft_time(x), {name: best_time(job, 1 + report.full) for name, job in jobs.items()}
    report.table(
        f"The benchmark ARMA on {lattice(x.shape)}",
        ["Job", "Seconds", "FFT-times"],
        ([name, seconds, seconds / unit] for name, seconds in times.items()),
    )
    for (name, seconds), limit in zip(times.items(), (100, 500), strict=False):
        name = f"{name} at {lattice(x.shape)}, FFT-times"
        report.target(name, seconds / unit, at_most=limit, full_only=True)


def measure(report: Report) -> None:
    trial(report)
    image(report)
