import pickle

import numpy as np
import pytest
import scipy.signal
from hypothesis import assume, example, given
from hypothesis import strategies as st

import fieldfit as ff
import reference


def test_names_orders_and_text():
    model = ff.ARMA(ar={(1, 0): 0.2, ((0, 1), (0, -1)): 0.1}, ma=[(1, -1)], sigma2=2)
    assert model.params == {"ar(1,0)": 0.2, "ar(0,1)": 0.1, "ma(1,-1)": 0.0, "sigma2": 2.0}
    assert list(ff.ARMA(ar=[1, 2]).params) == ["ar(1)", "ar(2)", "sigma2"]
    assert ff.ARMA(ar=(1, 0)) == ff.ARMA(ar=[(1, 0)])
    assert ff.ARMA().ndim is None
    assert ff.ARMA(sigma2=np.float32(0.25)) == ff.ARMA(sigma2=0.25)
    assert len(ff.ARMA.half_plane((1, 1, 1)).params) == 14
    assert ff.ARMA.quadrant((2,), 1) == ff.ARMA([1, 2], [1])
    for each in (model, ff.ARMA(), ff.ARMA([((1,), (-1,))]), ff.ARMA.quadrant(1, 1)):
        assert eval(repr(each), vars(ff)) == pickle.loads(pickle.dumps(each)) == each


def test_a_model_is_a_value():
    model = ff.ARMA(ar={1: 0.5, 2: 0.1})
    assert {model, ff.ARMA(ar={2: 0.1, 1: 0.5})} == {model}
    assert model.with_params({"ar(2)": 0.2}) != model
    model.params["ar(1)"] = 0.9
    assert model.params["ar(1)"] == 0.5
    with pytest.raises(AttributeError, match="immutable"):
        model.ndim = 2


@pytest.mark.parametrize("shape", [(9,), (4, 7), (3, 1, 4), (2, 3, 2, 3)], ids=str)
def test_spectrum_and_covariances(shape):
    model = reference.random_model(np.random.default_rng(3), len(shape))
    np.testing.assert_allclose(model.spectrum(shape), reference.spectrum(model, shape), rtol=1e-13)
    matrix = model.covariance_matrix(shape)
    np.testing.assert_allclose(matrix, reference.covariance(model, shape), atol=1e-12)
    np.testing.assert_array_equal(matrix, matrix.T)
    gamma = reference.wrapped_autocovariance(model, shape)[np.ix_(*[range(-2, 3)] * len(shape))]
    np.testing.assert_allclose(model.autocovariance(2), gamma, atol=1e-12)


def test_cepstrum_of_an_ar1_is_its_logarithmic_series():
    expected = [0.9**3 / 3, 0.9**2 / 2, 0.9, np.log(2), 0.9, 0.9**2 / 2, 0.9**3 / 3]
    np.testing.assert_allclose(ff.ARMA({1: 0.9}, sigma2=2).cepstrum(3), expected)


@given(st.lists(st.floats(-1.5, 1.5), min_size=1, max_size=4), st.sampled_from([1, 30]))
def test_series_are_judged_by_their_roots(coefficients, step):
    coefficients = np.round(coefficients, 3)
    moduli = abs(np.roots([1, *-coefficients]))
    assume(abs(moduli - 1).min() > 1e-3)
    lags = [step * (i + 1) for i in range(len(coefficients))]
    model = ff.ARMA(
        dict(zip(lags, coefficients, strict=True)), dict(zip(lags, -coefficients, strict=True))
    )
    assert model.is_stationary
    assert model.is_causal == model.is_invertible == (moduli.max() < 1)


@given(st.lists(st.floats(-0.9, 0.9), min_size=4, max_size=4))
@example([0.25] * 4)  # a zero on the mesh
def test_causal_means_a_mean_log_modulus_of_zero(coefficients):
    model = ff.ARMA(dict(zip([(0, 1), (1, -1), (1, 0), (1, 1)], coefficients, strict=True)))
    with np.errstate(divide="ignore", invalid="ignore"):
        log_modulus = -np.log(reference.spectrum(model, (256, 250))) / 2
    if log_modulus.min() > np.log(0.08):  # No zero can hide between the mesh's points.
        assert model.is_stationary
        assert model.is_causal == (abs(log_modulus.mean()) < 1e-3)
    elif not np.isfinite(log_modulus).all():
        assert not model.is_stationary
    elif log_modulus.mean() > 0.01:
        assert not model.is_causal


