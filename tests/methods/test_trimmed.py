import numpy as np
import pytest

import fieldfit as ff
import reference
from fieldfit._data.sample import Sample
from fieldfit._solvers import trimmed
from fieldfit._solvers.accuracy import evaluate_within_tol
from fieldfit._solvers.criterion import Profile


@pytest.mark.parametrize(
    ("model", "shape", "margin", "kept"),
    [
        (ff.ARMA({(1, 0): 0.4}, {(0, 1): 0.3}), (16, 17), (3, 2), np.s_[3:, 2:-2]),
        (ff.Cepstral({(1, -1): 0.3}), (17, 10), None, np.s_[2:, 1:-1]),
        (ff.ARMA({1: 0.6}), (90,), 5, np.s_[5:]),
        (ff.ARMA({(1, 0, 0): 0.4}, {(1, 0, 1): 0.2}), (9, 5, 6), 1, np.s_[1:, 1:-1, 1:-1]),
    ],
)
def test_the_estimate_minimises_the_papers_criterion(model, shape, margin, kept):
    y = 2 + ff.simulate(model, shape, rng=0)
    res = ff.fit(y, model, method=ff.methods.Trimmed(margin))

    def criterion(model, mean=res.params["const"]):
        errors, variances = reference.innovations(y - mean, reference.covariance(model, shape, 40))
        return np.sum((np.log(variances) + errors**2 / variances)[kept])

    assert abs(reference.slopes(criterion, res.model, 1e-5)).max() < 2e-3
    above, below = (criterion(res.model, res.params["const"] + step) for step in (0.1, -0.1))
    assert above == pytest.approx(below, abs=1e-6)
    assert res.llf == pytest.approx(ff.loglike(y, res.model, mean=res.mean))
    assert res.llf < ff.fit(y, model).llf


def test_standard_errors_are_the_papers_w_on_the_sites_kept():
    y = ff.simulate(ff.ARMA({(1, 0): 0.4, (0, 1): 0.3}), (40, 300), rng=0)
    res = ff.fit(y, ff.ARMA([(1, 0), (0, 1)]), method="trimmed")
    gamma = reference.wrapped_autocovariance(res.model.with_params({"sigma2": 1}), (1, 1))
    w = np.linalg.inv([[gamma[0, 0], gamma[1, -1]], [gamma[1, -1], gamma[0, 0]]])
    np.testing.assert_allclose(res.cov_params()[1:3, 1:3], w / (37 * 284), rtol=1e-4)


@pytest.mark.parametrize("margin", [-1, 1.5, (1, 2, 3), 13])
def test_bad_margins(margin):
    with pytest.raises(ff.ModelError, match="margin"):
        ff.fit(ff.datasets.mercer_hall(), ff.ARMA([(1, 0)]), method=ff.methods.Trimmed(margin))


@pytest.mark.parametrize(("shape", "margin"), [((60, 200), (3, 4)), ((4000,), (30,))])
def test_on_a_large_lattice_only_the_strips_are_whitened(shape, margin, monkeypatch):
    model = ff.ARMA({(1, 0)[: len(shape)]: 0.3}, {(1,) * len(shape): 0.1})
    y = ff.simulate(model, shape, rng=0)
    made, cheapest = [], trimmed.cheapest_plan
    monkeypatch.setattr(trimmed, "cheapest_plan", lambda job: made.append(job) or cheapest(job))
    res = ff.fit(y, model, method=ff.methods.Trimmed(margin))
    assert made

    def criterion(model):
        errors, variances = ff.innovations(y, model, mean=res.mean)
        kept = (slice(margin[0], None), *(slice(m, -m) for m in margin[1:]))
        return np.sum((np.log(variances) + errors**2 / variances)[kept])

    errors = np.array([res.bse[name] for name in model.params])
    assert abs(reference.slopes(criterion, res.model, 1e-4) * errors).max() < 1e-3


@pytest.mark.parametrize(
    ("model", "shape", "kept"),
    [
        (ff.Matern(1.5, length=3.0) + ff.WhiteNoise(0.2), (11, 13), np.s_[2:11, 1:12]),
        (ff.ARMA({1: 0.999}, {2: 0.0}), (61,), np.s_[5:61,]),
        (ff.ARMA({(0, 1): 0.5}), (1, 40), np.s_[0:1, 3:37]),
        (ff.Cepstral({(0, 1, 0, 0): 0.3}), (3, 4, 3, 2), np.s_[1:3, 1:3, 0:3, 0:2]),
        (ff.ARMA({(1, 0): 0.3}, {(1, -1): 0.1}), (40, 200), np.s_[3:40, 4:196]),
        (ff.ARMA({(1, 0): 0.3}, {(1, -1): 0.1}), (40, 200), np.s_[0:40, 0:200]),
    ],
)
def test_the_value_and_the_gradient(model, shape, kept):
    y = ff.simulate(model, shape, rng=0)

    def value(model):
        errors, variances = ff.innovations(y, model)
        return np.sum((np.log(2 * np.pi * variances) + errors**2 / variances)[kept])

    free = np.ones(len(model.params), bool)
    criterion = trimmed.trimmed_likelihood(Sample.of(y), model, kept, free)
    _, point, error = evaluate_within_tol(criterion, model, Profile(), True)
    assert error <= 1e-4
    assert point.value == pytest.approx(value(model), abs=2e-4)
    np.testing.assert_allclose(point.gradient, reference.slopes(value, model), rtol=1e-4, atol=5e-3)
