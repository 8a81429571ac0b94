"""Each criterion against a plain NumPy transcription, and each gradient against differences."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import fieldfit as ff
import reference
from fieldfit import _core
from fieldfit._data.sample import Sample
from fieldfit._data.spectra import site_weights, taper_weights
from fieldfit._models.access import spectrum_of
from fieldfit._solvers.accuracy import evaluate_within_tol
from fieldfit._solvers.criterion import Profile
from fieldfit._solvers.whittle_debiased import ExpectedPeriodogram, debiased_whittle
from fieldfit._solvers.whittle_integral import IntegralWhittle
from fieldfit._solvers.whittle_mesh import periodogram_whittle, unbiased_whittle

SHAPES = [(31,), (1, 12), (9, 8), (5, 6, 7), (4, 3, 5, 4)]
ONE = np.ones((1, 1))


def wrapped_autocovariances(x, mesh, unbiased):
    """c or c* with lag h in cell h, on a mesh of at least twice the lattice."""
    axes = range(x.ndim)
    sums, pairs = (np.fft.ifftn(abs(np.fft.fftn(z, mesh, axes)) ** 2).real for z in (x, 0 * x + 1))
    return sums / (np.maximum(pairs.round(), 1) if unbiased else x.size)


def mean_criterion(levels, periodogram, skip_zero=False):
    return np.mean((np.log(levels) + periodogram / levels).ravel()[int(skip_zero) :])


def plain(x, model, taper):
    h = taper_weights(x.shape, taper) * np.ones(x.shape)
    periodogram = abs(np.fft.fftn(h * x)) ** 2 / np.sum(h**2)
    return mean_criterion(reference.spectrum(model, x.shape), periodogram, True)


def from_lags(x, model, unbiased, mesh):
    periodogram = np.fft.fftn(wrapped_autocovariances(x, mesh, unbiased)).real
    return mean_criterion(reference.spectrum(model, mesh), periodogram)


def debiased(y, model, taper):
    g = (taper_weights(y.shape, taper) * ~np.isnan(y)).ravel()
    dft = np.fft.fftn(np.diag(g).reshape(-1, *y.shape), axes=range(1, y.ndim + 1))
    dft = dft.reshape(y.size, -1) / np.sqrt(g @ g)
    sigma = reference.covariance(model, y.shape, {3: 30, 4: 14}.get(y.ndim))
    expected = np.sum(dft.conj() * (sigma @ dft), axis=0).real
    return mean_criterion(expected, abs(np.nan_to_num(y).ravel() @ dft) ** 2)


def debiased_criterion(y, model, taper):
    sample = Sample.of(y)
    return debiased_whittle(
        sample, model, ExpectedPeriodogram(y.shape, site_weights(sample, taper))
    )


def value(likelihood, model):
    log_det, gram, _ = likelihood.compiled.forms(spectrum_of(model, likelihood.ndim))
    return (log_det + gram.item()) / likelihood.nobs


def check(likelihood, model, expected):
    assert value(likelihood, model) == pytest.approx(expected, abs=1e-9)
    gradient = (
        likelihood.compiled.forms(spectrum_of(model, likelihood.ndim), ONE)[2] / likelihood.nobs
    )
    slopes = reference.slopes(lambda other: value(likelihood, other), model, 1e-5)
    np.testing.assert_allclose(gradient, slopes, atol=1e-7)


@pytest.fixture(params=SHAPES, ids=str)
def case(request):
    rng, shape = np.random.default_rng(5), request.param
    family = "cepstral" if len(shape) == 3 else "arma"
    strength = 0.6 if len(shape) < 3 else 0.3 ** (len(shape) - 2)
    return rng.standard_normal(shape), reference.random_model(rng, len(shape), family, strength)


@pytest.mark.parametrize("taper", [0, 0.2])
def test_whittle(case, taper):
    x, model = case
    check(
        periodogram_whittle(Sample.of(x), model, taper, skip_zero=True),
        model,
        plain(x, model, taper),
    )


@pytest.mark.parametrize("unbiased", [False, True])
def test_integral_forms(case, unbiased):
    x, model = case
    mesh = [2 * n + {1: 500, 2: 200, 3: 30, 4: 10}[x.ndim] for n in x.shape]
    expected = from_lags(x, model, unbiased, mesh)
    check(IntegralWhittle(Sample.of(x), model, unbiased=unbiased), model, expected)


def test_unbiased_mesh_form(case):
    x, model = case
    lags, mesh = tuple(n - 1 for n in x.shape), tuple(2 * n for n in x.shape)
    check(unbiased_whittle(Sample.of(x), model, lags, mesh), model, from_lags(x, model, True, mesh))


@pytest.mark.parametrize(("taper", "gaps"), [(0, 0), (0.2, 0.3)])
def test_debiased(case, taper, gaps):
    x, model = case
    x[np.random.default_rng(0).random(x.shape) < gaps] = np.nan
    check(debiased_criterion(x, model, taper), model, debiased(x, model, taper))


@pytest.mark.parametrize("shape", [(40_001,), (301, 250), (7, 9000)])
def test_a_coarse_mesh_gives_the_whole_sum(shape):
    rng = np.random.default_rng(1)
    x, model = rng.standard_normal(shape), reference.random_model(rng, len(shape), strength=0.3)
    likelihood = periodogram_whittle(Sample.of(x), model, 0.1, skip_zero=True)
    check(likelihood, model, plain(x, model, 0.1))
    assert np.prod(likelihood.mesh) < x.size / 8


def test_a_plan_is_refined_for_a_longer_memory():
    x = np.random.default_rng(2).standard_normal((300, 300))
    sample, short, model = Sample.of(x), ff.ARMA(ma={(1, 0): 0.1}), ff.ARMA(ma={(1, 0): 0.97})
    for criterion, expected in [
        (periodogram_whittle(sample, short, 0, skip_zero=True), plain(x, model, 0)),
        (IntegralWhittle(sample, short, unbiased=False), from_lags(x, model, False, (1500, 600))),
    ]:
        assert value(criterion, model) != pytest.approx(expected, abs=1e-5)
        refined, _, _ = evaluate_within_tol(criterion, model, Profile())
        assert value(refined, model) == pytest.approx(expected, abs=1e-9)


@given(st.integers(0, 1000), st.floats(0, 0.5))
@example(seed=0, taper=1e-313)
def test_the_debiased_criterion_ignores_flips_and_transposition(seed, taper):
    rng = np.random.default_rng(seed)
    y = rng.standard_normal(rng.integers(3, 12, 2))
    y[1:][rng.random(y[1:].shape) < 0.3] = np.nan
    model = ff.Matern(length=2.0)
    first, second = (value(debiased_criterion(z, model, taper), model) for z in (y, y.T[::-1]))
    assert first == pytest.approx(second)


def test_the_core_refuses_mismatched_arrays():
    with pytest.raises(ValueError, match="one weight"):
        _core.mesh_whittle((6,), np.ones(3), np.ones((1, 1, 4)), None)
    with pytest.raises(ValueError, match="pair of columns"):
        _core.mesh_whittle((6,), np.ones(4), np.ones((1, 2, 4)), None)
    with pytest.raises(ValueError, match="not centred"):
        _core.integral_whittle((6,), np.ones((1, 1, 4)), 1e-9)
