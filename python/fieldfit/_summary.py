"""A report that prints as text, and shows as HTML in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import zip_longest
from textwrap import fill
from unicodedata import category


class Summary(str):
    """A title, labelled facts, a table and notes. As a string, it is the text form."""

    _html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def build_summary(
    title: str,
    facts: Sequence[tuple[str, str]],
    table: Sequence[Sequence[str]],
    notes: Iterable[str] = (),
) -> Summary:
    """Lay out a report. ``table`` has its headings first, and its first column is aligned left."""
    title, notes = printable(title), [printable(note) for note in notes]
    table = [list(map(printable, row)) for row in table]
    half = (len(facts) + 1) // 2
    pairs = zip_longest(facts[:half], facts[half:], fillvalue=("", ""))
    fact_rows = [[*left, *right] for left, right in pairs]
    head, body = _align(fact_rows, "<><>"), _align(table, "<" + ">" * (len(table[0]) - 1))
    width = max(map(len, [*head, *body]))
    lines = [fill(title, max(width, 72)), "=" * width]
    if head:
        lines += [*head, "-" * width]
    lines += [*body, "=" * width, *(fill(note, max(width, 72)) for note in notes)]
    summary = Summary("\n".join(lines))
    summary._html = "".join(
        [
            f"<p><b>{escape(title)}</b></p>",
            _html_table([], fact_rows),
            _html_table(table[0], table[1:]),
            *(f"<p>{escape(note)}</p>" for note in notes),
        ]
    )
    return summary


def printable(text: str) -> str:
    """Text in which a user's line break or terminal code shows as its escape, and does nothing."""
    return "".join(c if c.isprintable() or category(c) == "Zs" else ascii(c)[1:-1] for c in text)


def _align(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def _html_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    head = row("th", headings) if headings else ""
    return f"<table>{head}{''.join(row('td', cells) for cells in rows)}</table>"
