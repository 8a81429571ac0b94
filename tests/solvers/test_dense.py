import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfit as ff
import gap_patterns
import reference
from fieldfit._data.sample import Sample
from fieldfit._models.access import spectrum_of
from fieldfit._solvers.dense import DenseSolver
from fieldfit._solvers.solver import Job

SHAPES = [(2,), (41,), (1, 23), (18, 1), (7, 11), (10, 10), (4, 5, 3), (2, 3, 2, 3)]


def pattern(kind, shape, seed):
    """No gaps, scattered ones, or gaps that a point reflection maps onto themselves."""
    missing = gap_patterns.gaps("scattered", shape, 0.3 * (kind != "none"), seed)
    missing.flat[[0, -1]] = False
    return missing | np.flip(missing) if kind == "mirrored" else missing


@given(
    st.sampled_from(SHAPES), st.sampled_from(["none", "scattered", "mirrored"]), st.integers(0, 999)
)
def test_it_equals_numpy_on_any_shape_and_pattern(shape, kind, seed):
    model = reference.random_model(np.random.default_rng(seed), len(shape))
    sigma = model.covariance_matrix(shape)
    y = gap_patterns.field(sigma, missing := pattern(kind, shape, seed))
    values, inner = gap_patterns.observed_part(y, sigma)
    solver, lower = DenseSolver(Job(Sample.about(y, 0), model, 1e-3)), np.linalg.cholesky(inner)
    solution = np.linalg.solve(inner, values)

    log_det, forms, _ = solver.compiled.forms(spectrum_of(model, len(shape)), np.zeros((0, 1)))
    assert log_det == pytest.approx(np.linalg.slogdet(inner)[1], abs=1e-9)
    assert forms.item() == pytest.approx(values @ solution, abs=1e-9)
    solutions = solver.solve(np.array([y, 2 * y]))
    np.testing.assert_allclose(solutions[1, ~missing], 2 * solution, atol=1e-9)
    assert not solutions[:, missing].any()
    errors, variances = solver.innovations(np.nan_to_num(y))
    np.testing.assert_allclose(errors[~missing], np.linalg.solve(lower, values), atol=1e-9)
    np.testing.assert_allclose(variances[~missing], np.diag(lower) ** 2)


@pytest.mark.parametrize("kind", ["none", "scattered", "mirrored"])
@pytest.mark.parametrize("shape", [(9, 7), (31, 30)])
def test_gradient(kind, shape):
    rng, model = np.random.default_rng(0), reference.BENCHMARK
    y = np.where(pattern(kind, shape, 0), np.nan, rng.normal(size=shape))
    compiled = DenseSolver(Job(Sample.of(y, "linear"), model, 1e-3)).compiled
    rows = rng.normal(size=(2, 4))

    def criterion(model):
        log_det, forms, _ = compiled.forms(spectrum_of(model, 2), rows[:0])
        return log_det + np.trace(rows @ forms @ rows.T)

    slopes = compiled.forms(spectrum_of(model, 2), rows)[2]
    np.testing.assert_allclose(slopes, reference.slopes(criterion, model), rtol=1e-6, atol=1e-5)


def test_a_matrix_past_the_memory_limit_has_no_plan():
    sample = Sample.about(np.broadcast_to(1.0, (2000, 2000)), 0)
    assert DenseSolver.plan(Job(sample, reference.BENCHMARK, 1e-3)) is None


def test_a_singular_covariance_is_refused():
    y = np.where(pattern("scattered", (20, 20), 0), np.nan, 1.0)
    with pytest.raises(ff.LimitError, match="singular to working precision"):
        ff.loglike(y, ff.Matern(8.0, length=200.0))
