import numpy as np
import pytest
from scipy.stats import chi2

import fieldfit as ff
from fieldfit._search.problem import LogLikelihood

AR = ff.ARMA(ar=[(1, 0), (0, 1)])
Y = ff.datasets.mercer_hall()[:14]
ROWS = np.indices(Y.shape)[0]


@pytest.mark.parametrize(
    ("smaller", "larger", "df"),
    [
        (AR, ff.ARMA.half_plane(1), 2),
        (ff.ARMA(), ff.Cepstral(1), 4),
        (ff.Cepstral(0), AR, 2),
        (ff.ARMA(ar=[((1, 0), (0, 1))]), AR, 1),
        (ff.ARMA(ar=[(-1, 0)]), AR, 1),
        (ff.Separable(ff.ARMA(ar=[1]), ff.ARMA(ar=[1])), ff.ARMA.quadrant(1), 1),
        (ff.Matern(), ff.Matern(length=(1.0, 1.0)), 1),
    ],
)
def test_nested_models(smaller, larger, df):
    first, second = ff.fit(Y, smaller), ff.fit(Y, larger)
    test = ff.lr_test(first, second)
    assert (test.statistic, test.df) == (pytest.approx(2 * (second.llf - first.llf)), df)
    assert test.pvalue == pytest.approx(chi2.sf(test.statistic, df))
    with pytest.raises(ff.ModelError, match="not nested"):
        ff.lr_test(second, first)


@pytest.mark.parametrize(
    ("smaller", "larger", "fixed"),
    [
        (ff.ARMA(ar=[(1, 1)]), AR, None),
        (AR, ff.Cepstral(2), None),
        (ff.ARMA(ar=[(1, 0)]), ff.ARMA(ma=[(1, 0), (2, 0), (3, 0)]), None),
        (ff.ARMA(ar=[((1, 0), (-1, 0))]), AR, None),
        (ff.ARMA(ar=[(1, 0)]), ff.ARMA.quadrant(1), {"ar(0,1)": 0.2}),
        (ff.Matern(1.5), ff.Matern(length=(1.0, 1.0)), None),
    ],
)
def test_refuses_models_that_are_not_nested(smaller, larger, fixed):
    with pytest.raises(ff.ModelError, match="not nested"):
        ff.lr_test(ff.fit(Y, smaller), ff.fit(Y, larger, fixed=fixed))


def test_fixed_values_and_regressors():
    plain, linear = ff.fit(Y, AR), ff.fit(Y, AR, trend="linear")
    assert ff.lr_test(ff.fit(Y, AR, fixed={"ar(0,1)": 0.2, "const": 4.0}), plain).df == 2
    assert ff.lr_test(ff.fit(Y.copy(), AR, fixed={"const": 4.0}), linear).df == 3
    assert ff.lr_test(ff.fit(Y, AR, exog={"row": 3.0 * ROWS}), linear).df == 1
    for other in [
        ff.fit(Y, AR, exog={"trend0": ROWS**2.0}),
        ff.fit(Y, AR, exog={"bend": ROWS**2.0}, fixed={"bend": 0.01}),
    ]:
        with pytest.raises(ff.ModelError, match="regressors that the second lacks"):
            ff.lr_test(other, linear)
    with pytest.raises(ff.ModelError, match="regressors that the second lacks"):
        ff.lr_test(plain, ff.fit(Y, ff.ARMA.half_plane(2), fixed={"const": 4.0}))


@pytest.mark.parametrize("other", [Y[::-1], Y.T, Y + 1e-9, np.where(Y > 4.8, np.nan, Y)])
def test_refuses_different_data(other):
    with pytest.raises(ff.DataError, match="different data"):
        ff.lr_test(ff.fit(other, ff.ARMA()), ff.fit(Y, AR, exog={"row": ROWS}))


def test_reml():
    white = ff.fit(Y, ff.ARMA(), method="reml", exog={"x": ROWS})
    assert ff.lr_test(white, ff.fit(Y, AR, method="reml", exog={"x": ROWS})).df == 2
    for exog in (None, {"x": ROWS**2}, {"x": 2 * ROWS}):
        with pytest.raises(ff.ModelError, match="regressors differ"):
            ff.lr_test(white, ff.fit(Y, AR, method="reml", exog=exog))
    with pytest.raises(ff.ModelError, match="only with another REML"):
        ff.lr_test(white, ff.fit(Y, AR, exog={"x": ROWS}))


def test_a_nugget_is_tested_on_its_boundary():
    y = ff.simulate(ff.ARMA(ar={1: 0.8}) + ff.WhiteNoise(1.0), 200, rng=0)
    test = ff.lr_test(ff.fit(y, ff.ARMA(ar=[1])), ff.fit(y, ff.ARMA(ar=[1]) + ff.WhiteNoise()))
    assert test.pvalue == pytest.approx(chi2.sf(test.statistic, 1) / 2)


def test_says_when_the_p_value_is_only_a_guide():
    white, fitted = ff.fit(Y, ff.ARMA()), ff.fit(Y, AR)
    for larger in (ff.ARMA(ar=[(1, 0)], ma=[(1, 0)]), ff.Matern()):
        with pytest.warns(ff.ConvergenceWarning, match="not identified"):
            ff.lr_test(white, ff.fit(Y, larger))
    with pytest.warns(ff.ConvergenceWarning, match="does not maximise"):
        ff.lr_test(white, ff.fit(Y, AR, method="yule-walker"))
    fitted._llf = LogLikelihood(fitted.llf, np.nan, False, "debiased-whittle")
    with pytest.raises(ff.ModelError, match="other approximate"):
        ff.lr_test(white, fitted)
    white._llf = LogLikelihood(white.llf, np.nan, False, "debiased-whittle")
    with pytest.warns(ff.ConvergenceWarning, match="approximate"):
        assert "approximate" in str(ff.lr_test(white, fitted))


def test_wald_test():
    res = ff.fit(Y, AR)
    assert res.wald_test("ar(1,0)").pvalue == pytest.approx(res.pvalues["ar(1,0)"])
    values = np.array([res.params["ar(1,0)"], res.params["ar(0,1)"]])
    test = res.wald_test(["ar(0,1)", "ar(1,0)", "ar(0,1)"])
    assert test.df == 2
    assert test.statistic == pytest.approx(
        values @ np.linalg.inv(res.cov_params()[1:3, 1:3]) @ values
    )
    for names, text in [([], "at least one"), ("ar(2,0)", "Unknown"), (None, "Unknown")]:
        with pytest.raises(ff.ModelError, match=text):
            res.wald_test(names)
    with pytest.raises(ff.ModelError, match="held fixed"):
        ff.fit(Y, AR, fixed={"const": 4.0}).wald_test("const")
