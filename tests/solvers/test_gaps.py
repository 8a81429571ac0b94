from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfit as ff
import gap_patterns
import reference
from fieldfit import _core
from fieldfit._data.sample import Sample
from fieldfit._models.access import spectrum_of
from fieldfit._solvers import choose
from fieldfit._solvers.accuracy import evaluate_within_tol
from fieldfit._solvers.criterion import Profile
from fieldfit._solvers.dense import DenseSolver
from fieldfit._solvers.gap_correction import WindowSolver
from fieldfit._solvers.gap_sites import gap_sites
from fieldfit._solvers.inverse import cheapest_inversion
from fieldfit._solvers.recursion import RecursionSolver
from fieldfit._solvers.schur import SchurSolver
from fieldfit._solvers.solver import Job
from fieldfit._solvers.windows import Windows
from gap_patterns import PATTERNS

PRODUCT = ff.ARMA(ar={(1, 0): 0.7, (0, 1): 0.5, (1, 1): -0.35}, sigma2=1.3)
MILD = ff.ARMA(ar={(1, 0): 0.3, (0, 1): 0.2}, ma={(1, -1): 0.1})
PLOTS = ff.Separable(ff.ARMA(ar={1: 0.8}), ff.ARMA(ar={1: -0.4})) + ff.WhiteNoise(0.3)

DIRECT = ["recursion", "Gohberg-Heinig", "Kronecker"]
ALGORITHMS = [
    *((SchurSolver, inversion) for inversion in DIRECT),
    *((WindowSolver, inversion) for inversion in [*DIRECT, "conjugate gradients"]),
]
every_algorithm = pytest.mark.parametrize(
    "algorithm", ALGORITHMS, ids=[f"{solver.name}, {name}" for solver, name in ALGORITHMS]
)


def build(algorithm, sample, model, margin=12, tol=1e-3):
    (solver, inversion), job = algorithm, Job(sample, model, tol)
    if solver is SchurSolver:
        return SchurSolver(job, inversion)
    windows = Windows(sample.shape, gap_sites(sample), (margin,) * sample.ndim)
    part = _core.gap_correction(windows.geometry, windows.patches(sample), inversion)
    return WindowSolver(job, RecursionSolver(replace(job, ignores_gaps=True)), windows, part)


def log_density(solver):
    return -solver.evaluate(solver.job.model, Profile(), False).value / 2


def assert_same(solver, other, rows, atol):
    spectrum = spectrum_of(solver.job.model, solver.ndim)
    found, expected = (each.compiled.forms(spectrum, rows) for each in (solver, other))
    for first, second in zip(found, expected, strict=True):
        np.testing.assert_allclose(first, second, rtol=1e-9, atol=atol)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("model", [MILD, PRODUCT])
def test_each_algorithm_equals_dense_conditioning(pattern, model):
    sigma = reference.covariance(model, (17, 31), 100)
    y = gap_patterns.field(sigma, gap_patterns.gaps(pattern, (17, 31)))
    expected = gap_patterns.loglike(y, sigma)
    for algorithm in ALGORITHMS:
        value = log_density(build(algorithm, Sample.about(y, 0), model))
        assert value == pytest.approx(expected, abs=1e-7), algorithm


@every_algorithm
@pytest.mark.parametrize("model", [reference.BENCHMARK, PRODUCT, PLOTS])
def test_gradient(algorithm, model):
    rng = np.random.default_rng(0)
    y = np.where(gap_patterns.gaps("scattered", (12, 15), 0.05), np.nan, rng.normal(size=(12, 15)))
    sample = Sample.of(y, "linear", {"x": rng.normal(size=y.shape)})
    compiled, rows = build(algorithm, sample, model, 3).compiled, rng.normal(size=(2, 5))

    def criterion(model):
        log_det, forms, _ = compiled.forms(spectrum_of(model, 2), rows[:0])
        return log_det + np.trace(rows @ forms @ rows.T)

    slopes = compiled.forms(spectrum_of(model, 2), rows)[2]
    np.testing.assert_allclose(slopes, reference.slopes(criterion, model), rtol=1e-6, atol=1e-5)


@given(
    st.sampled_from([(40,), (1, 23), (19, 1), (7, 11), (4, 5, 3), (2, 3, 2, 3)]),
    st.sampled_from(ALGORITHMS),
    st.floats(0.05, 0.9),
    st.integers(0, 1000),
)
def test_any_shape_and_model(shape, algorithm, share, seed):
    model = reference.random_model(np.random.default_rng(seed), len(shape), strength=0.4)
    missing = gap_patterns.gaps("scattered", shape, share, seed)
    missing.flat[:2] = True, False
    sigma = model.covariance_matrix(shape)
    y = gap_patterns.field(sigma, missing)
    value = log_density(build(algorithm, Sample.about(y, 0), model, 20))
    assert value == pytest.approx(gap_patterns.loglike(y, sigma), abs=1e-7)
    assert ff.loglike(y, model) == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("inversion", DIRECT)
@pytest.mark.parametrize("shape", [(53,), (9, 14), (14, 1), (1, 7), (40, 3), (3, 7, 4)])
@pytest.mark.parametrize("rho", [0.0, 0.6, 0.99])
def test_each_inversion_equals_the_dense_solver(inversion, shape, rho):
    rng = np.random.default_rng(0)
    axes = [ff.ARMA(ar={1: rho * sign}) for sign in (1, -0.5, 0)[: len(shape)]]
    model = (ff.Separable(*axes) if len(axes) > 1 else axes[0]) + ff.WhiteNoise(0.01)
    y = np.where(gap_patterns.gaps("scattered", shape, 0.3), np.nan, rng.normal(size=shape))
    job = Job(Sample.of(y, "constant"), model)
    assert_same(SchurSolver(job, inversion), DenseSolver(job), rng.normal(size=(2, 2)), 1e-8)


