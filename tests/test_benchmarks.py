"""The benchmark command and its page writer. No timing is asserted."""

import importlib
import subprocess
from pathlib import Path

import numpy as np
import pytest

import fieldfit as ff
from benchmarks import __main__ as command
from benchmarks import jobs
from benchmarks.harness import child, pages, plots
from benchmarks.harness.report import MISSED, Report
from benchmarks.papers.agreement import gaps
from benchmarks.sections import SECTIONS

PAGE = """Before.
<!-- benchmarks: a.one -->
Stale.
<!-- end -->
<!-- benchmarks: a.two -->
<!-- end -->
<!-- benchmarks: targets a -->
<!-- end -->
After.
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A folder with one page, and a function that runs the command with a section's code given."""
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs" / "page.md").write_text(PAGE)
    monkeypatch.setattr(command, "ROOT", tmp_path)
    monkeypatch.setattr(command, "SECTIONS", dict.fromkeys(["a.one", "a.two"], "jobs:section"))

    def run(section, *arguments):
        monkeypatch.setattr(jobs, "section", section, raising=False)
        return command.main(arguments), (tmp_path / "docs" / "page.md").read_text("utf-8")

    return run


def small_section(report):
    size = report.option("size", quick=1, full=2000)
    report.table("Sizes", ["Size", "Third"], [[size, size / 3]])
    report.target("Size", size, at_most=5)


def test_a_real_section_runs_and_writes_its_page(tmp_path):
    assert command.main(["papers.robinson-vidal-sanz", "--into", str(tmp_path)]) == 0
    page = (tmp_path / "docs" / "papers" / "tables.md").read_text("utf-8")
    assert "Table 2: d = 2, ρ = 0.05; 5 draws" in page
    assert pages.NOT_MEASURED in page


def test_each_section_keeps_the_others_tables(project):
    _, page = project(small_section, "--full", "a.one")
    assert "| 2,000 | 667 |" in page
    assert "Stale" not in page
    _, page = project(small_section, "--full", "a.two", "--set", "size=3")
    assert "| 2,000 | 667 |" in page
    assert "| 3 | 1 |" in page
    assert f"| Size | at most 5 | 2,000 | {MISSED} | `a.one` |" in page
    assert "| Size | at most 5 | 3 | met | `a.two` |" in page
    assert page.startswith("Before.\n")
    assert page.endswith("<!-- end -->\nAfter.\n")


def test_quick_mode_leaves_the_manual_alone(project, tmp_path):
    assert project(small_section) == (0, PAGE)
    assert "| 1 | 0.333 |" in (tmp_path / "build/benchmarks/docs/page.md").read_text("utf-8")


def test_a_missed_target_fails_only_a_check(project):
    assert project(small_section, "--full")[0] == 0
    assert project(small_section, "--full", "--check")[0] == 1
    assert project(small_section, "--check")[0] == 0


def test_an_unfinished_section_changes_nothing_and_can_resume(project):
    _, before = project(small_section, "--full")
    done = []

    def square(n):
        done.append(n)
        return n * n

    def section(report, error=None):
        report.note(f"Begun with {report.piece(square, 2)}.")
        if error:
            raise error
        report.note(f"Ended with {report.piece(square, 3)}.")

    with pytest.raises(KeyboardInterrupt):
        project(lambda report: section(report, KeyboardInterrupt), "--full", "a.one")
    assert project(lambda report: section(report, ValueError), "--full", "a.one") == (1, before)
    assert done == [2, 2]
    assert "Begun with 4.\n\nEnded with 9." in project(section, "--full", "a.one", "--resume")[1]
    assert done == [2, 2, 3]


def test_a_failed_write_leaves_the_old_page(project, tmp_path, monkeypatch):
    def half_write(path, content):
        path.write_text("Half")
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "write_bytes", half_write)
    with pytest.raises(KeyboardInterrupt):
        pages.write(tmp_path, tmp_path, command.SECTIONS)
    assert [path.read_text() for path in (tmp_path / "docs").iterdir()] == [PAGE]


def test_a_plot_is_drawn_and_redrawn_from_its_record(project, tmp_path):
    panel = plots.panel("Title", "x", "y", {"line": [(1, 2), (10, 20)]})
    _, page = project(lambda report: report.plot("line", "A line", panel), "--full", "a.one")
    assert "![A line](images/line.png)" in page
    picture = tmp_path / "docs" / "images" / "line.png"
    picture.unlink()
    assert project(None, "--redraw") == (0, page)
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "page", ["<!-- benchmarks: b -->\n<!-- end -->", PAGE.replace("Stale.\n<!-- end -->", "Prose.")]
)
def test_a_wrong_marker_is_refused(page):
    with pytest.raises(ValueError, match=r"not a section|has no"):
        pages.fill(page, {}, ["a.one", "a.two"])


@pytest.mark.parametrize("arguments", [["sped"], ["--set", "draws"]])
def test_wrong_arguments_are_refused(arguments):
    with pytest.raises(SystemExit, match="2"):
        command.main(arguments)


def test_verdicts(tmp_path):
    report = Report(full=False, settings={}, pieces=tmp_path)
    for value in (0.5, 1.5, 2.5, np.nan):
        report.target("Between", value, at_least=1, at_most=2)
    report.target("Above", np.nan, at_least=1)
    report.target("Too small a case", 0, at_least=1, full_only=True)
    verdicts = [target[-1] for target in report.record.targets]
    assert verdicts == [MISSED, "met", MISSED, MISSED, MISSED, "not judged"]


def test_gaps_between_like_studies_are_standard_normal():
    studies = np.random.default_rng(0).normal(3, 2, (1000, 300))
    scores = [gaps(x[:200], x[200:].mean(), x[200:].std(ddof=1), 100) for x in studies]
    np.testing.assert_allclose([np.mean(scores, 0), np.std(scores, 0) - 1], 0, atol=0.1)


def test_a_child_process_returns_its_figures_or_is_stopped():
    job = {"y": np.arange(5.0), "model": ff.ARMA({1: 0.5})}
    outcome = child.run(jobs.loglike, job)
    assert outcome.figures["llf"] == pytest.approx(ff.loglike(**job))
    assert outcome.peak >= outcome.before > 2**20
    with pytest.raises(subprocess.TimeoutExpired):
        child.run(jobs.loglike, job, limit=0)


@pytest.mark.parametrize("section", SECTIONS)
def test_every_section_exists(section):
    module, function = SECTIONS[section].split(":")
    assert callable(getattr(importlib.import_module(f"benchmarks.{module}"), function))


def test_the_manual_shows_the_recorded_figures():
    """If not, a block was edited by hand or merged badly: run ``python -m benchmarks --redraw``."""
    records = pages.load(child.ROOT, SECTIONS)
    for page in pages.marked(child.ROOT).values():
        assert pages.fill(page, records, SECTIONS) == page
