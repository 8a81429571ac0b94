import csv
import gzip
import re
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fieldfit import DataError, LimitError, ModelError
from fieldfit._io import read_grid

CLEAN = "row,col,gen,yield\n1,1,Aé,4.5\n1,2,B,3\n1,3,Aé,\n2,1,B,5.25\n2,2,C d,-1.5\n2,3,B,7\n"
FIELD = [[4.5, 3, np.nan], [5.25, -1.5, 7]]
GEN = [["Aé", "B", "Aé"], ["B", "C d", "B"]]


def by_line(change):
    """A variant in which line i, with the header as line 0, has the cells ``change(i, cells)``."""

    def variant(text):
        rows = (change(i, line.split(",")) for i, line in enumerate(text.splitlines()))
        return "".join(",".join(row) + "\n" for row in rows)

    return variant


def quoted(text):
    return by_line(lambda i, cells: [f'"{cell}"' for cell in cells])(text)


def reversed_rows(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1]])


VARIANTS = {
    "clean": lambda t: t,
    **{
        encoding: lambda t, encoding=encoding: t.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "gzip": lambda t: gzip.compress(t.encode()),
    "CR LF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "CR CR LF": lambda t: t.replace("\n", "\r\r\n") + "\x1a",
    "tabs": lambda t: t.replace(",", "\t"),
    "bars": lambda t: t.replace(",", " | "),
    "spaces": lambda t: quoted(t).replace(",", "  "),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda t: t.replace(",", "\t").replace(".", ","),
    "quoted": quoted,
    "quoted decimal commas": lambda t: quoted(t).replace(".", ","),
    "declared separator": lambda t: "sep=;\n" + t.replace(",", ";"),
    "header in capitals": by_line(lambda i, c: c if i else [f" {x.upper()}\xa0" for x in c]),
    "header as a comment": lambda t: "# " + t,
    "title": lambda t: "Trial 7; wheat, 2024\nPlots,6\n\n" + t,
    "title that names the axes": lambda t: "By,row,col\n" + t,
    "empty rows": lambda t: t.replace("\n2,1,", "\n\n,,,\n \n2,1,") + ",,,\n\n",
    "empty columns": by_line(lambda i, c: ["", *c, ""]),
    "separator after each record": by_line(lambda i, c: [*c, ""] if i else c),
    "write.csv": by_line(lambda i, c: [f'"{i or ""}"', *c]),
    "write.table": by_line(lambda i, c: [f'"{i}"', *c] if i else c),
    "saved twice by pandas": by_line(lambda i, c: [str(i or "Unnamed: 0"), *c]),
    "columns reversed": by_line(lambda i, c: c[::-1]),
    "rows reversed": reversed_rows,
    "metres": by_line(
        lambda i, c: [str(5e6 + 2.4 * int(c[0])), f"{int(c[1]) / 3:.2f}", *c[2:]] if i else c
    ),
    "x and y": by_line(lambda i, c: [c[0] + "0", c[1] + "0", *c[2:]] if i else ["Y", "X", *c[2:]]),
    "labels": by_line(lambda i, c: [f"R{c[0]}", chr(64 + int(c[1])), *c[2:]] if i else c),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_give_the_same_grid(write, variant):
    grid = read_grid(write(VARIANTS[variant](CLEAN)))
    assert_array_equal(grid, FIELD)
    assert grid["gen"].tolist() == GEN


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("mercer_hall", "straw"),
        ("mercer_hall_grain_cc0", "grain"),
        ("stroup_nin", "yield"),
        ("wiebe_wheat", "yield"),
        ("kempton_barley", "yield"),
        ("kalamkar_wheat", "yield"),
        ("batchelor_oranges", "yield"),
    ],
)
def test_real_trials_in_every_variant(write, data_dir, name, value):
    text = (data_dir / f"{name}.csv").read_text()
    records = list(csv.DictReader(text.splitlines()))
    expected = np.full([max(int(r[axis]) for r in records) for axis in ("row", "col")], np.nan)
    for record in records:
        expected[int(record["row"]) - 1, int(record["col"]) - 1] = float(record[value] or "nan")
    for label, variant in VARIANTS.items():
        assert_array_equal(read_grid(write(variant(text)), value=value), expected, label)


@pytest.mark.parametrize("gap", ["NA", "n/a", "NaN", "#N/A", ".", "-", "*", "?", "NULL", "missing"])
def test_spellings_of_missing(write, gap):
    assert_array_equal(read_grid(write(CLEAN.replace("Aé,\n", f"Aé,{gap}\n"))), FIELD)


