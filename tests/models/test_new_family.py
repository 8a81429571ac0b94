"""A family that is defined here alone can be fitted, simulated, selected, saved and loaded."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import fieldfit as ff
import reference
from fieldfit._models.base import POSITIVE, Range
from fieldfit._models.user_spectrum import UserSpectrum


def fractional_spectrum(w, rho, power, sigma2):
    return sigma2 * (1 - rho * sum(map(np.cos, w)) / len(w)) ** -power


class Fractional(ff.Model):
    """A conditional autoregression on the nearest neighbours, with its spectrum to any power."""

    def __init__(self, rho=0.5, power=1.0, sigma2=1.0):
        self._initialise({"rho": rho, "power": power, "sigma2": sigma2}, ndim=None)

    def __repr__(self):
        return "Fractional(rho={rho!r}, power={power!r}, sigma2={sigma2!r})".format(**self.params)

    def _ranges(self):
        return {"rho": Range(-1.0, 1.0), "power": POSITIVE, "sigma2": POSITIVE}

    def _compile(self, ndim):
        spectrum = UserSpectrum(fractional_spectrum, ndim, self.params, self._ranges())
        return spectrum.compile(self.params, self._scale_names())


TRUTH = Fractional(rho=0.7, power=2.5, sigma2=1.5)
SHAPE = (14, 11)


def dense_covariance(shape, **params):
    """From the formula alone, on a torus so large that nothing wraps round."""
    w = np.ix_(*[2 * np.pi * np.fft.fftfreq(128)] * len(shape))
    gamma = np.fft.ifftn(fractional_spectrum(w, **params)).real
    sites = np.indices(shape).reshape(len(shape), -1)
    return gamma[tuple(sites[:, :, None] - sites[:, None])]


@pytest.fixture(scope="module")
def y():
    factor = np.linalg.cholesky(dense_covariance(SHAPE, **TRUTH.params))
    return 3 + (factor @ np.random.default_rng(1).standard_normal(len(factor))).reshape(SHAPE)


@pytest.fixture(scope="module")
def res(y):
    return ff.fit(y, Fractional())


@pytest.fixture(scope="module")
def saved(res, tmp_path_factory):
    ff.save(res, path := tmp_path_factory.mktemp("saved") / "fit.json")
    return path


def test_the_fit_is_the_maximum_of_the_dense_likelihood(y, res):
    def dense(values):
        const, *rest = values
        params = dict(zip(TRUTH.params, rest, strict=True))
        return reference.loglike(y - const, dense_covariance(SHAPE, **params))

    estimates, errors = (np.array(list(each.values())) for each in (res.params, res.bse))
    assert res.converged
    assert res.llf == pytest.approx(dense(estimates), abs=1e-6)
    bounds = [(None, None), (-0.95, 0.95), (0.1, None), (0.1, None)]
    best = minimize(lambda values: -dense(values), estimates, bounds=bounds)
    assert -best.fun - res.llf < 1e-3
    assert (abs(best.x - estimates) < 0.02 * errors).all()


@pytest.mark.parametrize("shape", [(5,), (3, 2)])
def test_simulated_fields_have_its_covariance(shape):
    count, expected = 20_000, dense_covariance(shape, **TRUTH.params)
    draws = ff.simulate(TRUTH, shape, size=count, rng=0).reshape(count, -1)
    error = expected[0, 0] * np.sqrt(2 / count)
    np.testing.assert_allclose(draws.T @ draws / count, expected, atol=4 * error)


def test_it_is_selected_among_other_families():
    field = ff.simulate(TRUTH, (30, 30), rng=2)
    choice = ff.select(field, [ff.WhiteNoise(), ff.CAR([(1, 0), (0, 1)]), Fractional()])
    assert type(choice.best.model) is Fractional
    assert choice.best.llf == pytest.approx(ff.fit(field, Fractional()).llf, abs=1e-2)


def test_it_has_no_order_to_raise_and_nothing_to_delete(res):
    with pytest.raises(ff.ModelError, match="no order to raise"):
        ff.grow(res)
    assert ff.prune(res).best is res


def test_it_is_saved_and_loaded(y, res, saved):
    assert json.loads(saved.read_text())["model"] == repr(res.model)
    for loaded in (ff.load(saved, y=y), ff.load(saved, y=y, model=Fractional())):
        assert loaded.model == res.model
        assert loaded.summary() == res.summary()
        np.testing.assert_allclose(loaded.resid, res.resid, atol=1e-12)


def test_it_is_saved_as_part_of_a_sum(y, tmp_path):
    fitted = ff.fit(y, Fractional() + ff.WhiteNoise(), fixed={"nugget": 0.1, "power": 2.5})
    ff.save(fitted, tmp_path / "sum.json")
    assert ff.load(tmp_path / "sum.json").model == fitted.model


NEW_PROCESS = """
import sys
import fieldfit as ff

path, tests = sys.argv[1:]

def attempt():
    try:
        print(repr(ff.load(path).model))
    except ff.ModelError as error:
        print(error)

attempt()
sys.path.insert(0, tests)
from models import test_new_family
attempt()

class Fractional(ff.WhiteNoise):
    pass

attempt()
"""


def test_a_new_process_needs_the_one_class_of_that_name(res, saved):
    command = [sys.executable, "-c", NEW_PROCESS, saved, Path(__file__).parents[1]]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    undefined, defined, ambiguous = run.stdout.splitlines()
    assert "load(path, model=model)" in undefined
    assert defined == repr(res.model)
    assert ambiguous == undefined


def test_a_class_that_has_changed_since_the_fit_is_refused(saved, monkeypatch):
    monkeypatch.setitem(globals(), "fractional_spectrum", lambda w, **_: 2 + np.cos(w[0]))
    with pytest.raises(ff.ModelError, match="spectra differ"):
        ff.load(saved)
