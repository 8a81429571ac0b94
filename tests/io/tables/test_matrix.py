import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from fieldfit import DataError
from fieldfit._io import read_grid, read_series, read_weights

FIELD = np.random.default_rng(0).normal(size=(6, 5)).round(2)
FIELD[0, 0] = FIELD[2, 4] = np.nan
V = [f"V{j}" for j in range(1, 6)]


def table(rows=None, columns=None, corner=None, values=FIELD, **options):
    frame = pd.DataFrame(values, rows, columns)
    options = {"index": rows is not None, "header": columns is not None} | options
    return frame.to_csv(index_label=corner, lineterminator="\n", **options)


LAYOUTS = {
    "bare": {"na_rep": "NA"},
    "gaps left empty": {},
    "pandas": {"rows": range(6), "columns": range(5)},
    "pandas without index": {"columns": range(5)},
    "pandas without header": {"rows": range(6)},
    "write.csv": {"rows": range(1, 7), "columns": V, "quoting": 2},
    "write.table": {"rows": range(1, 7), "columns": V, "corner": False},
    "V1": {"columns": V},
    "letters": {"rows": range(1, 7), "columns": list("ABCDE"), "corner": "Row"},
    "row labels": {"rows": [f"R{i}" for i in range(6)]},
    "row letters": {"rows": list("ABCDEF"), "columns": range(1, 6), "corner": "row"},
    "metres": {"rows": np.arange(6, 0, -1) * 2.5, "columns": range(5, 55, 10), "corner": "y/x"},
    "zero in the corner": {"rows": range(1, 7), "columns": range(1, 6), "corner": "0"},
    "names": {
        "rows": ["n", "ne", "e", "se", "s", "sw"],
        "columns": ["oak", "ash", "elm", "fir", "yew"],
    },
}


@pytest.mark.parametrize("title", ["", "Wheat, 1911\n\n", "# by plot\n"])
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), ("\t", ".")])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(write, layout, sep, decimal, title):
    text = title + table(sep=sep, decimal=decimal, **LAYOUTS[layout])
    assert_array_equal(read_grid(write(text)), FIELD)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("  1.5   2\n -3    nan\n", [[1.5, 2], [-3, np.nan]]),
        ("1,5 2,5\n3,5 4,5\n", [[1.5, 2.5], [3.5, 4.5]]),
        ("1, 2\n3, 4\n", [[1, 2], [3, 4]]),
        ("0,1,2,3,4\n5,6,7,8,9\n", np.arange(10).reshape(2, 5)),
        (",2,3\n4,5,6\n7,8,9\n", [[np.nan, 2, 3], [4, 5, 6], [7, 8, 9]]),
        ("4,5,7\n", [[4, 5, 7]]),
        ("A title\nheight\n4\nNA\n7\n", [4, np.nan, 7]),
        ('"","x"\n"1",4\n"2",7\n', [4, 7]),
        (",,\n,4,5,\n\n,7,9,\n,,,\n", [[4, 5], [7, 9]]),
        ("R1,,,\nR2,4,5,7\n", [[np.nan] * 3, [4, 5, 7]]),
    ],
)
def test_small_matrices(write, text, expected):
    assert_array_equal(read_grid(write(text)).values, np.array(expected, float), strict=True)


@pytest.mark.parametrize(("gap", "missing"), [("NA", None), ("*", None), ("dead", "dead")])
@pytest.mark.parametrize("sep", ";|\t ")
@pytest.mark.parametrize("width", [4, 900])
def test_marks_for_gaps_do_not_make_a_decimal_comma_the_separator(write, width, sep, gap, missing):
    values = np.full((4, width), np.nan)
    values[:, [0, -1]] = FIELD[2:, 1:3]
    path = write(table(values=values, sep=sep, decimal=",", na_rep=gap))
    assert_array_equal(read_grid(path, missing=missing, headings="none").values, values)


def test_columns_a_to_z_are_not_taken_for_x_and_y(write):
    values = np.random.default_rng(1).normal(size=(3, 26))
    letters = [chr(65 + j) for j in range(26)]
    assert_array_equal(read_grid(write(table(columns=letters, values=values))), values)


def test_headings_place_the_rows(write):
    order = [3, 0, 5, 1, 4]
    grid = read_grid(write(table([10 * i for i in order], V, values=FIELD[order])))
    assert_array_equal(grid, np.where(np.arange(6)[:, None] == 2, np.nan, FIELD))
    assert grid.coords["row"].tolist() == [0, 10, 20, 30, 40, 50]


def test_a_row_that_may_be_gaps_is_not_skipped_silently(write):
    with pytest.warns(UserWarning, match="empty line 2"):
        assert read_grid(write("4,5,\n,,\n7,,9\n")).shape == (2, 3)
    with pytest.warns(UserWarning, match="empty line 2"):
        assert read_grid(write("4\n\n7\n")).shape == (2,)


