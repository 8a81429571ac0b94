import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfit as ff
import gap_patterns
import reference
from fieldfit._data.sample import Sample
from fieldfit._solvers import inverse
from fieldfit._solvers.accuracy import evaluate_within_tol
from fieldfit._solvers.cholesky import Banded, band_cuts
from fieldfit._solvers.complement import Complement
from fieldfit._solvers.conjugate_gradients import Solver
from fieldfit._solvers.criterion import Profile
from fieldfit._solvers.gaps import GappedLikelihood, _Corrected
from fieldfit._solvers.kronecker import separates
from fieldfit._solvers.old_recursion import Layout, Recursion
from fieldfit._solvers.unported import Unported, exact_likelihood
from fieldfit._solvers.windows import Windows
from gap_patterns import PATTERNS

PRODUCT = ff.ARMA(ar={(1, 0): 0.7, (0, 1): 0.5, (1, 1): -0.35}, sigma2=1.3)
MILD = ff.ARMA(ar={(1, 0): 0.3, (0, 1): 0.2}, ma={(1, -1): 0.1})


def log_density(likelihood, model, residual, tol):
    return -evaluate_within_tol(Unported(likelihood, tol), model, Profile(residual))[1].value / 2


def build(algorithm, sample, margin=12):
    door = GappedLikelihood(sample, 1e-8)
    if algorithm == "observed":
        return door._observed()
    if algorithm == "complement":
        return Complement(sample.read(), door._gaps, sample.shape)
    sites = np.column_stack(np.unravel_index(door._gaps, sample.shape))
    return door._corrected(Windows(sample.shape, sites, (margin,) * sample.ndim), sample.shape)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("algorithm", ["observed", "complement", "windows"])
@pytest.mark.parametrize("model", [MILD, PRODUCT])
def test_each_algorithm_equals_dense_conditioning(pattern, algorithm, model):
    sigma = reference.covariance(model, (17, 31), 100)
    y = gap_patterns.field(sigma, gap_patterns.gaps(pattern, (17, 31)))
    value = log_density(build(algorithm, Sample.about(y, 0)), model, np.ones(1), 1e-3)
    assert value == pytest.approx(gap_patterns.loglike(y, sigma), abs=1e-7)


@pytest.mark.parametrize("algorithm", ["observed", "complement", "windows", "iterative windows"])
@pytest.mark.parametrize("model", [reference.BENCHMARK, PRODUCT])
def test_gradient(algorithm, model, monkeypatch):
    rng = np.random.default_rng(0)
    y = np.where(gap_patterns.gaps("scattered", (12, 15), 0.05), np.nan, rng.normal(size=(12, 15)))
    if algorithm == "iterative windows":
        monkeypatch.setattr(inverse, "solver_work", lambda *_: 0)
    likelihood = build(algorithm, Sample.of(y, "linear", {"x": rng.normal(size=y.shape)}), 3)
    rows = rng.normal(size=(2, 5))

    def criterion(model):
        log_det, forms, _ = likelihood.evaluate(model, False)
        return log_det + np.trace(rows @ forms @ rows.T)

    slopes = likelihood.evaluate(model, True).gradient(rows)
    np.testing.assert_allclose(slopes, reference.slopes(criterion, model), rtol=1e-6, atol=1e-5)


@given(
    st.sampled_from([(40,), (1, 23), (19, 1), (7, 11), (4, 5, 3), (2, 3, 2, 3)]),
    st.sampled_from(["observed", "complement", "windows"]),
    st.floats(0.05, 0.9),
    st.integers(0, 1000),
)
def test_any_shape_and_model(shape, algorithm, share, seed):
    model = reference.random_model(np.random.default_rng(seed), len(shape), strength=0.4)
    missing = gap_patterns.gaps("scattered", shape, share, seed)
    missing.flat[:2] = True, False
    sigma = model.covariance_matrix(shape)
    y = gap_patterns.field(sigma, missing)
    value = log_density(build(algorithm, Sample.about(y, 0), 20), model, np.ones(1), 1e-3)
    assert value == pytest.approx(gap_patterns.loglike(y, sigma), abs=1e-7)
    assert ff.loglike(y, model) == pytest.approx(value, abs=1e-7)


def test_a_product_is_solved_axis_by_axis_in_three_dimensions():
    lines = [rho ** abs(np.arange(1 - n, n)) for rho, n in [(0.8, 4), (-0.4, 6), (0.0, 3)]]
    table = np.einsum("i,j,k->ijk", *lines)
    table[3, 5, 2] += 0.3
    fields = np.random.default_rng(0).normal(size=(2, 4, 6, 3))
    assert separates(table)
    assert not separates(reference.BENCHMARK.autocovariance(4))
    fast, general = (
        inverse._by_axis(table, fields, True),
        inverse._by_recursion(table, fields, True),
    )
    for first, second in zip(fast, general, strict=True):
        np.testing.assert_allclose(first, second, atol=1e-11)


@pytest.mark.parametrize("shape", [(23,), (9, 14), (14, 1), (3, 7, 4)])
def test_the_inverse_follows_from_its_first_row(shape):
    rng = np.random.default_rng(0)
    model, fields = reference.random_model(rng, len(shape)), rng.normal(size=(40, *shape))
    table = model.autocovariance([n - 1 for n in shape])
    solutions = inverse._by_first_row(table, fields, False).solutions.reshape(40, -1)
    sigma = model.covariance_matrix(shape)
    np.testing.assert_allclose(solutions @ sigma, fields.reshape(40, -1), atol=1e-11)


