import json
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfit as ff
from fieldfit import _progress
from fieldfit._cli import _parser, main

AR = "ARMA(ar=[(1,0),(0,1)])"
MODEL = ff.ARMA(ar=[(1, 0), (0, 1)])


def test_demo_prints_what_fit_and_python_print(run, wheat):
    expected = ff.fit(ff.datasets.mercer_hall(), MODEL, trend="linear").summary()
    assert run("fit", wheat, "--model", AR, "--trend", "linear") == (0, f"{expected}\n", "")
    assert expected in run("demo").out


def test_runs_as_a_module_and_loads_no_extra():
    command = [sys.executable, "-X", "importtime", "-m", "fieldfit", "--version"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, ["fieldfit", ff.__version__])
    loaded = {line.split("|")[-1].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"scipy", "pandas", "matplotlib", "xarray", "dask", "PIL", "openpyxl"}


def test_json_is_what_save_writes(run, wheat, tmp_path):
    options = ["--method", "Trimmed(margin=(1,2))", "--fixed", "ar(0, 1)=0.2"]
    status, out, _ = run("fit", wheat, "--model", AR, *options, "--json", "--save", "cli.json")
    method, y = ff.methods.Trimmed((1, 2)), ff.datasets.mercer_hall()
    ff.save(ff.fit(y, MODEL, method=method, fixed={"ar(0,1)": 0.2}), "python.json")
    assert status == 0
    assert out == (tmp_path / "cli.json").read_text() == (tmp_path / "python.json").read_text()


def test_columns_are_covariates_and_factors(run):
    rng = np.random.default_rng(0)
    block, dose = np.resize(np.arange(1, 12), (6, 11)), rng.normal(size=(6, 11))
    gen, y = rng.choice(list("abc"), (6, 11)), rng.normal(size=(6, 11))
    ff.Grid(y, None, "y", {"Block": block, "dose": dose, "gen": gen}).to_frame().to_csv("t.csv")
    options = ["--value", "y", "--exog", "dose,gen", "--factor", "block", "--json"]
    found = json.loads(run("fit", "t.csv", "--model", AR, *options).out)["params"]
    exog = {"dose": dose, "gen": gen, "block": pd.DataFrame(block).astype("category")}
    expected = ff.fit(y, MODEL, exog=exog).params
    assert list(found) == list(expected)
    assert found == pytest.approx(expected, rel=1e-9)


def test_check_tells_a_poor_model_from_a_good_one(run, tmp_path):
    np.save("y.npy", ff.simulate(MODEL.with_params({"ar(1,0)": 0.6}), (30, 30), rng=0))
    assert "still correlated" in run("fit", "y.npy", "--model", "ARMA()", "--check").out
    assert "no correlation" in run("fit", "y.npy", "--model", AR, "--check", "--plot", "p.png").out
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_warning_is_one_line_and_the_fit_still_prints(run, wheat):
    status, out, err = run("fit", wheat, "--model", "Matern() + WhiteNoise()", "--trend", "linear")
    assert (status, err.count("\n")) == (0, 1)
    assert err.startswith("fieldfit: warning: nugget")
    assert "nugget" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required: COMMAND"),
        ("fot", "invalid choice"),
        ("fit t.csv", "--model"),
        ("fit absent.csv --model ARMA()", "no such file"),
        ("fit . --model ARMA()", "folder"),
        ("fit t.csv --model ARMA()", "as in --value 'y'"),
        ("fit t.csv --value y --model ARMA(", "at its end"),
        ("fit t.csv --value y --model ARMA(ar=[1])", "dimension"),
        ("fit t.csv --value y --model ARMA() --method whitle", "Did you mean 'whittle'"),
        ("fit t.csv --value y --model ARMA() --method Exact(tol=-1)", "greater than 0"),
        ("fit t.csv --value y --model ARMA() --fixed sigma2", "NAME=VALUE"),
        ("fit t.csv --value y --model ARMA() --fixed sigma2=nan", "finite"),
        ("fit t.csv --value y --model ARMA() --exog Y", "the field itself"),
        ("fit t.csv --value y --model ARMA() --exog zz", "Unknown column"),
        ("fit t.csv --value y --model ARMA() --spacing wide", "needs a number"),
        ("fit t.csv --value y --model ARMA() --save t.csv", "an input"),
        ("fit t.csv --value y --model ARMA() --save p.png --plot ./p.png", "another output"),
        ("fit t.csv --value y --model ARMA() --save no/fit.json", "no such folder"),
        ("fit t.csv --value y --model ARMA() --plot p.doc", ".png"),
        ("fit \x1b[2J\u2028 --model ARMA()", "no such file"),
        ("identify t.csv --value y --max-order 1000000000", "--max-order"),
        ("identify t.csv --value y --max-order two", "whole numbers"),
        ("simulate --model ARMA() --shape 1000000x1000000", "GiB"),
        ("simulate --model ARMA() --shape 3 --seed -1", "--seed"),
        ("simulate --model ARMA(ar={1:1}) --shape 3", "not stationary"),
        ("simulate --load t.csv --shape 3", "not a saved result"),
        ("impute t.csv --load t.csv --trend linear", "its own"),
        ("starma t.csv --weights t.csv --ma 1", "--ar"),
        ("starma t.csv --weights t.csv -o f.csv", "--forecast"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(run, tmp_path, arguments, message):
    text = "row,col,y,z\n1,1,1,2\n1,2,3,1\n2,1,2,5\n2,2,7,3\n"
    (tmp_path / "t.csv").write_text(text)
    status, out, err = run(*filter(None, arguments.split(" ")))
    assert (status, out) == (2, "")
    assert err.startswith("fieldfit: error: ")
    assert err[:-1].isprintable()
    assert message in err
    assert [file.read_text() for file in tmp_path.iterdir()] == [text]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(run, wheat, monkeypatch, terminal):
    def slow_fit(*arguments, fit=ff.fit, **options):
        _progress.refresh()  # As a long compiled call does.
        return fit(*arguments, **options)

    monkeypatch.setattr(ff, "fit", slow_fit)
    monkeypatch.setattr(_progress, "_PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    status, out, err = run("fit", wheat, "--model", "ARMA()")
    assert (status, "Fitting" in out, "Fitting" in err) == (0, False, terminal)


@given(
    st.binary(max_size=60) | st.text('0123456789,;\n\t "-.eNArowcl', max_size=80).map(str.encode)
)
def test_any_bytes_give_a_fit_or_status_2(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "bytes").write_bytes(content)
    assert main(["fit", str(path), "--model", "ARMA()"]) in (0, 2)
    assert main(["simulate", "--load", str(path), "--shape", "2"]) == 2


def test_a_missing_extra_names_its_install_command(run, wheat, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, out, err = run("fit", wheat, "--model", AR, "--plot", "p.png")
    assert (status, out) == (2, "")
    assert 'pip install "fieldfit[plot]"' in err


@pytest.mark.parametrize(
    "command", ["demo", "fit", "identify", "select", "simulate", "impute", "starma"]
)
def test_the_examples_in_the_help_are_valid(run, command):
    status, out, _ = run(command, "--help")
    examples = out.partition("examples:\n")[2].replace("\\\n", "").splitlines()
    assert status == 0
    assert examples
    for example in examples:
        assert _parser().parse_args(shlex.split(example)[1:]).run.__name__ == command
