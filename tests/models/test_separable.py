import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fieldfit as ff
import reference

AR = ff.ARMA(ar=[1])


@given(first=st.floats(-0.999, 0.999), second=st.floats(-0.999, 0.999))
def test_ar1_by_ar1_has_its_closed_form(first, second):
    model = ff.Separable(ff.ARMA(ar={1: first}), ff.ARMA(ar={1: second}), sigma2=2.0)
    rows, columns = (rho ** abs(np.arange(-6, 7)) / (1 - rho**2) for rho in (first, second))
    expected = 2 * np.outer(rows, columns)
    assert_allclose(model.autocovariance(6), expected, rtol=0, atol=1e-11 * expected.max())


def test_is_the_arma_whose_polynomials_are_products():
    model = ff.Separable(ff.ARMA(ar={1: 0.5}, ma={1: 0.2}), ff.ARMA(ar={1: -0.4}), sigma2=3.0)
    same = ff.ARMA({(1, 0): 0.5, (0, 1): -0.4, (1, 1): 0.2}, {(1, 0): 0.2}, sigma2=3.0)
    assert_allclose(model.spectrum((5, 6)), reference.spectrum(same, (5, 6)))
    assert_allclose(model.cepstrum(3), same.cepstrum(3), atol=1e-13)


def test_the_factors_scales_go_into_the_one_scale():
    factors = ff.ARMA(ar={1: 0.5}, sigma2=3.0) + ff.WhiteNoise(1.5), ff.Cepstral({0: 0.7, 1: 0.2})
    model = ff.Separable(*factors, sigma2=2.0)
    assert list(model.params) == ["axis0.ar(1)", "axis0.nugget", "axis1.theta(1)", "sigma2"]
    expected = 2 * np.outer(factors[0].spectrum(4), factors[1].spectrum(5))
    assert_allclose(model.spectrum((4, 5)), expected)


def test_fit_is_the_maximum_of_the_kronecker_likelihood():
    y = ff.datasets.mercer_hall()
    res = ff.fit(y, ff.Separable(AR, AR))

    def dense(model):
        *rhos, sigma2 = model.params.values()
        factors = [
            rho ** abs(np.subtract.outer(range(n), range(n))) / (1 - rho**2)
            for rho, n in zip(rhos, y.shape, strict=True)
        ]
        return reference.loglike(y - res.params["const"], sigma2 * np.kron(*factors))

    assert res.llf == pytest.approx(dense(res.model), abs=1e-8)
    assert_allclose(reference.slopes(dense, res.model), 0, atol=1e-3)


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ((), "one model for each of 1 to 4 axes"),
        (([AR, AR],), "axis 0 must be a model"),
        ((AR, ff.Matern()), "for axis 1, has 2"),
        ((ff.WhiteNoise(0),), "variance 0"),
    ],
)
def test_bad_factors(factors, message):
    with pytest.raises(ff.ModelError, match=message):
        ff.Separable(*factors)


def test_a_lag_longer_than_its_axis_is_refused():
    with pytest.raises(ff.ModelError, match=r"Lag \(0,3\) is longer than the grid"):
        ff.fit(np.eye(9, 3), ff.Separable(AR, ff.ARMA(ar=[3])))
