import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import fieldfit as ff
from fieldfit import _core
from starma import dense

NONE = np.empty(0, dtype=int)


def network(weights, compressed):
    rows = [sparse.csr_array(w) for w in weights]
    parts = [(w.data, w.indices, w.indptr) for w in rows]
    return _core.Network(
        rows[0].shape[0], parts if compressed else [(w, NONE, NONE) for w in weights]
    )


@given(
    st.integers(2, 9),
    st.integers(1, 150),
    st.integers(0, 40),
    st.integers(1, 2),
    st.booleans(),
    st.sampled_from([np.ascontiguousarray, np.asfortranarray, lambda x: x[::-1, ::-1]]),
)
def test_lagged_products(sites, steps, max_lag, count, compressed, layout):
    rng, max_lag = np.random.default_rng(0), min(max_lag, steps - 1)
    weights = dense.random_weights(sites, count, density=0.4)
    data = layout(rng.normal(size=(steps, sites)))
    design, coefficients = rng.normal(size=(steps, 2)), rng.normal(size=(2, sites))
    z = np.einsum("lij,tj->tli", dense.with_identity(weights), data - design @ coefficients)
    expected = np.zeros((steps, max_lag + 1, count + 1, count + 1))
    for lag in range(max_lag + 1):
        expected[lag:, lag] = np.einsum("tli,tki->tlk", z[: steps - lag], z[lag:])
    found = network(weights, compressed).lagged_products(data, design, coefficients, max_lag)
    assert_allclose(found, expected, atol=1e-11)


@given(st.integers(2, 7), st.integers(1, 60), st.integers(1, 37), st.integers(0, 3), st.booleans())
def test_filter(sites, steps, batch, lags, compressed):
    rng, weights = np.random.default_rng(0), dense.random_weights(sites, 2, density=0.4)
    forward, feedback = rng.normal(size=(3, 3)), rng.normal(size=(lags, 3)) / 10
    x, core = rng.normal(size=(steps, batch, sites)), network(weights, compressed)
    x[steps // 2 + 1 :] = 0
    expected = dense.recursion(weights, forward, feedback, x)
    for past in (0, steps // 3):
        found = core.filter(forward, feedback, x[: steps // 2 + 1], expected[:past], steps)
        assert_allclose(found, expected, atol=1e-11)


def test_any_thread_count_gives_the_same_bits():
    matrix = ff.starma.grid_neighbors((40, 40))[0]
    core, x = network([matrix], True), np.random.default_rng(0).normal(size=(400, 1600))
    batches, table = x.reshape(25, 16, 1600), np.array([[0.3, 0.2]])
    results = []
    for threads in (1, 3):
        ff.set_num_threads(threads)
        products = core.lagged_products(x, np.ones((400, 0)), x[:0], 2)
        results.append((products, core.filter(table, table, batches, batches[:0], 25)))
    ff.set_num_threads(None)
    assert_allclose(products[:, 0, 0, 1], (x * (matrix @ x.T).T).sum(axis=1), atol=1e-10)
    for one, three in zip(*results, strict=True):
        assert_array_equal(one, three)


def test_neighbours_get_different_colours():
    matrix = ff.starma.grid_neighbors((16, 16))[0]
    colours = network([matrix], True).colours(16)
    rows, columns = (matrix + matrix @ matrix).nonzero()
    assert_array_equal(colours[rows] == colours[columns], rows == columns)
    assert set(colours) == set(range(16))


ONE, CUBE, TABLE = np.ones(1), np.ones((4, 1, 3)), np.ones((1, 2))


@pytest.mark.parametrize(
    "call",
    [
        lambda _: _core.Network(0, []),
        lambda _: _core.Network(3, [(np.ones(8), NONE, NONE)]),
        lambda _: _core.Network(2, [(ONE, [2], [0, 1, 1])]),
        lambda _: _core.Network(2, [(ONE, [-1], [0, 1, 1])]),
        lambda _: _core.Network(2, [(ONE, [0], [0, 5, 1])]),
        lambda core: core.lagged_products(np.ones((4, 2)), np.ones((4, 0)), np.ones((0, 3)), 1),
        lambda core: core.lagged_products(np.ones((4, 3)), np.ones((4, 1)), np.ones((0, 3)), 1),
        lambda core: core.lagged_products(np.ones((4, 3)), np.ones((4, 0)), np.ones((0, 3)), 4),
        lambda core: core.filter(np.ones((1, 3)), TABLE, CUBE, CUBE, 4),
        lambda core: core.filter(TABLE, TABLE, CUBE, np.ones((1, 2, 3)), 4),
        lambda core: core.filter(TABLE, TABLE, CUBE, CUBE, 3),
        lambda core: core.filter(TABLE, TABLE, CUBE, CUBE, 2**62),
        lambda core: core.colours(0),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(ValueError, match=r"must|range|match|large"):
        call(network(dense.random_weights(3), True))
