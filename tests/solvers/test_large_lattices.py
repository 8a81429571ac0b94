"""The fold and conjugate gradients, held to the block recursion and to plain NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import fftconvolve
from scipy.sparse.linalg import LinearOperator, cg

import fieldfit as ff
import reference
from core.calls import markov_corner
from fieldfit import _core
from fieldfit._data.sample import Sample
from fieldfit._models.access import spectrum_of
from fieldfit._solvers.accuracy import evaluate_within_tol
from fieldfit._solvers.criterion import Profile
from fieldfit._solvers.fold import FoldSolver, IterativeFold
from fieldfit._solvers.recursion import RecursionSolver
from fieldfit._solvers.solver import Job
from solvers.complete import check_gradient, forms

MODELS = {
    "half-plane": reference.BENCHMARK,
    "cepstral": ff.Cepstral(
        {(1, 0): 0.38, (2, 0): 0.27, (0, 1): 0.14, (2, -1): 0.13, (1, 2): -0.05}
    ),
    "multilateral": ff.ARMA({reference.FOUR_NEIGHBOURS: 0.24}),
    "separable": ff.ARMA({(1, 0): 0.95, (0, 1): 0.9, (1, 1): -0.855}),
    "slow MA": ff.ARMA(ma={(1, 0): -0.45, (0, 1): -0.45}),
}


@pytest.fixture
def no_handover(monkeypatch):
    """These lattices are small enough that a fold would give way to the reference."""
    monkeypatch.setattr(RecursionSolver, "plan", lambda job: None)


def regression(sample):
    columns = np.eye(sample.columns)
    return Profile(columns[0], columns[:, 1:])


def evaluate(sample, model, kind, tol=1e-3):
    """As a fit does, confirm the residuals and each regressor."""
    job = Job(sample, model, tol)
    solver = RecursionSolver(job) if kind is RecursionSolver else kind.plan(job).build()
    solver, point, error = evaluate_within_tol(solver, model, regression(sample), True)
    assert error <= tol
    return point, forms(solver.compiled, model, sample.ndim, point.rows[:0])[1], error


@pytest.mark.usefixtures("no_handover")
@pytest.mark.parametrize(
    ("model", "shape"),
    [
        *((model, (75, 56)) for model in MODELS.values()),
        (ff.ARMA({(1, 0): 0.4, (0, 1): 0.43, (1, -1): 0.15}), (60, 50)),
        (ff.ARMA({(9, 0): 0.4}, {(0, 7): 0.2}), (70, 45)),
        (reference.BENCHMARK, (3, 1500)),
        (ff.Matern(length=4.0) + ff.WhiteNoise(), (61, 67)),
        (ff.ARMA({(1, 0): 0.6}), (60, 50)),
        (ff.ARMA({1: 0.9}, {1: -0.8}), (5000,)),
        (ff.ARMA({(1, 0, 0): 0.3, (0, 1, 0): 0.25, (1, 0, -1): 0.1}), (30, 10, 9)),
    ],
    ids=repr,
)
def test_every_plan_agrees_with_the_recursion(model, shape):
    exog = {"x": np.random.default_rng(1).normal(size=shape)}
    sample = Sample.of(ff.simulate(model, shape, rng=0) + 5, "linear", exog)
    exact, gram, _ = evaluate(sample, model, RecursionSolver)
    for kind in (FoldSolver, IterativeFold):
        point, ours, error = evaluate(sample, model, kind)
        assert abs(point.value - exact.value) / 2 <= error
        assert abs(exact.rows @ (ours - gram) @ exact.rows.T)[1:].max() < 1e-3
        np.testing.assert_allclose(point.gradient, exact.gradient, atol=1e-3 * np.sqrt(sample.size))


def check_error_bound(sample, model, tol):
    exact = evaluate(sample, model, RecursionSolver)[0]
    point, _, error = evaluate(sample, model, FoldSolver, tol)
    assert abs(point.value - exact.value) / 2 <= error


@pytest.mark.usefixtures("no_handover")
def test_a_finer_tolerance_is_met():
    sample = Sample.about(ff.simulate(reference.BENCHMARK, (110, 50), rng=0), 0)
    check_error_bound(sample, reference.BENCHMARK, 1e-8)


@settings(max_examples=15)
@given(
    st.tuples(st.integers(64, 90), st.integers(40, 45)),
    st.sampled_from(["arma", "cepstral"]),
    st.sampled_from([1e-1, 1e-3, 1e-5]),
    st.integers(0, 2**32),
)
def test_the_error_is_a_bound_for_random_models(shape, family, tol, seed):
    rng = np.random.default_rng(seed)
    model = reference.random_model(rng, 2, family)
    check_error_bound(Sample.of(rng.normal(size=shape), "constant"), model, tol)


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (ff.ARMA({1: 0.5}, {1: 0.3}), (3000,)),
        (reference.BENCHMARK, (53, 61)),
        (ff.ARMA({(1, 0): 0.5, (0, 1): 0.48}), (70, 40)),  # Each cylinder has its own quadrature.
        (ff.ARMA({(1, 0, 0): 0.2, (0, 1, -1): 0.15}), (5, 30, 19)),
        (ff.ARMA({(1, 0, 0): 0.1, (0, 1, 0): 0.1, (0, 0, 1): 0.7}), (3, 30, 29)),
    ],
    ids=repr,
)
def test_the_gradient_is_that_of_the_values(model, shape):
    sample = Sample.of(np.random.default_rng(0).normal(size=shape), "constant")
    compiled = FoldSolver.plan(Job(sample, model, 1e-3)).build().compiled
    check_gradient(compiled, model, len(shape), np.array([[1.0, 0.1], [0.0, 0.2]]), atol=1e-3)


@pytest.mark.parametrize("columns", [0, 2])
def test_a_markov_corner_equals_the_recursion(columns):
    model, rows = ff.ARMA({(1, 0): 0.5, (0, 1): 0.3, (1, -1): 0.18}), np.array([[1.0, 0.4]])
    products = np.zeros((2, 2, 1, 1))
    folds = [(np.random.default_rng(0).normal(size=(2, 30, 40)), products)]
    found, work = [], []
    for reach in ((1, 2), ()):
        boundary, corner = markov_corner(spectrum_of(model, 2), reach, (30, 40), columns)
        compiled = _core.fold_solver(boundary, [corner], folds, products, False, 0.0)
        found.append(forms(compiled, model, 2, rows))
        work.append(corner.work)
    assert work[0] < work[1]  # So the first did take the Markov solver.
    for ours, expected in zip(*found, strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-8)


def test_a_plan_for_a_shorter_dependence_is_outgrown_and_refined():
    model = ff.ARMA(ma={(1, 0): -0.35, (0, 1): -0.35})
    sample = Sample.about(ff.simulate(model, (90, 70), rng=0), 0)
    start = ff.ARMA(ma={(1, 0): -0.02, (0, 1): -0.02})
    solver = FoldSolver.plan(Job(sample, start, 1e-3, 5)).build()
    assert not solver.covers(solver.evaluate(model, Profile()))
    _, point, error = evaluate_within_tol(solver, model, Profile())
    assert abs(point.value - evaluate(sample, model, RecursionSolver)[0].value) / 2 <= error <= 1e-3


def test_a_fold_only_guides_the_search_on_a_small_lattice():
    y = ff.simulate(reference.BENCHMARK, (40, 41), rng=0)
    assert FoldSolver.plan(Job(Sample.about(y, 0), reference.BENCHMARK, 1e-3)) is None
    res = ff.fit(y, ff.ARMA(ar=[(0, 1), (1, -1), (1, 0)], ma=[(0, 1), (1, 1)]), trend=None)
    assert res.solver == "recursion"
    assert res.llf == pytest.approx(ff.loglike(y, res.model), abs=1e-8)


@pytest.mark.parametrize(("side", "length"), [(90, 100.0), (100, 300.0)])
def test_a_long_range_leaves_the_constant_a_positive_form(side, length):
    """1′Σ⁻¹1 exceeds 1/γ(0), but only just: a shallow fold's error is many times that."""
    model = ff.Matern(length=length)
    sample = Sample.of(ff.simulate(model, (side, side), rng=0), "constant")
    solver = FoldSolver.plan(Job(sample, model, 1.0)).build()
    assert 1 < forms(solver.compiled, model, 2, np.zeros((0, 2)))[1][1, 1] < 3


