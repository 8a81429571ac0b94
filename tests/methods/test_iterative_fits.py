"""Fits by the iterative solver and by Vecchia's likelihood."""

import signal
import sys
import warnings

import numpy as np
import pytest

import fieldfit as ff
import gap_patterns
from benchmarks.accuracy import iterative as study
from fieldfit import _progress
from fieldfit._solvers import choose, iterative, vecchia

ITERATIVE = ff.methods.Exact(tol=0.5, solver="iterative")
EXPONENTIAL = ff.Matern(0.5, length=12.0)


def cloudy(model, shape, seed=0):
    y = 5 + ff.simulate(model, shape, rng=seed)
    y[gap_patterns.gaps("hole", shape, 0.2) | gap_patterns.gaps("scattered", shape, 0.2)] = np.nan
    return y


@pytest.fixture(scope="module")
def large():
    y = cloudy(EXPONENTIAL, (150, 160))
    return y, ff.fit(y, ff.Matern(0.5))


def assert_close(res, other, errors):
    for name, error in other.bse.items():
        assert res.params[name] == pytest.approx(other.params[name], abs=errors * error)
        assert res.bse[name] == pytest.approx(error, rel=0.15)


@pytest.mark.parametrize("number", range(8))
def test_each_family_agrees_with_dense_algebra(number):
    clouds = np.tile(gap_patterns.gaps("outline", (25, 25), 0.3), (30, 50))
    gap = study.one_case(number, clouds)[1]
    assert gap.estimates < 0.25
    assert gap.errors < 0.15
    assert gap.is_within


def test_a_large_complete_lattice_agrees_with_the_fold():
    model = ff.ARMA(ar={(1, 0): 0.5, (0, 1): 0.4}, ma={(1, 1): 0.2})
    y = ff.simulate(model, (120, 110), rng=0)
    res, exact = ff.fit(y, model, method=ITERATIVE), ff.fit(y, model)
    assert (res.solver, exact.solver) == ("iterative", "fold")
    assert_close(res, exact, 0.1)
    assert abs(res.llf - ff.loglike(y, res.model, mean=res.mean)) <= res.llf_error + 1e-3


def test_the_satellite_temperatures(data_dir):
    """The maximum is that of an independent prototype, with many more probes."""
    with np.load(data_dir / "rasters" / "competition_satellite.npz") as file:
        y, truth = file["y"], file["truth"]
    res = ff.fit(y, ff.Matern(0.5), trend="linear")
    assert res.params["length"] == pytest.approx(12.29, abs=0.25 * res.bse["length"])
    assert abs(res.llf + 119137.58) <= res.llf_error <= 0.5
    filled, held_out = res.impute(), np.isnan(y) & ~np.isnan(truth)
    errors = abs(truth[held_out] - filled.mean[held_out]) / filled.stderr[held_out]
    assert 0.92 < np.mean(errors < 1.96) < 0.96


def test_a_fit_repeats_exactly_for_any_number_of_threads(large):
    y, res = large
    try:
        for threads in (1, 3):
            ff.set_num_threads(threads)
            again = ff.fit(y, ff.Matern(0.5))
            assert (again.params, again.bse, again.llf) == (res.params, res.bse, res.llf)
    finally:
        ff.set_num_threads(None)


def test_a_tol_beyond_reach_gets_the_best_and_a_warning(large):
    y, automatic = large
    with pytest.warns(ff.ConvergenceWarning, match="accurate only to.*tol=") as caught:
        res = ff.fit(y, ff.Matern(0.5), method=ff.methods.Exact(1e-6, "iterative"))
    assert len(caught) == 1
    assert res.converged
    assert not res.llf_exact
    assert res.llf_error < automatic.llf_error
    assert abs(res.llf - automatic.llf) < res.llf_error + automatic.llf_error


def test_a_nugget_of_zero_is_on_the_boundary():
    y = cloudy(ff.Matern(1.0, length=8.0), (130, 140))
    with pytest.warns(ff.BoundaryWarning, match="nugget"):
        res = ff.fit(y, ff.Matern(0.5) + ff.WhiteNoise())
    assert (res.solver, res.converged, res.params["nugget"]) == ("iterative", True, 0)


