"""Install fieldfit outside the checkout from each wheel, archive or URL given, and use it there.

Each gets a new environment, first with the oldest dependencies that it declares, then the newest.
With no arguments, use the fieldfit that is installed.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from importlib import metadata
from pathlib import Path

# The last words of each notice, which show that it is whole.
NOTICES = {
    "LICENSE": "POSSIBILITY OF SUCH DAMAGE.",
    "Eigen.txt": "http://mozilla.org/MPL/2.0/.",
    "pocketfft.txt": "POSSIBILITY OF SUCH DAMAGE.",
    "pybind11.txt": "POSSIBILITY OF SUCH DAMAGE.",
}


def use_installed() -> None:
    """The main job, by library and by command, and the files that must come with the package."""
    import numpy as np
    import scipy

    import fieldfit as ff

    assert Path(ff.__file__).is_relative_to(sys.prefix), ff.__file__
    assert ff.__version__ == metadata.version("fieldfit")
    for name, ending in NOTICES.items():
        notice = metadata.distribution("fieldfit").read_text(f"licenses/{name}") or ""
        assert "Copyright" in notice, name
        assert ending in notice, name
        assert "#include" not in notice, name

    truth = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3}, ma={(1, 1): 0.2})
    fitted = ff.fit(ff.simulate(truth, (256, 256), rng=0), truth)
    assert fitted.converged
    for name, value in truth.params.items():
        assert abs(fitted.params[name] - value) < 4 * fitted.bse[name] < 0.05, name
    demo = subprocess.check_output([Path(sys.executable).with_name("fieldfit"), "demo"], text=True)
    assert "Log-likelihood" in demo
    print(f"Works with NumPy {np.__version__} and SciPy {scipy.__version__}.", flush=True)


def try_source(source: str) -> None:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    newest = project["project"]["dependencies"]
    oldest = [requirement.replace(">=", "==") for requirement in newest]
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    print(f"Installing {source}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "bin", "python")
        for requirements in ([source, *oldest], ["--upgrade", *newest]):
            pip = [python, "-m", "pip", "install", "--quiet", "--no-compile"]
            subprocess.run([*pip, *requirements], env=clean, check=True)
            subprocess.run([python, Path(__file__).resolve()], cwd=folder, env=clean, check=True)


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        try_source(argument)
    if len(sys.argv) == 1:
        use_installed()
