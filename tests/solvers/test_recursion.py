"""The recursion's solver, against dense linear algebra."""

import numpy as np
import pytest

import fieldfit as ff
import reference
from fieldfit._data.sample import Sample
from fieldfit._solvers.criterion import Profile
from fieldfit._solvers.recursion import RecursionSolver
from fieldfit._solvers.solver import Job
from solvers.complete import check_against_dense, dense_covariance, random_sample


@pytest.mark.parametrize("family", ["arma", "cepstral"])
@pytest.mark.parametrize("shape", [(60,), (1, 9), (70, 3), (7, 13), (3, 4, 3)], ids=str)
def test_values_and_gradient(shape, family):
    model = reference.random_model(np.random.default_rng(1), len(shape), family)
    check_against_dense(RecursionSolver, model, shape)


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (ff.Matern(length=3.0), (7, 9)),
        (ff.Matern(length=3.0) + ff.WhiteNoise(), (12, 6)),
        (ff.Matern(length=(1.0, 2.0, 1.5)), (3, 5, 3)),
        (ff.Cepstral({(1, 0): 0.3, (0, 1): 0.2}), (40, 5)),
        # These are symmetric, but their slope by the diagonal lag is not.
        (ff.ARMA({(1, 0): 0.4, (1, 1): 0.0}), (8, 7)),
        (ff.ARMA({(1, 0): 0.4, (0, 1): 0.5, (1, 1): -0.2}), (8, 6)),
    ],
    ids=repr,
)
def test_even_and_odd_fields_of_a_symmetric_model(model, shape):
    check_against_dense(RecursionSolver, model, shape)


@pytest.mark.parametrize("model", [reference.BENCHMARK, ff.Matern(length=2.0)], ids=repr)
def test_solve_many_fields(model):
    shape = (6, 11)
    fields = np.random.default_rng(0).normal(size=(130, *shape))
    job = Job(random_sample(shape), model, 1e-3, task="solve", fields=len(fields))
    solutions = RecursionSolver.plan(job).build().solve(fields)
    expected = np.linalg.solve(dense_covariance(model, shape), fields.reshape(130, -1).T).T
    np.testing.assert_allclose(solutions.reshape(130, -1), expected, atol=1e-10)


def test_a_smooth_field_loses_no_more_digits_than_a_cholesky_factor():
    model, shape = ff.Matern(2.5, length=15.0), (34, 30)
    sigma = model.covariance_matrix(shape)
    y = np.linalg.cholesky(sigma) @ np.random.default_rng(0).normal(size=len(sigma))
    solver = RecursionSolver(Job(Sample.about(y.reshape(shape), 0), model))
    value = solver.evaluate(model, Profile(), False).value
    assert -value / 2 == pytest.approx(reference.loglike(y, sigma), abs=1e-5)


@pytest.mark.parametrize(
    "model",
    [reference.BENCHMARK, ff.ARMA({(7, 1): 0.3}, {(1, 0): 0.2}), ff.Matern(length=1.0)],
    ids=repr,
)
def test_a_predictor_that_stops_short_leaves_only_rounding_error(model):
    check_against_dense(RecursionSolver, model, (45, 25))


def test_gaps_are_read_as_zeros_only_on_request():
    y = np.random.default_rng(0).normal(size=(5, 6))
    y[2, 3] = np.nan
    sample, model = Sample.about(y, 0), reference.BENCHMARK
    assert RecursionSolver.plan(Job(sample, model, 1e-3)) is None
    solver = RecursionSolver.plan(Job(sample, model, 1e-3, ignores_gaps=True)).build()
    value = solver.evaluate(model, Profile()).value
    assert -value / 2 == pytest.approx(ff.loglike(np.nan_to_num(y), model), abs=1e-10)


@pytest.mark.parametrize("shape", [(5, 6), (60, 70)], ids=str)
def test_a_field_of_zeros_has_the_determinant_alone(shape):
    model = ff.ARMA(ar={(1, 0): 0.6}, sigma2=2.0)  # Its columns are independent AR(1) series.
    log_det = np.prod(shape) * np.log(2 * np.pi * 2.0) - shape[1] * np.log(1 - 0.6**2)
    assert ff.loglike(np.zeros(shape), model) == pytest.approx(-log_det / 2, abs=1e-3)
