import csv
import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fieldfit as ff
from fieldfit import starma

MODEL = ff.ARMA(ar={(1, 0): 0.5, (0, 1): 0.4, (1, 1): -0.2})


@pytest.mark.parametrize("name", ["y.csv", "y.TSV", "y.npy"])
def test_simulate_writes_the_draw_of_its_seed_to_the_last_bit(run, name):
    assert run("simulate", "--model", MODEL, "--shape", "5x7", "--seed", 3, "-o", name).status == 0
    assert_array_equal(ff.read_grid(name), ff.simulate(MODEL, (5, 7), rng=3))


@pytest.mark.parametrize("shape", [(4,), (3, 1, 2)])
def test_a_table_of_other_dimensions_reads_back_without_options(run, shape):
    run(
        "simulate",
        "--model",
        "ARMA()",
        "--shape",
        "x".join(map(str, shape)),
        "--seed",
        0,
        "-o",
        "y.csv",
    )
    assert_array_equal(ff.read_grid("y.csv"), ff.simulate(ff.ARMA(), shape, rng=0))


def test_simulate_from_a_saved_fit(run):
    res = ff.fit(ff.datasets.mercer_hall(), MODEL)
    ff.save(res, "fit.json")
    table = pd.read_csv(
        io.StringIO(run(*["simulate", "--load", "fit.json", "--shape", "2,3", "--seed", "0"]).out)
    )
    assert table["col"].tolist() == [1, 2, 3, 1, 2, 3]
    assert_allclose(table["value"], ff.simulate(res.model, (2, 3), rng=0).ravel())


def test_identify_suggests_options_that_fit_takes(run, tmp_path):
    np.save("y.npy", y := ff.simulate(MODEL, (80, 80), rng=0))
    status, out, _ = run(
        "identify", "y.npy", "--max-order", 1, "--max-shift", "1x0", "--plot", "p.svg"
    )
    assert status == 0
    assert str(ff.gpac(y, 1, (1, 0))) in out
    assert "<svg" in (tmp_path / "p.svg").read_text()
    fit = run("fit", "y.npy", "--json", *shlex.split(out.partition("Fit it with")[2]))
    assert json.loads(fit.out)["params"].keys() == {"const", *MODEL.params}


@pytest.mark.parametrize("shape", [(100,), (12, 12)])
def test_select_finds_dependence_among_its_own_candidates(run, shape):
    lag = (1, 0)[: len(shape)]
    np.save("y.npy", ff.simulate(ff.ARMA(ar={lag: 0.7}), shape, rng=0))
    assert run("select", "y.npy", "--save", "best.json").out.startswith("BIC chooses")
    table = ff.load("best.json").model.autocovariance(1)
    assert table[tuple(np.add(lag, 1))] / table.max() == pytest.approx(0.7, abs=0.15)


def test_select_ranks_the_given_models(run, wheat):
    out = run(
        "select", wheat, "--model", "ARMA()", "--model", "Cepstral(1)", "--criterion", "aic"
    ).out
    choice = ff.select(ff.datasets.mercer_hall(), [ff.ARMA(), ff.Cepstral(1)], criterion="aic")
    assert out == f"{choice}\n\n{choice.best.summary()}\n"


def test_impute_keeps_the_columns_and_leaves_no_formula(run, tmp_path):
    y = ff.simulate(MODEL, (6, 8), rng=0)
    y[2, 3] = y[5, 0] = np.nan
    gen = np.resize(np.array(["=1+1", "@Ås", "a;-b()", "x, y"], object), y.shape)
    ff.Grid(y, None, "filled", {"+gen": gen}).to_frame().to_csv("t.csv", index=False)
    res = ff.fit(y, MODEL, exog={"+gen": gen})
    ff.save(res, "fit.json")
    assert run("impute", "t.csv", "--model", MODEL, "--exog", "+gen", "-o", "a.csv") == (0, "", "")
    assert run("impute", "t.csv", "--load", "fit.json", "--exog", "+gen", "-o", "b.npy").status == 0
    text = (tmp_path / "a.csv").read_text("utf-8-sig")
    header, *rows = csv.reader(text.splitlines())
    assert header == ["row", "col", "'+gen", "filled", "filled_", "stderr"]
    assert {row[2] for row in rows} == {"'=1+1", "'@Ås", "a;'-b()", "x, y"}
    grid = ff.read_grid("a.csv", value="filled")
    assert_array_equal(grid, y)
    assert_allclose([grid["filled_"], np.load("b.npy")], [res.impute().mean] * 2, rtol=1e-9)
    assert_allclose(grid["stderr"], res.impute().stderr, rtol=1e-9)


def test_starma_matches_sites_by_name_and_forecasts(run):
    sites, w = list("abcdef"), starma.grid_neighbors((2, 3))[0].toarray()
    x = starma.simulate(starma.STARMA(w, ar=[[0.3, 0.2], [0.3, 0.0]]), 300, rng=0)
    pd.DataFrame(x, columns=sites).to_csv("x.csv", index_label="time")
    pd.DataFrame(w, sites, sites).iloc[[1, 0, 2, 5, 4, 3]].to_csv("w.csv")
    command = "starma x.csv --weights w.csv --period 12 --harmonics 1 --forecast 3 -o f.csv"
    status, out, _ = run(*command.split(), "--save", "fit.json", "--check")
    res = starma.fit(x, starma.STARMA(w, ar=2), period=12, harmonics=1)
    assert status == 0
    assert out.startswith("HQIC chooses order 2")
    assert res.summary() in out
    table = pd.read_csv("f.csv")
    assert table["site"].tolist() == 3 * sites
    assert_allclose(table["upper"], res.forecast(3).conf_int()[1].ravel())
    assert_allclose(table["forecast"], ff.load("fit.json", y=x).forecast(3).mean.ravel())
    assert "space-time fit" in run("simulate", "--load", "fit.json", "--shape", 5).err
    assert "--forecast must be" in run(*command.split(), "--forecast", 0).err
    pd.DataFrame(x, columns=sites).assign(e=np.nan).to_csv("x.csv", index_label="time")
    assert "Site 'e' has too few" in run(*command.split()).err