@pytest.mark.parametrize(
    ("text", "message", "options", "shape"),
    [
        ("1,2,3,4,5\n7,3,9,4,4\n", "headings or data", {"headings": "columns"}, (1, 5)),
        ("oak,ash\n1.5,2\n3,4\n", "headings='columns'", {"headings": "columns"}, (2, 2)),
        ("1,1,5\n1,2,3\n1,3,8\n2,1,4\n2,2,4\n2,3,1\n", "long table", {"index": (1, 2)}, (2, 3)),
        ("height\n4,5\n7,25\n", "decimal commas", {"decimal": ","}, (2,)),
    ],
)
def test_ambiguity_is_named_and_an_option_settles_it(write, text, message, options, shape):
    with pytest.raises(DataError, match=message):
        read_grid(write(text))
    assert read_grid(write(text), **options).shape == shape


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4,5\n6,7,8\n9,3,2\n", "line 1 has 2 cells"),
        ("4,5\n6,7,8\n9,3\n", "line 2 has 3 cells"),
        ("4,x\n6,7\n", "'x' at line 1, column 2"),
        ("x,5,9\n6,7,8\n3,1,5\n", "'x' at line 1, column 1"),
        (",V1,V2\nR1,4,5\nTotal,4,5\n", "'Total' at line 3"),
        (",V1,V2\n1,4,5\n2,4,5\n2,6,7\n", "line 3, column 1 and line 4, column 1 are the same"),
        ("#DIV/0!,5,9\n6,7,8\n3,1,5\n", "line 1, column 1"),
        ("4.5x,7,,,\n6,7,8,1,2\n", "line 1, column 1"),
        ("4.5x\n6\n3\n", "line 1"),
        ("height\n#REF!\n6\n3\n", "line 2"),
        ("NA,NA\nNA,NA\n", "no numbers"),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(DataError, match=message):
        read_grid(write(text))


def test_irish_wind(data_dir):
    wind, weights = (
        pd.read_csv(data_dir / name, index_col=0, dtype=str).map(float)
        for name in ("irish_wind.csv", "irish_wind_weights.csv")
    )
    series = read_series(data_dir / "irish_wind.csv")
    assert_array_equal(series, wind)
    assert series.coords["site"].tolist() == list(wind.columns)
    sites = sorted(wind.columns)
    found = read_weights(data_dir / "irish_wind_weights.csv", sites)
    assert_array_equal(found, weights.loc[sites, sites])


@pytest.mark.parametrize(
    ("text", "sites"),
    [
        ("DUB,VAL\n4,5\n7,9\n", ["DUB", "VAL"]),
        ("DUB,S1,S2\n4,5,1\n7,9,1\n", ["DUB", "S1", "S2"]),
        ("4,5\n7,9\n", ["1", "2"]),
        ("Year,101,205\n1990,4,5\n1991,7,9\n", ["101", "205"]),
        ("when,a1,b\n2024-01-02,7,9\n2024-01-01,4,5\n", ["a1", "b"]),
        ("a,b,Date\n4,5,2024-01-01\n7,9,2024-01-02\n", ["a", "b"]),
        ("date;a;b\n31.01.2024;4;5\n01.02.2024;7;9\n", ["a", "b"]),
    ],
)
def test_series(write, text, sites):
    series = read_series(write(text))
    assert series.values[:, :2].tolist() == [[4, 5], [7, 9]]
    assert series.coords["site"].tolist() == sites


@pytest.mark.parametrize(
    "text",
    ["0,1\n.5,0\n", "a,b\n0,1\n.5,0\n", "a,0,1\nb,.5,0\n", ",B,A\nA,1,0\nB,0,.5\n"],
)
def test_weights(write, text):
    assert read_weights(write(text), ["a", "b"]).values.tolist() == [[0, 1], [0.5, 0]]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_series, "year,month,a\n1990,1,4\n1990,2,5\n", "'month' would be read as a site"),
        (read_series, "t,a,b\n2,4,5\n1,7,9\n", "line 3.*Sort"),
        (read_series, "date,a\n,-\n2024-01-01,4\n2024-01-02,5\n", "line 2.*not a time"),
        (read_series, "a,a\n4,5\n", "2 sites are named 'a'"),
        (read_weights, "0,1,1\n1,0,1\n", "2 x 3"),
        (read_weights, ",a,b\na,0,1\nc,1,0\n", "Unknown site 'b'"),
    ],
)
def test_faults_in_tables_of_sites(write, read, text, message):
    with pytest.raises(DataError, match=message):
        read(write(text))


def test_a_skipped_time_in_a_series_is_reported(write):
    with pytest.warns(UserWarning, match="'year' is uneven: 1994 follows 1992"):
        read_series(write("year,a,b\n1990,4,5\n1991,7,9\n1992,1,3\n1994,2,8\n"))


@pytest.mark.parametrize(
    "form", ["{d}/{m}/2024", "{m}/{d}/2024", "{d:02}.{m:02}.2024", "2024/{m}/{d}"]
)
def test_dates_that_can_be_read_in_one_way_order_a_series(write, form):
    days = [form.format(m=m, d=d) for m, d in [(2, 2), (1, 31), (1, 30)]]
    series = read_series(write("date,a,b\n{},4,5\n{},7,9\n{},1,3\n".format(*days)))
    assert_array_equal(series.values[:, 0], [1, 7, np.nan, 4])
    assert str(series.coords["time"][0]) == "2024-01-30"


def test_dates_that_can_be_read_in_two_ways_are_not_guessed(write):
    with pytest.warns(UserWarning, match="not read as dates"):
        series = read_series(write("date,a,b\n03/02/2024,4,5\n01/02/2024,7,9\n"))
    assert series.values[:, 0].tolist() == [4, 7]


def test_a_row_of_units_under_labelled_columns_is_refused(write):
    with pytest.raises(DataError, match="heading at line 2, column 1 is missing"):
        read_grid(write(",V1,V2\n,-,-\nR1,3.5,4.5\nR2,2.5,1.5\nR3,5.5,6.5\n"))


def test_weights_with_one_row_too_many_are_refused_for_their_shape(write):
    with pytest.raises(DataError, match="3 x 2"):
        read_weights(write("code,a,b\na,0,1\nb,1,0\nTotal,1,1\n"))
