"""Fourier coefficients on every kind of window, by mesh and in closed form, against a plain FFT."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfit as ff
import reference

MODELS = [
    ff.ARMA({(1, 0): 0.4, (0, 1): 0.42, (1, -1): 0.15}, {(0, 1): -0.5, (1, 1): -0.46}, sigma2=3),
    ff.ARMA({reference.FOUR_NEIGHBOURS: 0.249, (2, 1): 0.001}, {(-1, 1): 0.3}),
    ff.Cepstral({(0, 0): 0.3, (1, 0): 0.8, (2, -1): -0.4}),
]
WINDOWS = {"lags": ((4, 3), None), "mean": ((0, 0), None), "torus": ((0, 5), (10, 0))}


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("kind", ["covariance", "precision", "cepstrum"])
@pytest.mark.parametrize("model", MODELS, ids=["half-plane", "multilateral", "cepstral"])
def test_values_and_gradient(model, kind, window):
    max_lag, torus = WINDOWS[window]
    spectrum = reference.spectrum(model, (10, 4000) if torus else (700, 740))
    expected = reference.coefficients_by_fft(spectrum, kind, max_lag, torus)
    found, _ = reference.coefficients(model, kind, max_lag, torus)
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-11)
    reference.check_gradient(model, kind, max_lag, torus, step=1e-7)


@given(st.integers(1, 3), st.sampled_from(["arma", "cepstral"]), st.integers(0, 1000))
def test_any_model_and_window(ndim, family, seed):
    rng = np.random.default_rng(seed)
    model = reference.random_model(rng, ndim, family, strength=0.4)
    kind, max_lag = rng.choice(["covariance", "precision", "cepstrum"]), rng.integers(0, 6, ndim)
    sizes = rng.integers(1, 8, ndim) * rng.integers(0, 2, ndim)
    torus = tuple(sizes) if 0 < np.count_nonzero(sizes) < ndim else None
    mesh = [size or {1: 400, 2: 160, 3: 64}[ndim] for size in torus or [0] * ndim]
    expected = reference.coefficients_by_fft(reference.spectrum(model, mesh), kind, max_lag, torus)
    found, _ = reference.coefficients(model, kind, max_lag, torus)
    np.testing.assert_allclose(found, expected, atol=1e-12)
    reference.check_gradient(model, kind, max_lag, torus)


@pytest.mark.parametrize(("step", "count"), [(1, 24_000), (2, 24_000), (12, 432)])
def test_a_last_lag_that_its_alias_cancels_does_not_end_the_mesh(step, count):
    """At each frequency λ of axis 0 the field is an AR along axis 1, with coefficient 0.6/e^iλ."""
    values, _ = reference.coefficients(
        ff.ARMA({(1, step): 0.6}), "covariance", (0, step), (count, 0)
    )
    root = 0.6 * np.exp(-2j * np.pi * np.arange(len(values)) / count)
    np.testing.assert_allclose(values[:, step], root / (1 - 0.6**2), atol=1e-12)


def test_a_cepstrum_with_only_odd_terms_does_not_end_the_mesh():
    """log|(1 + w)/(1 − w)|² has the coefficient 2·wᵏ/k at each odd k."""
    model = ff.ARMA({(1, 3): 0.5}, {(1, 3): 0.5})
    values, _ = reference.coefficients(model, "cepstrum", (0, 3), (24_000, 0))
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
