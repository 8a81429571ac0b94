import numpy as np
import pytest

import fieldfit as ff
from fieldfit._models.access import enlargements_of, without_coefficient

TIED = ((1, 0), (-1, 0))


@pytest.mark.parametrize(
    ("truth", "start", "expected"),
    [
        (ff.Cepstral({(1, 0): 0.4, (0, 1): 0.3, (2, 1): 0.2}), ff.Cepstral(1), ff.Cepstral((2, 1))),
        (ff.ARMA(ar={(0, 1): 0.4, (0, 2): 0.3}), ff.ARMA(), ff.ARMA.quadrant((0, 2))),
        (
            ff.Separable(ff.ARMA(ar={1: 0.5, 2: -0.4}), ff.ARMA(ma={1: 0.5})),
            ff.Separable(ff.WhiteNoise(), ff.ARMA(ma=[1])),
            ff.Separable(ff.ARMA(ar=[1, 2]), ff.ARMA(ma=[1])),
        ),
    ],
)
def test_grow_reaches_the_true_order(truth, start, expected):
    y = ff.simulate(truth, (30, 30), rng=0)
    path = ff.grow(ff.fit(y, start))
    assert set(path.best.model.params) == set(expected.params)
    assert path.best.llf == pytest.approx(ff.fit(y, expected).llf, abs=1e-6)
    assert path.table["pvalue"][1] == pytest.approx(ff.lr_test(*path.results[:2]).pvalue)


def test_grow_keeps_the_options_and_its_limit():
    y = ff.simulate(ff.ARMA(ar={1: 0.4, 2: 0.2, 3: 0.25}), 400, rng=0)
    path = ff.grow(ff.fit(y, ff.ARMA(), method="reml", fixed={"const": 0.1}), max_order=2)
    assert list(path.best.params) == ["const", "ar(1)", "ar(2)", "sigma2"]
    assert (path.best.method, path.best.params["const"]) == ("reml", 0.1)
    assert "max_order=2" in str(path)


def test_steps_keep_the_kind_of_lags():
    def added(model):
        return [set(step.model._lags()) - set(model._lags()) for step in enlargements_of(model, 2)]

    assert added(ff.ARMA(ar=[(1, 0), (0, 1)]))[:2] == [{(1, 1)}, {(1, 1), (2, 0), (2, 1)}]
    assert added(ff.ARMA.half_plane(1))[1] == {(0, 2), (1, 2), (1, -2)}
    assert added(ff.ARMA(ar=[TIED]))[0] == {(2, 0), (-2, 0)}
    assert added(ff.ARMA(ar=[(1, 0)]) + ff.WhiteNoise()) == [{(2, 0)}, {(0, 1), (1, 1)}]
    parts = ff.Cepstral(1) + ff.ARMA(ar=[TIED, (0, 1)])
    assert without_coefficient(parts, "part1.ar(1,0)") == ff.Cepstral(1) + ff.ARMA(ar=[(0, 1)])


@pytest.mark.parametrize(
    ("truth", "start"),
    [
        (ff.Cepstral({(1, 0): 0.4, (1, -1): 0.3}), ff.Cepstral(1)),
        (ff.ARMA(ar={(1, 0): 0.5}, ma={(0, 1): 0.5}), ff.ARMA.quadrant(1, (0, 1))),
        (ff.ARMA(), ff.ARMA.quadrant(1)),
        (ff.CAR({(1, 0): 0.3}), ff.CAR([(1, 0), (0, 1), (1, 1)])),
    ],
)
def test_prune_leaves_the_true_coefficients(truth, start):
    y = ff.simulate(truth, (30, 30), rng=0)
    best = ff.prune(ff.fit(y, start), 0.01).best
    assert set(best.model.params) == set(truth.params)
    assert best.llf == pytest.approx(ff.fit(y, truth).llf, abs=1e-6)


def test_prune_resolves_a_model_that_is_not_identified():
    y = ff.simulate(ff.ARMA(ar={TIED: 0.2}), (20, 20), rng=1)
    with pytest.warns(ff.ConvergenceWarning, match="not identified"):
        res = ff.fit(y, ff.ARMA(ar=[(1, 0), (-1, 0), (0, 1), (0, -1)]))
    assert np.isfinite(list(ff.prune(res).best.bse.values())).all()


def test_prune_fixes_at_zero_what_a_family_cannot_drop():
    def spectrum(frequencies, down, across, level):
        return np.exp(level + down * np.cos(frequencies[0]) + across * np.cos(frequencies[1]))

    model = ff.Spectral(spectrum, {"down": 0.8, "across": 0.0, "level": 1.0}, ndim=2)
    best = ff.prune(ff.fit(ff.simulate(model, (15, 15), rng=0), model), 0.01).best
    assert [name for name, error in best.bse.items() if np.isnan(error)] == ["across"]
    assert best.params["across"] == 0


def test_models_without_an_order():
    res = ff.fit(ff.datasets.mercer_hall(), ff.Matern())
    assert ff.prune(res).best is res
    with pytest.raises(ff.ModelError, match="no order"):
        ff.grow(res)
    for procedure in (ff.grow, ff.prune):
        with pytest.raises(ff.ModelError, match="Fit the model first"):
            procedure(res.model)
        with pytest.raises(ff.ModelError, match="alpha"):
            procedure(res, 5)
