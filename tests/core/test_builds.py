import os
import subprocess
import sys

import numpy as np
import pytest

import fieldfit as ff
import reference
from fieldfit import _core
from fieldfit._data import fourier


def run(code, **environment):
    command = [sys.executable, "-c", f"import fieldfit as ff; {code}"]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return done.stdout.decode().split()


def test_the_environment_picks_the_build_and_the_threads():
    code = "print(ff._core.build, ff.get_num_threads(), ff.loglike([1, 3], ff.ARMA({1: 0.5})))"
    forced = run(code, FIELDFIT_BASELINE="1", FIELDFIT_NUM_THREADS="3")
    chosen = run(code, FIELDFIT_BASELINE="0")
    assert forced[:2] == ["baseline", "3"]
    assert chosen[0] == ("x86-64-v3" if _core.supports_v3() else "baseline")
    assert float(forced[2]) == pytest.approx(float(chosen[2]), rel=1e-14)


@pytest.mark.parametrize("shape", [(45, 50), (900, 700)], ids=str)
def test_threads_change_no_bit(shape):
    results = []
    try:
        for threads in (1, 2, 5):
            ff.set_num_threads(threads)
            y = ff.simulate(reference.BENCHMARK, shape, rng=0)
            results.append(ff.loglike(y, reference.BENCHMARK))
    finally:
        ff.set_num_threads(None)
    assert len(set(results)) == 1


@pytest.mark.parametrize("count", [0, -1, 1.5, "2"])
def test_bad_thread_count(count):
    with pytest.raises(ff.ModelError, match="threads"):
        ff.set_num_threads(count)


@pytest.mark.parametrize(
    "shape", [(1,), (2,), (1009,), (1, 7), (13, 1), (97, 60), (3, 5, 8), (600, 257)], ids=str
)
def test_fft_equals_numpy(shape):
    x, axes = np.random.default_rng(0).normal(size=shape), range(len(shape))
    transform = fourier.rfft(x, axes)
    np.testing.assert_allclose(transform, np.fft.rfftn(x), atol=1e-14 * x.size)
    np.testing.assert_allclose(fourier.irfft(transform, axes, shape[-1]), x, atol=1e-14)


WHITE = _core.white_spectrum(1, 1.0)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("fft_real", (np.ones(3), 1, 1.0)),
        ("fft_real", (np.ones(0), 0, 1.0)),
        ("fft_to_real", (np.ones(3, complex), 0, 9, 1.0)),
        ("fast_length", (-1,)),
        ("cepstral_spectrum", (np.zeros((2, 1), int), np.ones(1))),
        ("conditional_spectrum", (np.array([[2**62]]), 0.0, np.ones(2))),
        ("sum_spectrum", ((WHITE, -1, ""), (_core.white_spectrum(2, 1.0), -1, ""))),
        ("product_spectrum", ([(WHITE, 1)], 1.0)),
        ("polynomial_has_zero", (np.zeros((1, 5), int), np.ones(1))),
        ("exponential_series", (np.ones((2, 2)), (0, 3))),
        ("covariance_matrix", (np.ones((2, 2)), (3, 3))),
        ("recursion_solve", (WHITE, np.ones((1, 2, 3)))),
        ("markov_solver", (np.ones((1, 2, 3)), (1, 1))),
    ],
)
def test_bindings_refuse_arguments_that_do_not_fit(name, arguments):
    with pytest.raises(ValueError, match=r"\w"):
        getattr(_core, name)(*arguments)
