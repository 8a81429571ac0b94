import numpy as np
import pytest

import fieldfit as ff
import gap_patterns
from fieldfit._solvers import choose, iterative

MILD = ff.ARMA(ar={(1, 0): 0.3, (0, 1): 0.2}, sigma2=2.0)


def with_gaps(shape, pattern, share):
    y = 5 + ff.simulate(MILD, shape, rng=0)
    y[gap_patterns.gaps(pattern, shape, share)] = np.nan
    return y


def assert_near_truth(res):
    assert res.converged
    for name, value in (MILD.params | {"const": 5}).items():
        assert abs(res.params[name] - value) < 3.5 * res.bse[name]


def test_few_gaps_in_a_large_lattice_are_fitted_exactly():
    y = with_gaps((300, 280), "scattered", 0.002)
    res = ff.fit(y, MILD)
    assert (res.method, res.llf_exact, res.nobs) == ("exact", True, np.isfinite(y).sum())
    assert res.llf == pytest.approx(ff.loglike(y, res.model, mean=res.mean, tol=1e-5), abs=1e-3)
    assert_near_truth(res)


def test_many_gaps_in_a_large_lattice_are_exact_to_a_stated_error():
    y = with_gaps((400, 280), "hole", 0.4)
    res = ff.fit(y, MILD)
    assert (res.method, res.solver, res.llf_exact) == ("exact", "iterative", False)
    assert res.llf_error <= 0.5
    assert f"{res.llf:.3f} ± {res.llf_error:.2g}" in res.summary()
    assert ff.fit(y, MILD, method="debiased-whittle").llf == pytest.approx(res.llf, abs=2)
    # A site's log-density averages −(log 2πσ² + 1)/2.
    assert res.llf / res.nobs == pytest.approx(-(np.log(4 * np.pi) + 1) / 2, abs=0.02)
    assert_near_truth(res)


def test_another_method_reports_the_exact_likelihood_if_it_can(monkeypatch):
    y = with_gaps((20, 20), "hole", 0.2)
    res = ff.fit(y, MILD, method="debiased-whittle")
    assert res.llf_exact
    assert res.llf == pytest.approx(ff.loglike(y, res.model, mean=res.mean))

    y = with_gaps((20, 20), "scattered", 0)
    res = ff.fit(y, MILD, method="debiased-whittle")
    expected = ff.loglike(y, res.model, mean=res.mean)
    monkeypatch.setattr(choose, "SOLVERS", [])
    monkeypatch.setattr(iterative, "memory_limit", lambda: 0)
    assert res.solver == "debiased-whittle"
    assert not res.llf_exact
    assert res.llf == pytest.approx(expected, abs=3)
    with pytest.raises(ff.LimitError):
        ff.fit(y, MILD, method="exact")


def test_units_do_not_matter():
    y = with_gaps((15, 12), "scattered", 0.05)
    first, second = (ff.fit(each, MILD) for each in (y, 1e-6 * (y + 1e6)))
    assert second.params["ar(1,0)"] == pytest.approx(first.params["ar(1,0)"], abs=1e-6)
    np.testing.assert_allclose(1e6 * second.impute().stderr, first.impute().stderr, rtol=1e-5)
