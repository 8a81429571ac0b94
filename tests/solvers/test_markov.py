"""The frame-and-band likelihood of autoregressions, against dense linear algebra."""

import numpy as np
import pytest

import fieldfit as ff
import reference
from fieldfit import _core
from fieldfit._solvers.markov import MarkovSolver
from fieldfit._solvers.solver import Job
from solvers.complete import check_against_dense, forms, random_sample

HALF_PLANE = ff.ARMA(ar={(0, 1): 0.35, (1, -1): 0.15, (1, 0): 0.3}, sigma2=1.7)


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (ff.ARMA(ar={1: 1.2, 3: -0.3}), (40,)),
        (ff.ARMA(ar={1: 0.99}), (3,)),
        (HALF_PLANE, (11, 9)),
        (HALF_PLANE, (12, 8)),
        (HALF_PLANE, (37, 38)),
        (HALF_PLANE, (3, 14)),
        (HALF_PLANE, (8, 5)),
        (ff.ARMA(ar={(0, 2): 0.6}), (1, 9)),
        (ff.ARMA(ar={(1, 0): 0.6}), (4, 7)),
        (ff.ARMA(ar={((1, 0), (-1, 0)): 0.2, (0, -1): 0.3}), (7, 8)),
        (ff.ARMA(ar={(1, 0, 0): 0.2, (0, 1, -1): 0.3}), (4, 6, 5)),
    ],
)
def test_values_and_gradient(model, shape):
    check_against_dense(MarkovSolver, model, shape)


@pytest.mark.parametrize("model", [ff.ARMA(ar={(1, 2): 0.5}), ff.ARMA(), reference.BENCHMARK])
def test_there_is_no_plan_without_an_interior_a_frame_or_a_finite_precision(model):
    assert MarkovSolver.plan(Job(random_sample((9, 4)), model, 1e-3)) is None


def test_the_core_refuses_another_model():
    compiled = _core.markov_solver(np.ones((1, 5, 5)), (1, 1))
    for model in (reference.BENCHMARK, ff.ARMA(ar={(2, 0): 0.5})):
        with pytest.raises(ValueError, match="planned precision"):
            forms(compiled, model, 2, np.ones((1, 1)))


def test_standard_errors_next_to_a_unit_root():
    """A walk's differences are white, so each coefficient has the standard error 1/√N."""
    walk = np.random.default_rng(2).standard_normal(2000).cumsum()
    assert ff.fit(walk, ff.ARMA(ar=[1, 2])).bse["ar(2)"] == pytest.approx(2000**-0.5, rel=0.02)