@pytest.mark.parametrize("share", [0, 0.2])
@pytest.mark.parametrize("model", [ff.Matern(1.5, length=6.0), ff.ARMA(ma={(1, 0): 0.97}), MILD])
def test_conjugate_gradients_reach_their_accuracy(model, share):
    missing, sigma = gap_patterns.gaps("hole", (16, 20), share), model.covariance_matrix((16, 20))
    missing &= share > 0
    y = gap_patterns.field(sigma, missing)
    values, sigma = gap_patterns.observed_part(y, sigma)
    solver = Solver(model, model.autocovariance((15, 19)), y.shape, ~missing if share else None)
    expected = np.linalg.solve(sigma, values)
    for start in (None, 1e9 * solver.solve(y, 1e-3)):
        error = solver.solve(y, 1e-14, start)[~missing] - expected
        assert error @ sigma @ error <= 1e-14 * values @ expected
    assert not solver.solve(np.zeros(y.shape)).any()


def test_banded_matrix():
    rng = np.random.default_rng(0)
    places = np.sort(rng.integers(0, 60, 300))
    near = abs(places[:, None] - places) <= 9
    upper = np.triu(near * rng.normal(size=near.shape))
    matrix = upper + upper.T + 40 * np.eye(300)
    rows, columns = np.nonzero(np.triu(near))
    cuts = band_cuts(places, 9)
    banded, right = Banded(cuts, rows, columns, matrix[rows, columns]), rng.normal(size=(300, 2))
    assert len(cuts) > 4
    assert banded.log_det == pytest.approx(np.linalg.slogdet(matrix)[1])
    np.testing.assert_allclose(matrix @ banded.solve(right), right, atol=1e-12)
    expected = np.linalg.inv(matrix)[rows, columns]
    np.testing.assert_allclose(banded.inverse_entries(), expected, atol=1e-14)


def test_a_long_series_with_gaps_has_the_markov_likelihood():
    rho, rng = 0.8, np.random.default_rng(0)
    y = rng.normal(size=200_000)
    y[rng.integers(0, len(y), 3000)] = y[:3] = y[5000:5040] = np.nan
    seen = np.flatnonzero(~np.isnan(y))
    links = np.concatenate([[0], rho ** np.diff(seen)])
    variances = (1 - links**2) / (1 - rho**2)
    errors = y[seen] - links * np.roll(y[seen], 1)
    expected = -np.sum(np.log(2 * np.pi * variances) + errors**2 / variances) / 2
    assert ff.loglike(y, ff.ARMA(ar={1: rho}), tol=1e-6) == pytest.approx(expected, abs=1e-6)


def test_windows_that_are_too_small_are_widened():
    y = ff.simulate(reference.BENCHMARK, (70, 48), rng=0)
    y[gap_patterns.gaps("scattered", y.shape, 0.01)] = y[0, 0] = y[-1, 20] = np.nan
    sample = Sample.about(y, 0)
    exact = log_density(build("complement", sample), reference.BENCHMARK, np.ones(1), 1e-3)
    likelihood = GappedLikelihood(sample, 1e-5)
    likelihood._likelihood = narrow = build("windows", sample, 2)
    value = log_density(likelihood, reference.BENCHMARK, np.ones(1), 1e-3)
    assert isinstance(narrow, _Corrected)
    assert likelihood._likelihood is not narrow
    assert value == pytest.approx(exact, abs=1e-5)


def test_a_missing_border_leaves_the_likelihood_of_the_rest():
    y = ff.simulate(reference.BENCHMARK, (300, 200), rng=0)
    padded = np.pad(y, [(1, 0), (0, 1)], constant_values=np.nan)
    expected = ff.loglike(y, reference.BENCHMARK, tol=1e-5)
    assert ff.loglike(padded, reference.BENCHMARK) == pytest.approx(expected, abs=1e-3)


def test_masked_cells_are_gaps_and_the_input_is_kept():
    y = np.ma.masked_greater(ff.simulate(MILD, (9, 8), rng=0), 1.0)
    before = y.copy()
    assert ff.loglike(y, MILD) == ff.loglike(y.filled(np.nan), MILD)
    np.testing.assert_array_equal(y.data, before.data)


def test_gaps_are_found_in_any_storage():
    da = pytest.importorskip("dask.array")
    y = np.asfortranarray(ff.simulate(MILD, (1200, 1000), rng=0))
    y[[0, 700, 1199], [999, 3, 500]] = np.nan
    for stored in (y, da.from_array(y, chunks=(300, 250))):
        found = GappedLikelihood(Sample.about(stored, 0), 1e-3)._gaps
        np.testing.assert_array_equal(found, np.flatnonzero(np.isnan(y)))


def test_too_many_gaps_name_a_method_that_takes_them():
    y = np.where(gap_patterns.gaps("scattered", (700, 700), 0.5), np.nan, 1.0)
    with pytest.raises(ff.LimitError, match=r"gaps is out of reach.*debiased-whittle"):
        ff.loglike(y, reference.BENCHMARK)


def test_a_complete_lattice_with_many_treatments():
    rng = np.random.default_rng(0)
    gen = (rng.permutation(3000) % 40).astype(str).reshape(60, 50)
    sample, rows = Sample.of(rng.normal(size=gen.shape), "constant", {"gen": gen}), np.eye(41)[:2]
    found = exact_likelihood(sample, 1e-3).evaluate(PRODUCT, True)
    expected = Recursion(Layout.of(gen.shape), sample.read(), 0, True).evaluate(PRODUCT, True)
    assert found.log_det == pytest.approx(expected.log_det)
    np.testing.assert_allclose(found.gram, expected.gram, atol=1e-7)
    np.testing.assert_allclose(found.gradient(rows), expected.gradient(rows))
