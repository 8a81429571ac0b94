"""What results compute on first use: its cost, and that nothing a user does can spoil it."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fieldfit as ff
from fieldfit import starma
from fieldfit._data.sample import Sample
from fieldfit.starma import _results

AR = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3})
STAR = starma.STARMA(starma.grid_neighbors((3, 3)), ar=[[0.4, 0.3]])


def lattice_fit(method="exact"):
    return ff.fit(ff.simulate(AR, (12, 14), rng=0), AR, method=method)


def network_data(gaps=False):
    x = starma.simulate(STAR, 60, rng=0) + 1e4
    if gaps:
        x[[5, 17, 59], [0, 3, 8]] = np.nan
    return x


@pytest.mark.parametrize(
    "job",
    [
        lambda res: res.mean,
        lambda res: res.resid,
        lambda res: res.llf,
        lambda res: res.impute(),
        lambda res: res.predict(1),
        lambda res: res.cov_params("sandwich"),
    ],
)
def test_each_job_checks_the_data_once(job, monkeypatch):
    res, checks = lattice_fit("whittle"), []
    monkeypatch.setattr(Sample, "require_unchanged", lambda sample: checks.append(sample))
    job(res)
    assert len(checks) == 1


@pytest.mark.parametrize("name", ["mean", "resid"])
@pytest.mark.parametrize("make", [lattice_fit, lambda: starma.fit(network_data(), STAR)])
def test_kept_arrays_are_read_only_even_in_a_copy(make, name):
    res = make()
    getattr(res, name)
    for kept in (res, pickle.loads(pickle.dumps(res, protocol=4))):
        with pytest.raises(ValueError, match="read-only"):
            getattr(kept, name)[0] = 0


def test_work_in_place_on_a_prediction_leaves_its_draws_and_intervals():
    filled = lattice_fit().predict(1)
    forecast = starma.fit(network_data(), STAR).forecast(3)
    draw, limits = filled.sample(rng=0), forecast.conf_int()
    for values in (filled.mean, forecast.mean, forecast.stderr):
        np.square(values, out=values)
    assert_array_equal(filled.sample(rng=0), draw)
    assert_array_equal(forecast.conf_int(), limits)


def exchange(x, first, second):
    x[first], x[second] = x[second].copy(), x[first].copy()


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        lambda x: exchange(x, 1, 2),
        lambda x: exchange(x.T, 1, 2),
        lambda x: exchange(x, (3, 1), (4, 1)),
        lambda x: x.put(11, x.take(11) + 0.01),
        lambda x: x.put(11, np.nan),
    ],
)
def test_any_change_to_space_time_data_is_noticed(change, gaps, tmp_path):
    res, path = starma.fit(x := network_data(gaps), STAR), tmp_path / "fit.json"
    ff.save(res, path)
    assert ff.load(path, y=np.asfortranarray(x)).forecast().mean.shape == (1, 9)
    change(x)
    for use in (res.forecast, lambda: ff.load(path, y=x)):
        with pytest.raises(ff.DataError, match="differ from those fitted"):
            use()


def test_the_gaps_that_a_fit_filled_are_not_filled_again(monkeypatch, tmp_path):
    res, path = starma.fit(x := network_data(gaps=True), STAR), tmp_path / "fit.json"
    ff.save(res, path)
    expected = ff.load(path, y=x).forecast(2, kind="sandwich")
    monkeypatch.delattr(_results, "complete")
    assert_array_equal(res.forecast(2, kind="sandwich").conf_int(), expected.conf_int())


def test_a_singular_covariance_gives_no_wald_test():
    model = starma.STARMA(starma.grid_neighbors((15, 15), 3), ar=1)
    res = starma.fit(starma.simulate(model, 4, rng=0), model, demean=False)
    with pytest.raises(ff.ModelError, match="singular"):
        res.wald_test([name for name in res.params if name != "sigma2"], kind="sandwich")
