import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import fieldfit as ff
from fieldfit import starma
from starma import dense


def test_ways_to_give_terms(weights):
    model = starma.STARMA(weights[0], ar=[3, 1], ma={(2, 1): 0.5})
    assert list(model.params) == ["ar(1,0)", "ar(1,1)", "ar(3,0)", "ar(3,1)", "ma(2,1)", "sigma2"]
    assert_array_equal(model.ma, [[0, 0], [0, 0.5]])
    assert starma.STARMA(weights, ar=2) == starma.STARMA(np.array(weights), ar=np.zeros((2, 3)))
    assert starma.STARMA(weights) != starma.STARMA(weights[::-1])
    assert starma.STARMA(weights[0].tolist()) == starma.STARMA(sparse.csc_array(weights[0]))
    assert pickle.loads(pickle.dumps(model)) == model
    assert model.with_params({"sigma2": 2}) != model
    assert "ma={(2, 1): 0.5}" in repr(model)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ar": [0.3, 0.2]}, "a row for each time lag"),
        ({"ar": [[0.3, 0.2, 0.1]]}, "2 columns"),
        ({"ar": -1}, "at least 0"),
        ({"ar": 1.5}, "whole number"),
        ({"ma": [0]}, "at least 1"),
        ({"ma": [[np.nan, 0]]}, "finite"),
        ({"ar": {(1, 2): 0.1}}, "needs 2 weight matrices"),
        ({"ar": {1: 0.1}}, "time lag, spatial order"),
        ({"sigma2": 0}, "greater than 0"),
        ({"sites": ["a"]}, "1 labels for 7 sites"),
    ],
)
def test_bad_terms(weights, options, message):
    with pytest.raises(ff.ModelError, match=message):
        starma.STARMA(weights[0], **options)


@given(
    st.sampled_from([5, 110]),
    st.integers(1, 2),
    st.sampled_from([0.9, 0.99, 1.01, 1.1]),
    st.integers(0, 1000),
)
def test_stationarity_agrees_with_the_companion_matrix(sites, count, radius, seed):
    rng = np.random.default_rng(seed)
    weights = [w * rng.random((sites, 1)) for w in dense.random_weights(sites, count, seed, 0.02)]
    ar = rng.normal(size=(2, count + 1))
    ar *= (radius / dense.spectral_radius(weights, ar)) ** np.array([[1], [2]])
    model = starma.STARMA([sparse.csr_array(w) for w in weights], ar=ar, ma=-ar)
    assert model.is_stationary == model.is_invertible == (radius < 1)


def test_a_unit_root_that_iteration_cannot_settle_says_so():
    # A chequerboard has eigenvalue -1.
    model = starma.STARMA(starma.grid_neighbors((15, 15)), ar=[[0.5, -0.5]])
    with pytest.warns(ff.ConvergenceWarning, match="unit circle"):
        assert not model.is_stationary


def test_sparse_weights_stay_sparse():
    tracemalloc.start()
    model = starma.STARMA(starma.grid_neighbors((80, 100)), ar=[[0.6, 0.2], [-0.3, 0.1]])
    res = starma.fit(starma.simulate(model, 40, rng=0), model)
    assert res.model.is_stationary
    assert np.isfinite(res.forecast(2).stderr).all()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sparse.issparse(res.model.weights[0])
    assert peak < 5e7  # one dense matrix is 5e8 bytes


def test_simulation_is_stationary_from_its_first_step():
    weights = dense.random_weights(3)
    model = starma.STARMA(weights, ar=[[0.6, 0.3]], ma=[[0.2, -0.4]], sigma2=2.0)
    x = starma.simulate(model, 2, size=12_000, rng=0)
    psi = dense.psi(weights, model.ar, model.ma, 200)
    for lag in (0, 1):
        expected = 2 * np.einsum("hij,hkj->ik", psi[lag:], psi[: 200 - lag])
        assert_allclose(x[:, lag].T @ x[:, 0] / len(x), expected, atol=0.15)
    assert_array_equal(starma.simulate(model, 5, rng=1), starma.simulate(model, 5, rng=1))


@pytest.mark.parametrize("sites", [9, 400])
@pytest.mark.parametrize("ar", [[[0.5, 0.5]], [[-0.5, -0.5], [-0.5, -0.5]], [[1.2, 0]]])
def test_simulate_refuses_a_non_stationary_model(sites, ar):
    model = starma.STARMA(dense.random_weights(sites), ar=ar)
    with pytest.raises(ff.ModelError, match="not stationary"):
        starma.simulate(model, 10)


def test_simulate_checks_its_arguments(weights):
    model = starma.STARMA(weights, ar=1)
    with pytest.raises(ff.LimitError, match="memory"):
        starma.simulate(model, 10**12)
    with pytest.raises(ff.ModelError, match="of shape"):
        starma.simulate(model, 10, noise=lambda rng, shape: 0.0)
