"""The recursion against dense Cholesky factors of covariances from a plain FFT."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfit as ff
import reference

SHAPES = [
    (1,),
    (97,),
    (1, 1),
    (1, 23),
    (23, 1),
    (2, 61),
    (61, 3),
    (13, 17),
    (5, 1, 7),
    (4, 5, 6),
    (2, 3, 2, 4),
]


def check_against_dense(model, y, pad=None):
    sigma = reference.covariance(model, y.shape, pad)
    assert ff.loglike(y, model) == pytest.approx(reference.loglike(y, sigma), abs=1e-8, rel=0)
    for ours, dense in zip(ff.innovations(y, model), reference.innovations(y, sigma), strict=True):
        np.testing.assert_allclose(ours, dense, atol=1e-9, rtol=1e-10)


@pytest.mark.parametrize("family", ["arma", "cepstral"])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_awkward_shapes(shape, family):
    rng = np.random.default_rng(sum(shape))
    check_against_dense(reference.random_model(rng, len(shape), family), rng.normal(size=shape))


@given(
    st.lists(st.integers(1, 9), min_size=1, max_size=2).map(tuple),
    st.sampled_from(["arma", "cepstral"]),
    st.integers(0, 2**32),
)
def test_random_models(shape, family, seed):
    rng = np.random.default_rng(seed)
    check_against_dense(reference.random_model(rng, len(shape), family), rng.normal(size=shape))


@pytest.mark.parametrize(
    ("model", "shape", "pad"),
    [
        (ff.ARMA(ar={(2, 0): 0.6}), (30, 4), None),
        (ff.ARMA(ar={(7, 0): 0.3}, ma={(0, 1): 0.4}), (40, 3), None),
        (ff.ARMA(ma={12: 0.7}), (150,), None),
        (ff.ARMA(ar={1: 0.9995}, ma={1: -0.9}), (200,), 100_000),
        (ff.ARMA(ar={(1, 0): 0.5, (0, 1): 0.48}), (12, 15), 900),
        (ff.ARMA(ar={reference.FOUR_NEIGHBOURS: 0.2495}), (11, 9), 500),
        (ff.ARMA(ar={1: 1.6, 2: 0.3}), (40,), None),
        (ff.ARMA(ma={(1, 0): 0.5, (0, 1): 0.5}), (14, 11), None),
        (ff.ARMA(ma={1: -1.0}), (300,), None),
        (ff.ARMA(sigma2=3.0), (4, 3, 2), None),
    ],
    ids=repr,
)
def test_gaps_between_lags_roots_near_the_torus_and_zeros_on_it(model, shape, pad):
    check_against_dense(model, np.random.default_rng(0).normal(size=shape), pad)


def test_long_series_equals_the_closed_form():
    phi, y = 0.9999, np.random.default_rng(0).normal(size=300_000).cumsum()
    squares = (1 - phi**2) * y[0] ** 2 + np.sum((y[1:] - phi * y[:-1]) ** 2)
    expected = -(y.size * np.log(2 * np.pi) - np.log(1 - phi**2) + squares) / 2
    assert ff.loglike(y, ff.ARMA(ar={1: phi})) == pytest.approx(expected, abs=1e-3)


def test_mean_and_layout_of_the_input():
    y = np.random.default_rng(0).integers(-9, 9, (12, 9))
    expected, mean = ff.loglike(y.astype(float), reference.BENCHMARK), np.arange(9.0)
    for same in (y.astype(">f4"), np.asfortranarray(y), y.tolist(), np.repeat(y, 2, 1)[:, ::2]):
        assert ff.loglike(same, reference.BENCHMARK) == expected
    assert ff.loglike(y + mean, reference.BENCHMARK, mean=mean) == pytest.approx(expected)
    assert ff.loglike(y + 1e6, reference.BENCHMARK, mean=1e6) == pytest.approx(expected)


def test_what_only_a_fit_refuses_has_a_likelihood():
    model = ff.ARMA(ar={(5, 0): 0.5})
    check_against_dense(model, np.ones((3, 2)))
