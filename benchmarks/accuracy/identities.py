"""Fast paths against slow ones that must give the same answer. The tests hold many more cases."""

from collections.abc import Iterator
from typing import Any

import dask.array as da
import numpy as np
import scipy.linalg

import fieldfit as ff

from ..cases import (
    BENCHMARK_AR,
    BENCHMARK_ARMA,
    CEPSTRAL,
    CUBE_AR,
    FOUR_NEIGHBOUR_AR,
    ILLIG_ARMA,
    clouds,
    largest_gap,
)
from ..harness.report import Report

SMALL = [
    (ff.ARMA({1: 0.5, 2: -0.4}, {1: 0.5}), (211,)),
    (BENCHMARK_ARMA, (23, 17)),
    (BENCHMARK_ARMA, (2, 97)),
    (CEPSTRAL, (13, 19)),
    (CUBE_AR, (7, 5, 6)),
    (ff.ARMA(ma={(1, 0, 0, 0): 0.3, (0, 1, -1, 1): 0.2}), (4, 3, 5, 3)),
]
LARGE = [
    BENCHMARK_ARMA,
    CEPSTRAL,
    FOUR_NEIGHBOUR_AR.with_params({"ar(1,0)": 0.24}),
    ff.ARMA({(1, 0): 0.95, (0, 1): 0.9, (1, 1): -0.855}),
    ff.ARMA(ma={(1, 0): -0.45, (0, 1): -0.45}),
]


def loglike_of(errors: Any, variances: Any) -> float:
    return -np.sum(np.log(2 * np.pi * variances) + errors**2 / variances) / 2


def dense_innovations(x: Any, sigma: Any) -> tuple[Any, Any]:
    factor = scipy.linalg.cholesky(sigma, lower=True)
    scales = factor.diagonal()
    return scales * scipy.linalg.solve_triangular(factor, x, lower=True), scales**2


def small_lattices() -> Iterator[float]:
    for model, shape in SMALL:
        y = ff.simulate(model, shape, rng=0)
        dense = dense_innovations(y.ravel(), model.covariance_matrix(shape))
        yield largest_gap(ff.loglike(y, model), loglike_of(*dense))
        yield largest_gap(np.reshape(ff.innovations(y, model), (2, -1)), dense)


def large_lattices(models: list[ff.Model]) -> Iterator[float]:
    """On a narrower lattice, ``loglike`` would itself take the recursion."""
    for model in models:
        y = ff.simulate(model, (160, 90), rng=0)
        yield largest_gap(ff.loglike(y, model), loglike_of(*ff.innovations(y, model)))


def gaps() -> Iterator[float]:
    shape, model = (22, 19), BENCHMARK_ARMA
    x, sigma = ff.simulate(model, shape, rng=0).ravel(), model.covariance_matrix(shape)
    rows, columns = np.indices(shape)
    scattered = np.random.default_rng(0).random(shape) < 0.1
    outline = np.hypot(rows - 10, columns - 9) > 10
    for missing in (scattered, clouds(shape, 2), np.isin(rows, [0, 9, 10]), outline):
        y, seen = np.where(missing, np.nan, x.reshape(shape)), ~missing.ravel()
        inner, across = sigma[np.ix_(seen, seen)], sigma[np.ix_(seen, ~seen)]
        weights, filled = np.linalg.solve(inner, across), ff.impute(y, model)
        variances = sigma.diagonal()[~seen] - np.sum(across * weights, axis=0)
        yield largest_gap(ff.loglike(y, model), loglike_of(*dense_innovations(x[seen], inner)))
        yield largest_gap(filled.mean[missing], x[seen] @ weights)
        yield largest_gap(filled.stderr[missing], np.sqrt(variances))


def batches() -> Iterator[float]:
    fields = ff.simulate(BENCHMARK_AR, (16, 16), size=6, rng=0)
    singles = [list(ff.fit(y, BENCHMARK_AR).params.values()) for y in fields]
    yield largest_gap(
        list(ff.fit_many(fields, BENCHMARK_AR).params.values()), np.transpose(singles)
    )


def chunks() -> Iterator[float]:
    """The field is larger than one block, so some products straddle a seam."""
    y = ff.simulate(BENCHMARK_AR, (1500, 1400), rng=0)
    ragged = da.from_array(y, chunks=((1, 830, 669), (697, 2, 701)))
    yield largest_gap(*(list(ff.fit(each, BENCHMARK_AR).params.values()) for each in (y, ragged)))


def population_gpac() -> Iterator[float]:
    values = ff.gpac(ILLIG_ARMA, (2, 2), (2, 2)).values
    yield largest_gap(values[1:, 1:, 1, 1], [[-0.56, 0], [0, 0]])


def measure(report: Report) -> None:
    models = LARGE if report.full else LARGE[:1]
    for name, found, bound in [
        ("`loglike` and `innovations` against dense Cholesky", small_lattices(), 1e-7),
        ("Large-lattice `loglike` against the block recursion", large_lattices(models), 1e-3),
        ("`loglike` and `impute` with gaps, against dense conditioning", gaps(), 1e-6),
        ("`fit_many` against single fits", batches(), 1e-6),
        ("A fit to ragged chunks against one in memory", chunks(), 1e-7),
        ("The GPAC of Illig & Truong-Van's model against −0.56 and 0", population_gpac(), 1e-9),
    ]:
        report.target(f"{name}: largest gap", np.max(list(found)), at_most=bound)