def test_other_missing_codes(write):
    path = write(CLEAN.replace("Aé,\n", "Aé,-9999.0\n"))
    with pytest.warns(UserWarning, match="line 4.*missing=-9999"):
        read_grid(path)
    assert_array_equal(read_grid(path, missing=-9999), FIELD)
    assert_array_equal(read_grid(write(CLEAN.replace(",\n", ",lost\n")), missing="lost"), FIELD)


@pytest.mark.parametrize(("encoding", "label"), [("cp1251", "Сорт"), ("cp932", "表ソ")])
def test_a_code_page_matters_only_to_labels(write, encoding, label):
    path = write(CLEAN.replace("Aé", label), encoding)
    grid = read_grid(path)
    assert_array_equal(grid, FIELD)
    with pytest.warns(UserWarning, match="line 2.*encoding="):
        grid["gen"]
    assert read_grid(path, encoding=encoding)["gen"][0, 0] == label


def test_a_stray_byte_in_utf8_leaves_one_label(write):
    text = CLEAN.replace("Aé", "Éé").encode().replace("É".encode(), b"\xc9", 1)
    with pytest.warns(UserWarning, match="line 2"):
        assert read_grid(write(text))["gen"][0].tolist() == ["Éé", "B", "Éé"]


def test_ditto_marks_do_not_swallow_a_record_silently(write):
    with pytest.warns(UserWarning, match="quotation mark on line 3"):
        read_grid(write('row,col,g,v\n1,1,a,4\n1,2,",5\n1,3,",6\n'))


def test_absent_plots_and_rows_are_gaps(write):
    grid = read_grid(write("row,col,n,t,v\n10,1,0,None,1\n20,2,5,Na,2\n40,1,NA,NA,3\n"), value="v")
    nan = np.nan
    assert_array_equal(grid, [[1, nan], [nan, 2], [nan, nan], [3, nan]])
    assert_array_equal(grid["n"], [[0, nan], [nan, 5], [nan, nan], [nan, nan]])
    assert grid["t"].tolist() == [["None", None], [None, "Na"], [None, None], [None, None]]
    assert grid.coords["row"].tolist() == [10, 20, 30, 40]


def test_spacing(write):
    path = write("row,col,v\n1,1,1\n3,1,2\n5,1,3\n")
    with pytest.warns(UserWarning, match="spacing=1"):
        assert read_grid(path).shape == (3, 1)
    assert read_grid(path, spacing=1).shape == (5, 1)
    with pytest.warns(UserWarning, match="line 5"):
        read_grid(write("row,col,v\n1,1,1\n2,1,2\n3,1,3\n40,1,4\n"))
    noisy = f"row,col,v\n0.3,1,1\n{0.1 + 0.2},2,2\n0.4,1,3\n"
    assert read_grid(write(noisy)).shape == (2, 2)


@pytest.mark.parametrize("step", [1, 3, 0.5])
def test_a_long_shuffled_table(write, step):
    rng = np.random.default_rng(0)
    y = rng.integers(100, size=(150, 120)).astype(float)
    y[7] = np.nan
    cells = rng.permutation(np.argwhere(np.isfinite(y))).tolist()
    text = "y,x,v\n" + "".join(f"{step * i - 20},{j},{y[i, j]}\n" for i, j in cells)
    assert_array_equal(read_grid(write(text)), y)


