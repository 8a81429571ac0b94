import itertools
import pickle

import numpy as np
import pytest
from scipy.integrate import quad

import fieldfit as ff
import reference


def kinked(w, kappa, sigma2):
    return sigma2 / (kappa**2 + sum(axis**2 for axis in w)) ** 2


def skewed(w, kappa, sigma2):
    return sigma2 / (kappa**2 + w[0] ** 2 + w[0] * w[1] + 2 * w[1] ** 2)


def autoregression(w, a, b, sigma2):
    return sigma2 / abs(1 - a * np.exp(-1j * w[0]) - b * np.exp(-1j * w[1])) ** 2


KINKED = ff.Spectral(kinked, {"kappa": 0.7, "sigma2": 2.0}, ndim=2, bounds={"kappa": (0, None)})
AR = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3})
METHODS = ["exact", "whittle", "unbiased-whittle", "modified-whittle", "debiased-whittle"]


def test_it_is_a_value():
    assert pickle.loads(pickle.dumps(KINKED)) == KINKED != KINKED.with_params({"kappa": 1})
    assert eval(repr(KINKED), {"Spectral": ff.Spectral, "kinked": kinked}) == KINKED


@pytest.mark.parametrize("method", METHODS)
def test_it_fits_as_the_same_built_in_model_does(method):
    y = 1e-6 * ff.simulate(AR, (20, 18), rng=0)
    model = ff.Spectral(autoregression, {"a": 0.1, "b": 0.0, "sigma2": 1.0}, ndim=2)
    ours, theirs = (ff.fit(y, m, method=method) for m in (model, AR))
    np.testing.assert_allclose(list(ours.params.values()), list(theirs.params.values()), rtol=1e-4)
    np.testing.assert_allclose(list(ours.bse.values()), list(theirs.bse.values()), rtol=1e-3)


def test_a_kink_is_integrated_accurately():
    table = KINKED.with_params({"kappa": 0.05}).autocovariance((300, 1))
    for lag in (0, 7, 300):
        # The inner integral over the second axis has a closed form.
        def inner(w):
            a = np.hypot(0.05, w)
            return 2 * (np.pi / (a**2 + np.pi**2) + np.arctan(np.pi / a) / a) / (2 * np.pi * a**2)

        expected = quad(inner, 0, np.pi, weight="cos", wvar=lag, epsabs=1e-9, limit=200)[0] / np.pi
        assert table[300 + lag, 1] == pytest.approx(expected, abs=1e-11 * table.max())


@pytest.mark.parametrize("kind", ["covariance", "precision", "cepstrum"])
@pytest.mark.parametrize("torus", [None, (5, 0)])
def test_coefficients_beside_a_jump_at_pi(kind, torus):
    model = ff.Spectral(skewed, {"kappa": 1.0, "sigma2": 2.0}, ndim=2)
    nodes, weights = np.polynomial.legendre.leggauss(120)
    waves = np.exp(1j * np.pi * np.outer(np.arange(-3, 4), nodes)) * weights / 2
    first = 2 * np.pi * np.arange(3) / 5 if torus else np.pi * nodes
    spectrum = skewed((first[:, None], np.pi * nodes), 1.0, 2.0)
    values = {"covariance": spectrum, "precision": 1 / spectrum, "cepstrum": np.log(spectrum)}[kind]
    expected = values @ waves[3:].T if torus else (waves[1:6] @ values @ waves.T).real
    found, _ = reference.coefficients(model, kind, (2, 3), torus)
    np.testing.assert_allclose(found, expected, atol=1e-11)
    reference.check_gradient(model, kind, (2, 3), torus, step=1e-5, rtol=1e-7)


@pytest.mark.parametrize("method", [*METHODS, "trimmed", "reml"])
def test_a_kink_works_with_every_estimator(method):
    res = ff.fit(ff.simulate(KINKED, (22, 20), rng=1), KINKED, method=method)
    assert abs(res.params["kappa"] - 0.7) < 3 * res.bse["kappa"]


def test_draws_beside_a_kink_have_its_covariances():
    draws = ff.simulate(KINKED, (3, 2), size=20_000, rng=0).reshape(-1, 6)
    np.testing.assert_allclose(np.cov(draws.T), KINKED.covariance_matrix((3, 2)), atol=0.01)


def test_a_seasonal_term_is_not_stepped_over():
    model = ff.Spectral(lambda w, a: 1 / abs(1 - a * np.exp(-48j * w[0])) ** 2, {"a": 0.3}, ndim=1)
    expected = ff.ARMA(ar={48: 0.3}).autocovariance(50)
    np.testing.assert_allclose(model.autocovariance(50), expected, atol=1e-12)


