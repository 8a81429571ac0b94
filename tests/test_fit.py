"""What ``fit`` refuses, and what its result offers."""

import pickle

import numpy as np
import pytest
from scipy.stats import norm

import fieldfit as ff
import reference

AR = ff.ARMA(ar=[(1, 0), (0, 1)])
Y = ff.datasets.mercer_hall()
ROWS = np.indices(Y.shape)[0]


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.where(ROWS == 3, np.inf, Y), r"y\[3, 0\] is infinite"),
        (Y * 1e200, "rescale"),
        (Y * 1e-200, "Rescale"),
        (Y + 0j, "complex"),
        (Y.astype(str), "text"),
        (np.array([[1.0, "a"], [2.0, 3.0]], object), "text"),
        ([[1, 2], [3]], "rectangular"),
        (np.empty((0, 4)), "empty"),
        (3.0, "0 dimensions"),
        (np.ones((2,) * 5), "5 dimensions"),
        (np.full((9, 9), 0.1), "constant"),
        (np.full((9, 9), np.nan), "missing"),
        (Y[:2, :2], "too many parameters"),
    ],
)
def test_bad_data(y, message):
    with pytest.raises(ff.DataError, match=message):
        ff.fit(y, AR)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"model": ff.ARMA([1])}, ff.ModelError, "dimension"),
        ({"model": ff.ARMA([(20, 0)])}, ff.ModelError, r"\(20,0\) is longer than the grid"),
        ({"model": "ARMA"}, ff.ModelError, "must be a model"),
        ({"method": "exakt"}, ff.ModelError, "Did you mean 'exact'"),
        ({"trend": "liner"}, ff.ModelError, "Did you mean 'linear'"),
        ({"fixed": {"ar(1, 0)": 0.1}}, ff.ModelError, r"Did you mean 'ar\(1,0\)'"),
        ({"start": {"sigma": 1.0}}, ff.ModelError, "Did you mean 'sigma2'"),
        ({"start": [0.1, 0.2]}, ff.ModelError, "start must map"),
        ({"fixed": {"sigma2": -1.0}}, ff.ModelError, "greater than 0"),
        ({"fixed": {"ar(1,0)": 0.6, "ar(0,1)": 0.6}}, ff.ModelError, "not stationary"),
        ({"start": {"ar(1,0)": 3.0, "ar(0,1)": 0.1}}, ff.ModelError, "causal"),
        (
            {"exog": {"x": 2 * ROWS + 1}, "trend": "linear"},
            ff.DataError,
            "x is a combination of const, trend0",
        ),
        ({"exog": {"x": np.ones(Y.shape)}}, ff.DataError, "collinear"),
        ({"exog": {"x": Y[1:]}}, ff.DataError, "shape"),
        ({"exog": {"x": 2 * Y + 1}}, ff.DataError, "fit y exactly"),
        ({"exog": {"sigma2": ROWS}}, ff.ModelError, "Rename"),
        ({"y": 0.1 * ROWS, "trend": "linear"}, ff.DataError, "fit y exactly"),
        ({"y": np.broadcast_to(Y[:1, :1], (10**6, 10**6))}, ff.LimitError, "memory"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        ff.fit(**{"y": Y, "model": AR} | options)


def test_loglike_refuses_a_model_that_is_not_stationary():
    with pytest.raises(ff.ModelError, match="not stationary"):
        ff.loglike(Y, ff.ARMA({(1, 0): 0.7, (0, 1): 0.7}))


def test_results():
    y = Y.copy()
    y.flags.writeable = False
    res = ff.fit(y, AR, trend="linear", fixed={"trend0": 0})
    assert (res.method, res.converged, res.nobs, res.llf_exact) == ("exact", True, 500, True)
    value, error = res.params["ar(0,1)"], res.bse["ar(0,1)"]
    assert res.zvalues["ar(0,1)"] == pytest.approx(value / error)
    assert res.pvalues["ar(0,1)"] == pytest.approx(2 * norm.sf(value / error))
    assert res.conf_int(0.1)["ar(0,1)"] == pytest.approx(norm.interval(0.9, value, error))
    assert res.to_frame().loc["ar(0,1)", "bse"] == error
    errors, variances = reference.innovations(
        y - res.mean, reference.covariance(res.model, y.shape)
    )
    np.testing.assert_allclose(res.resid, errors / np.sqrt(variances), atol=1e-9)

    text = res.summary()
    assert f"{res.llf:.3f}" in text
    assert "fixed" in text
    assert all(f"<td>{name}</td>" in text._repr_html_() for name in res.params)
    assert pickle.loads(pickle.dumps(res)).summary() == text


def test_changed_data_are_noticed():
    y = Y.copy()
    res = ff.fit(y, AR)
    y[13, 7] += 1e-9
    with pytest.raises(ff.DataError, match="changed"):
        _ = res.resid


def test_a_field_with_a_blank_middle():
    y = ff.simulate(ff.ARMA({1: 0.5}), 100_000, rng=0)
    y[30_000:70_000] = 0
    assert ff.fit(y, ff.ARMA([1])).params["ar(1)"] == pytest.approx(0.5, abs=0.015)


def test_a_factor_without_a_constant_is_pointed_out():
    with pytest.warns(UserWarning, match="first level"):
        ff.fit(Y - 4, AR, trend=None, exog={"half": np.where(ROWS < 10, "north", "south")})
