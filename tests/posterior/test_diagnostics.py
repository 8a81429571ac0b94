import numpy as np
import pytest

import fieldfit as ff
from fieldfit._posterior.diagnostics import diagnose
from fieldfit._posterior.sampling import _run


def chains(rho, length=5000):
    return ff.simulate(ff.ARMA(ar={1: rho}), length, size=4, rng=0)


@pytest.mark.parametrize("rho", [0.0, 0.8])
def test_effective_size_of_an_autoregression(rho):
    found = diagnose(chains(rho))
    assert found.ess == pytest.approx(20_000 * (1 - rho) / (1 + rho), rel=0.15)
    assert found.rhat < 1.005


def test_rhat_sees_chains_that_differ_in_place_in_spread_or_over_time():
    draws, first = chains(0.0, 500), np.eye(4, 1)
    for faulty in (draws + first, draws * (1 + 2 * first), draws + np.linspace(0, 2, 500)):
        assert diagnose(faulty).rhat > 1.05
    assert diagnose(np.ones((2, 10))) == (np.inf, 1, 1)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_agrees_with_arviz():
    arviz, draws = pytest.importorskip("arviz"), np.exp(chains(0.6, 1001))
    found = diagnose(draws)
    assert found.rhat == pytest.approx(float(arviz.rhat(draws)), rel=1e-9)
    assert found.ess == pytest.approx(float(arviz.ess(draws)), rel=0.01)
    assert found.tail_ess == pytest.approx(float(arviz.ess(draws, method="tail")), rel=0.01)


def test_slow_chains_are_run_longer_and_thinned():
    class Slow:
        path, used = chains(0.9, 16_000)[..., None], 0

        def draw(self, count, thin):
            start, self.used = self.used, self.used + count * thin
            return self.path[:, start + thin - 1 : self.used : thin]

    kept, thin, (found,) = _run(Slow(), 1000, [0])
    assert thin in (4, 8)  # The autocorrelation time is 19.
    assert np.array_equal(kept, Slow().draw(1000, thin))
    assert found.ess >= 800
