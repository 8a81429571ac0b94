"""Files of format version 1 must load for good. Never write the files in version1/ again."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldfit as ff
from fieldfit._data.sample import Sample

FOLDER = Path(__file__).with_name("version1")


@pytest.mark.parametrize("name", ["lattice.json", "starma.json"])
def test_a_file_gives_the_numbers_that_it_shows(name):
    entries, res = json.loads((FOLDER / name).read_text()), ff.load(FOLDER / name)
    assert res.params == entries["params"]
    assert_allclose(list(res.bse.values()), np.array(list(entries["bse"].values()), float))
    assert_allclose([res.llf, res.aic, res.bic], [entries[key] for key in ("llf", "aic", "bic")])
    assert "fixed" in res.summary()


def test_the_lattice_result_knows_its_data_and_its_parameters_mean_the_same():
    grid = ff.read_grid(FOLDER / "lattice.csv", value="y")
    res = ff.load(FOLDER / "lattice.json", y=grid, exog={n: grid[n] for n in ("dose", "gen")})
    p, (rows, columns) = res.params, np.indices(grid.shape).reshape(2, -1)
    mean = (
        p["const"] + p["trend0"] * rows + p["trend1"] * columns + p["dose"] * grid["dose"].ravel()
    )
    mean += [p.get(f"gen[T.{level}]", 0) for level in grid["gen"].flat]
    covariance = np.full((grid.values.size,) * 2, p["sigma2"])
    for places, rho in ((rows, p["axis0.ar(1)"]), (columns, p["axis1.ar(1)"])):
        covariance *= rho ** abs(places[:, None] - places) / (1 - rho**2)
    covariance += p["nugget"] * np.eye(len(mean))
    seen = ~np.isnan(y := grid.values.ravel())
    weights = np.linalg.solve(covariance[np.ix_(seen, seen)], (y - mean)[seen])
    assert_allclose(res.impute().mean.ravel(), mean + covariance[:, seen] @ weights, rtol=1e-7)
    assert ff.loglike(grid, res.model, mean=res.mean) == pytest.approx(res.llf, abs=1e-6)


def test_the_space_time_result_knows_its_data_and_its_parameters_mean_the_same():
    x = np.loadtxt(FOLDER / "starma.csv", delimiter=",", skiprows=1)
    res = ff.load(FOLDER / "starma.json", y=x)
    angles = 2 * np.pi * np.arange(len(x) + 1) / 8
    design = np.column_stack([angles**0, np.cos(angles), np.sin(angles)])
    mean = design @ np.linalg.lstsq(design[:-1], x, rcond=None)[0]
    last, (own, near, far) = x[-1] - mean[-2], res.model.ar[0]
    ahead = own * last + near * (last[[1, 0, 0, 1]] + last[[2, 3, 3, 2]]) / 2 + far * last[::-1]
    assert_allclose(res.forecast().mean[0], mean[-1] + ahead)
    assert res.model.sites == tuple("abcd")


def test_the_fingerprint_of_a_field_of_many_tiles_is_the_same():
    place = np.arange(700 * 600).reshape(700, 600)
    y = np.where(place % 97, (place**2 % 1009) / 8 - 60, np.nan)
    found = Sample.of(y, "linear", {"x": place % 13}).centring.fingerprint
    assert found == "22b16ca9caff568a70da1f4c"
