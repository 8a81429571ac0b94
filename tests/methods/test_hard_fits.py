"""Each kind of failure that the stress run has found, and that its judge can find one."""

import copy
import warnings

import numpy as np
import pytest

import fieldfit as ff
import reference
from benchmarks.stress import trial
from benchmarks.stress.cases import Case, draw_case
from benchmarks.stress.judge import Judge
from benchmarks.stress.models import families
from fieldfit._data.sample import Sample
from fieldfit._models.access import Parameters
from fieldfit._search.objective import Objective
from fieldfit._search.optimizer import Search
from fieldfit._search.problem import Problem
from fieldfit._solvers.choose import choose_solver
from fieldfit._solvers.criterion import Profile
from fieldfit._solvers.solver import Job
from fieldfit.methods import _unbiased_whittle


@pytest.fixture
def tried(monkeypatch):
    """The models at which any search evaluates its criterion."""
    models, evaluate = [], Objective.evaluate

    def counted(self, location):
        models.append(location.model)
        return evaluate(self, location)

    monkeypatch.setattr(Objective, "evaluate", counted)
    return models


def easy_case(method):
    group = "Cepstral" if method.name == "log-periodogram" else "AR"
    family = families(2)[group][0]
    values = dict(zip(family.model.params, family.draw(np.random.default_rng(0), 0.6), strict=True))
    y = ff.simulate(family.model.with_params(values), (11, 12), rng=0)
    return Case(0, "moderate", group, family, method, y, "constant", {}, None)


@pytest.mark.parametrize("name", sorted({*ff.methods.__all__} - {"Vecchia"}))  # Its llf is its own.
def test_the_judge_rejects_an_estimate_that_is_a_little_off(name):
    case = easy_case(getattr(ff.methods, name)())
    res = case.fit()
    assert Judge(case, res).value_fault() is None
    assert Judge(case, res).quiet_fault() is None
    off, moved = copy.copy(res), list(res.params)[2]
    off.model = res.model.with_params({moved: res.params[moved] + 0.05 * res.bse[moved]})
    assert "dense" in Judge(case, off).value_fault()
    assert Judge(case, off).quiet_fault() is not None


def test_the_judge_rejects_wrong_standard_errors_and_a_wrong_mean():
    case = easy_case(ff.methods.Exact())
    res = case.fit()
    wide = copy.copy(res)
    wide._covariances = {"gaussian": 1.2 * res.cov_params()}
    assert "curvature" in Judge(case, wide).quiet_fault()
    res.mean = res.mean + 0.05 * res.bse["const"]
    assert Judge(case, res).quiet_fault() is not None


def spin():
    while True:
        pass


@pytest.mark.skipif(not hasattr(trial.signal, "SIGPROF"), reason="needs a CPU timer")
@pytest.mark.parametrize("mishap", [lambda: 1 / 0, lambda: np.log(np.zeros(1)), spin])
def test_a_foreign_error_or_warning_or_a_hang_is_a_fault(mishap, monkeypatch):
    case, fit = easy_case(ff.methods.Exact()), Case.fit
    assert trial.run(case).outcome == "maximum"
    monkeypatch.setattr(trial, "_HANG", 0.1 if mishap is spin else 60)
    monkeypatch.setattr(Case, "fit", lambda self: (mishap(), fit(self))[1])
    assert trial.run(case).outcome == "fault"


def test_a_maximum_at_a_vertex_of_the_region_is_reached_in_few_steps(tried):
    y = np.random.default_rng(0).normal(size=(6, 4)).cumsum(axis=0).cumsum(axis=0)
    model = ff.ARMA(ma=[((1, 0), (-1, 0)), ((0, 1), (0, -1))])
    with pytest.warns(ff.BoundaryWarning, match="invertible"):
        res = ff.fit(y, model, trend=None)
    assert res.converged
    assert len(tried) < 60
    # The edge is |a| + |b| = 1/2.
    for b in np.linspace(-0.2, 0.2, 21):
        rival = model.with_params({"ma(1,0)": 0.5 - abs(b), "ma(0,1)": b})
        sigma = reference.covariance(rival, y.shape, 8)
        sigma *= y.ravel() @ np.linalg.solve(sigma, y.ravel()) / y.size
        assert reference.loglike(y, sigma) < res.llf + 1e-4


def test_the_floor_of_a_narrow_valley_is_found():
    model = ff.ARMA(ma={(0, 1): 0.2008, (1, -1): 0.0442, (1, 0): -0.176, (1, 1): -0.954})
    (margin,) = Parameters(model).margins(np.ones(5, bool))
    on_mesh = np.sqrt(model.spectrum((700, 700)).min())
    assert 0 < margin.value <= on_mesh


def test_a_length_is_not_thrown_far_in_one_step(tried):
    y = ff.simulate(ff.Matern(length=5.0, ndim=1), 2000, rng=0)
    res = ff.fit(y, ff.Matern(ndim=1), start={"length": 1e4})
    assert res.params["length"] == pytest.approx(5, rel=0.3)
    assert min(model.params["length"] for model in tried) > 0.8


