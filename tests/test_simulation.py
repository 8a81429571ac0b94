import numpy as np
import pytest
import scipy.linalg
from scipy.stats import skew

import fieldfit as ff
import reference
from fieldfit._simulation.simulate import Sampler


@pytest.mark.parametrize(
    ("model", "shape", "pad"),
    [
        (reference.BENCHMARK, (4, 5), None),
        (ff.Cepstral({(1, -1): 0.5, (0, 2): -0.3}), (1, 7), None),
        (ff.ARMA(ma={(1, 0): 0.5, (0, 1): 0.5}), (5, 4), None),
        (ff.ARMA({1: 0.999}), (30,), 60_000),
        (ff.ARMA({12: 0.5}), (9,), None),
        (ff.ARMA(ma={3: 0.5}), (40,), None),
    ],
    ids=repr,
)
@pytest.mark.parametrize("gaussian", [True, False])
def test_the_linear_map_has_exactly_the_models_covariance(model, shape, pad, gaussian):
    sampler = Sampler(model, shape, gaussian=gaussian)
    impulse = np.zeros((1, *sampler.mesh))
    impulse.flat[0] = 1
    sampler._shape = sampler.mesh  # The whole torus, on which the filter is a convolution.
    gamma = np.fft.ifftn(abs(np.fft.fftn(sampler.colour(impulse)[0])) ** 2).real
    sites = np.indices(shape).reshape(len(shape), -1)
    expected = reference.covariance(model, shape, pad)
    ours = gamma[tuple(sites[:, :, None] - sites[:, None, :])]
    np.testing.assert_allclose(ours, expected, atol=1e-9 * expected.max())


@pytest.mark.parametrize(
    "model",
    [reference.BENCHMARK, ff.ARMA({(1, 0): 0.5, (0, 1): 0.4999}), ff.ARMA({(1, 0, 1): 0.7})],
    ids=repr,
)
def test_whitened_draws_have_identity_covariance(model):
    shape = (3, 4, 2)[: model.ndim]
    draws = ff.simulate(model, shape, size=2000, rng=0).reshape(2000, -1)
    factor = np.linalg.cholesky(model.covariance_matrix(shape))
    white = scipy.linalg.solve_triangular(factor, draws.T, lower=True)
    assert abs(white @ white.T / 2000 - np.eye(len(white))).max() < 4.5 * np.sqrt(2 / 2000)


def test_other_noise_is_the_innovation_of_the_equation():
    def noise(rng, shape):
        return rng.exponential(size=shape) - 1

    y = ff.simulate(ff.ARMA({(1, 0): 0.5, (0, 1): 0.3}, sigma2=4), (150, 160), noise=noise, rng=0)
    e = (y[1:, 1:] - 0.5 * y[:-1, 1:] - 0.3 * y[1:, :-1]) / 2
    assert e.min() == pytest.approx(-1, abs=1e-3)
    assert skew(e.ravel()) == pytest.approx(2, abs=0.2)


def test_seeds_and_sizes():
    model = ff.ARMA({1: 0.5})
    first = ff.simulate(model, 10, rng=3)
    np.testing.assert_array_equal(first, ff.simulate(model, (10,), rng=np.random.default_rng(3)))
    assert ff.simulate(model, 10, size=0).shape == (0, 10)
    assert ff.simulate(ff.ARMA(), (2, 3, 4), size=1).shape == (1, 2, 3, 4)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"model": ff.ARMA({1: 1.0})}, ff.ModelError, "not stationary"),
        ({"shape": (4, 4)}, ff.ModelError, "shape"),
        ({"shape": 0}, ff.ModelError, "shape"),
        ({"size": -1}, ff.ModelError, "size"),
        ({"rng": "seed"}, ff.ModelError, "rng"),
        ({"noise": lambda rng, shape: np.zeros(3)}, ff.ModelError, "noise"),
        ({"shape": 10**13}, ff.LimitError, "memory"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        ff.simulate(**{"model": ff.ARMA({1: 0.5}), "shape": 8} | options)


def test_a_field_of_variance_zero():
    assert not ff.simulate(ff.WhiteNoise(0.0), (4, 4)).round(100).any()