def independent_loglike(y, model):
    """Conjugate gradients in NumPy, and log|Σ| extended bilinearly from four narrow lattices."""
    gamma = reference.wrapped_autocovariance(model, (600, 600), 200)
    kernel = gamma[np.ix_(*(range(1 - n, n) for n in y.shape))]
    inverse = 1 / reference.spectrum(model, y.shape)[:, : y.shape[1] // 2 + 1]
    sigma, guess = (
        LinearOperator((y.size, y.size), lambda v, f=f: f(v.reshape(y.shape)).ravel(), dtype=float)
        for f in (
            lambda x: fftconvolve(x, kernel, "same"),
            lambda x: np.fft.irfft2(np.fft.rfft2(x) * inverse, y.shape),
        )
    )
    alpha, failed = cg(sigma, y.ravel(), rtol=1e-8, M=guess)
    assert not failed
    small = [
        [np.log(ff.innovations(np.zeros((u, v)), model).variances).sum() for v in (40, 48)]
        for u in (40, 48)
    ]
    down, across = (np.array([48 - n, n - 40]) / 8 for n in y.shape)
    form = alpha @ (2 * y.ravel() - sigma @ alpha)
    return -(y.size * np.log(2 * np.pi) + down @ np.array(small) @ across + form) / 2


@pytest.mark.parametrize("name", MODELS)
def test_loglike_equals_an_independent_solver(name):
    y = ff.simulate(MODELS[name], (170, 150), rng=1)
    assert ff.loglike(y, MODELS[name]) == pytest.approx(
        independent_loglike(y, MODELS[name]), abs=1e-3
    )


def test_separable_field_of_millions_of_sites_equals_the_kronecker_form():
    y = ff.simulate(MODELS["separable"], (1500, 1400), rng=0).astype(np.float32)
    white, log_det = y.astype(float), 0
    for phi in (0.95, 0.9):
        white = np.vstack([np.sqrt(1 - phi**2) * white[:1], white[1:] - phi * white[:-1]]).T
        log_det -= len(white) * np.log(1 - phi**2)
    expected = -(y.size * np.log(2 * np.pi) + log_det + np.sum(white**2)) / 2
    assert ff.loglike(y, MODELS["separable"]) == pytest.approx(expected, abs=1e-3)


def test_four_dimensions_equal_a_product_of_series():
    phi = np.array([0.1, -0.08, 0.05, 0.08])
    lags = [lag for lag in np.ndindex(2, 2, 2, 2) if any(lag)]
    model = ff.ARMA({lag: -np.prod((-phi) ** lag) for lag in lags})
    white = y = np.random.default_rng(0).normal(size=(13, 12, 14, 11))
    log_det = 0
    for value in phi:
        log_det -= white[0].size * np.log(1 - value**2)
        white = np.concatenate([np.sqrt(1 - value**2) * white[:1], white[1:] - value * white[:-1]])
        white = np.moveaxis(white, 0, -1)
    expected = -(y.size * np.log(2 * np.pi) + log_det + np.sum(white**2)) / 2
    assert ff.loglike(y, model) == pytest.approx(expected, abs=1e-3)


def test_large_innovations_make_the_likelihood():
    y = ff.simulate(reference.BENCHMARK, (120, 900), rng=0)
    errors, variances = ff.innovations(y, reference.BENCHMARK)
    total = -np.sum(np.log(2 * np.pi * variances) + errors**2 / variances) / 2
    assert total == pytest.approx(ff.loglike(y, reference.BENCHMARK), abs=1e-3)
    # The first rows have no other past, so a dense factor of them alone is a reference.
    dense = reference.innovations(y[:2], reference.covariance(reference.BENCHMARK, (2, 900)))
    np.testing.assert_allclose(errors[:2], dense[0], atol=1e-6)


@pytest.mark.parametrize(("shape", "seed"), [((106, 42), 3), ((200, 30), 2)])
def test_a_first_guess_with_a_negative_form_is_enlarged(shape, seed):
    model = ff.ARMA({(1, -1): 0.95}, {(0, 1): 0.995})
    y = np.random.default_rng(seed).normal(size=shape)
    expected = -RecursionSolver(Job(Sample.about(y, 0), model)).evaluate(model, Profile()).value / 2
    assert ff.loglike(y, model) == pytest.approx(expected, abs=1e-3)


def test_a_tolerance_below_rounding_is_not_claimed():
    y = np.random.default_rng(0).normal(size=100_000)
    with pytest.warns(ff.ConvergenceWarning, match="rounding"):
        ff.loglike(y, ff.ARMA({1: 0.5}), tol=1e-13)


@pytest.mark.parametrize(("step", "a", "b"), [(12, 0.45, 0.45), (12, 0.3, 0.6), (4, 0.1, 0.8)])
def test_a_seasonal_model_equals_its_independent_sublattices(step, a, b):
    y = np.random.default_rng(0).standard_normal((200, 90))
    coarse = ff.ARMA({(1, 0): a, (0, 1): b})
    parts = [y[u::step, v::12] for u, v in np.ndindex(step, 12)]
    sigmas = {shape: reference.covariance(coarse, shape) for shape in {x.shape for x in parts}}
    expected = sum(reference.loglike(x, sigmas[x.shape]) for x in parts)
    assert ff.loglike(y, ff.ARMA({(step, 0): a, (0, 12): b})) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "model", [ff.ARMA({1: 2.997, 2: -3 * 0.999**2, 3: 0.999**3}), ff.Cepstral({1: 9.0})], ids=repr
)
def test_a_nearly_singular_covariance_is_reported(model):
    with pytest.warns(ff.ConvergenceWarning, match="nearly singular"):
        ff.loglike(np.random.default_rng(0).normal(size=80), model)


@pytest.mark.usefixtures("no_handover")
def test_a_wider_pad_is_really_a_larger_torus():
    # 136 + 4 and 136 + 8 both round up to 144.
    model = ff.ARMA({(2, 5): -0.099, (1, -7): 0.272})
    sample = Sample.about(np.random.default_rng(0).standard_normal((136, 100)), -30)
    check_error_bound(sample, model, 1e-3)
