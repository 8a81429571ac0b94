import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fieldfit as ff
import reference

PAPER = ff.ARMA(
    ar={(1, 0): 0.8, (0, 1): 0.7, (1, 1): -0.56}, ma={(1, 0): 0.5, (0, 1): 0.8, (1, 1): 0.3}
)
MIXED = ff.ARMA(ar={(1, 0): 0.5, (0, 1): 0.4, (1, 1): -0.35}, ma={(0, 1): 0.6})
ORDERS = [
    (PAPER, (1, 1), (1, 1)),
    (MIXED, (1, 1), (0, 1)),
    (ff.ARMA(ar={(1, 0): 0.3, (0, 1): 0.3, (2, 1): 0.25}), (2, 1), (0, 0)),
    (ff.ARMA(ma={(1, 0): 0.3, (0, 1): 0.3, (1, 2): 0.3}), (0, 0), (1, 2)),
    (ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3}), (1, 1), (0, 0)),
    (ff.ARMA(ma={(1, 0): 0.45, (0, 1): 0.45}), (0, 0), (1, 1)),
    (ff.ARMA(ar={(2, 0): 0.4}), (2, 0), (0, 0)),
    (ff.ARMA(), (0, 0), (0, 0)),
]


def quadrant(order):
    return np.array(list(np.ndindex(*np.add(order, 1))))


def by_definition(x, order, shift):
    """Equation (7) of the paper, from shifted copies of the field."""
    reach, lags = np.add(order, shift), quadrant(order)

    def copies(lags):
        return np.array([x[*map(slice, reach - h, x.shape - h)].ravel() for h in lags])

    products = copies(lags[1:] + shift) @ copies(lags).T
    return np.linalg.solve(products[:, 1:], products[:, 0])[-1]


def test_population_table_of_the_paper():
    values = ff.gpac(PAPER, (2, 2), (2, 2)).values
    assert values[1, 1, 1, 1] == pytest.approx(-0.56, abs=1e-10)
    np.testing.assert_allclose([values[*p, 1, 1] for p in [(2, 1), (1, 2), (2, 2)]], 0, atol=1e-10)
    # The first column of its Table 1.
    printed = [0.8458, -0.4341, 0.8839, -0.7503, 0.3932, -0.3389, 0.2977, -0.1814]
    np.testing.assert_allclose(values[..., 0, 0].ravel()[1:], printed, atol=1e-3)
    for cell in np.ndindex(values.shape):
        past = any(
            p > 0 and shift > 1 and (p > 1 or all(cell[:2])) for p, shift in [cell[::2], cell[1::2]]
        )
        assert np.isnan(values[cell]) == (past or not any(cell[:2])), cell


def test_constant_in_the_shift_when_the_model_does_not_factorise():
    model = PAPER.with_params({"ar(1,0)": 0.5, "ar(0,1)": 0.4, "ar(1,1)": -0.35})
    table = ff.gpac(model, 2, 3)
    np.testing.assert_allclose(table.values[1, 1, 1:, 1:], -0.35, atol=1e-7)
    assert np.isnan(table.values[2, 2, 2, 2])
    np.testing.assert_array_equal(table.stderr, 0 * table.values)


@settings(max_examples=8)
@given(st.integers(1, 4), st.integers(0, 10**6))
def test_equals_the_definition(ndim, seed):
    rng = np.random.default_rng(seed)
    orders, shifts = rng.integers(0, 3 if ndim < 3 else 2, (2, ndim))
    orders[rng.integers(ndim)] = 1
    shape = orders + shifts + rng.integers(*[(20, 40), (7, 12), (4, 7), (3, 5)][ndim - 1], ndim)
    y = rng.normal(5, 2, shape)
    values = ff.gpac(y, tuple(orders), tuple(shifts)).values
    for order in quadrant(orders)[1:]:
        for shift in quadrant(shifts):
            expected = by_definition(y - y.mean(), order, shift)
            assert values[*order, *shift] == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_a_strip_no_wider_than_its_lags():
    y = np.random.default_rng(0).normal(size=(4, 200))
    expected = by_definition(y - y.mean(), (2, 1), (1, 0))
    assert ff.gpac(y, (2, 1), (1, 0)).values[2, 1, 1, 0] == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["unbiased", "biased"])
def test_autocovariance_kinds(kind):
    y = ff.simulate(ff.ARMA(ar={1: 0.6}), 80, rng=0)
    y[[5, 40]] = np.nan
    c = ff.sample_autocovariance(y, 3, unbiased=kind == "unbiased")[3:]
    np.testing.assert_allclose(ff.gpac(y, 1, 2, kind=kind).values[1], c[1:] / c[:-1])


def test_standard_errors_are_the_asymptotic_ones():
    """Proposition 4.3 on a mesh, with the model's own spectrum."""
    table = ff.gpac(ff.simulate(MIXED, (300, 300), rng=1), 1, 1)
    spectrum, lags = reference.spectrum(MIXED, (64, 64)), quadrant((1, 1))
    gamma = np.fft.ifft2(spectrum).real
    waves = np.exp(2j * np.pi * np.indices((64, 64)) / 64)
    for shift in [(0, 0), (0, 1)]:
        gaps = (lags[1:] + shift)[:, None] - lags
        moments = gamma[gaps[..., 0], gaps[..., 1]]
        inverse = np.linalg.inv(moments[:, 1:])
        b = np.append(1, -inverse @ moments[:, 0])
        kernel = np.einsum(
            "j,i,jiuv->uv", inverse[-1], b, np.prod(waves ** gaps[..., None, None], 2)
        )
        expected = np.sqrt(2 * np.mean((spectrum * kernel.real) ** 2)) / 300
        assert table.stderr[1, 1, *shift] == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("pattern", ["scattered", "hole"])
