"""``solver=``, and what a result says of its solver and of the error of ``llf``."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import fieldfit as ff
import reference
from fieldfit._io.saved.document import document_text

MODEL = ff.ARMA({(1, 0): 0.4}, {(0, 1): 0.3})
Y = ff.simulate(MODEL, (13, 11), rng=0)


@pytest.mark.parametrize("method", [ff.methods.Exact, ff.methods.REML])
@pytest.mark.parametrize("y", [Y, np.where(Y > 1.5, np.nan, Y)], ids=["complete", "gaps"])
def test_the_dense_solver_can_be_forced(method, y):
    forced, free = (ff.fit(y, MODEL, method=method(solver=name)) for name in ("dense", "auto"))
    assert forced.solver == "dense"
    assert forced.llf == pytest.approx(free.llf, abs=1e-7)
    assert forced.params == pytest.approx(free.params, abs=1e-5)
    assert forced.bse == pytest.approx(free.bse, rel=1e-3)


@pytest.mark.parametrize("method", [ff.methods.Exact, ff.methods.REML])
@pytest.mark.parametrize("solver", ["Dense", "fold", None, 1])
def test_an_unknown_solver_lists_the_valid_ones(method, solver):
    with pytest.raises(ff.ModelError, match=r"auto.*dense"):
        method(solver=solver)


def test_a_forced_solver_that_would_pass_the_memory_limit_is_refused():
    y = np.random.default_rng(0).normal(size=(1000, 1000))
    with pytest.raises(ff.LimitError, match='solver="dense"'):
        ff.fit(y, MODEL, method=ff.methods.Exact(solver="dense"))


@pytest.mark.parametrize("method", ["exact", "whittle"])
def test_the_error_bound_holds_and_the_summary_names_the_solver(method):
    res = ff.fit(Y, MODEL, method=method)
    dense = reference.loglike(Y - res.mean, res.model.covariance_matrix(Y.shape))
    assert abs(res.llf - dense) <= res.llf_error < 1e-8
    assert res.llf_exact
    assert res.solver in res.summary()


def test_a_tol_below_rounding_is_not_claimed_and_the_fit_still_compares():
    res = ff.fit(Y, MODEL, method=ff.methods.Exact(tol=1e-15))
    assert res.llf_error > 1e-15
    assert not res.llf_exact
    assert ff.lr_test(ff.fit(Y, ff.ARMA([(1, 0)])), res).name == "Likelihood-ratio test"


@pytest.mark.parametrize("solver", ["auto", "dense"])
def test_both_are_saved_without_an_option_that_an_older_reader_would_refuse(solver, tmp_path):
    res, path = ff.fit(Y, MODEL, method=ff.methods.Exact(solver=solver)), tmp_path / "fit.json"
    ff.save(res, path)
    loaded = ff.load(path)
    assert (loaded.solver, loaded.llf_error) == (res.solver, res.llf_error)
    assert loaded._estimator == res._estimator
    assert json.loads(path.read_text())["options"] == {"tol": 1e-3}


@pytest.mark.parametrize(
    "change", [{"solver": 3}, {"llf_error": "0"}, {"llf_error": -1}, {"forced_solver": "fold"}]
)
def test_a_damaged_entry_is_refused(change, tmp_path):
    ff.save(ff.fit(Y, MODEL), path := tmp_path / "fit.json")
    path.write_text(document_text(json.loads(path.read_text()) | change))
    with pytest.raises(ff.DataError, match="damaged"):
        ff.load(path)


def test_a_file_from_before_they_were_saved_has_neither():
    res = ff.load(next(Path(__file__).parents[1].glob("io/**/version1/lattice.json")))
    assert (res.solver, res.llf_exact) == ("unknown", True)
    assert math.isnan(res.llf_error)
