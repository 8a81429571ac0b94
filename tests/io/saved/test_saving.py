import json
import os
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fieldfit as ff
from fieldfit import starma
from fieldfit._inference.robust import KINDS
from fieldfit._io.saved.document import checksum
from fieldfit._io.saved.saving import saved_text
from fieldfit.methods._names import METHODS

AR = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.2})
Y = ff.simulate(AR, (9, 8), rng=0)
EXOG = {
    "dose": np.random.default_rng(1).normal(size=Y.shape),
    "sorte": np.resize(np.array(["Ås", "<b>", "c"]), Y.shape),
}
W = starma.grid_neighbors((2, 3), 2)
X = starma.simulate(starma.STARMA(W, ar=[[0.4, 0.2, 0.1]]), 80, rng=0) + 5


@cache
def lattice():
    return ff.fit(Y, AR, exog=EXOG, trend="linear", fixed={"ar(0,1)": 0.1})


@cache
def space_time():
    model = starma.STARMA([W[0], W[1].toarray()], ar=1, ma={(1, 0): 0})
    return starma.fit(X, model, period=10, harmonics=2, fixed={"ar(1,2)": 0})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.json"


def assert_same(loaded, res, kinds=("gaussian",)):
    assert (loaded.model, loaded.params, loaded.llf) == (res.model, res.params, res.llf)
    for kind in kinds:
        assert loaded.summary(kind=kind) == res.summary(kind=kind)
        assert_array_equal(loaded.cov_params(kind), res.cov_params(kind))


def rewrite(path, entries):
    """Write changed entries with a checksum that suits them."""
    path.write_text(json.dumps(entries | {"checksum": checksum(entries)}))


def test_a_lattice_result_comes_back_with_and_without_its_data(path):
    res = lattice()
    ff.save(res, path)
    bare = ff.load(path)
    assert_same(bare, res)
    assert bare.wald_test("sorte") == res.wald_test("sorte")
    with pytest.raises(ff.DataError, match="y=y"):
        bare.resid  # noqa: B018
    loaded = ff.load(path, y=np.asfortranarray(Y), exog=dict(reversed(EXOG.items())))
    assert_array_equal(loaded.mean, res.mean)
    assert_allclose(loaded.resid, res.resid, atol=1e-12)
    padded = {name: np.pad(values, 1, "edge") for name, values in EXOG.items()}
    assert_allclose(loaded.predict(1, exog=padded).mean, res.predict(1, exog=padded).mean)
    assert saved_text(bare) == saved_text(loaded) == path.read_text()


def test_the_file_is_strict_json_with_null_for_nan(path):
    ff.save(lattice(), path)
    entries = json.loads(path.read_text("ascii"), parse_constant=pytest.fail)
    assert (entries["params"], entries["llf"]) == (lattice().params, lattice().llf)
    assert entries["bse"] == lattice().bse | {"ar(0,1)": None}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_layout_key_order_and_encoding_do_not_matter(path, encoding):
    def shortest(text):
        return int(float(text)) if float(text).is_integer() else float(text)

    entries = json.loads(saved_text(lattice()), parse_float=shortest)
    path.write_text(json.dumps(entries, sort_keys=True, ensure_ascii=False), encoding)
    assert_same(ff.load(path), lattice())


@pytest.mark.parametrize(
    "method",
    [
        *METHODS,
        ff.methods.Trimmed(margin=(np.int64(1), 0)),
        ff.methods.Whittle(taper=np.float64(0.25), form="exact"),
    ],
    ids=str,
)
def test_every_method_keeps_its_options_and_covariances(path, method):
    y, model = (
        ff.simulate(AR, (14, 12), rng=0),
        ff.Cepstral(1) if method == "log-periodogram" else AR,
    )
    res = ff.fit(y, model, method=method)
    ff.save(res, path)
    loaded = ff.load(path)
    assert loaded._estimator == res._estimator
    assert_same(loaded, res, KINDS)


def test_a_spectral_model_is_passed_again_and_checked(path):
    def spectral(axis):
        def function(frequencies, a, level):
            return level * np.exp(a * np.cos(frequencies[axis]) + 0 * sum(frequencies))

        return ff.Spectral(function, {"a": 0.1, "level": 1}, ndim=2, bounds={"level": (0, None)})

    res = ff.fit(Y, spectral(0))
    ff.save(res, path)
    loaded = ff.load(path, y=Y, model=spectral(0))
    assert loaded.summary() == res.summary()
    assert_allclose(loaded.predict(1).mean, res.predict(1).mean)
    with pytest.raises(ff.ModelError, match="model=model"):
        ff.load(path)
    for other in (spectral(1), AR):
        with pytest.raises(ff.ModelError, match="not the model that was fitted"):
            ff.load(path, model=other)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"y": Y.T, "exog": EXOG}, "shape"),
        ({"y": Y[::-1], "exog": EXOG}, "differ"),
        ({"y": Y + 1e-12 * (Y.max() == Y), "exog": EXOG}, "differ"),
        ({"y": Y, "exog": EXOG | {"dose": -EXOG["dose"]}}, "differ"),
        ({"y": Y}, "regressors 'dose'"),
        ({"exog": EXOG}, "without y"),
    ],
)
def test_other_data_are_refused(path, data, message):
    ff.save(lattice(), path)
    with pytest.raises(ff.DataError, match=message):
        ff.load(path, **data)


