import csv
import io
import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldfit import _core
from fieldfit._io.tables.sheet import Kind, Sheet

CELLS = st.text('ab1.,;"| \t\n\ré', max_size=6).map(str.strip)


@settings(max_examples=150)
@given(
    st.lists(st.lists(CELLS, min_size=1, max_size=4), max_size=5),
    st.sampled_from(",;|\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_cells_are_what_the_csv_module_wrote(rows, delimiter, quoting):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter, quoting=quoting).writerows(rows)
    sheet = Sheet(file.getvalue().encode(), delimiter)
    spans = zip(sheet.first, sheet.count, strict=True)
    assert [[sheet.text(first + i) for i in range(count)] for first, count in spans] == rows


@settings(max_examples=100)
@given(st.from_regex(r"[-+]?[0-9]{1,20}(\.[0-9]{1,20})?([eE][-+]?[0-9]{1,2})?", fullmatch=True))
def test_numbers_are_rounded_as_python_rounds_them(text):
    sheet = Sheet(f"{text};{text.replace('.', ',')}".encode(), ";")
    assert sheet.numbers[:2].tolist() == [float(text)] * 2


@pytest.mark.parametrize("text", ["1e", "e5", "-", "1.2.3", "1e999", "inf", "0x10", "1_0", "1,"])
def test_near_numbers_are_text(text):
    assert Sheet(text.encode(), ";").kinds[0] == Kind.TEXT


def test_lines_are_counted_through_quotes_and_every_line_end():
    assert Sheet(b'a\r\n"b\nc\r\nd",e\rf\n\ng', ",").lines.tolist() == [1, 2, 5, 6, 7]


@settings(max_examples=300)
@given(st.text('"1, \t\r\n\0', max_size=12), st.sampled_from(", \t"))
def test_the_bound_on_cells_holds(text, delimiter):
    sheet = Sheet(text.encode(), delimiter)
    cells, rows = _core.bound_cells(text.encode(), delimiter)
    assert sheet.count.sum() == len(sheet.kinds) - 1 <= cells
    assert len(sheet.first) <= rows


def test_the_bindings_check_their_arguments():
    with pytest.raises(ValueError, match="delimiter"):
        _core.split_cells(b"a", "\n")
    with pytest.raises(ValueError, match="shape"):
        _core.code_cells(b"a", np.zeros(3, np.uint32), 1)
    with pytest.raises(IndexError):
        _core.code_cells(b"a", np.array([[5, 9]], np.uint32), 1)
    with pytest.raises(ValueError, match="range"):
        _core.code_cells(b"a", np.array([[0, 1]], np.uint32), 0)


def test_many_long_numbers_are_correctly_rounded():
    rng = np.random.default_rng(0)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-20, 20, 3000)
    texts = [
        format(x, spec) for x in values.tolist() for spec in ("", ".15g", ".12f", ".18e", ".2f")
    ]
    sheet = Sheet("\n".join(texts).encode(), ",")
    assert sheet.numbers[:-1].tolist() == list(map(float, texts))


@pytest.mark.parametrize("step", [1, 3])
def test_codes_stand_for_texts_even_where_their_slots_collide(step):
    numbers = np.random.default_rng(0).integers(30_000, size=90_000)
    texts = [f"{'variety' * (n % 2)}{n}" for n in numbers.tolist()] + ["", "\0a", "a"]
    sheet = Sheet(",".join(texts).encode(), ",")
    texts = [sheet.raw(cell) for cell in range(0, len(texts), step)]
    codes, firsts = _core.code_cells(sheet.data, sheet.spans[:-1], step)
    assert [texts[i] for i in firsts] == list(dict.fromkeys(texts))
    assert [texts[i] for i in firsts[codes]] == texts


def test_dropping_repeats_loses_no_value():
    values = np.random.default_rng(0).integers(-20_000, 20_000, 200_000) / 4
    assert np.array_equal(np.unique(_core.drop_repeats(values)), np.unique(values))
    assert len(_core.drop_repeats(np.tile(np.arange(100.0), 100))) < 1000
    assert _core.drop_repeats(np.empty(0)).size == 0


def test_numbers_next_to_halfway_between_two_doubles_are_correctly_rounded():
    """Rounding these twice, first to 64 bits, would often give the wrong neighbour."""
    values = np.random.default_rng(0).uniform(1, 10, 3000).tolist()
    halves = [(Decimal(x) + Decimal(math.nextafter(x, 10))) / 2 for x in values]
    texts = [f"{half:.18f}{power}" for half in halves for power in ("", "e-9", "E+27")]
    sheet = Sheet("\n".join(texts).encode(), ",")
    assert sheet.numbers[:-1].tolist() == list(map(float, texts))
