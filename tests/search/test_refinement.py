"""The loop of a fit, on solvers whose error and reach a test decides."""

import numpy as np
import pytest

import fieldfit as ff
from fieldfit._search import likelihood
from fieldfit._solvers.choose import find_solver
from fieldfit._solvers.criterion import Criterion

MODEL = ff.ARMA({(1, 0): 0.5, (0, 1): 0.3})
Y = ff.simulate(MODEL, (15, 14), rng=0)


class Coarse(Criterion):
    """A solver with an error of ``bias`` times ar(1,0), whose plan holds up to ``reach``."""

    name = "coarse"

    def __init__(self, job, bias=0.0, reach=1.0, finer=None):
        self.exact, self.bias, self.reach, self.finer = find_solver(job), bias, reach, finer
        self.nobs, self.ndim, self.tol, self.count = job.sample.nobs, 2, job.tol, 0

    def evaluate(self, model, profile, with_gradient=True):
        self.count += 1
        point = self.exact.evaluate(model, profile, with_gradient)
        gradient = point.gradient + self.bias * np.eye(3)[0] if with_gradient else point.gradient
        value = point.value + self.bias * model.params["ar(1,0)"]
        return point._replace(value=value, gradient=gradient)

    def differences(self, model, profile, here, *steps):
        self.count += 1
        return self.exact.differences(model, profile, here - self.bias * np.eye(3)[0], *steps)

    def covers(self, point):
        return point.model.params["ar(1,0)"] < self.reach

    def error(self, point):
        return abs(self.bias)

    def refined(self, point):
        return self.finer


@pytest.fixture
def use(monkeypatch):
    """Makes a chain of ever finer solvers the choice. Returns the list that will hold them."""

    def chain(*options):
        made = []

        def choose(job, name="auto"):
            made.clear()
            for each in reversed(options):
                made.insert(0, Coarse(job, **each, finer=made[0] if made else None))
            return made[0]

        monkeypatch.setattr(likelihood, "find_solver", choose)
        monkeypatch.setattr("fieldfit._solvers.choose.find_solver", choose)
        return made

    return chain


@pytest.fixture(scope="module")
def expected():
    return ff.fit(Y, MODEL)


def assert_same(res, expected):
    assert res.converged
    assert res.llf == pytest.approx(expected.llf, abs=2e-5)
    for name, error in expected.bse.items():
        assert res.params[name] == pytest.approx(expected.params[name], abs=0.005 * error)
        assert res.bse[name] == pytest.approx(error, rel=2e-3)


def test_a_slight_refinement_costs_one_evaluation(use, expected):
    made = use({"bias": 0.01}, {})
    assert_same(ff.fit(Y, MODEL), expected)
    assert made[1].count == 1


def test_a_large_error_is_searched_away(use, expected):
    use({"bias": 30.0}, {"bias": 1.0}, {})
    assert_same(ff.fit(Y, MODEL), expected)
    assert ff.loglike(Y, expected.model, mean=expected.mean) == pytest.approx(expected.llf)


def test_a_search_is_refined_as_soon_as_it_outgrows_the_plan(use, expected):
    made = use({"reach": 0.2}, {})
    assert_same(ff.fit(Y, MODEL, start={"ar(1,0)": 0.1}), expected)
    assert made[0].count == 2


def test_a_search_that_cannot_be_refined_keeps_within_the_plan_and_says_so(use):
    use({"reach": 0.3})
    with pytest.warns(ff.ConvergenceWarning, match="did not converge"):
        res = ff.fit(Y, MODEL, start={"ar(1,0)": 0.1})
    assert 0.1 < res.params["ar(1,0)"] < 0.3


@pytest.mark.parametrize("options", [{"bias": 1.0}, {"reach": 0.0}])
def test_the_iterative_solver_takes_over_where_no_other_meets_tol(use, options, expected):
    use(options)
    assert ff.loglike(Y, expected.model, mean=expected.mean) == pytest.approx(
        expected.llf, abs=1e-3
    )
    res = ff.fit(Y, MODEL, method="exact")
    assert (res.solver, res.llf_exact, res.converged) == ("iterative", True, True)
    assert res.llf == pytest.approx(expected.llf, abs=2e-3)