def test_a_space_time_result_forecasts_the_same(path):
    res = space_time()
    ff.save(res, path)
    assert_same(ff.load(path), res, ["gaussian", "sandwich"])
    with pytest.raises(ff.DataError, match="without its data"):
        ff.load(path).forecast()
    loaded = ff.load(path, y=np.asfortranarray(X))
    assert_allclose(loaded.forecast(3).conf_int(), res.forecast(3).conf_int(), rtol=1e-12)
    assert saved_text(loaded) == path.read_text()
    for other in (X[1:], X[::-1], X[:, ::-1], X + (X.max() == X)):
        with pytest.raises(ff.DataError, match=r"shape|changed"):
            ff.load(path, y=other)


@pytest.mark.parametrize(
    "sites", [list("abcdef"), list(np.ndindex(2, 3)), list(pd.date_range("2020", periods=6))]
)
def test_labelled_columns_may_come_in_another_order(path, sites):
    x = pd.DataFrame(X, columns=sites).mask(X > 7)
    res = starma.fit(x, starma.STARMA(pd.DataFrame(W[0].toarray(), sites, sites), ar=1))
    ff.save(res, path)
    loaded = ff.load(path, y=x.iloc[:, [2, 0, 1, 5, 3, 4]])
    assert_allclose(loaded.forecast(2).mean, res.forecast(2).mean, rtol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace('"version": 1', '"version": 2'), "newer"),
        (lambda text: text.replace('"const": ', '"const": 1e-3, "const": ', 1), "repeated"),
        (lambda text: text.replace('"nobs": 72', '"nobs": 71'), "checksum"),
        (lambda text: text.replace("null", "NaN"), "NaN"),
        (lambda text: text[:500], "not valid JSON"),
        (lambda text: "", "not a saved result"),
        (lambda text: '{"params": {}}', "not a saved result"),
        (lambda text: '{"a":' + "[" * 1_000_000, "nested too deeply"),
    ],
)
def test_newer_and_damaged_files_are_refused(path, change, message):
    path.write_text(change(saved_text(lattice())))
    with pytest.raises(ff.DataError, match=f"fit.json: .*{message}"):
        ff.load(path)


def test_keys_that_a_later_release_adds_are_ignored(path):
    rewrite(path, json.loads(saved_text(lattice())) | {"new": [1]})
    assert_same(ff.load(path), lattice())


@settings(max_examples=100)
@given(st.data())
def test_any_entry_may_be_wrong_even_under_a_valid_checksum(tmp_path_factory, data):
    res, given_data = data.draw(
        st.sampled_from([(lattice, {"y": Y, "exog": EXOG}), (space_time, {"y": X})])
    )
    entries = node = json.loads(saved_text(res()))
    while True:
        key = data.draw(st.sampled_from(list(node if isinstance(node, dict) else range(len(node)))))
        if not (node[key] and isinstance(node[key], dict | list) and data.draw(st.booleans())):
            break
        node = node[key]
    wrong = [None, True, 0, -1, 0.5, 10**12, 10**400, "", "x", [], [[]], [None], {}, {"a": 1}]
    node[key] = data.draw(st.sampled_from(wrong))
    path = tmp_path_factory.getbasetemp() / "changed.json"
    rewrite(path, entries)
    try:
        summary = ff.load(path, **given_data).summary()
    except ff.FieldfitError:
        return
    assert "sigma2" in summary


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ff.DataError, match="No space left"):
        ff.save(lattice(), path)
    assert [(file, file.read_text()) for file in path.parent.iterdir()] == [(path, "old")]


def test_saving_keeps_a_link_and_the_permissions(path):
    path.touch(0o600)
    (link := path.with_name("link")).symlink_to(path)
    ff.save(lattice(), link)
    assert link.is_symlink()
    assert (path.stat().st_mode & 0o777, path.read_text()) == (0o600, saved_text(lattice()))


def test_bad_arguments_are_explained(path):
    with pytest.raises(FileNotFoundError, match="no such folder"):
        ff.save(lattice(), path / "fit.json")
    with pytest.raises(ff.DataError, match="folder"):
        ff.save(lattice(), path.parent)
    with pytest.raises(ff.ModelError, match=r"save\(results, path\)"):
        ff.save(path, lattice())
    with pytest.raises(ff.DataError, match="no such file"):
        ff.load(path)