@pytest.mark.parametrize(
    ("ar", "stationary", "causal"),
    [
        ({(1, 0): 0.5, (0, 1): 0.5}, False, False),
        ({(1, 0): 0.5, (0, 1): 0.499999}, True, True),
        ({(1, 0): 0.6, (0, 1): 0.57}, False, False),  # Its zeros lie on no regular mesh.
        ({1: 2 * np.cos(1.0), 2: -1.0}, False, False),
        ({(1, 0): 0.999, (0, 1): 0.999, (1, 1): -(0.999**2)}, True, True),
        ({(1, 0): 2.0}, True, False),
        ({(0, 1): 2.0, (1, 0): 0.1}, True, False),
        ({reference.FOUR_NEIGHBOURS: 0.24}, True, False),
        ({reference.FOUR_NEIGHBOURS: 0.26}, False, False),
        ({(1, 0, 0): 0.79165, (0, 1, 0): 0.1181, (0, 0, 1): -0.09026}, False, False),
    ],
)
def test_stationarity_and_causality(ar, stationary, causal):
    model = ff.ARMA(ar)
    assert (model.is_stationary, model.is_causal) == (stationary, causal)


def test_weights_invert_the_polynomials():
    model = reference.BENCHMARK
    b, a = np.zeros((2, 3, 3))
    b[1, 1:], b[2, :2], a[1, 1:], a[2, 2] = (1, -0.35), (-0.15, -0.3), (1, 0.25), -0.2
    for weights, below, above in ((model.ma_weights(5), b, a), (model.ar_weights(5), a, b)):
        product = scipy.signal.convolve(weights, below, "valid")
        np.testing.assert_allclose(product, np.pad(above, 3), atol=1e-13)
        assert not weights.ravel()[: weights.size // 2].any()
    np.testing.assert_allclose(ff.ARMA({1: 2.0}).ma_weights(2), [-0.25, -0.5, 0, 0, 0], atol=1e-14)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ff.ARMA([(0, 0)]), "zero"),
        (lambda: ff.ARMA([(1, 0), ((0, 1), (1, 0))]), "repeated"),
        (lambda: ff.ARMA([(1, 0)], [1]), "differ in dimension"),
        (lambda: ff.ARMA([(1.5, 0)]), "not a lag"),
        (lambda: ff.ARMA([(1, 0, 0, 0, 0)]), "at most 4"),
        (lambda: ff.ARMA(2), "list of lags"),
        (lambda: ff.ARMA({1: np.nan}), r"ar\(1\)"),
        (lambda: ff.ARMA(sigma2=0), "sigma2"),
        (lambda: ff.ARMA([1]).with_params({"ar1": 0.1}), r"Did you mean 'ar\(1\)'"),
        (lambda: ff.ARMA({1: 1.0}).autocovariance(1), "not stationary"),
        (lambda: ff.ARMA(ma={1: 1.0}).ar_weights(1), "zero"),
        (lambda: ff.ARMA([(1, 0)]).spectrum((4,)), "2 axes"),
        (lambda: ff.ARMA([1]).autocovariance(-1), "max_lag"),
    ],
)
def test_bad_models(make, message):
    with pytest.raises(ff.ModelError, match=message):
        make()


@pytest.mark.parametrize(
    "make",
    [
        lambda: ff.ARMA([10**9]),
        lambda: ff.ARMA.half_plane(10**6),
        lambda: ff.ARMA([(1, 0)]).covariance_matrix((3000, 3000)),
        lambda: ff.ARMA([(1, 0)]).spectrum((10**6, 10**6)),
        lambda: ff.ARMA([(1, 0)]).autocovariance(10**6),
    ],
)
def test_huge_requests_are_refused(make):
    with pytest.raises(ff.LimitError):
        make()