def test_errors_with_gaps_match_the_spread(pattern):
    model, rng = ff.ARMA(ar={1: 0.8}, ma={1: 0.5}), np.random.default_rng(0)
    fields = ff.simulate(model, 1500, size=80, rng=rng)
    fields[:, rng.random(1500) < 0.2 if pattern == "scattered" else slice(300, 1000)] = np.nan
    tables = [ff.gpac(y, 1, 1) for y in fields]
    values, errors = np.array([(t.values[1], t.stderr[1]) for t in tables]).swapaxes(0, 1)
    np.testing.assert_allclose(errors.mean(axis=0), values.std(axis=0), rtol=0.25)
    assert values[:, 1].mean() == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize(("model", "p", "q"), ORDERS)
def test_suggest(model, p, q):
    assert ff.gpac(model, (2, 2), (2, 2)).suggest() == (p, q)
    assert ff.gpac(ff.simulate(model, (250, 250), rng=0), 2, 2).suggest() == (p, q)


def test_suggest_with_gaps_and_in_other_dimensions():
    y = ff.simulate(MIXED, (200, 200), rng=0)
    mask = np.random.default_rng(0).random(y.shape) < 0.1
    mask[50:90, 20:100] = True
    assert ff.gpac(np.ma.array(y, mask=mask)).suggest() == ((1, 1), (0, 1))
    series = ff.simulate(ff.ARMA(ar={1: 0.5, 2: -0.4}, ma={1: 0.6}), 5000, rng=0)
    assert ff.gpac(series, 3, 3).suggest() == ((2,), (1,))
    cube = ff.simulate(ff.ARMA(ar={(1, 0, 0): 0.5}, ma={(0, 0, 1): 0.5}), (25, 25, 25), rng=0)
    assert ff.gpac(cube, 1, 1).suggest() == ((1, 0, 0), (0, 0, 1))


@pytest.mark.parametrize("lag", [(3, 0), (1, -1)])
def test_suggest_says_when_nothing_fits(lag):
    model = ff.ARMA(ar={lag: 0.5, (0, 1): 0.3})
    for source in (model, ff.simulate(model, (200, 200), rng=0)):
        with pytest.raises(ff.ModelError, match=r"No order up to .* The nearest"):
            ff.gpac(source, 2, 1).suggest()


def test_units_trend_and_pickling():
    y = ff.datasets.mercer_hall()
    table = ff.gpac(y, 1, 1, trend="linear")
    for other in (1e-50 * y, 1e50 * y, y + 1e6, y + np.arange(25)):
        same = pickle.loads(pickle.dumps(ff.gpac(other, 1, 1, trend="linear")))
        np.testing.assert_allclose(same.values, table.values, rtol=1e-6)
        np.testing.assert_allclose(same.stderr, table.stderr, rtol=1e-6)
        assert same.suggest() == table.suggest()


def test_a_field_on_disk(tmp_path):
    y = ff.simulate(MIXED, (120, 90), rng=0)
    np.save(tmp_path / "y.npy", y)
    stored, held = (ff.gpac(x, 1, 1) for x in (np.load(tmp_path / "y.npy", mmap_mode="r"), y))
    np.testing.assert_allclose([stored.values, stored.stderr], [held.values, held.stderr])
    assert stored.suggest() == held.suggest()


def test_printing_marks_singular_systems():
    assert "-0.560" in str(ff.gpac(PAPER))
    table = ff.gpac(ff.simulate(PAPER, (200, 200), rng=0), 1, 2)
    row = next(line for line in str(table).splitlines() if line.split()[0] == "(1,1)").split()[1:]
    singular = np.isnan(ff.gpac(PAPER, 1, 2).values[1, 1]).ravel()
    assert [cell.endswith("?") for cell in row] == singular.tolist()
    assert f"<td>{row[0]}" in table._repr_html_()


def test_bad_input():
    y = np.random.default_rng(0).normal(size=(6, 6))
    for limits, error, text in [
        ((3, 3), ff.ModelError, "too large for the grid"),
        ((1, (0, 50)), ff.ModelError, "too large for the grid"),
        ((0, 1), ff.ModelError, "max_order is 0"),
        ((-1, 1), ff.ModelError, "max_order must be"),
        (((1, 1, 1), 1), ff.ModelError, "one entry for each"),
    ]:
        with pytest.raises(error, match=text):
            ff.gpac(y, *limits)
    with pytest.warns(ff.ConvergenceWarning, match="unreliable"):
        table = ff.gpac(y, 2, 0)
    y[0, 0] += 1
    with pytest.raises(ff.DataError, match="changed"):
        table.suggest()
    with pytest.raises(ff.LimitError, match="too large"):
        ff.gpac(PAPER, 50, 50)
    with pytest.raises(ff.DataError, match="constant"):
        ff.gpac(np.add.outer(np.arange(30.0), np.arange(30)), trend="linear")


def test_singular_data_and_lags_without_pairs_give_nan():
    stripes = np.tile(np.random.default_rng(0).normal(size=30), (30, 1))
    assert np.isnan(ff.gpac(stripes, 1, 0).values[1, 1, 0, 0])
    y = ff.simulate(MIXED, (40, 40), rng=0)
    y[::2] = np.nan
    table = ff.gpac(y, 1, 0)
    assert np.isnan(table.stderr[:, :, 0, 0]).tolist() == [[True, False], [True, True]]


def test_a_persistent_series_is_not_taken_for_white_noise():
    for y in ff.simulate(ff.ARMA({1: 0.95}), 100, size=5, rng=0):
        assert ff.gpac(y, 1, 1).suggest()[0] == (1,)
