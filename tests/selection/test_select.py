import pickle

import numpy as np
import pytest

import fieldfit as ff
from fieldfit._data.sample import Sample
from fieldfit._search.problem import LogLikelihood

AR = ff.ARMA(ar=[(1, 0), (0, 1)])
AR1_AR1 = ff.Separable(ff.ARMA(ar=[1]), ff.ARMA(ar=[1]))


@pytest.fixture
def y():
    return ff.datasets.mercer_hall()


def test_equals_separate_fits(y):
    models = [ff.ARMA.quadrant(1), AR, ff.Cepstral(1), ff.ARMA(), ff.Cepstral((2, 1)), AR1_AR1]
    fits = [ff.fit(y, model, trend="linear") for model in models]
    for criterion in ("aic", "bic"):
        choice = ff.select(y, iter(models), criterion=criterion, trend="linear")
        expected = [getattr(fit, criterion) for fit in fits]
        np.testing.assert_allclose(choice.table[criterion], expected, atol=1e-6)
        assert choice.best is choice.results[np.argmin(expected)]
    assert "* Separable" in str(pickle.loads(pickle.dumps(choice)))
    assert "<table>" in choice._repr_html_()
    assert choice.to_frame()["parameters"].tolist() == [7, 6, 8, 4, 11, 6]


def test_finds_the_true_order_and_reads_once(monkeypatch):
    y = ff.simulate(ff.ARMA(ar={(1, 0): 0.3}, ma={(0, 1): 0.2}), (730, 730), rng=0)
    readings, read = [], Sample._read_products
    monkeypatch.setattr(Sample, "_read_products", lambda *a: readings.append(1) or read(*a))
    orders = [((1, 0), 0), ((2, 0), 0), ((1, 0), (0, 1)), ((1, 0), (0, 2))]
    choice = ff.select(y, [ff.ARMA.quadrant(p, q) for p, q in orders])
    assert list(choice.best.model.params) == ["ar(1,0)", "ma(0,1)", "sigma2"]
    assert len(readings) == 1
    assert choice.best.llf == pytest.approx(ff.fit(y, choice.best.model).llf, abs=2e-3)


def test_keeps_going_past_a_failure(y):
    choice = ff.select(y, [ff.ARMA(ar=[(30, 0)]), AR, ff.ARMA(ar=[1])])
    assert [fit is None for fit in choice.results] == [True, False, True]
    assert "longer than the grid" in choice.table["note"][0]
    assert "dimension" in str(choice)
    assert np.isnan(choice.table["bic"][0])
    with pytest.raises(ff.ModelError, match=r"No model could be fitted.*longer"):
        ff.select(y, [ff.ARMA(ar=[(30, 0)])])


def test_only_the_chosen_fit_warns():
    noise = np.random.default_rng(0).normal(size=(12, 12))
    mirrored = ff.ARMA(ar=[(1, 0), (-1, 0)])
    assert "not identified" in ff.select(noise, [ff.ARMA(), mirrored]).table["note"][1]
    with pytest.warns(ff.ConvergenceWarning, match="not identified"):
        ff.select(noise, [mirrored])


def test_options_and_gaps(y):
    y[3, 4] = y[10, 10:13] = np.nan
    choice = ff.select(y, [ff.ARMA(), AR], method="reml", fixed={"ar(0,1)": 0.2})
    assert choice.best.llf == pytest.approx(
        ff.fit(y, AR, method="reml", fixed={"ar(0,1)": 0.2}).llf
    )
    assert choice.best.nobs == 496


def test_finished_fits_compete(y):
    assert (
        "trend1" in ff.select(y, [AR, ff.fit(y, AR, trend="linear")], criterion="aic").best.params
    )
    with pytest.raises(ff.DataError, match="different data"):
        ff.select(y + 1, [AR, ff.fit(y, AR)])
    with pytest.raises(ff.ModelError, match="regressors differ"):
        ff.select(y, [AR, ff.fit(y, AR, trend="linear", method="reml")], method="reml")


def test_says_when_likelihoods_are_of_two_kinds(y):
    rough = ff.fit(y, ff.ARMA())
    rough._llf = LogLikelihood(rough.llf, np.nan, False, "debiased-whittle")
    with pytest.warns(ff.ConvergenceWarning, match="others approximate"):
        assert "approximate" in ff.select(y, [rough, AR]).table["note"][0]


@pytest.mark.parametrize(
    ("models", "options", "text"),
    [
        ([], {}, "empty"),
        (AR, {}, "list of models"),
        ([AR, "ar"], {}, r"models\[1\]"),
        ([AR], {"criterion": "BIC "}, "Did you mean 'bic'"),
        ([AR], {"fixed": {"ma(1,0)": 0}}, "parameter in fixed"),
        ([AR], {"start": 3}, "map names"),
    ],
)
def test_bad_input(y, models, options, text):
    with pytest.raises(ff.ModelError, match=text):
        ff.select(y, models, **options)
