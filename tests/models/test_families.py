"""What Separable, Matern, WhiteNoise and sums must all do, against dense references."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldfit as ff
import reference
from fieldfit._models.access import Parameters, spectrum_of, transfer_of

AR = ff.ARMA(ar={1: 0.6})
MIXED = ff.ARMA(ar={1: -0.3, 2: 0.2}, ma={1: 0.4})
MODELS = [
    ff.WhiteNoise(0.7),
    ff.Matern(0.5, length=2.0, sigma2=1.5),
    ff.Matern(2.3, length=(0.7, 1.6)),
    ff.Matern(1.0, length=3.0, ndim=1),
    ff.Matern(1.5, length=(0.5, 1.0, 0.7)),
    ff.Separable(AR, MIXED, sigma2=2.0),
    ff.Separable(MIXED),
    ff.Separable(ff.Cepstral({1: 0.3}), ff.WhiteNoise(), ff.Matern(ndim=1, length=0.8)),
    ff.Separable(AR + ff.WhiteNoise(0.3), AR),
    ff.Separable(AR, AR) + ff.WhiteNoise(0.4),
    ff.WhiteNoise(0.4) + ff.Matern(1.5, length=2.0),
    reference.BENCHMARK + (ff.Cepstral({(1, 1): 0.2}) + ff.Matern()),
]
SHAPES = {1: (40,), 2: (7, 5), 3: (3, 4, 2)}
every_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model._title())


# By dimension: a mesh that is fine enough for these models, and the tori to try.
FINE_SIDES = {1: 400, 2: 200, 3: 64}
TORI = {1: [None], 2: [None, (0, 6), (5, 0)], 3: [None, (0, 4, 0), (3, 0, 4)]}


@every_model
def test_is_a_value(model):
    names = {name: getattr(ff, name) for name in ("ARMA", "Cepstral", "Matern")}
    names |= {"Separable": ff.Separable, "WhiteNoise": ff.WhiteNoise}
    changed = model.with_params({name: value / 3 for name, value in model.params.items()})
    assert changed != model
    for original in (model, changed):
        for copy in (eval(repr(original), names), pickle.loads(pickle.dumps(original))):
            assert copy == original
            assert hash(copy) == hash(original)
            assert list(copy.params) == list(original.params)


@every_model
@pytest.mark.parametrize("kind", ["covariance", "precision", "cepstrum"])
def test_closed_forms_equal_the_integral_of_the_spectrum(model, kind):
    ndim = model.ndim or 2
    max_lag = (3, 4, 2)[:ndim]
    for torus in TORI[ndim]:
        mesh = [size or FINE_SIDES[ndim] for size in torus or [0] * ndim]
        expected = reference.coefficients_by_fft(model.spectrum(mesh), kind, max_lag, torus)
        assert_allclose(
            reference.coefficients(model, kind, max_lag, torus)[0], expected, atol=1e-11
        )
        reference.check_gradient(model, kind, max_lag, torus)


@pytest.mark.parametrize(
    "model",
    [
        ff.ARMA({(1, 0): 0.3, ((0, 1), (0, -1)): 0.2}, sigma2=2.0),
        ff.CAR({(1, -2): 0.2, (0, 1): 0.1}, sigma2=0.5),
        ff.Separable(AR, ff.CAR({2: 0.3}), sigma2=3.0),
    ],
)
def test_a_markov_field_has_a_finite_precision(model):
    table, gradient = spectrum_of(model, 2).finite_precision()
    assert_allclose(abs(np.fft.fftn(table, (9, 9), (0, 1))), 1 / model.spectrum((9, 9)))
    weights = np.random.default_rng(0).normal(size=table.shape)
    expected = reference.slopes(
        lambda each: np.sum(weights * spectrum_of(each, 2).finite_precision()[0]), model
    )
    assert_allclose(gradient(weights), expected, atol=1e-7)
    assert spectrum_of(model + ff.WhiteNoise(), 2).finite_precision() is None


@every_model
def test_gradients_of_the_spectrum(model):
    shape = SHAPES[model.ndim or 2]
    spectrum = spectrum_of(model, len(shape))
    expected = reference.slopes(lambda other: np.log(other.spectrum(shape)), model)
    assert_allclose(spectrum.log_slopes(shape), expected, atol=1e-7)
    assert_allclose(Parameters(model).rescaled(3.0).spectrum(shape), 3 * model.spectrum(shape))
    assert_allclose(abs(transfer_of(model, shape)) ** 2, spectrum.values(shape, half=True))

    flat = spectrum.log_slopes([FINE_SIDES[len(shape)]] * len(shape)).reshape(len(expected), -1)
    phi, xi = spectrum.information((100,) * len(shape), 1e-9)
    assert_allclose(phi, flat @ flat.T / flat.shape[1], rtol=1e-6, atol=1e-6)
    assert_allclose(xi, flat.mean(axis=1), atol=1e-6)


@every_model
def test_gradients_of_the_margins(model):
    free = np.ones(len(model.params), bool)
    expected = reference.slopes(
        lambda m: np.array([x.value for x in Parameters(m).margins(free)]), model
    )
    found = np.array([margin.gradient for margin in Parameters(model).margins(free)])
    assert_allclose(found.reshape(-1, len(free)).T, expected, atol=1e-5)


@every_model
def test_loglike_equals_dense_algebra(model):
    shape = SHAPES[model.ndim or 2]
    y = ff.simulate(model, shape, rng=0)
    mesh = [{1: 400, 2: 150, 3: 60}[len(shape)]] * len(shape)
    gamma = np.fft.ifftn(model.spectrum(mesh)).real
    sites = np.indices(shape).reshape(len(shape), -1)
    sigma = gamma[tuple(sites[:, :, None] - sites[:, None, :])]
    assert ff.loglike(y, model) == pytest.approx(reference.loglike(y, sigma), abs=1e-8)


@pytest.mark.parametrize("factors", [(0.9, 0.5), (0.9995, 0.99)])
def test_loglike_of_a_large_lattice_with_a_nugget_equals_kronecker_algebra(factors):
    shape = (130, 90)
    lines = [ff.ARMA(ar={1: rho}, sigma2=1 - rho**2) for rho in factors]
    (a, left), (b, right) = (
        np.linalg.eigh(rho ** abs(np.subtract.outer(range(n), range(n))))
        for rho, n in zip(factors, shape, strict=True)
    )
    variances, white = np.outer(a, b) + 0.3, np.random.default_rng(0).normal(size=shape)
    y = left @ (np.sqrt(variances) * white) @ right.T
    expected = -np.sum(np.log(2 * np.pi * variances) + white**2) / 2
    found = ff.loglike(y, ff.Separable(*lines) + ff.WhiteNoise(0.3))
    assert found == pytest.approx(expected, abs=1e-3)


def test_a_model_that_the_first_release_pickled_still_works():
    stored = (
        b"ccopy_reg\n_reconstructor\np0\n(cfieldfit._models.matern\nMatern\np1\n"
        b"c__builtin__\nobject\np2\nNtp3\nRp4\n(dp5\nV_nu\np6\nF0.5\nsVndim\np7\nI2\ns"
        b"V_names\np8\n(Vlength\np9\nVsigma2\np10\ntp11\nsV_values\np12\n(F2.0\nF1.0"
        b"\ntp13\nsb."
    )
    model = pickle.loads(stored)
    assert model == ff.Matern(length=2.0)
    assert model.autocovariance(1)[0, 1] == pytest.approx(np.exp(-0.5))
