import gzip
import io
import re
import struct
import sys
import zipfile
import zlib

import imagecodecs
import netCDF4
import numpy as np
import openpyxl
import pytest
import tifffile
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from fieldfit import DataError, LimitError
from fieldfit._io import read_grid
from fieldfit._io.tables import text

STORED = np.array([[3, 8, -9999], [250, 0, 17]], np.int16)
FIELD = np.where(STORED == -9999, np.nan, STORED)
GREY = np.array([[3, 8, 99], [250, 0, 17]], np.uint8)


@pytest.fixture
def path(tmp_path):
    """No suffix, since a format is told from the content."""
    return tmp_path / "field"


def save(path, function, *args, **arrays):
    with path.open("wb") as file:
        function(file, *args, **arrays)
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_npy(path):
    save(path, np.save, np.asfortranarray(STORED.astype(">i4")))
    assert_array_equal(read_grid(path, missing=-9999).values, FIELD, strict=True)


def test_a_large_npy_is_mapped(path):
    np.lib.format.open_memmap(path, "w+", np.float32, (2048, 2048))[5, 7] = 3
    grid = read_grid(path)
    assert isinstance(grid.values, np.memmap)
    assert np.shares_memory(np.asarray(grid), grid.values)
    assert (grid[5, 7], grid.values.flags.writeable) == (3, False)


@pytest.mark.parametrize("function", [np.save, np.savez])
@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}]), "never unpickled"),
        (np.ones(3, complex), "complex"),
        (np.ones((1,) * 5), "5 dimensions"),
        (np.ones((0, 3)), "no values"),
    ],
)
def test_arrays_that_are_no_field(path, function, array, message):
    with pytest.raises(DataError, match=message):
        read_grid(save(path, function, array), value="arr_0" if function is np.savez else None)


def test_npz(path):
    save(path, np.savez, x=np.arange(3), height=FIELD, soil=np.array([["a", "b", ""]] * 2))
    grid = read_grid(path)
    assert_array_equal(grid, FIELD)
    assert grid["soil"][0].tolist() == ["a", "b", None]
    save(path, np.savez_compressed, a=GREY, b=FIELD)
    with pytest.raises(DataError, match="Several arrays"):
        read_grid(path)
    assert_array_equal(read_grid(path, value="B")["a"], GREY)


def test_excel_long_table(path):
    rows = [["Trial"], [], [None, "Row", "Col", "Gen", "Yield"], [None, 1, 1, 'a"\nb', 1.234]]
    rows += [[None, 1, 2, "c"], [None, 2, 1, "c", "#N/A"], [None, 2, 2, "c", " 987 "]]
    grid = read_grid(workbook(path, notes=[["Sown in May"]], data=rows))
    assert_array_equal(grid, [[1.234, np.nan], [np.nan, 987]])
    assert grid["gen"].tolist() == [['a" b', "c"], ["c", "c"]]
    with pytest.raises(DataError, match="'lost' at row 8, column 5"):
        read_grid(workbook(path, data=[*rows, [None, 3, 1, "c", "lost"]]))


def test_excel_matrix_and_sheets(path):
    matrix = [["Heights"], [None, None, 1, 2, 3], [None, 1, 3, 8], [None, 2, 250, 0, 17]]
    workbook(path, first=[[1.5]], second=matrix)
    with pytest.raises(DataError, match=r"Several sheets.*sheet="):
        read_grid(path)
    assert_array_equal(read_grid(path, sheet="Second"), FIELD)


def test_excel_formulas(path):
    workbook(path, data=[[4, "=A1*2"], [7, 9]])
    with pytest.raises(DataError, match="formula in B1"):
        read_grid(path)
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>8</v>", old.read(name)))
    assert read_grid(path).values.tolist() == [[4, 8], [7, 9]]


def test_a_stray_cell_far_out_in_a_worksheet_is_refused(path):
    rows = [[4.5, 7]] * 1000 + [{"XFD": 1}]
    with pytest.raises(LimitError, match="stray"):
        read_grid(workbook(path, data=rows))


