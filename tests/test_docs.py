"""Every example in the manual and in the docstrings runs, and prints what it shows.

A page's blocks share one namespace and one empty folder, from top to bottom. A ``python`` block is
run, a ``pycon`` block is a doctest, and in a ``console`` block each ``$ fieldfit`` command is run.
In expected output, ``...`` stands for any text.
"""

import contextlib
import doctest
import importlib
import io
import pkgutil
import re
import shlex
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import fieldfit as ff
from fieldfit._cli import main
from fieldfit._solvers.choose import SOLVERS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
DOCSTRINGS = [
    test
    for module in pkgutil.walk_packages(ff.__path__, "fieldfit.")
    if not module.name.startswith("fieldfit._core.")
    for test in doctest.DocTestFinder().find(
        importlib.import_module(module.name), globs={"ff": ff, "np": np}
    )
    if test.examples
]
BLOCK = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ fieldfit((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    if matplotlib := sys.modules.get("matplotlib"):
        matplotlib.use("agg")
    threads = ff.get_num_threads()
    yield
    ff.set_num_threads(threads)
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def run_doctest(test):
    report = io.StringIO()
    runner = doctest.DocTestRunner(verbose=False, optionflags=FLAGS)
    assert not runner.run(test, out=report.write, clear_globs=False).failed, report.getvalue()


def run_commands(text):
    for command, expected in COMMAND.findall(text):
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(out):
            main(shlex.split(command.replace("\\\n", "")))
        assert doctest.OutputChecker().check_output(expected, out.getvalue(), FLAGS), (
            f"fieldfit{command} printed:\n{out.getvalue()}"
        )


def run_page(text, name):
    names = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = block[2], textwrap.dedent(block[3])
        line = text.count("\n", 0, block.start(3))
        if language == "python":
            exec(compile("\n" * line + code, name, "exec"), names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, {}, name, name, line)
            test.globs = names
            run_doctest(test)
        elif language == "console":
            run_commands(code)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page):
    run_page(page.read_text("utf-8"), str(page))


@pytest.mark.parametrize("test", DOCSTRINGS, ids=lambda test: test.name)
def test_docstring(test):
    run_doctest(test)


def test_the_table_of_solvers_is_the_choosers():
    page = (ROOT / "docs/exact-likelihood.md").read_text("utf-8")
    section = page.split("\n## The solvers\n")[1].split("\n## ")[0]
    listed = re.findall(r"^\| `([^`]+)` \|", section, re.MULTILINE)
    assert sorted(listed) == sorted(solver.name for solver in SOLVERS)


@pytest.mark.parametrize(
    "page",
    [
        "```python\nx = 1\n```\n```python\nassert x == 2\n```\n",
        "```pycon\n>>> 1 + 1\n3\n```\n",
        "```console\n$ fieldfit demo\nsomething else\n```\n",
    ],
)
def test_a_wrong_example_is_caught(page):
    with pytest.raises(AssertionError):
        run_page(page, "wrong")
