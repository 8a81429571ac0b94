import pickle

import numpy as np
import pytest

import fieldfit as ff
import reference
from fieldfit._models.access import Parameters, spectrum_of

MODEL = ff.CAR({(1, 0): 0.25, (0, -1): 0.15, (1, -2): -0.05}, sigma2=2.0)


def test_it_is_a_value():
    assert list(MODEL.params) == ["car(1,0)", "car(0,1)", "car(1,-2)", "sigma2"]
    assert eval(repr(MODEL), {"CAR": ff.CAR}) == MODEL == pickle.loads(pickle.dumps(MODEL))
    assert ff.CAR([]).spectrum((2, 3)).tolist() == [[1] * 3] * 2


def test_the_precision_holds_the_conditional_mean_and_variance():
    row = 2.0 * np.linalg.inv(MODEL.covariance_matrix((7, 7)))[24].reshape(7, 7)
    expected = np.zeros((7, 7))
    expected[3, 3], expected[4, 3], expected[3, 4], expected[4, 1] = 0.5, -0.25, -0.15, 0.05
    np.testing.assert_allclose(row, expected + np.flip(expected), atol=1e-12)


def test_gradients():
    slopes = reference.slopes(lambda m: np.log(m.spectrum((5, 4))), MODEL)
    np.testing.assert_allclose(spectrum_of(MODEL, 2).log_slopes((5, 4)), slopes, atol=1e-7)
    reference.check_gradient(MODEL, "cepstrum", (2, 1))
    model, free = ff.CAR({(1, 0): 0.25, (0, 1): -0.15}), np.ones(3, bool)
    slopes = reference.slopes(lambda m: Parameters(m).margins(free)[0].value, model, 1e-3)
    np.testing.assert_allclose(Parameters(model).margins(free)[0].gradient, slopes, atol=2e-3)


@pytest.mark.parametrize("method", ["exact", "modified-whittle"])
def test_a_fit_recovers_it(method):
    res = ff.fit(ff.simulate(MODEL, (60, 60), rng=0), MODEL, method=method)
    assert all(abs(res.params[name] - v) < 3 * res.bse[name] for name, v in MODEL.params.items())


def test_the_valid_region_is_the_true_one():
    assert ff.CAR({1: 0.6, 2: -0.15}).autocovariance(0) > 0
    with pytest.raises(ff.ModelError, match="not positive"):
        ff.simulate(ff.CAR({(1, 0): 0.3, (0, 1): -0.3}), (5, 5))
    with pytest.raises(ff.ModelError, match="zero"):
        ff.CAR([(0, 0)])
    with pytest.raises(ff.ModelError, match="repeated"):
        ff.CAR([(1, 0), (-1, 0)])
