"""The iterative solver and the neighbour filter, against dense algebra."""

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
from fieldfit._solvers import choose, vecchia
from fieldfit._solvers.criterion import Profile
from fieldfit._solvers.dense import DenseSolver
from fieldfit._solvers.iterative import IterativeSolver
from fieldfit._solvers.neighbours import neighbourhoods_of
from fieldfit._solvers.solver import Job

SHAPES = [(97,), (1, 61), (53, 1), (2, 47), (13, 17), (5, 1, 23), (5, 6, 7), (3, 4, 3, 5)]
LONG = ff.Matern(1.5, length=9.0) + ff.WhiteNoise(0.01)


def sample_of(model, shape, share, seed=0, trend="constant"):
    missing = np.random.default_rng(seed).random(shape) < share
    missing.flat[:3] = False
    return Sample.of(gap_patterns.field(model.covariance_matrix(shape), missing, seed), trend)


def regression(sample, restricted=False):
    unit = np.eye(sample.columns)
    return Profile(unit[0], unit[:, 1:], restricted=restricted)


@given(st.sampled_from(SHAPES), st.sampled_from([0, 0.3, 0.8]), st.booleans(), st.integers(0, 999))
def test_value_and_gradient_on_any_lattice(shape, share, restricted, seed):
    rng = np.random.default_rng(seed)
    long = ff.Matern(0.5, length=tuple(rng.uniform(2, 40, len(shape))))
    model = long if seed % 2 else reference.random_model(rng, len(shape))
    sample = sample_of(model, shape, share, seed)
    job, profile = Job(sample, model, 0.01), regression(sample, restricted)
    solver = IterativeSolver(job)
    point, exact = (each.evaluate(model, profile) for each in (solver, DenseSolver(job)))
    assert abs(point.value - exact.value) / 2 <= solver.error(point) < 0.05
    np.testing.assert_allclose(point.gradient, exact.gradient, atol=0.02 * sample.nobs**0.5)
    np.testing.assert_allclose(point.u_covariance, exact.u_covariance, rtol=1e-4)


def test_the_probes_remove_the_error_of_a_poor_filter():
    model = ff.Matern(1.5, length=12.0) + ff.WhiteNoise(0.3)
    sample = sample_of(model, (30, 32), 0.2)
    job, spectrum, rows = Job(sample, model), spectrum_of(model, 2), np.eye(2)[:1]
    plan = neighbourhoods_of(model, job.observed, 4)
    log_det, gram, gradient = DenseSolver(job).compiled.forms(spectrum, rows)
    rough = _core.vecchia_solver(plan, sample.read(), 1.0).forms(spectrum, rows)
    found = _core.iterative_solver(plan, sample.read(), 4000, 1e-9).forms(spectrum, rows)
    assert rough[0] - log_det > 30
    assert found[0] == pytest.approx(log_det, abs=0.3)
    np.testing.assert_allclose(found[1], gram, rtol=1e-9, atol=1e-8)
    assert (abs(found[2] - gradient) < abs(rough[2] - gradient) / 10).all()


def test_the_spread_that_is_reported_is_that_of_the_probes():
    model = ff.Matern(1.5, length=12.0) + ff.WhiteNoise(0.3)
    sample = sample_of(model, (20, 22), 0.2, trend=None)
    job, spectrum = Job(sample, model), spectrum_of(model, 2)
    plan = neighbourhoods_of(model, job.observed, 5)
    solvers = (_core.iterative_solver(plan, sample.read(), n, 1e-6) for n in range(1, 61))
    points = [each.evaluate(spectrum, sample.nobs, Profile(), False) for each in solvers]
    # Each solver adds one probe to those of the last.
    each_probe = np.diff([n * point[6] for n, point in enumerate(points, 1)], prepend=0)
    assert 0.9 < points[-1][9] * 60**0.5 / each_probe.std() < 1.6


def test_the_average_information():
    sample = sample_of(LONG, (17, 19), 0.3, trend="linear")
    job, steps = Job(sample, LONG, 0.01), 1e-5 * np.diag(list(LONG.params.values()))
    others = [
        LONG.with_params({name: value + step[i]})
        for i, ((name, value), step) in enumerate(zip(LONG.params.items(), steps, strict=True))
    ]
    point, found = IterativeSolver(job).informed(LONG, regression(sample), others)
    seen = job.observed.ravel()
    sigma, *moved = (m.covariance_matrix((17, 19))[np.ix_(seen, seen)] for m in (LONG, *others))
    y, *regressors = sample.read().reshape(sample.columns, -1)[:, seen]
    weighted = np.linalg.solve(sigma, np.transpose(regressors))
    projection = np.linalg.inv(sigma) - weighted @ np.linalg.solve(
        regressors @ weighted, weighted.T
    )
    images = np.array([(each - sigma) @ projection @ y for each in moved])
    expected = images @ projection @ images.T
    sizes = np.sqrt(np.outer(*[np.diag(expected)] * 2))
    np.testing.assert_allclose(found / sizes, expected / sizes, atol=0.01)
    assert point.form == pytest.approx(y @ projection @ y, abs=1e-3)


