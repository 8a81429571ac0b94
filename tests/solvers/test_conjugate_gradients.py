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
from fieldfit._solvers.no_determinant import ConjugateGradients
from fieldfit._solvers.solver import Job

SHAPES = [(1,), (37,), (1, 23), (23, 1), (2, 31), (11, 13), (3, 1, 7), (5, 4, 3), (3, 2, 3, 4)]
# One for each preconditioner: T(1/F), the neighbour filter, and both.
MODELS = [
    reference.BENCHMARK,
    ff.ARMA(ar={(0, 1): 0.5, (5, -3): 0.49}),
    ff.Matern(1.5, length=6.0),
    ff.ARMA(ma={(1, 0): 0.97}),
    ff.Matern(0.5, length=(40.0, 1.0)),
]


def assert_solves(model, missing, accuracy=1e-14):
    sigma = model.covariance_matrix(missing.shape)
    y = gap_patterns.field(sigma, missing)
    values, sigma = gap_patterns.observed_part(y, sigma)
    solver = ConjugateGradients(Job(Sample.of(y), model, task="solve"))
    solution, nothing = solver.solve(np.array([y, 0 * y]), accuracy)
    expected = np.linalg.solve(sigma, values)
    error = solution[~missing] - expected
    assert error @ sigma @ error <= accuracy * values @ expected
    assert not solution[missing].any()
    assert not nothing.any()


@pytest.mark.parametrize("share", [0, 0.2])
@pytest.mark.parametrize("pattern", ["hole", "scattered"])
@pytest.mark.parametrize("model", MODELS)
def test_they_reach_their_accuracy(model, pattern, share):
    assert_solves(model, gap_patterns.gaps(pattern, (16, 20), share) & (share > 0))


@given(st.sampled_from(SHAPES), st.sampled_from([0, 0.3, 0.9]), st.booleans(), st.integers(0, 999))
def test_any_lattice_with_any_gaps(shape, share, is_peaked, seed):
    rng = np.random.default_rng(seed)
    peaked = ff.Matern(1.5, length=4.0, ndim=len(shape))
    model = peaked if is_peaked else reference.random_model(rng, len(shape))
    missing = rng.random(shape) < share
    missing.flat[0] = False
    assert_solves(model, missing)


def test_a_stall_gives_no_number():
    model, observed = ff.Matern(1.5, length=6.0), np.ones((9, 9), bool)
    table, fields = model.autocovariance((8, 8)), np.random.default_rng(0).normal(size=(2, 9, 9))
    spectrum = spectrum_of(model, 2)
    assert _core.conjugate_gradients(spectrum, table, observed).solve(fields, 1e-14, 1) is None
    assert _core.conjugate_gradients(spectrum, -table, observed).solve(fields, 1e-14, 99) is None
    fields[1, 4, 4] = np.nan
    assert _core.conjugate_gradients(spectrum, table, observed).solve(fields, 1e-14, 99) is None


@pytest.mark.parametrize("shape", SHAPES)
def test_quadratic_forms_and_their_gradient(shape):
    rng = np.random.default_rng(0)
    model, data = reference.random_model(rng, len(shape)), rng.normal(size=(3, *shape))
    rows, flat = rng.normal(size=(2, 3)), data.reshape(3, -1)

    def forms(model):
        return flat @ np.linalg.solve(model.covariance_matrix(shape), flat.T)

    solver = _core.quadratic_forms_by_gradients(data)
    log_det, gram, gradient = solver.forms(spectrum_of(model, len(shape)), rows)
    assert log_det == 0
    np.testing.assert_allclose(gram, forms(model), rtol=1e-11, atol=1e-11)
    expected = reference.slopes(lambda model: np.sum(rows @ forms(model) * rows), model)
    np.testing.assert_allclose(gradient, expected, atol=1e-6 * abs(expected).max())
