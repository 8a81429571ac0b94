"""Keeps each section's record, and fills the marked blocks of the manual from the records.

A block runs from ``<!-- benchmarks: NAME -->`` to ``<!-- end -->``. NAME is a section, or one of
``headline``, ``runs`` and ``targets GROUP...``, which draw on many sections.
"""

import json
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from . import plots
from .files import replace
from .report import MISSED, Record, table_lines

BLOCK = re.compile(r"(<!-- benchmarks: ([^>\n]+) -->\n)(?:(?!<!--).)*(<!-- end -->)", re.DOTALL)
NOT_MEASURED = "Not measured."
Records = Mapping[str, Record]


def save(root: Path, section: str, record: Record) -> None:
    content = json.dumps(vars(record), indent=1, ensure_ascii=False)
    replace(_record_path(root, section), f"{content}\n".encode())


def load(root: Path, sections: Iterable[str]) -> dict[str, Record]:
    """The records under ``root`` of those sections that have one."""
    paths = {name: _record_path(root, name) for name in sections}
    return {name: Record(**json.loads(p.read_bytes())) for name, p in paths.items() if p.exists()}


def within(section: str, groups: Iterable[str]) -> bool:
    return any(f"{section}.".startswith(f"{group}.") for group in groups)


def targets(records: Records, groups: Sequence[str]) -> list[str]:
    rows = [
        [*target, f"`{name}`"]
        for name, record in records.items()
        if within(name, groups)
        for target in record.targets
    ]
    if not rows:
        return []
    verdicts = [row[3] for row in rows]
    return [
        f"Targets met: {verdicts.count('met')}. Missed: {verdicts.count(MISSED)}.",
        "",
        *table_lines(["Figure", "Target", "Measured", "Result", "Section"], rows),
    ]


def headline(records: Records) -> list[str]:
    sentences = [sentence for record in records.values() for sentence in record.headlines]
    return [
        textwrap.fill(f"- {each}", 100, subsequent_indent="  ", break_on_hyphens=False)
        for each in sentences
    ]


def runs(records: Records) -> list[str]:
    """When and where each section ran. Each machine is described once."""
    machines = list(dict.fromkeys(record.run["machine"] for record in records.values()))
    rows = (
        [f"`{name}`", run["options"], run["date"], run["version"], number]
        for name, record in records.items()
        for run in [record.run]
        for number in [machines.index(run["machine"]) + 1]
    )
    return [
        *table_lines(["Section", "Options", "Date", "fieldfit", "Machine"], rows),
        "",
        *(f"{number}. {machine}" for number, machine in enumerate(machines, 1)),
    ]


def fill(page: str, records: Records, sections: Iterable[str]) -> str:
    """The page with every block rewritten."""

    def block(match: re.Match[str]) -> str:
        name, *groups = match[2].split()
        if name == "targets":
            lines = targets(records, groups)
        elif name in ("headline", "runs"):
            lines = headline(records) if name == "headline" else runs(records)
        elif name in sections:
            lines = records[name].lines if name in records else []
        else:
            raise ValueError(f"A page asks for {name!r}, which is not a section.")
        body = "\n".join(lines).strip() or NOT_MEASURED
        return f"{match[1]}\n{body}\n\n{match[3]}"

    filled, count = BLOCK.subn(block, page)
    if count != page.count("<!-- benchmarks:"):
        raise ValueError("A block of benchmarks has no <!-- end -->.")
    return filled


def marked(source: Path) -> dict[Path, str]:
    """The text of each page that has a block, by its path within ``source``."""
    paths = [*source.glob("README.md"), *sorted(source.glob("docs/**/*.md"))]
    pages = {path.relative_to(source): path.read_text("utf-8") for path in paths}
    return {path: page for path, page in pages.items() if "<!-- benchmarks:" in page}


def write(source: Path, root: Path, sections: Iterable[str], redraw: Iterable[Record] = ()) -> None:
    """Write the marked pages of ``source`` under ``root``, from the records kept there.

    Only the plots of the records in ``redraw`` are drawn again.
    """
    for record in redraw:
        for name, panels in record.plots.items():
            replace(root / "docs" / "images" / f"{name}.png", plots.png(panels))
    records = load(root, sections)
    for path, page in marked(source).items():
        replace(root / path, fill(page, records, sections).encode())


def _record_path(root: Path, section: str) -> Path:
    return root / "benchmarks" / "results" / f"{section}.json"