@pytest.mark.parametrize(
    "content",
    [
        "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 50\ncellsize 10\n3 8 -9999\n250 0 17\n",
        "NROWS 2\r\nNCOLS 3\r\nXLLCENTER 105,0\r\nYLLCENTER 55\r\nDX 10\r\nDY 10\r\n"
        "NODATA_VALUE -1\r\n 3,0 8\r\n-1 250 0 17",
        "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 50\ncellsize 10\n"
        "NODATA_value -3.4028234663852886e+38\n3 8 -3.402823e+38\n250 0 17\n",
    ],
)
def test_esri(write, content):
    grid = read_grid(write(content))
    assert_array_equal(grid, FIELD)
    assert (grid.coords["y"].tolist(), grid.coords["x"].tolist()) == ([65, 55], [105, 115, 125])
    with pytest.raises(DataError, match="6 values, but 7"):
        read_grid(write(content + " 1"))


@pytest.mark.parametrize(("raster_type", "x"), [(1, [105, 115, 125]), (2, [100, 110, 120])])
def test_geotiff(path, raster_type, x):
    metadata = (
        '<GDALMetadata><Item name="SCALE" sample="0" role="scale">0.5</Item>'
        '<Item name="OFFSET" sample="0" role="offset">-2</Item></GDALMetadata>'
    )
    tags = [
        (33550, "d", 3, (10, 20, 0)),
        (33922, "d", 6, (0, 0, 0, 100, 500, 0)),
        (34735, "H", 8, (1, 1, 0, 1, 1025, 0, 1, raster_type)),
        (42112, "s", 0, metadata),
        (42113, "s", 0, "-9999"),
    ]
    tifffile.imwrite(path, STORED, extratags=tags, compression="lzw", metadata=None)
    grid = read_grid(path)
    assert_array_equal(grid, FIELD / 2 - 2)
    assert grid.coords["x"].tolist() == x
    assert grid.coords["y"].tolist() == ([490, 470] if raster_type == 1 else [500, 480])


@pytest.mark.parametrize(
    ("code", "written"), [(-9999.9, "-9999.9"), (np.finfo("f4").min, "-3.40282e+38")]
)
def test_no_data_codes_that_were_rounded(path, code, written):
    stored = np.nan_to_num(FIELD, nan=code).astype("f4")
    tifffile.imwrite(path, stored, extratags=[(42113, "s", 0, written)])
    assert_array_equal(read_grid(path), FIELD)


def test_tiff_mask_and_sidecar(path):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(GREY, metadata=None)
        tiff.write(GREY != 99, subfiletype=4, photometric="mask", metadata=None)
    assert_array_equal(read_grid(path), FIELD)
    tifffile.imwrite(path, GREY)
    path.with_name("field.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>9.9E+01</NoDataValue>'
        "<Scale>2</Scale></PAMRasterBand></PAMDataset>"
    )
    assert_array_equal(read_grid(path), 2 * FIELD)


