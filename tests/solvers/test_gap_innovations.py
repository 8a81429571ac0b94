import numpy as np
import pytest

import fieldfit as ff
import gap_patterns
import reference
from fieldfit._solvers import choose, iterative, solver
from gap_patterns import PATTERNS

MILD = ff.ARMA(ar={(1, 0): 0.3, (0, 1): 0.2}, ma={(1, -1): 0.1})


def assert_exact(model, missing):
    sigma = model.covariance_matrix(missing.shape)
    y = gap_patterns.field(sigma, missing)
    expected = reference.innovations(*gap_patterns.observed_part(y, sigma))
    for values, wanted in zip(ff.innovations(y + 2, model, mean=2), expected, strict=True):
        np.testing.assert_array_equal(np.isnan(values), missing)
        np.testing.assert_allclose(values[~missing], wanted, atol=1e-6)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_small_lattice(pattern):
    assert_exact(reference.BENCHMARK, gap_patterns.gaps(pattern, (9, 11), 0.3))


@pytest.mark.parametrize(
    ("pattern", "shape"),
    [
        *((pattern, (70, 13)) for pattern in PATTERNS),
        ("scattered", (12, 80)),
        ("scattered", (1, 500)),
        ("hole", (600,)),
        ("scattered", (30, 4, 5)),
    ],
)
def test_the_filter_of_a_large_lattice(pattern, shape, monkeypatch):
    monkeypatch.setattr(solver, "SMALL_LATTICE", 0)
    monkeypatch.setattr(choose, "SOLVERS", [iterative.WindowedRecursion])
    rng = np.random.default_rng(0)
    model = MILD if len(shape) == 2 else reference.random_model(rng, len(shape), strength=0.4)
    assert_exact(model, gap_patterns.gaps(pattern, shape, 0.2))


def test_they_sum_to_the_likelihood_of_a_large_lattice():
    y = ff.simulate(MILD, (150, 160), rng=0)
    y[gap_patterns.gaps("scattered", y.shape, 0.004)] = np.nan
    errors, variances = ff.innovations(y, MILD)
    total = -np.nansum(np.log(2 * np.pi * variances) + errors**2 / variances) / 2
    assert total == pytest.approx(ff.loglike(y, MILD, tol=1e-5), abs=1e-4)


def test_beyond_reach_they_are_close_and_say_so(monkeypatch):
    y = ff.simulate(reference.BENCHMARK, (30, 30), rng=0)
    y[gap_patterns.gaps("scattered", y.shape, 0.3)] = np.nan
    exact = ff.innovations(y, reference.BENCHMARK)
    monkeypatch.setattr(iterative, "PATIENCE", -np.inf)
    with pytest.warns(ff.ConvergenceWarning, match="approximate"):
        near = ff.innovations(y, reference.BENCHMARK)
    assert np.nanstd(near.errors - exact.errors) < 0.05
    np.testing.assert_allclose(near.variances, exact.variances, rtol=0.03)
