"""Run fieldfit's benchmarks, print what they find, and write it into the manual.

Full mode rewrites the tables and plots of the chosen sections, and keeps the rest. Quick mode takes
smaller cases and fewer draws, and writes a copy of the pages under build/benchmarks.
"""

import argparse
import datetime
import importlib
import shutil
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path

import fieldfit as ff

from .harness import pages
from .harness.child import ROOT
from .harness.measure import foreign_cpu_seconds, machine, timed
from .harness.report import MISSED, Record, Report, Unavailable
from .sections import SECTIONS, WALL_CLOCK


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks", description=__doc__, epilog=f"Sections: {', '.join(SECTIONS)}."
    )
    add = parser.add_argument
    add("sections", nargs="*", help="a section, or a group such as speed; by default all")
    add("--full", action="store_true", help="the sizes and the draws that the manual reports")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="as in draws=1000")
    add("--into", type=Path, metavar="FOLDER", help="write the pages and the records there")
    add(
        "--resume", action="store_true", help="keep the finished parts of an interrupted simulation"
    )
    add("--check", action="store_true", help="fail on a missed target or a skipped section")
    add(
        "--redraw", action="store_true", help="measure nothing; rewrite the manual from its records"
    )
    options = parser.parse_intermixed_args(arguments)
    for name in options.sections:
        if not any(pages.within(section, [name]) for section in SECTIONS):
            parser.error(f"there is no section {name!r}; choose from {', '.join(SECTIONS)}")
    if not all("=" in setting for setting in options.set):
        parser.error("--set takes NAME=VALUE")
    return options


def measure(section: str, options: argparse.Namespace, root: Path) -> Record:
    module, function = SECTIONS[section].split(":")
    job = getattr(importlib.import_module(f".{module}", __package__), function)
    settings = dict(setting.split("=", 1) for setting in options.set)
    pieces = root / "build" / "unfinished" / section
    if not options.resume:
        shutil.rmtree(pieces, ignore_errors=True)
    report = Report(full=options.full, settings=settings, pieces=pieces)
    foreign = foreign_cpu_seconds()
    seconds, _ = timed(lambda: job(report))
    load = (foreign_cpu_seconds() - foreign) / max(seconds, 1)
    if load > 0.25 and pages.within(section, WALL_CLOCK):
        report.note(f"*Other jobs kept {load:.1f} cores busy, so these times are unreliable.*")
    print(f"({seconds:.0f} s)\n")
    shutil.rmtree(pieces, ignore_errors=True)
    if unused := settings.keys() - report.overridden.keys():
        print(f"Options that this section does not have: {', '.join(sorted(unused))}.\n")
    # A folder's name says nothing to the manual's reader.
    changes = [f"{name}={v}" for name, v in report.overridden.items() if not Path(v).is_dir()]
    report.record.run = {
        "options": ", ".join(["full" if options.full else "quick", *changes]),
        "date": datetime.date.today().isoformat(),
        "version": ff.__version__,
        "machine": machine(),
    }
    return report.record


def summarise(records: pages.Records) -> None:
    summary = {
        "Targets": pages.targets(records, list(records)),
        "Headline": pages.headline(records),
    }
    for title, lines in summary.items():
        if lines:
            print(f"## {title}\n", *lines, "", sep="\n")


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(arguments)
    root = options.into or (ROOT if options.full or options.redraw else ROOT / "build/benchmarks")
    chosen = [name for name in SECTIONS if pages.within(name, options.sections or SECTIONS)]
    records, skipped, failed = {}, [], []
    if options.redraw:
        records = pages.load(root, chosen)
        pages.write(ROOT, root, SECTIONS, redraw=records.values())
    else:
        print(f"{machine()}; fieldfit {ff.__version__}\n")
        for section in chosen:
            print(f"## {section}\n", flush=True)
            try:
                records[section] = measure(section, options, root)
            except Unavailable as reason:
                print(f"Skipped: {reason}\n")
                skipped.append(section)
            except Exception:  # The other sections can still run, and this one keeps its record.
                traceback.print_exc()
                failed.append(section)
            else:
                pages.save(root, section, records[section])
                pages.write(ROOT, root, SECTIONS, redraw=[records[section]])

    summarise(records)
    if records:
        print(f"The pages are in {root / 'docs'}.")
    for outcome, sections in {"Skipped": skipped, "Failed": failed}.items():
        if sections:
            print(f"{outcome}: {', '.join(sections)}.", file=sys.stderr)
    missed = any(MISSED in target for record in records.values() for target in record.targets)
    return int(bool(failed or (options.check and (missed or skipped))))


if __name__ == "__main__":
    sys.exit(main())