def test_a_range_that_outgrows_rounding_is_on_the_boundary():
    rows, columns = np.indices((60, 70))
    y = (
        (rows - 20.0) ** 2
        + rows * columns
        + 1e-4 * np.random.default_rng(0).normal(size=rows.shape)
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        res = ff.fit(y, ff.Matern(1.5), method=ITERATIVE)
    assert any("singular to rounding" in str(each.message) for each in caught)
    assert res.params["length"] > 500


def awkward_fields():
    y = ff.simulate(EXPONENTIAL, (120, 130), rng=1)
    row, islands, sparse = (np.full(y.shape, np.nan) for _ in range(3))
    row[7], sparse[::40, ::45] = y[7], y[::40, ::45]
    islands[:9, :9], islands[-9:, -9:] = y[:9, :9], y[-9:, -9:]
    patch = y[:30, :30].copy()
    patch[5:20, 5:20] = 1
    return {
        "row": row,
        "islands": islands,
        "nearly empty": sparse,
        "patch": patch,
        "rounded": np.round(y[:30, :30]),
    }


@pytest.mark.parametrize("name", awkward_fields())
@pytest.mark.filterwarnings(
    "ignore::fieldfit.BoundaryWarning", "ignore::fieldfit.ConvergenceWarning"
)
def test_awkward_fields_reach_the_dense_maximum(name):
    y = awkward_fields()[name]
    dense = ff.fit(y, ff.Matern(0.5), method=ff.methods.Exact(solver="dense"))
    res = ff.fit(y, ff.Matern(0.5), method=ITERATIVE)
    assert res.llf == pytest.approx(dense.llf, abs=res.llf_error + 0.02)
    assert ff.fit(y, ff.Matern(0.5), method="vecchia").llf == pytest.approx(dense.llf, abs=1.5)


def test_gaps_may_be_signalling_nans():
    y = cloudy(EXPONENTIAL, (20, 20))
    quiet = ff.fit(y, ff.Matern(0.5))
    y.view(np.uint64)[np.isnan(y)] = 0x7FF0000000000001
    res = ff.fit(y, ff.Matern(0.5))
    assert res.params == quiet.params
    assert np.isfinite(res.impute().mean).all()
    assert ff.loglike(y, res.model, mean=res.mean) == pytest.approx(res.llf)


def test_vecchia_is_close_and_says_that_it_is_approximate(large, tmp_path):
    y, exact = large
    res = ff.fit(y, ff.Matern(0.5), method="vecchia")
    assert_close(res, exact, 0.7)
    assert (res.solver, res.llf_exact, np.isnan(res.llf_error)) == ("vecchia", False, True)
    assert "Log-likelihood (approximate)" in res.summary()
    ff.save(res, tmp_path / "fit.json")
    assert str(ff.load(tmp_path / "fit.json").summary()) == str(res.summary())
    for bad in (0, 2.5, 10**6):
        with pytest.raises(ff.ModelError, match="neighbors"):
            ff.methods.Vecchia(neighbors=bad)


def test_past_the_memory_limit_auto_streams_and_warns(large, tmp_path, monkeypatch):
    y, _ = large
    whole = ff.fit(y, ff.Matern(0.5), method="vecchia")
    np.save(tmp_path / "y.npy", y)
    monkeypatch.setattr(choose, "SOLVERS", [iterative.IterativeSolver])
    for module in (iterative, vecchia):
        monkeypatch.setattr(module, "memory_limit", lambda: 1e7)
    with pytest.warns(ff.ConvergenceWarning, match="more memory"):
        res = ff.fit(np.load(tmp_path / "y.npy", mmap_mode="r"), ff.Matern(0.5))
    assert (res.method, res.converged) == ("vecchia", True)
    for name, error in whole.bse.items():
        assert res.params[name] == pytest.approx(whole.params[name], abs=0.25 * error)
    with pytest.raises(ff.LimitError, match=r'memory.*method="vecchia"'):
        ff.fit(y, ff.Matern(0.5), method="reml")


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_fit_shows_a_bar_on_a_terminal(large, terminal, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    ff.fit(large[0], ff.Matern(0.5))
    shown = capsys.readouterr().err
    assert ("Fitting [" in shown, shown.endswith(" \r")) == (terminal, terminal)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer")
def test_an_interrupt_ends_a_fit():
    y = cloudy(EXPONENTIAL, (500, 500))
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        with pytest.raises(KeyboardInterrupt):
            ff.fit(y, ff.Matern(0.5))
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def test_the_posterior_says_how_large_the_error_is(monkeypatch):
    y = cloudy(ff.Matern(0.5, length=3.0), (12, 12))
    options = {"draws": 150, "chains": 2, "rng": 0}
    with warnings.catch_warnings(action="ignore"):  # Such short chains are not reliable.
        exact = ff.sample_posterior(y, ff.Matern(0.5), **options)
        monkeypatch.setattr(choose, "SOLVERS", [iterative.IterativeSolver])
        found = ff.sample_posterior(y, ff.Matern(0.5), **options)
    assert ("Monte Carlo" in found.summary(), "Monte Carlo" in exact.summary()) == (True, False)
    logs = [np.log(each.draws["length"]) for each in (found, exact)]
    assert logs[0].mean() == pytest.approx(logs[1].mean(), abs=0.6 * logs[1].std())