def test_a_smooth_field_keeps_its_digits_beyond_gohberg_and_heinigs_formula():
    model = ff.Matern(2.5, length=6.0)
    sigma = model.covariance_matrix((30, 12))
    y = gap_patterns.field(sigma, gap_patterns.gaps("scattered", (30, 12)))
    first, second = (
        log_density(build((SchurSolver, name), Sample.about(y, 0), model)) for name in DIRECT[:2]
    )
    assert first == second == pytest.approx(gap_patterns.loglike(y, sigma), abs=1e-5)


def test_only_a_separable_family_is_planned_axis_by_axis():
    sample = Sample.about(np.ones((60, 50)), 0)

    def inversion(model, evaluations):
        job = Job(sample, model, evaluations=evaluations)
        return cheapest_inversion(job, sample.shape, sample.shape, 99, with_determinant=True).name

    assert inversion(PLOTS, 9) == inversion(PRODUCT, 1) == "Kronecker"
    assert inversion(PRODUCT, 9) != "Kronecker" != inversion(MILD, 1)
    assert inversion(ff.ARMA(ma={(1, 0): 0.0, (0, 1): 0.0}), 9) != "Kronecker"


def test_a_band_of_many_blocks_equals_the_whole_matrix():
    model, rng = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3}), np.random.default_rng(0)
    y = np.where(gap_patterns.gaps("scattered", (11, 90), 0.4), np.nan, rng.normal(size=(11, 90)))
    sample = Sample.of(y, "constant")
    banded = build((WindowSolver, "recursion"), sample, model, 2)
    windows = Windows(y.shape, gap_sites(sample), (2, 2))
    assert len(windows.geometry[-1]) > 4
    assert_same(banded, DenseSolver(banded.job), rng.normal(size=(2, 2)), 1e-8)
    covariance = gap_patterns.condition(y, model.covariance_matrix(y.shape))[1]
    np.testing.assert_allclose(
        _core.gap_variances(windows.geometry, spectrum_of(model, 2), "recursion"),
        np.diag(covariance).reshape(y.shape)[tuple(windows.gaps.T)],
    )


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
    model = reference.BENCHMARK
    y = ff.simulate(model, (70, 48), rng=0)
    y[gap_patterns.gaps("scattered", y.shape, 0.01)] = y[0, 0] = y[-1, 20] = np.nan
    sample = Sample.about(y, 0)
    exact = log_density(build((SchurSolver, "recursion"), sample, model))
    narrow = build((WindowSolver, "recursion"), sample, model, 2, tol=1e-5)
    solver, point, error = evaluate_within_tol(narrow, model, Profile())
    assert solver is not narrow
    assert abs(point.value / 2 + exact) <= error + 1e-9 <= 1e-5


@pytest.mark.parametrize("margin", [8, 12])
def test_the_error_of_the_windows_is_bounded(margin):
    y = ff.simulate(reference.BENCHMARK, (70, 48), rng=1)
    y[gap_patterns.gaps("scattered", y.shape, 0.02)] = np.nan
    sample = Sample.about(y, 0)
    exact = log_density(build((SchurSolver, "recursion"), sample, reference.BENCHMARK))
    solver = build((WindowSolver, "recursion"), sample, reference.BENCHMARK, margin, tol=10)
    point = solver.evaluate(reference.BENCHMARK, Profile(), False)
    assert 1e-9 < abs(point.value / 2 + exact) <= solver.error(point) < 1


def test_a_search_from_afar_outgrows_its_plan_and_ends_at_the_same_maximum():
    truth = ff.Matern(0.5, length=6.0) + ff.WhiteNoise(0.3)
    y = ff.simulate(truth, (110, 90), rng=0)
    y[gap_patterns.gaps("scattered", y.shape, 0.004)] = np.nan
    near, far = (
        ff.fit(y, truth, method="exact", start=dict.fromkeys(list(truth.params)[:1], length))
        for length in (6.0, 0.4)
    )
    assert far.solver == "windows"
    assert far.llf == pytest.approx(near.llf, abs=2e-3)
    solver = build((SchurSolver, "recursion"), Sample.about(y, far.mean), far.model)
    assert abs(log_density(solver) - far.llf) <= far.llf_error <= 1e-3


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
        found = gap_sites(Sample.about(stored, 0))
        np.testing.assert_array_equal(found, np.argwhere(np.isnan(y)))


def test_a_complete_lattice_with_many_treatments():
    rng = np.random.default_rng(0)
    gen = (rng.permutation(3000) % 40).astype(str).reshape(60, 50)
    job = Job(Sample.of(rng.normal(size=gen.shape), "constant", {"gen": gen}), PLOTS, evaluations=9)
    solver = choose.choose_solver(job)
    assert solver.name == "schur"
    assert_same(solver, RecursionSolver(job), np.eye(41)[:2], 1e-7)


@pytest.mark.parametrize(
    ("side", "share", "expected"),
    [(50, 0.3, "dense"), (600, 0.001, "windows"), (600, 0.1, "iterative")],
)
def test_auto_takes_a_monte_carlo_value_only_where_the_others_are_slow(side, share, expected):
    y = np.where(gap_patterns.gaps("scattered", (side, side), share), np.nan, 1.0)
    sample = Sample.about(y, 0)
    job = Job(sample, reference.BENCHMARK, 1e-3, 4, patience=choose.patience_for(sample))
    solver = choose.choose_solver(job)
    assert solver.name == expected
    assert (solver.tol == 1e-3) == (expected != "iterative")