def test_a_scale_is_detected_only_where_there_is_one():
    def noisy(w, sigma2, nugget):
        return kinked(w, 1.0, sigma2) + nugget

    assert KINKED._scale_names() == ("sigma2",)
    both = ff.Spectral(noisy, {"nugget": 0.0, "sigma2": 1.0}, ndim=1)
    assert both._scale_names() == ("sigma2", "nugget")
    assert ff.Spectral(lambda w, s: noisy(w, s, 0.1), {"s": 1.0}, ndim=1)._scale_names() == ()


def test_a_fit_that_ends_on_a_bound_says_so():
    bounds = {"a": (-0.2, 0.2)}
    model = ff.Spectral(autoregression, {"a": 0, "b": 0, "sigma2": 1}, ndim=2, bounds=bounds)
    with pytest.warns(ff.BoundaryWarning, match="a lies on the boundary"):
        assert ff.fit(ff.simulate(AR, (20, 20), rng=0), model, method="whittle").params["a"] == 0.2


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda w, s: s * np.cos(w[0]), "positive and finite.*at frequency"),
        (lambda w, s: s / (w[0] ** 2 + w[1] ** 2), r"gives inf at frequency \(0.0, 0.0\)"),
        (lambda w, s: s * w[2], "Your spectrum function <lambda> raised IndexError"),
        (lambda w, t: t, "raised TypeError"),
        (lambda w, s: np.ones(3), "must return real numbers"),
        (lambda w, s: s + 0j * w[0], "complex"),
        (lambda w, s: None, "must return real numbers"),
        (lambda w, s: s * np.exp(w[0]), "differs between"),
    ],
)
def test_faults_of_the_function_are_the_users(function, message):
    model = ff.Spectral(function, {"s": 1.0}, ndim=2)
    with pytest.raises(ff.ModelError, match=message):
        ff.fit(ff.datasets.mercer_hall(), model, method="whittle")


class Mishap(Exception):
    def __init__(self, code, *, detail):
        super().__init__(f"mishap {code}")
        self.detail = detail


@pytest.mark.parametrize("calls", [0, 60])
@pytest.mark.parametrize(
    "error",
    [Mishap(3, detail=[1]), KeyError("k"), OSError(2, "gone"), KeyboardInterrupt()],
    ids=repr,
)
def test_an_exception_of_the_function_reaches_the_caller(error, calls):
    """At once, or from within the compiled search."""
    counter = itertools.count()

    def failing(w, rho, s):
        if next(counter) >= calls:
            raise error
        return s / (1 + rho**2 - 2 * rho * np.cos(w[0])) + 0 * w[1]

    with pytest.raises(type(error)) as caught:
        ff.fit(ff.datasets.mercer_hall(), ff.Spectral(failing, {"rho": 0.1, "s": 1.0}, ndim=2))
    for found in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert isinstance(found, type(error))
        assert isinstance(found, ff.ModelError) == isinstance(error, Exception)
        assert (str(found), found.args) == (str(error), error.args)
        assert vars(error).items() <= vars(found).items()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"function": 3}, "callable"),
        ({"params": ["kappa"]}, "params"),
        ({"ndim": 5}, "ndim"),
        ({"bounds": {"kapa": (0, 1)}}, "Did you mean 'kappa'"),
        ({"bounds": {"kappa": (1, 0)}}, "low < high"),
        ({"bounds": {"kappa": (2, 3)}}, "kappa must be between"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ff.ModelError, match=message):
        ff.Spectral(**{"function": kinked, "params": KINKED.params, "ndim": 2} | change)


def test_a_model_without_a_scale_parameter_fits_in_any_units():
    def spectrum(w, a, b, sigma):
        return autoregression(w, a, b, sigma**2)

    y = 1e6 * ff.simulate(AR, (20, 18), rng=0)
    model = ff.Spectral(spectrum, {"a": 0.1, "b": 0.1, "sigma": 1.0}, ndim=2)
    ours, theirs = (ff.fit(y, m, method="whittle").params for m in (model, AR))
    assert ours["sigma"] ** 2 == pytest.approx(theirs["sigma2"], rel=1e-5)


def test_a_kink_in_three_dimensions():
    def product(w, kappa):
        return kinked(w[:1], kappa, 1.0) * kinked(w[1:2], kappa, 1.0) * kinked(w[2:], kappa, 1.0)

    table = ff.Spectral(product, {"kappa": 0.5}, ndim=3).autocovariance((20, 1, 2))
    line = np.array(
        [
            quad(
                lambda w: kinked([w], 0.5, 1 / np.pi),
                0,
                np.pi,
                weight="cos",
                wvar=h,
                epsabs=1e-12,
                epsrel=1e-12,
            )[0]
            for h in range(21)
        ]
    )
    expected = np.einsum("i,j,k", line, line[:2], line[:3])
    np.testing.assert_allclose(table[20:, 1:, 2:], expected, rtol=0, atol=1e-11 * table.max())
