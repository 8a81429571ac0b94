"""The density that the chains follow, against the prior times a dense likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fieldfit as ff
import reference
from fieldfit._data.sample import Sample
from fieldfit._posterior.prior import default_prior
from fieldfit._posterior.proposal import Proposal
from fieldfit._posterior.target import Target
from fieldfit._search.problem import Problem
from fieldfit._solvers.choose import choose_solver
from fieldfit._solvers.solver import Job


@pytest.mark.parametrize("pull", [0.0, 2.0])
def test_the_density_is_the_posterior_times_the_jacobian(pull):
    y, model = ff.simulate(ff.Matern(), (4, 5), rng=0), ff.Matern() + ff.WhiteNoise()
    problem = Problem(Sample.of(y, "linear"), model, {"trend0": 0.1})
    target = Target(
        problem, choose_solver(Job(problem.sample, model, 1e-3)), default_prior(model, {})
    )
    target.absorb(np.array([1.0, 0.0, -1.0]), pull * np.array([1.0, 0.0, 3.0]), 0.5)
    rng, differences = np.random.default_rng(0), []
    for x, w in zip(rng.uniform(0.2, 1, (5, 3)), rng.normal(size=(5, 2)), strict=True):
        state = target.state(x, w)
        length, sigma2, nugget = state.point.model.params.values()
        mean = state.coefficients[0] + np.tensordot(state.coefficients[1:], np.indices(y.shape), 1)
        density = reference.loglike(y - mean, state.point.model.covariance_matrix(y.shape))
        density += stats.lognorm.logpdf(length, np.log(10)) - 2 * np.log(sigma2 + nugget)
        by_w = [target.with_w(state, w + e).coefficients - state.coefficients for e in np.eye(2)]
        jacobian = length * sigma2 * np.sqrt(nugget) * abs(np.linalg.det(np.array(by_w)[:, ::2]))
        assert state.coefficients[1] == 0.1
        differences.append(state.log_density - w @ w / 2 - density - np.log(jacobian))
    assert np.ptp(differences) < 1e-9
    assert target.state(np.array([0.0, 0.0, -0.5]), w) is None


def test_the_default_prior_is_flat_in_cepstral_coefficients():
    model = ff.Cepstral(1)
    prior = default_prior(model, {})
    assert prior(dict.fromkeys(model.params, 3.0)) == prior(model.params)


@pytest.mark.parametrize("step", [1.0, 0.7])
def test_moves_keep_the_t_distribution(step):
    rng, root = np.random.default_rng(0), np.array([[2.0, 0.0], [1.0, 0.5]])
    proposal, law = Proposal(np.ones(2), root, 3.0), stats.multivariate_t([1, 1], root @ root.T, 3)
    before = law.rvs(3000, random_state=rng)
    after = np.array([proposal.move(x, step, rng) for x in before])
    assert_allclose(proposal.log_density(before), law.logpdf(before))
    assert stats.kstest(proposal.distance(after) / 2, stats.f(2, 3).cdf).pvalue > 0.01