@pytest.mark.parametrize("method", ["exact", "whittle", "debiased-whittle"])
def test_an_axis_too_short_to_tell_parameters_apart(method):
    y = ff.simulate(ff.Separable(ff.ARMA({1: 0.5}), ff.ARMA({1: 0.3})), (2, 60), rng=0)
    with pytest.warns(ff.ConvergenceWarning) as caught:
        ff.fit(y, ff.Separable(ff.ARMA([1], [1]), ff.ARMA([1])), method=method)
    assert sum("not identified" in str(each.message) for each in caught) == 1


def test_too_few_fourier_frequencies_to_tell_parameters_apart():
    model = ff.Separable(ff.ARMA({1: 0.3}, {1: 0.2}), ff.ARMA({1: 0.3}))
    with pytest.warns(ff.ConvergenceWarning, match="not identified"):
        ff.fit(ff.simulate(model, (3, 60), rng=0), model, method="whittle")


def test_gaps_that_hide_a_lag():
    y = ff.simulate(ff.ARMA(ma={1: 0.5, 2: 0.4}), 400, rng=0)
    y[1::2] = np.nan
    with pytest.warns(ff.ConvergenceWarning) as caught:
        ff.fit(y, ff.ARMA(ma=[1, 2]), start={"ma(1)": 0.3})
    assert any("not identified" in str(each.message) for each in caught)


def test_a_thin_lattice_that_does_identify_the_model_is_quiet():
    model = ff.ARMA({(1, 0): 0.4, (0, 1): 0.3, (1, 1): -0.2})
    with warnings.catch_warnings(action="error"):
        assert ff.fit(ff.simulate(model, (2, 80), rng=0), model).converged


def test_a_part_that_has_all_but_vanished_is_on_the_boundary():
    model = ff.Matern(length=3.0) + ff.ARMA(ma={(1, 0): 0.5})
    y = ff.simulate(ff.Matern(1.5, length=3.0), (6, 9), rng=0)
    problem = Problem(Sample.of(y), model)
    solver = choose_solver(Job(problem.sample, model, 1e-3))
    faint = model.with_params({"part1.sigma2": 1e-6})
    search = Search(Objective(solver, Profile(scaled=True), faint, problem.free, y.shape))
    assert search.edges == ["the ARMA part of the sum vanishes"]


def test_a_flat_way_to_a_closed_limit_is_followed_to_its_end():
    with pytest.warns(ff.BoundaryWarning, match="nugget lies on the boundary"):
        assert draw_case(1452).fit().params["nugget"] == 0


def test_a_maximum_at_the_far_end_of_a_ridge_is_found():
    """Whittle's criterion has one minimum here, and the likelihood's nearest maximum is lower."""
    case = draw_case(329)
    with pytest.warns(ff.BoundaryWarning, match="invertible"):
        res = case.fit()
    assert res.llf > case.fit({"ar(1)": 0.0, "ma(1)": 0.0}).llf + 3


def test_the_hessian_takes_a_shorter_step_beside_an_edge():
    case = draw_case(821)
    assert Judge(case, case.fit()).quiet_fault() is None


def test_an_unbounded_criterion_is_not_chased(tried, monkeypatch):
    y, counts = np.add.outer(np.arange(6.0), np.random.default_rng(0).normal(size=5)), []
    for patience in (_unbiased_whittle._PATIENCE, np.inf):
        monkeypatch.setattr(_unbiased_whittle, "_PATIENCE", patience)
        with pytest.raises(ff.ModelError, match="unbounded"):
            ff.fit(y, ff.Cepstral(1), method="unbiased-whittle")
        counts.append(len(tried))
        tried.clear()
    assert counts[0] < counts[1]


@pytest.mark.parametrize("number", [389, 419])
def test_a_curvature_that_rounding_makes_indefinite(number):
    """White noise fitted as a Matérn field with a nugget, where the search has a flat direction."""
    case = draw_case(number)
    with pytest.warns(ff.BoundaryWarning, match="neighbours are uncorrelated"):
        assert case.fit().converged


@pytest.mark.parametrize("model", [ff.Matern(ndim=1), ff.Separable(ff.Matern(ndim=1))])
def test_a_length_that_runs_off_is_stopped_and_reported(model, tried):
    y = np.random.default_rng(0).normal(size=25).cumsum().cumsum()
    with pytest.warns(ff.BoundaryWarning, match="length reaches so far"):
        res = ff.fit(y, model, method="reml")
    assert max(each._values[0] for each in tried) < 1e5
    # The limit is a random walk, whose restricted likelihood is that of its steps.
    steps = np.diff(y)
    limit = -len(steps) / 2 * (np.log(2 * np.pi * np.mean(steps**2)) + 1)
    assert res.llf == pytest.approx(limit, abs=0.02)


def test_a_far_length_that_the_data_do_bound_is_quiet():
    y = ff.simulate(ff.Matern(length=1e5, ndim=1), 200, rng=0)
    with warnings.catch_warnings(action="error"):
        res = ff.fit(y, ff.Matern(ndim=1), fixed={"sigma2": 1.0})
    assert res.converged
    assert res.params["length"] == pytest.approx(1e5, rel=0.3)