def test_other_dimensions_and_dates(write):
    path = write("day,r,c,v\n2024-01-31,1,1,1\n2024-02-29,1,2,2\n2024-04-30,2,1,3\n")
    grid = read_grid(path, index=["DAY", "r", "c"])
    assert grid.shape == (4, 2, 2)
    assert grid.values[3, 1, 0] == 3
    assert str(grid.coords["day"][2]) == "2024-03"
    assert_array_equal(read_grid(path, index="day", value="v"), [1, 2, np.nan, 3])
    assert_array_equal(read_grid(write("1 1 5\n2 1 6\n"), index=(2, 1)), [[5, 6]])


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1,234", "2,5"], None, [1.234, 2.5]),
        (["1,234", "2,345"], None, [1.234, 2.345]),
        (["1.234", "2.345"], None, [1.234, 2.345]),
        (["1.234,5", "1\u202f234,5"], None, [1234.5, 1234.5]),
        (["1,234.5", "−２.５"], None, [1234.5, -2.5]),
        (["1.023", "987"], ",", [1023, 987]),
        (["1,023", "987.5"], ".", [1023, 987.5]),
    ],
)
def test_ways_to_write_numbers(write, cells, decimal, expected):
    text = "row;col;v\n" + "".join(f"1;{i};{cell}\n" for i, cell in enumerate(cells))
    assert read_grid(write(text), decimal=decimal).values[0].tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "1,2,B,9\n", r"row = 1, col = 2\): line 3 and line 8"),
        (CLEAN.replace("5.25", "5.2x"), "'5.2x' at line 5, column 4 is not a number"),
        (CLEAN.replace("5.25", "inf"), "'inf' at line 5"),
        (CLEAN.replace("5.25", "#DIV/0!"), "line 5"),
        (CLEAN.replace("5.25", '"5.25'), "line 5"),
        (CLEAN.replace("5.25", "5,25"), "ragged: line 5 has 5 cells"),
        (CLEAN.replace(",5.25", ""), "ragged: line 5 has 3 cells"),
        (CLEAN.replace("5.25", '"5,25"'), "line 5.*different marks"),
        (CLEAN.replace("2,3,B", "2,4.5,B"), "uneven: 4.5 at line 7"),
        (CLEAN.replace("2,3,B", "2,2.5,B") + "2,4,B,1\n2,5,B,1\n", "uneven: 2.5 at line 7"),
        (CLEAN.replace("2,3,B", ",3,B"), "'row' is missing at line 7"),
        (CLEAN + "Total,,,18\n", "'Total' at line 8"),
        ("row,col,a,b\n1,1,2,3\n", "Several columns.*'a', 'b'.*value="),
        ("row,col,rep,v\n1,1,2,3.5 kg\n", "Several columns"),
        ("row,col,a,b\n1,1,x,y\n", "no column of numbers"),
        ("row,col,v\n1,1,NA\n", "holds no numbers"),
        (CLEAN + CLEAN, "line 8"),
        ("row,col,v\n", "no rows of data"),
        ("row,col,v,v\n1,1,2,x\n", "columns 3 and 4"),
        ("r,c,v\n1,1,2\n1,2,3\n", "no coordinate columns.*index="),
        ('row,col,v\n1,1,"1,023"\n1,2,987\n', "line 2.*thousands"),
        ("row;col;v\n1;1;1.023\n1;2;987\n", "line 2.*thousands"),
        ("", "no data"),
    ],
)
def test_faults_are_named(write, text, message):
    path = write(text)
    with pytest.raises(DataError, match=f"^{re.escape(str(path))}: .*{message}"):
        read_grid(path)


def test_a_fault_in_another_column_shows_when_it_is_used(write):
    grid = read_grid(write("row,col,v,h,g\n1,1,1,1.5,a\n1,2,2,2.5,A\n1,3,3,x,b\n"), value="v")
    with pytest.raises(DataError, match="'x' at line 4"):
        grid["h"]
    with pytest.warns(UserWarning, match="'a' at line 2.*'A' at line 3"):
        grid["g"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"value": "yeild"}, DataError, "Did you mean 'yield'"),
        ({"value": "gen"}, DataError, "line 2"),
        ({"value": "row"}, DataError, "is a coordinate"),
        ({"index": ["row", "plot"]}, DataError, "Unknown column 'plot'"),
        ({"index": ["row", "Row"]}, DataError, "twice"),
        ({"sheet": "a"}, DataError, "sheet= does not apply"),
        ({"spacing": 2}, DataError, "uneven"),
        ({"encoding": "ascii"}, DataError, "not valid ascii"),
        ({"index": list("abcde")}, ModelError, "limit is 4"),
        ({"spacing": [1, 1, 1]}, ModelError, "each of the 2 axes"),
        ({"spacing": 0}, ModelError, "greater than 0"),
        ({"encoding": "hex"}, ModelError, "Unknown encoding"),
        ({"value": ["yield"]}, ModelError, "text or a number"),
    ],
)
def test_bad_options(write, options, error, message):
    with pytest.raises(error, match=message):
        read_grid(write(CLEAN), **options)


@pytest.mark.parametrize("more", ["", "2,2,1\n"])
def test_a_trillion_cells_are_refused_in_little_memory(write, more):
    path = write(f"row,col,v\n1,1,1\n{more}1000000,1000000,2\n")
    tracemalloc.start()
    with pytest.raises(LimitError, match="1,000,000 x 1,000,000"):
        read_grid(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6
