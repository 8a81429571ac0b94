import subprocess
import sys

import fieldfit as ff

AR = "ARMA(ar=[(1,0),(0,1)])"


def test_demo_prints_what_fit_and_python_print(run, wheat):
    expected = ff.fit(ff.datasets.mercer_hall(), ff.ARMA(ar=[(1, 0), (0, 1)]), trend="linear")
    assert run("fit", wheat, "--model", AR, "--trend", "linear") == (
        0,
        f"{expected.summary()}\n",
        "",
    )
    assert expected.summary() in run("demo").out


def test_runs_as_a_module():
    done = subprocess.run([sys.executable, "-m", "fieldfit", "--version"], capture_output=True)
    assert (done.returncode, done.stdout.decode().split()) == (0, ["fieldfit", ff.__version__])