@pytest.mark.parametrize("shape", [(30,), (5, 6), (3, 3, 3)])
def test_vecchia_is_exact_if_every_earlier_site_is_a_neighbour(shape):
    model = ff.Matern(0.5, length=3.0, ndim=len(shape))
    y = gap_patterns.field(model.covariance_matrix(shape), gap_patterns.gaps("scattered", shape))
    res = ff.fit(y, model, method="vecchia", trend=None, fixed=model.params)
    assert res.llf == pytest.approx(gap_patterns.loglike(y, model.covariance_matrix(shape)))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_gradient_of_vecchia(shape):
    model = reference.random_model(np.random.default_rng(0), len(shape))
    sample = sample_of(model, shape, 0.3)
    criterion = vecchia.guides_for(sample, Job(sample, model).observed, model)[0]
    profile = regression(sample, restricted=True)
    expected = reference.slopes(lambda m: criterion.evaluate(m, profile, False).value, model)
    np.testing.assert_allclose(criterion.evaluate(model, profile).gradient, expected, atol=1e-5)


@pytest.mark.parametrize("shape", [(9000,), (150, 170), (24, 30, 34)])
def test_tiles_give_the_likelihood_of_the_whole(shape, monkeypatch):
    model = ff.Matern(0.5, length=9.0, ndim=len(shape))
    y = ff.simulate(model, shape, rng=0)
    y[gap_patterns.gaps("hole", shape, 0.5) | gap_patterns.gaps("scattered", shape)] = np.nan
    sample, rows = Sample.of(y), np.ones((1, 1))
    whole = vecchia.VecchiaLikelihood(sample, model, 8, rows)
    monkeypatch.setattr(vecchia, "_TILE_BYTES", 1e6)
    tiled = vecchia.VecchiaLikelihood(sample, model, 8, rows)
    assert (whole.is_tiled, tiled.is_tiled) == (False, True)
    one, other = (each.evaluate(model, Profile()) for each in (whole, tiled))
    assert other.value == pytest.approx(one.value, rel=1e-11)
    np.testing.assert_allclose(other.gradient, one.gradient, rtol=1e-7)


def test_the_neighbours_include_a_seasonal_lag():
    model = ff.ARMA(ar={1: 0.3, 90: 0.6})
    x, observed = ff.simulate(model, 300, rng=0), np.ones(300, bool)
    plan = neighbourhoods_of(model, observed, 12, largest_cell=1)
    white, variances = _core.filtered_innovations(plan, model.autocovariance(299), x)
    np.testing.assert_allclose(white[90:], x[90:] - 0.3 * x[89:-1] - 0.6 * x[:-90], atol=0.1)
    np.testing.assert_allclose(variances[90:], 1, atol=1e-3)


def test_a_stall_is_an_error_with_a_remedy():
    model, y = ff.Matern(1.5, length=30.0), np.random.default_rng(0).normal(size=(40, 40))
    plan = neighbourhoods_of(model, np.ones(y.shape, bool), 0)
    with pytest.raises(ff.LimitError, match=r"did not converge.*WhiteNoise"):
        _core.iterative_solver(plan, y[None], 3, 1e-3).forms(spectrum_of(model, 2))


def test_a_singular_covariance_is_an_error_with_a_remedy():
    y = np.where(gap_patterns.gaps("scattered", (300, 300), 0.4), np.nan, 1.0)
    with pytest.raises(ff.LimitError, match=r"singular to working precision.*WhiteNoise"):
        ff.loglike(y, ff.Matern(20.0, length=50.0), tol=1)


def test_loglike_names_a_tol_that_it_can_meet(monkeypatch):
    monkeypatch.setattr(choose, "SOLVERS", [IterativeSolver])
    y = ff.simulate(LONG, (100, 90), rng=0)
    y[gap_patterns.gaps("scattered", y.shape, 0.4)] = np.nan
    with pytest.raises(ff.LimitError, match=r"Monte Carlo.*Use tol=") as refusal:
        ff.loglike(y, LONG, tol=1e-13)
    tol = float(str(refusal.value).rpartition("=")[2].rstrip("."))
    assert tol < 1e-3
    assert ff.loglike(y, LONG, tol=tol) == pytest.approx(ff.loglike(y, LONG, tol=1), abs=1 + tol)
