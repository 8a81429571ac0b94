import numpy as np
import pytest

import fieldfit as ff
from fieldfit._data.design import Design
from fieldfit._data.tiles import whole

GEN = np.array([["b", "a", "c", "a"], ["c", "b", "a", "b"], ["a", "c", "b", "c"]])
Y = np.random.default_rng(0).normal(size=GEN.shape)


def read(values):
    design = Design(np.shape(values), None, {"gen": values})
    return design.names, design.read_exog(whole(design.shape))


def changed(array, place, value):
    out = array.astype(object if array.dtype.kind == "U" else float)
    out[place] = value
    return out


def fit(y, gen):
    return ff.fit(y, ff.ARMA(), exog={"gen": gen})


@pytest.mark.parametrize("values", [GEN, GEN.tolist(), GEN.astype(object), GEN.astype(bytes)])
def test_text_becomes_contrasts_with_the_first_level(values):
    names, columns = read(values)
    assert names == ["gen[T.b]", "gen[T.c]"]
    np.testing.assert_array_equal(columns, [GEN == "b", GEN == "c"])


@pytest.mark.parametrize(
    "values",
    [
        *(changed(GEN, (1, 2), absent) for absent in (None, np.nan, "")),
        changed(GEN, (1, 2), np.nan).tolist(),
        np.ma.array(GEN, mask=np.arange(12).reshape(3, 4) == 6),
    ],
)
def test_absent_levels(values):
    names, columns = read(values)
    assert len(names) == 2
    assert np.argwhere(np.isnan(columns)).tolist() == [[0, 1, 2], [1, 1, 2]]


def test_pandas():
    pd = pytest.importorskip("pandas")
    blocks = pd.Categorical([10, 2, None, 1], categories=[10, 7, 2, 1])
    for values in (blocks, pd.Series(blocks), pd.DataFrame({"x": blocks, "y": blocks})):
        names, columns = read(values)
        assert names == ["gen[T.2]", "gen[T.10]"]
        np.testing.assert_array_equal(columns[0].reshape(4, -1)[:, 0], [0, 1, np.nan, 0])
    assert read(pd.DataFrame(changed(GEN, (0, 0), None), dtype="string"))[0] == read(GEN)[0]
    assert read(pd.DataFrame(Y))[0] == ["gen"]


def test_contrasts_are_differences_of_means_and_may_be_missing_with_y():
    y = changed(Y, (0, 0), np.nan)
    res = fit(y, changed(GEN, (0, 0), None))
    means = {level: np.nanmean(y[level == GEN]) for level in "abc"}
    assert res.params["const"] == pytest.approx(means["a"])
    assert res.params["gen[T.b]"] == pytest.approx(means["b"] - means["a"])
    assert np.argwhere(np.isnan(res.mean)).tolist() == [[0, 0]]
    assert ff.loglike(y, res.model, mean=res.mean) == pytest.approx(res.llf)


@pytest.mark.parametrize(
    ("y", "gen", "message"),
    [
        (changed(Y, GEN == "c", np.nan), GEN, r"Level 'c' of exog\['gen'\] has no obs.*y\[0, 2\]"),
        (changed(Y, GEN == "a", np.nan), GEN, r"Level 'a' .* no observation.*4 of its.*y\[0, 1\]"),
        (Y, changed(GEN, (2, 1), None), r"exog\['gen'\]\[2, 1\] is missing where y is observed"),
        (Y, changed(Y, (2, 1), np.nan), r"exog\['gen'\]\[2, 1\] is missing where y is observed"),
        (Y, changed(GEN, (2, 1), 3), "mixes values such as 'c' and 3"),
        (Y, np.full(Y.shape, "a"), "only the level 'a'"),
        (Y, GEN.T, r"shape \(4, 3\), but y has shape \(3, 4\)"),
        (Y, "a", r"shape \(\), but y"),
        (Y * np.nan, GEN, "Every cell of y is missing"),
        (changed(Y, np.s_[1:], np.nan), GEN, "too many parameters: 4 for 4 observed sites"),
    ],
)
def test_bad_input(y, gen, message):
    with pytest.raises(ff.DataError, match=message):
        fit(y, gen)


def test_names_must_differ_and_levels_be_few():
    with pytest.raises(ff.ModelError, match="as a factor's contrast has"):
        Design(Y.shape, None, {"gen": GEN, "gen[T.b]": Y})
    with pytest.raises(ff.LimitError, match="3,000 levels"):
        read(np.arange(3000).astype(str))
