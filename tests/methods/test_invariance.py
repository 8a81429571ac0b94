"""What must not change a fit, for every pair of a model and an estimator."""

import re
import zlib

import numpy as np
import pytest

import fieldfit as ff

SHAPE = (15, 18)
METHODS = {
    "exact": "exact",
    "reml": "reml",
    "trimmed": "trimmed",
    "whittle": ff.methods.Whittle(0.1),
    "unbiased-whittle": "unbiased-whittle",
    "modified-whittle": "modified-whittle",
    "debiased-whittle": "debiased-whittle",
    "yule-walker": ff.methods.YuleWalker("unbiased"),
    "log-periodogram": "log-periodogram",
}
ONLY_FOR = {"yule-walker": ("ar", "arma"), "log-periodogram": ("cepstral",)}


def spectrum(w, kappa, sigma2):
    return sigma2 / (kappa + 2 - np.cos(w[0]) - np.cos(w[1]))


def models(a=(1, 0), b=(0, 1)):
    """Each family, with ``a`` and ``b`` in the place of a step down and a step across."""
    both, mirror = tuple(np.add(a, b).tolist()), tuple(-h for h in a)
    factors = [ff.ARMA({1: 0.5}), ff.ARMA(ma={1: 0.3})]
    return {
        "ar": ff.ARMA({a: 0.4, b: 0.3, both: -0.1}),
        "arma": ff.ARMA({a: 0.6}, {a: 0.3}),
        "tied": ff.ARMA({(a, mirror): 0.2}),
        "cepstral": ff.Cepstral({a: 0.4, both: 0.2}),
        "car": ff.CAR({a: 0.25, both: 0.1}),
        "separable": ff.Separable(*(factors if a[0] else factors[::-1])),
        "matern": ff.Matern(length=1.5),
        "sum": ff.ARMA({a: 0.8}) + ff.WhiteNoise(1.0),
        "spectral": ff.Spectral(spectrum, {"kappa": 0.6, "sigma2": 1.0}, ndim=2),
    }


PAIRS = [(family, method) for family in models() for method in METHODS]
VALID = [(f, m) for f, m in PAIRS if f in ONLY_FOR.get(m, [f])]


def outcome(res):
    return np.array([list(res.params.values()), list(res.bse.values())]), res.llf


@pytest.fixture
def _restored_threads():
    before = ff.get_num_threads()
    yield
    ff.set_num_threads(before)


@pytest.mark.usefixtures("_restored_threads")
@pytest.mark.parametrize(("family", "method"), VALID)
def test_layout_units_and_orientation_change_nothing(family, method):
    rng = np.random.default_rng(zlib.crc32(f"{family} {method}".encode()))
    model, estimator = models()[family], METHODS[method]
    y = np.round(50 * ff.simulate(model, SHAPE, rng=1))
    ff.set_num_threads(1)
    expected, llf = outcome(ff.fit(y, model, method=estimator))

    # Whole numbers are the same in every dtype.
    spaced = np.zeros((2 * SHAPE[0], 3 * SHAPE[1]), rng.choice([">f8", "f4", ">i2", "i8"]), "F")
    spaced[::-2, ::3] = y
    ff.set_num_threads(3)
    found, found_llf = outcome(ff.fit(spaced[::-2, ::3], model, method=estimator))
    np.testing.assert_array_equal(found, expected)
    assert found_llf == llf

    if method == "trimmed":  # It is defined by the order of the sites.
        turned, moved = y, model
    elif method == "yule-walker" or rng.random() < 0.3:  # Half a turn keeps every spectrum.
        turned, moved = y[::-1, ::-1].T, models((0, 1), (1, 0))[family]
    else:
        turned, moved = y[:, ::-1].T, models((0, 1), (-1, 0))[family]
    scale = float(rng.choice([1e-6, 1e6]))
    res = ff.fit(scale * (turned + 1e6), moved, method=estimator)
    found, found_llf = outcome(res)
    if family == "separable" and moved is not model:
        found[:, 1:3] = found[:, 2:0:-1].copy()
    found[:, 0] = found[:, 0] / scale - [1e6, 0]
    for place, name in enumerate(res.params):
        found[:, place] /= scale**2 if name in ("sigma2", "nugget") else 1
        found[0, place] -= 2 * np.log(scale) * (name == "theta(0,0)")
    np.testing.assert_allclose((found[0] - expected[0]) / expected[1], 0, atol=2e-4)
    np.testing.assert_allclose(found[1], expected[1], rtol=1e-3)
    sites = y.size - (method == "reml")
    assert found_llf + sites * np.log(scale) == pytest.approx(llf, abs=1e-4)


@pytest.mark.usefixtures("_restored_threads")
@pytest.mark.parametrize("method", METHODS)
def test_threads_change_nothing_on_a_lattice_that_uses_them(method):
    model = models()["cepstral" if method == "log-periodogram" else "arma"]
    y, found = ff.simulate(model, (260, 300), rng=0), []
    for threads in (1, 3):
        ff.set_num_threads(threads)
        found.append(ff.fit(y, model, method=METHODS[method], trend="linear"))
    assert (found[0].params, found[0].bse) == (found[1].params, found[1].bse)


@pytest.mark.parametrize(("family", "method"), sorted(set(PAIRS) - set(VALID)))
def test_a_pair_that_does_not_apply_names_a_method_that_does(family, method):
    model = models()[family]
    y = ff.simulate(model, SHAPE, rng=1)
    with pytest.raises(ff.ModelError, match=r"Use method=") as error:
        ff.fit(y, model, method=method)
    advised = re.findall(r'"([a-z-]+)"', str(error.value).partition("Use")[2])
    assert advised
    assert all((family, other) in VALID for other in advised)


@pytest.mark.parametrize("has_gaps", [False, True])
def test_drawn_standard_errors_turn_with_the_lattice(has_gaps):
    y = ff.simulate(models()["ar"], (30, 30), rng=0)
    y[3:9, 5:20] = np.nan if has_gaps else y[3:9, 5:20]
    views = [(y, (1, 0), (0, 1)), (y[::-1], (-1, 0), (0, 1)), (y[:, ::-1].T, (0, 1), (-1, 0))]
    first, *others = (
        outcome(ff.fit(view, models(a, b)["ar"], method="debiased-whittle"))[0]
        for view, a, b in views
    )
    for other in others:
        np.testing.assert_allclose(other, first, rtol=1e-4)