@pytest.mark.parametrize(("layout", "axis"), [("contig", -1), ("separate", 0)])
def test_tiff_bands(path, layout, axis):
    bands = np.stack([GREY, GREY // 2], axis)
    tifffile.imwrite(path, bands, photometric="minisblack", planarconfig=layout, extrasamples=[0])
    with pytest.raises(DataError, match="Several bands"):
        read_grid(path)
    grid = read_grid(path, value=2)
    assert_array_equal(grid, GREY // 2)
    assert_array_equal(grid["1"], GREY)


@pytest.mark.parametrize("mode", ["L", "P", "RGB", "LA", "RGBA"])
def test_grey_png(path, mode):
    Image.fromarray(GREY).convert(mode).save(path, "png")
    assert_array_equal(read_grid(path), GREY)


def test_png_transparency_depth_and_colour(path):
    Image.fromarray(GREY).save(path, "png", transparency=99)
    assert_array_equal(read_grid(path), FIELD)
    deep = GREY.astype(np.uint16) * 257 + 1
    Image.fromarray(deep).save(path, "png")
    assert_array_equal(read_grid(path), deep)
    path.write_bytes(imagecodecs.png_encode(np.dstack([deep, deep // 2, deep // 3])))
    assert_array_equal(read_grid(path, value="green"), deep // 2)
    with pytest.raises(DataError, match="'red', 'green', 'blue'"):
        read_grid(path)


@pytest.mark.parametrize("model", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_netcdf(path, model):
    with netCDF4.Dataset(path, "w", format=model) as dataset:
        for name, length in {"time": 1, "lat": 2, "lon": 3, "two": 2}.items():
            dataset.createDimension(name, length)
        dataset.createVariable("lat", "f4", "lat")[:] = [51.5, 51]
        dataset.createVariable("lat_bounds", "f4", ("lat", "two"))
        dataset["lat"].bounds = "lat_bounds"
        variable = dataset.createVariable("sst", "i2", ("time", "lat", "lon"), fill_value=-9999)
        variable[:] = STORED
        variable.setncatts({"scale_factor": 0.1, "add_offset": 5.0, "valid_max": np.int16(200)})
    grid = read_grid(path)
    assert_allclose(grid, np.where(FIELD > 200, np.nan, FIELD / 10 + 5), rtol=1e-15)
    assert (grid.name, grid.coords["lat"].tolist()) == ("sst", [51.5, 51])


def test_netcdf_from_xarray(path):
    time = np.array(["2024-01-01", "2024-01-02"], "datetime64[ns]")
    axes = ("time", "x")
    dataset = xr.Dataset({"a": (axes, FIELD), "b": (axes, GREY)}, {"time": time, "x": [0, 1, 5]})
    dataset.to_netcdf(path)
    with pytest.raises(DataError, match="Several variables"):
        read_grid(path)
    with pytest.warns(UserWarning, match="'x' is uneven"):
        grid = read_grid(path, value="a")
    assert_array_equal(grid, FIELD)
    assert_array_equal(grid["b"], GREY)
    assert_array_equal(grid.coords["time"], time)


WRITERS = {
    "npy": lambda path, y: save(path, np.save, y),
    "npz": lambda path, y: save(path, np.savez, y),
    "tiff": tifffile.imwrite,
    "png": lambda path, y: Image.fromarray(y).save(path, "png"),
    "excel": lambda path, y: workbook(path, data=y.tolist()),
    "classic": lambda path, y: xr.DataArray(y * 1.0).to_netcdf(path, format="NETCDF3_CLASSIC"),
    "hdf5": lambda path, y: xr.DataArray(y).to_netcdf(path),
    "gzip": lambda path, y: path.write_bytes(gzip.compress(str(y.tolist()).encode())),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_half_a_file_is_refused(path, kind):
    WRITERS[kind](path, np.random.default_rng(0).integers(256, size=(30, 30), dtype=np.uint8))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(DataError):
        read_grid(path)


@pytest.mark.parametrize("kind", ["npy", "npz", "tiff", "png", "excel", "gzip"])
def test_damaged_files_give_only_our_errors(path, kind, capfd):
    WRITERS[kind](path, GREY)
    sound, rng, refused = np.fromfile(path, np.uint8), np.random.default_rng(0), 0
    for _ in range(30):
        damaged = sound.copy()
        damaged[rng.integers(8, len(sound), 2)] = rng.integers(256, size=2)
        damaged.tofile(path)
        try:
            read_grid(path)
        except (DataError, LimitError):
            refused += 1
    assert refused
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("kind", "module", "extra"),
    [
        ("tiff", "tifffile", "raster"),
        ("png", "imagecodecs", "raster"),
        ("excel", "openpyxl", "excel"),
        ("hdf5", "netCDF4", "netcdf"),
    ],
)
def test_a_missing_extra_names_its_install_command(path, monkeypatch, kind, module, extra):
    WRITERS[kind](path, GREY)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'pip install "fieldfit\[{extra}\]"'):
        read_grid(path)


def test_headers_that_claim_a_trillion_cells(path, write):
    header = b"IHDR" + struct.pack(">IIBBBBB", 10**6, 10**6, 8, 0, 0, 0, 0)
    png = b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header))
    with netCDF4.Dataset(path, "w") as dataset:
        axes = [dataset.createDimension(name, 10**6) for name in "yx"]
        dataset.createVariable("v", "f4", axes, chunksizes=(10, 10))
    for content in (png, "ncols 1000000\nnrows 1000000\ncellsize 1\n1\n", path.read_bytes()):
        with pytest.raises(LimitError, match="1,000,000 x 1,000,000"):
            read_grid(write(content))
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    with pytest.raises(DataError, match="too short"):
        read_grid(save(path, np.lib.format.write_array_header_1_0, claim))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_limit_on_text(write, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 1000)
    with pytest.raises(LimitError, match="1,000 bytes"):
        read_grid(write(pack(b"4,7\n" * 300)))


def test_sources_that_are_no_file(tmp_path, write):
    with pytest.raises(FileNotFoundError, match="no such file"):
        read_grid(tmp_path / "absent.csv")
    for source, message in [
        ("a\0b", "no such file"),
        (tmp_path, "folder"),
        (FIELD, "field as it is"),
    ]:
        with pytest.raises(DataError, match=message):
            read_grid(source)
    with pytest.raises(DataError, match=r"old \.xls"):
        read_grid(write(b"\xd0\xcf\x11\xe0"))
