from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfit as ff
import gap_patterns
import reference
from fieldfit import _core
from fieldfit._core import Decay
from fieldfit._data.sample import Sample
from fieldfit._models.access import spectrum_of
from fieldfit._solvers import choose, no_determinant, solver, whitener
from gap_patterns import PATTERNS

SHAPES = [(1,), (131,), (1, 23), (23, 1), (2, 31), (11, 13), (1, 5, 7), (5, 4, 3), (3, 2, 3, 4)]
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
    monkeypatch.setattr(choose, "SOLVERS", [no_determinant.WindowedRecursion])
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
    monkeypatch.setattr(no_determinant, "PATIENCE", -np.inf)
    with pytest.warns(ff.ConvergenceWarning, match="approximate"):
        near = ff.innovations(y, reference.BENCHMARK)
    assert np.nanstd(near.errors - exact.errors) < 0.05
    np.testing.assert_allclose(near.variances, exact.variances, rtol=0.03)


@given(st.sampled_from(SHAPES), st.sampled_from([0, 0.05, 0.5]), st.integers(0, 999))
def test_the_default_of_a_solver_on_any_lattice(shape, share, seed):
    rng = np.random.default_rng(seed)
    model, missing = reference.random_model(rng, len(shape)), rng.random(shape) < share
    missing.flat[rng.integers(missing.size)] = False
    with mock.patch.object(choose, "SOLVERS", [no_determinant.WindowedRecursion]):
        assert_exact(model, missing)


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (MILD, (20, 301)),
        (ff.ARMA(ar={(1, -9): 0.3}, ma={(0, 1): 0.1}), (12, 400)),
        (ff.ARMA(ar={(0, 1, 0): 0.3}, ma={(0, 1, -1): 0.2}), (1, 17, 250)),
        (ff.ARMA(ar={(1, 0, 0): 0.1, (1, -1, 1): 0.02}), (3, 29, 37)),
    ],
)
def test_windows_agree_with_the_whole_width(model, shape):
    x, spectrum = ff.simulate(model, shape, rng=0), spectrum_of(model, len(shape))
    white, variances, _ = _core.whiten_by_windows(spectrum, x, shape, 0.0)
    found = ff.innovations(x, model)
    np.testing.assert_allclose(found.errors, white * np.sqrt(variances), atol=1e-7)
    np.testing.assert_allclose(found.variances, variances, rtol=1e-9)
    for margin in (1, 3):  # The discrepancy between windows is about their true error.
        margins = tuple(max(margin, span) for span in spectrum.span)
        narrow, _, discrepancy = _core.whiten_by_windows(spectrum, x, margins, 0.0)
        assert abs(narrow - white).max() <= 2 * discrepancy + 1e-12


@pytest.mark.parametrize("share", [0, 0.01])
def test_windows_that_start_too_narrow_are_widened(share, monkeypatch):
    model = ff.ARMA(ma={(1, 0): 0.2, (0, 1): 0.4})
    y = ff.simulate(model, (12, 250), rng=0)
    y[gap_patterns.gaps("scattered", y.shape, share)] = np.nan
    monkeypatch.setattr(choose, "SOLVERS", [no_determinant.WindowedRecursion])
    expected = ff.innovations(y, model)
    monkeypatch.setattr(Decay, "reach", lambda *_: (1, 1))
    np.testing.assert_allclose(ff.innovations(y, model), expected, atol=2e-7)


def test_another_solver_takes_over_if_the_gaps_reach_too_far(monkeypatch):
    y = ff.simulate(MILD, (60, 60), rng=0)
    y[30, 30] = np.nan
    expected = ff.innovations(y, MILD)
    monkeypatch.setattr(whitener, "PATIENCE", 0)
    np.testing.assert_allclose(ff.innovations(y, MILD), expected, atol=1e-7)


def test_a_wide_lattice_with_a_zero_in_its_spectrum_gets_approximate_ones():
    model = ff.ARMA(ma={(1, 0): 0.5, (0, 1): 0.5})
    with pytest.warns(ff.ConvergenceWarning, match="approximate"):
        errors, variances = ff.innovations(ff.simulate(model, (900, 900), rng=0), model)
    assert np.mean(errors**2 / variances) == pytest.approx(1, abs=0.01)
    assert 1 < np.median(variances) < 1.03


def test_a_factor_takes_over_where_the_recursion_breaks_down():
    """The whole lattice is singular to working precision, but every third site of it is not."""
    model, y = ff.Matern(6.0, length=12.0), np.full((90, 30), np.nan)
    y[::3, ::3] = 0
    with pytest.raises(ff.LimitError, match="singular"):
        ff.innovations(np.nan_to_num(y), model)
    job = solver.Job(Sample.of(y), model, task="innovations")
    assert no_determinant.WindowedRecursion(job).innovations(np.nan_to_num(y)) is None
    assert (ff.innovations(y, model).variances[::3, ::3] > 0).all()
