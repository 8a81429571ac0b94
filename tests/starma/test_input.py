"""Labels, the forms that data and weights come in, and what is refused."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import sparse

import fieldfit as ff
from fieldfit import starma

NAMES = list("abcdefg")
SHUFFLE = [3, 0, 6, 1, 5, 2, 4]


def labelled(matrix):
    return pd.DataFrame(matrix, index=NAMES, columns=NAMES)


def pysal(matrix, kind):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import libpysal

    others = {a: [b for b in NAMES if b != a] for a in NAMES}
    rows = {a: labelled(matrix).loc[a, others[a]].tolist() for a in NAMES}
    if kind == "W":
        return libpysal.weights.W(others, rows, id_order=NAMES[::-1])
    return libpysal.graph.Graph.from_dicts(others, rows)


@pytest.mark.parametrize(
    "form",
    [
        lambda w: starma.STARMA([labelled(w[0]).iloc[::-1], labelled(w[1]).iloc[SHUFFLE]], ar=1),
        lambda w: starma.STARMA([pysal(w[0], "W"), pysal(w[1], "Graph")], ar=1),
        lambda w: starma.STARMA([sparse.lil_matrix(w[0]), w[1]], ar=1, sites=NAMES),
        lambda w: starma.STARMA(starma.row_standardize([3 * labelled(m) for m in w]), ar=1),
        lambda w: starma.STARMA(
            starma.row_standardize([pysal(2 * w[0], "W"), pysal(3 * w[1], "Graph")]), ar=1
        ),
    ],
)
def test_sites_are_aligned_by_label(x, weights, form):
    expected = starma.fit(x, starma.STARMA(weights, ar=1))
    frame = pd.DataFrame(x, columns=NAMES).iloc[:, SHUFFLE]
    for data in (frame, xr.DataArray(frame, dims=("time", "site"))):
        res = starma.fit(data, form(weights))
        assert res.model.sites == tuple(frame.columns)
        assert_allclose(res.model.ar, expected.model.ar)
        assert_allclose(res.forecast(2).mean, expected.forecast(2).mean[:, SHUFFLE])


def test_default_labels_match_by_position(x, weights):
    expected = starma.stacf(x, weights[0])
    assert_allclose(starma.stacf(pd.DataFrame(x), labelled(weights[0])), expected)
    assert_allclose(
        starma.stacf(pd.DataFrame(x, columns=NAMES), pd.DataFrame(weights[0])), expected
    )
    assert_allclose(starma.stacf(pd.DataFrame(x)[SHUFFLE], pd.DataFrame(weights[0])), expected)


@pytest.mark.parametrize("dtype", [">f8", "f4", "i2", "Float64", object])
def test_any_real_type(x, weights, dtype):
    whole = np.round(10 * x)
    data = pd.DataFrame(whole).astype(dtype) if dtype == "Float64" else whole.astype(dtype)
    assert_allclose(starma.stacf(data, weights), starma.stacf(whole, weights))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.T, "transposed"),
        (lambda x: pd.DataFrame(x[:7], columns=NAMES).T, "transposed"),
        (lambda x: x[:, :6], "6 sites .* 7 × 7"),
        (lambda x: x[:4], "too short"),
        (lambda x: x[:, 0], r"shape \(time, sites\)"),
        (lambda x: x * 1j, "real numbers"),
        (lambda x: pd.DataFrame(x).assign(date="2020-01-01"), "into the index"),
        (lambda x: np.where(x == x[5, 2], np.inf, x), "step 5 of site 2"),
        (lambda x: x * 1e200, "too large"),
        (lambda x: 0 * x + 0.1 * np.arange(7), "constant"),
        (lambda x: x[:, [0] * 7], "collinear"),
        (lambda x: pd.DataFrame(x, columns=list("abcdefz")), "data: 'z'; only in the weights: 'g'"),
        (lambda x: pd.DataFrame(x, columns=list("abcdeff")), "repeat in the data: 'f'"),
    ],
)
def test_bad_data(x, weights, change, message):
    with pytest.raises(ff.DataError, match=message):
        starma.fit(change(x), starma.STARMA(labelled(weights[0]), ar=2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda w: w + np.eye(7), "diagonal"),
        (lambda w: sparse.csr_array(w + np.eye(7)), "diagonal"),
        (lambda w: w[:, :2], "square"),
        (lambda w: None, "square"),
        (lambda w: [], "square"),
        (lambda w: [w, w[:5, :5]], "differ in size"),
        (lambda w: w * np.nan, "NaN"),
        (lambda w: 0 * w, "Every entry"),
        (lambda w: labelled(w).rename(columns={"a": "z"}), "labels differ"),
    ],
)
def test_bad_weights(weights, change, message):
    with pytest.raises(ff.ModelError, match=message):
        starma.STARMA(change(weights[0]), ar=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "yule-walker"}, "cannot fit MA"),
        ({"method": "ols"}, "Unknown method"),
        ({"fixed": {"ar(1,3)": 0}}, "Unknown parameter"),
        ({"fixed": ["ar(1,0)"]}, "mapping"),
        ({"fixed": {"ma(1,0)": 3, "ma(1,1)": 0}}, "not invertible"),
        ({"demean": "no"}, "True or False"),
        ({"harmonics": 2}, "needs a period"),
        ({"period": 7, "harmonics": 4}, "at most 3"),
        ({"period": 365}, "one cycle"),
    ],
)
def test_bad_options(x, weights, options, message):
    with pytest.raises(ff.FieldfitError, match=message):
        starma.fit(x, starma.STARMA(weights[0], ar=1, ma=1), **options)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_site_without_neighbours_works_with_a_warning(x, weights, form):
    matrix = form(weights[0] * (np.arange(7) != 4)[:, None])
    with pytest.warns(UserWarning, match="no neighbours .* site 4"):
        matrix = starma.row_standardize(matrix)
    with pytest.warns(UserWarning, match="no neighbours .* site 4"):
        model = starma.STARMA(matrix, ar=1)
    res = starma.fit(x, model)
    for output in (res.cov_params(), res.resid, res.forecast(3).conf_int()):
        assert np.isfinite(output).all()
