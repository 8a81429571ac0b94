import warnings

import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

from fieldfit import DataError, LimitError
from fieldfit._io import read_grid, read_series, read_weights

NUMBERS = st.floats(-1e300, 1e300).filter(lambda x: not -1e5 < x <= -99)  # no codes for gaps


def fields(min_dims=2, max_dims=2):
    shapes = array_shapes(min_dims=min_dims, max_dims=max_dims, min_side=2, max_side=4)
    values = arrays(float, shapes, elements=NUMBERS | st.just(np.nan))
    return values.filter(lambda y: not np.isnan(y).all())


DIALECTS = st.fixed_dictionaries(
    {
        "sep": st.sampled_from(",;\t|"),
        "decimal": st.sampled_from(".,"),
        "float_format": st.just("%.17e"),
        "na_rep": st.sampled_from(["NA", "nan", "*"]),
        "lineterminator": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    }
)


@given(fields(1, 4), DIALECTS, st.floats(0.01, 1e3), st.floats(-1e6, 1e6), st.randoms())
def test_long_tables_round_trip(write, y, dialect, step, origin, random):
    axes = list("abcd"[: y.ndim])
    coordinates = origin + step * np.indices(y.shape).reshape(y.ndim, -1)
    order = random.sample(range(y.size), y.size)
    frame = pd.DataFrame(coordinates.T, columns=axes).assign(v=y.ravel()).iloc[order]
    frame.to_csv(path := write(""), **dialect)
    spacing = step if y.size == 2 else None
    for source in (path, frame):
        assert_array_equal(read_grid(source, index=axes, spacing=spacing).values, y, strict=True)


@given(fields(), DIALECTS, st.booleans())
def test_matrices_round_trip(write, y, dialect, headed):
    pd.DataFrame(y).to_csv(path := write(""), index=headed, header=headed, **dialect)
    assert_array_equal(read_grid(path, headings=None if headed else "none").values, y, strict=True)


@settings(max_examples=10)
@given(fields())
def test_other_formats_round_trip(tmp_path_factory, y):
    folder = tmp_path_factory.mktemp("formats")
    np.save(folder / "y.npy", y)
    np.savez(folder / "y.npz", y)
    tifffile.imwrite(folder / "y.tif", y)
    xr.DataArray(y).to_netcdf(folder / "y.nc")
    header = "nrows {}\nncols {}\ncellsize 1".format(*y.shape)
    np.savetxt(folder / "y.asc", np.nan_to_num(y, nan=-9999), header=header, comments="")
    for path in folder.iterdir():
        assert_array_equal(read_grid(path).values, y, path.name, strict=True)
    pd.DataFrame(y).to_excel(folder / "y.xlsx")
    assert_allclose(read_grid(folder / "y.xlsx"), y, rtol=1e-15)  # a workbook keeps 16 digits


STARTS = [
    b"",
    b"\xff\xfe",
    b"\x1f\x8b",
    b"\x93NUMPY\x01\0",
    b"PK\x03\x04",
    b"II*\0",
    b"row,col,v\n",
]
STARTS += [b"\x89PNG\r\n\x1a\n", b"\x89HDF\r\n\x1a\n", b"ncols 2\nnrows 1\ncellsize 1\n"]
WORDS = ["", "", "0", "1", "2", "3", "1.5", "1,5", "1.234", "1e308", "-1e308", "1e-320", "1e17"]
WORDS += [
    "NA",
    "row",
    "col",
    "A",
    "B",
    "V1",
    "V2",
    "date",
    "2024-01-31",
    "2024-02",
    '"',
    "#",
    "\xa0",
]
TABLES = st.builds(
    lambda rows, sep: "\n".join(map(sep.join, rows)).encode(),
    st.integers(1, 4).flatmap(
        lambda n: st.lists(st.lists(st.sampled_from(WORDS), min_size=n, max_size=n), max_size=6)
    ),
    st.sampled_from(",;\t "),
)


@pytest.mark.parametrize("read", [read_grid, read_series, read_weights])
@settings(max_examples=100)
@given(start=st.just(b"") | st.sampled_from(STARTS), rest=st.binary(max_size=60) | TABLES)
def test_any_bytes_give_a_grid_or_one_line_of_error(write, read, start, rest):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            grid = read(write(start + rest))
        except (DataError, LimitError) as error:
            message = str(error)
        else:
            message = repr(grid)
            assert tuple(map(len, grid.coords.values())) == grid.shape
    assert len(message.splitlines()) == 1
