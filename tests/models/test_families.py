"""What Separable, Matern, WhiteNoise and sums must all do, against dense references."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldfit as ff
import reference
from fieldfit._data.fourier import Lines, half_shape
from fieldfit._models.quadrature import Quadrature, Window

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


def windows(ndim):
    yield Window(tuple(range(ndim)), (4, 3, 2)[:ndim])
    if ndim == 2:
        yield Window((1, 0), (4, 3))
        yield Window((0,), (4,), ((1, 6),))
        yield Window((1,), (4,), ((0, 5),))
    if ndim == 3:
        yield Window((2, 0), (3, 2), ((1, 4),))
        yield Window((1,), (3,), ((0, 3), (2, 4)))


def padded(values, window):
    """A window's table at full size."""
    first, *others = window.max_lag
    centred = [(k - n // 2,) * 2 for k, n in zip(others, values.shape[2:], strict=True)]
    return np.pad(values, [(0, 0), (0, first + 1 - values.shape[1]), *centred])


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
    rng = np.random.default_rng(0)
    for window in windows(model.ndim or 2):
        closed = model._coefficients(Quadrature(kind, window))
        integral = Quadrature(kind, window).integrate(model)
        assert np.iscomplexobj(closed.values) == bool(window.torus)
        assert len(closed.values) == np.prod(half_shape(tuple(n for _, n in window.torus)))
        assert_allclose(padded(closed.values, window), padded(integral.values, window), atol=1e-11)

        weights = rng.normal(size=closed.values.shape).astype(closed.values.dtype)

        def total(other, window=window, weights=weights):
            return np.sum(weights * other._coefficients(Quadrature(kind, window)).values).real

        if kind == "covariance" or not window.torus:
            assert_allclose(closed.gradient(weights), reference.slopes(total, model), 1e-6, 1e-6)


@every_model
def test_gradients_of_the_spectrum(model):
    shape = SHAPES[model.ndim or 2]
    lines = Lines.mesh(shape)
    expected = reference.slopes(lambda other: np.log(other._spectrum(lines)), model)
    weights = np.random.default_rng(0).normal(size=lines.shape)
    assert_allclose(model._log_gradient(lines), expected, atol=1e-7)
    assert_allclose(model._score(lines, weights), np.sum(expected * weights, (1, 2)), atol=1e-6)
    assert_allclose(model._rescaled(3.0).spectrum(shape), 3 * model.spectrum(shape))
    assert_allclose(abs(model._transfer(lines)) ** 2, model._spectrum(lines))


@every_model
def test_gradients_of_the_margins(model):
    free = np.ones(len(model.params), bool)
    expected = reference.slopes(lambda m: np.array([x.value for x in m._margins(free)]), model)
    found = np.array([margin.gradient for margin in model._margins(free)])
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
