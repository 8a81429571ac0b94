import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from fieldfit import DataError
from fieldfit._io import read_grid

FIELD = np.array([[4.5, np.nan], [3, 7]])


@pytest.fixture
def frame():
    return pd.DataFrame(
        {
            "Row": [20, 10, 20, 10],
            "Col": pd.Categorical([1, 1, 2, 2]),
            "gen": ["b", "a", None, "b"],
            "rep": pd.Categorical([1, 1, 2, 2]),
            "yield": pd.array([3, 4.5, 7, None], "Float64"),
        }
    )


def test_a_long_frame(frame):
    before = frame.copy()
    grid = read_grid(frame)
    pd.testing.assert_frame_equal(frame, before)
    frame.loc[0, "gen"] = "changed later"
    assert_array_equal(np.asarray(grid), FIELD, strict=True)
    assert grid["GEN"].tolist() == [["a", "b"], ["b", None]]
    assert grid["rep"].tolist() == [["1", "2"], ["1", "2"]]
    assert grid["row"].tolist() == [[10, 10], [20, 20]]
    assert (grid.name, grid.columns) == ("yield", ("gen", "rep"))
    assert "gen" in grid
    assert "block" not in grid
    with pytest.raises(DataError, match="Did you mean 'gen'"):
        grid["gne"]


def test_coordinates_in_the_index_and_numbers_as_text(frame):
    frame["yield"] = ["3", "4,5", " 7", "NA"]
    assert_array_equal(read_grid(frame.set_index(["Row", "Col"])), FIELD)


def test_faults_in_a_frame(frame):
    with pytest.raises(DataError, match="row 0 of the DataFrame and row 4"):
        read_grid(pd.concat([frame, frame]))
    with pytest.raises(DataError, match="'x' at row 2 of the DataFrame"):
        read_grid(frame.assign(v=[1, 2.5, "x", 4]), value="v")
    with pytest.raises(DataError, match="A matrix is a field as it is"):
        read_grid(pd.DataFrame(FIELD))


def test_outputs_get_the_labels_back(frame):
    grid = read_grid(frame)
    labelled = grid.to_xarray(2 * FIELD, name="twice")
    cell = labelled.sel(Row=20, Col=1)
    assert (labelled.name, cell.item(), cell["gen"].item()) == ("twice", 6, "b")
    assert grid.to_xarray(np.zeros((3, 2, 2))).dims == ("draw", "Row", "Col")
    table = grid.to_frame(twice=2 * FIELD)
    assert table.iloc[2].tolist() == [20, 1, "b", "1", 3, 6]
    assert_array_equal(read_grid(table, value="twice"), 2 * FIELD)
    with pytest.raises(DataError, match=r"shape \(3,\)"):
        grid.to_xarray(np.zeros(3))


def test_xarray_round_trip(frame):
    labelled = read_grid(frame).to_xarray()
    xr.testing.assert_identical(read_grid(labelled).to_xarray(), labelled)
    dataset = xr.Dataset({"a": labelled, "b": labelled.T + 1})
    assert_array_equal(read_grid(dataset, value="a")["b"], FIELD + 1)


def test_a_grid_pickles(frame):
    grid = pickle.loads(pickle.dumps(read_grid(frame)))
    assert_array_equal(grid, FIELD)
    assert grid["gen"][0, 0] == "a"


def test_text_is_read_without_any_extra(write):
    extras = {"pandas", "xarray", "openpyxl", "tifffile", "imagecodecs", "netCDF4", "scipy"}
    script = "import sys, fieldfit._io as io; io.read_grid(sys.argv[1]); print(*sys.modules)"
    path = write("row,col,v\n1,1,4\n")
    loaded = subprocess.check_output([sys.executable, "-c", script, path], text=True).split()
    assert "fieldfit" in loaded
    assert not extras.intersection(loaded)
