"""Fourier coefficients on every kind of window, by mesh and in closed form, against a plain FFT."""

import numpy as np
import pytest

import fieldfit as ff
import reference
from fieldfit._models.quadrature import Quadrature, Window

INTEGRANDS = {"covariance": lambda f: f, "precision": lambda f: 1 / f, "cepstrum": np.log}
MODELS = [
    ff.ARMA({(1, 0): 0.4, (0, 1): 0.42, (1, -1): 0.15}, {(0, 1): -0.5, (1, 1): -0.46}, sigma2=3),
    ff.ARMA({reference.FOUR_NEIGHBOURS: 0.249, (2, 1): 0.001}, {(-1, 1): 0.3}),
    ff.Cepstral({(0, 0): 0.3, (1, 0): 0.8, (2, -1): -0.4}),
]
WINDOWS = [Window((0, 1), (4, 3)), Window((1, 0), (0, 0)), Window((1,), (5,), ((0, 10),))]


@pytest.mark.parametrize("window", WINDOWS, ids=["lags", "mean", "torus"])
@pytest.mark.parametrize("kind", INTEGRANDS)
@pytest.mark.parametrize("model", MODELS, ids=["half-plane", "multilateral", "cepstral"])
def test_values_and_gradient(model, kind, window):
    mesh = (10, 4000) if window.torus else (700, 740)
    whole = np.fft.ifftn(INTEGRANDS[kind](reference.spectrum(model, mesh)), axes=window.axes)
    if window.torus:
        expected = whole[:6, :6]
    else:
        first, second = window.max_lag
        expected = whole.transpose(window.axes)[None, : first + 1, np.arange(-second, second + 1)]
    coefficients = model._coefficients(Quadrature(kind, window))
    np.testing.assert_allclose(coefficients.values, expected, rtol=1e-11, atol=1e-11)

    rng = np.random.default_rng(0)
    weights = rng.normal(size=expected.shape) * (1 + 2j if window.torus else 1)
    numerical = reference.slopes(
        lambda each: (weights * each._coefficients(Quadrature(kind, window)).values).real.sum(),
        model,
        step=1e-7,
    )
    scale = max(abs(numerical).max(), 1)
    np.testing.assert_allclose(coefficients.gradient(weights), numerical, atol=1e-6 * scale)


@pytest.mark.parametrize(("step", "count"), [(1, 24_000), (2, 24_000), (12, 432)])
def test_a_last_lag_that_its_alias_cancels_does_not_end_the_mesh(step, count):
    """At each frequency λ of axis 0 the field is an AR along axis 1, with coefficient 0.6/e^iλ."""
    window = Window((1,), (step,), ((0, count),))
    values = ff.ARMA({(1, step): 0.6})._coefficients(Quadrature("covariance", window)).values
    root = 0.6 * np.exp(-2j * np.pi * np.arange(len(values)) / count)
    np.testing.assert_allclose(values[:, step], root / (1 - 0.6**2), atol=1e-12)


def test_a_cepstrum_with_only_odd_terms_does_not_end_the_mesh():
    """log|(1 + w)/(1 − w)|² has the coefficient 2·wᵏ/k at each odd k."""
    window = Window((1,), (3,), ((0, 24_000),))
    values = ff.ARMA({(1, 3): 0.5}, {(1, 3): 0.5})._coefficients(Quadrature("cepstrum", window))[0]
    np.testing.assert_allclose(abs(values[:, 3]), 1, atol=1e-12)


def test_first_order_field_next_to_its_unit_root():
    a, b = 0.6, 0.39999
    variance = ((1 + a + b) * (1 + a - b) * (1 - a + b) * (1 - a - b)) ** -0.5
    table = ff.ARMA({(1, 0): a, (0, 1): b}).autocovariance(0)
    assert table.item() == pytest.approx(variance, rel=1e-9)


def test_a_mesh_out_of_reach_is_refused():
    model = ff.ARMA({(20_000, 0, 0): 0.3, (0, 20_000, 0): 0.3, (0, 0, 1): 0.3})
    with pytest.raises(ff.LimitError, match="frequencies"):
        model.autocovariance(1)
