import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldfit import _core
from fieldfit._io.sheet import Kind, Sheet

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
        _core.code_cells(b"a", np.zeros(3, np.uint32))
    with pytest.raises(IndexError):
        _core.code_cells(b"a", np.array([[5, 9]], np.uint32))
