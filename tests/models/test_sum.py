import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldfit as ff

AR = ff.ARMA(ar={1: 0.5})
NOISE = ff.WhiteNoise(0.3)
# Neighbours are negatively correlated, which no Matérn field can be.
ROUGH = ff.simulate(ff.ARMA(ma={(1, 0): -0.3, (0, 1): -0.3}), (12, 10), rng=0)


def test_names_and_parts():
    assert list((NOISE + AR).params) == ["nugget", "ar(1)", "sigma2"]
    assert list((NOISE + NOISE).params) == ["part0.sigma2", "part1.sigma2"]
    assert list((AR + AR + NOISE).params) == [
        *("part0.ar(1)", "part0.sigma2", "part1.ar(1)", "part1.sigma2", "nugget")
    ]
    changed = (AR + NOISE).with_params({"nugget": 0, "ar(1)": 0.1})
    assert changed.parts == (ff.ARMA(ar={1: 0.1}), ff.WhiteNoise(0))


def test_bad_sums():
    with pytest.raises(ff.ModelError, match="1 and 2 dimensions cannot be added"):
        AR + ff.Matern()
    with pytest.raises(TypeError):
        AR + 1
    with pytest.raises(ff.ModelError, match="nugget must be at least 0"):
        (AR + NOISE).with_params({"nugget": -1})
    with pytest.raises(ff.ModelError, match="not stationary"):
        ff.simulate(ff.ARMA(ar={1: 1.0}) + NOISE, 5)
    with pytest.raises(ff.ModelError, match="not stationary"):
        ff.fit(ROUGH.ravel(), AR + NOISE, fixed={"ar(1)": 1.0})
    with pytest.raises(ff.LimitError, match="singular"):
        ff.loglike(ROUGH, ff.WhiteNoise(0))


def test_white_noise_alone_is_the_sample_variance():
    assert ff.fit(ROUGH, ff.WhiteNoise()).params["sigma2"] == pytest.approx(ROUGH.var())


def test_an_ar1_with_noise_reaches_the_maximum_of_the_arma11_that_it_is():
    y = ff.simulate(ff.ARMA(ar={1: 0.9}) + ff.WhiteNoise(2.0), 400, rng=1)
    summed, mixed = ff.fit(y, AR + NOISE), ff.fit(y, ff.ARMA(ar=[1], ma=[1]))
    assert summed.llf == pytest.approx(mixed.llf, abs=1e-7)
    assert summed.bse["ar(1)"] == pytest.approx(mixed.bse["ar(1)"], rel=1e-3)


@pytest.mark.parametrize("model", [ff.Matern() + NOISE, NOISE + ff.Matern()])
def test_a_nugget_converges_onto_zero(model):
    y = ff.simulate(ff.Matern(1.5, length=2.0), (12, 10), rng=0)
    with pytest.warns(ff.BoundaryWarning, match="nugget lies on the boundary"):
        res = ff.fit(y, model)
    plain = ff.fit(y, ff.Matern())
    assert res.converged
    assert res.params["nugget"] == 0
    assert np.isnan(res.bse["nugget"])
    assert res.llf == pytest.approx(plain.llf, abs=1e-8)
    assert res.bse["length"] == pytest.approx(plain.bse["length"], rel=1e-3)


def test_a_signal_that_vanishes_leaves_white_noise():
    with pytest.warns(ff.BoundaryWarning, match="Matern.* part of the sum vanishes"):
        res = ff.fit(ROUGH, ff.Matern() + NOISE, fixed={"length": 3.0})
    assert res.converged
    assert res.params["nugget"] == pytest.approx(ROUGH.var(), rel=1e-6)


def test_a_length_that_vanishes_leaves_white_noise():
    with pytest.warns(ff.BoundaryWarning, match="length is so short"):
        res = ff.fit(ROUGH, ff.Matern())
    assert res.params["sigma2"] == pytest.approx(ROUGH.var(), rel=1e-6)


def test_estimates_do_not_depend_on_units():
    y, model = ff.datasets.mercer_hall(), ff.Separable(AR, AR) + NOISE
    fits = [np.array(list(ff.fit(unit * y, model).model.params.values())) for unit in (1, 1e-6)]
    assert_allclose(fits[1], fits[0] * [1, 1, 1e-12, 1e-12], rtol=1e-5)
