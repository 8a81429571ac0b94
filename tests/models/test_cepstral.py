import numpy as np
import pytest
from scipy.signal import convolve, correlate
from scipy.special import iv

import fieldfit as ff
import reference

MODEL = ff.Cepstral({(0, 0): -0.4, (1, 0): 0.4, (0, 2): -0.2, (1, 1): 0.15, (-2, 1): 0.1})


def test_names_orders_and_text():
    assert len(ff.Cepstral(2).params) == 13
    assert list(ff.Cepstral((1, 0)).params) == ["theta(0,0)", "theta(1,0)"]
    assert MODEL.params["theta(2,-1)"] == 0.1
    for model in (
        MODEL,
        ff.Cepstral(0),
        ff.Cepstral((2,)),
        ff.Cepstral([(1, 1)]),
        ff.Cepstral((2, 1)),
    ):
        assert eval(repr(model), vars(ff)) == model


def test_spectrum_and_cepstrum():
    np.testing.assert_allclose(MODEL.spectrum((6, 5)), reference.spectrum(MODEL, (6, 5)))
    expected = np.zeros((5, 5))
    expected[2, 2], expected[3, 2], expected[2, 4] = -0.2, 0.4, -0.2
    expected[3, 3], expected[4, 1] = 0.15, 0.1
    np.testing.assert_allclose(MODEL.cepstrum(2), expected + np.flip(expected), atol=1e-15)


@pytest.mark.parametrize("method", ["fft", "recursion"])
def test_autocovariances(method):
    expected = reference.wrapped_autocovariance(MODEL, (1, 1))[np.ix_(range(-4, 5), range(-6, 7))]
    np.testing.assert_allclose(MODEL.autocovariance((4, 6), method=method), expected, atol=1e-14)
    series = ff.Cepstral({1: 1.5}).autocovariance(5, method=method)
    np.testing.assert_allclose(series, iv(np.arange(-5, 6), 3.0))


def test_the_factors_make_the_moving_average():
    causal, skew, down, along = MODEL.ma_factors(24)
    np.testing.assert_array_equal(causal[24], np.eye(49)[24])
    np.testing.assert_array_equal(skew[:, 24], np.eye(49)[24])
    weights = convolve(convolve(causal, skew[::-1]), np.outer(down, along))
    gamma = np.exp(-0.4) * correlate(weights, weights, "same")
    np.testing.assert_allclose(gamma[69:76, 69:76], MODEL.autocovariance(3), atol=1e-14)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ff.Cepstral([(1, -1), (-1, 1)]), "repeated"),
        (lambda: ff.Cepstral(-1), "order"),
        (lambda: ff.Cepstral([]), "needs an order"),
        (lambda: ff.Cepstral((1, 1, 1)).ma_factors(2), "two dimensions"),
        (lambda: MODEL.autocovariance(1, method="recursive"), "Did you mean 'recursion'"),
    ],
)
def test_bad_models(make, message):
    with pytest.raises(ff.ModelError, match=message):
        make()
