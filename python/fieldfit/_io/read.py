"""The readers' entry points, which tell a file's format by its first bytes."""

import os
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from .._errors import DataError
from .files import opening, reading
from .grid import Grid
from .options import Options, check_options
from .rasters.esri import esri_grid, is_esri
from .rasters.images import read_png, read_tiff
from .rasters.netcdf import read_netcdf
from .rasters.npy import read_npy, read_npz
from .tables.excel import read_worksheet
from .tables.frames import frame_grid, xarray_grid
from .tables.sheet import Sheet
from .tables.sites import series_grid, weights_grid
from .tables.table import table_grid
from .tables.text import read_text, split_text

_SIGNATURES = {
    "npy": (b"\x93NUMPY",),
    "zip": (b"PK\x03\x04", b"PK\x05\x06"),
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "png": (b"\x89PNG\r\n\x1a\n",),
    "netcdf": (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n"),
    "xls": (b"\xd0\xcf\x11\xe0",),
}
_ARRAY_READERS: dict[str, Callable[[Path, Options], Grid]] = {
    "npy": read_npy,
    "npz": read_npz,
    "tiff": read_tiff,
    "png": read_png,
    "netcdf": read_netcdf,
}
_TABLE_OPTIONS = ("value", "index", "spacing", "headings", "missing", "decimal")


def read_grid(
    source: Any,
    *,
    value: str | int | None = None,
    index: str | Sequence[str | int] | None = None,
    spacing: float | Sequence[float] | None = None,
    headings: str | None = None,
    sheet: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Grid:
    r"""Read a field from a file or from a long DataFrame.

    Delimited text and Excel sheets may hold a matrix, with or without headings, or a long table
    with one record for each cell. The other formats are ``.npy``, ``.npz``, ESRI ASCII, GeoTIFF,
    PNG and NetCDF, whose no-data values, scale and offset are applied. Most files need no option;
    where one is ambiguous, the error names the option that settles it.

    Parameters
    ----------
    source : path, pandas.DataFrame, xarray.DataArray or xarray.Dataset
        A file's format is told from its content.
    value : str or int, optional
        The column, array, variable or band (counted from 1) that is the field. The default is
        the only one that holds numbers.
    index : str or sequence of str, optional
        The coordinate columns of a long table, one for each axis. The default is ``row`` and
        ``col``, or else ``northing`` and ``easting``, ``y`` and ``x``, or ``lat`` and ``lon``.
        Names match in any letter case. Without a header, columns are counted from 1.
    spacing : float or sequence of float, optional
        The distance between neighbours, in the units of the coordinates. The default is the
        smallest distance that occurs. Positions without a record are gaps.
    headings : {"none", "rows", "columns", "both"}, optional
        Says that the table is a matrix, and which headings it has.
    sheet : str, optional
        The worksheet. The default is the only one that holds numbers.
    missing : str, float or a sequence of them, optional
        More codes for a gap, such as ``-9999``, beside empty cells, ``NA`` and the like.
    decimal : {".", ","}, optional
        The decimal mark. The other one may then group thousands.
    encoding : str, optional
        The code page of text that is neither UTF-8 nor marked. Only names and labels need it.

    Returns
    -------
    Grid

    Raises
    ------
    DataError
        If the source is wrong or ambiguous. The message names the line and the cause.
    LimitError
        If it is too large.
    ImportError
        If the format needs an extra that is not installed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("Row;Col;Gen;Yield\n1;1;A;4,5\n1;2;B;3\n2;2;A;5,25\n")
    ...     grid = ff.read_grid(path)
    >>> grid.values
    array([[4.5 , 3.  ],
           [ nan, 5.25]])
    >>> grid["gen"].tolist()
    [['A', 'B'], [None, 'A']]
    """
    options = check_options(value, index, spacing, headings, sheet, missing, decimal, encoding)
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return frame_grid(source, options)
    if hasattr(source, "dims") and hasattr(source, "coords"):
        return xarray_grid(source, options)
    with _opening(source) as (path, kind):
        if kind in _ARRAY_READERS:
            return _ARRAY_READERS[kind](path, options)
        if kind == "excel":
            return table_grid(_read_sheet(path, kind, options), options)
        data = read_text(path, options.encoding)
        if is_esri(data):
            return esri_grid(data, options)
        options.allow("a text file", *_TABLE_OPTIONS, "encoding")
        return table_grid(split_text(data, options), options)


def read_series(source: Any, **given: Any) -> Grid:
    """A table with a column for each site and a row for each time, as ``(time, site)``.

    It takes the options ``headings``, ``sheet``, ``missing``, ``decimal`` and ``encoding``.
    """
    return _read_by_site(source, check_options(**given), series_grid)


def read_weights(source: Any, sites: Sequence[str] | None = None, **given: Any) -> Grid:
    """A square matrix of weights which, if it names its sites, is put in the order of ``sites``.

    It takes the options of `read_series`.
    """
    return _read_by_site(source, check_options(**given), partial(weights_grid, sites=sites))


def _read_by_site(source: Any, options: Options, lay_out: Callable[[Sheet, Options], Grid]) -> Grid:
    with _opening(source) as (path, kind):
        if kind in _ARRAY_READERS:
            return _ARRAY_READERS[kind](path, options)
        options.allow("a table by site", "headings", "sheet", "missing", "decimal", "encoding")
        return lay_out(_read_sheet(path, kind, options), options)


@contextmanager
def _opening(source: Any) -> Iterator[tuple[Path, str]]:
    """Give a file's full path and its format, and put its name in front of any error."""
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            f"The source must be a path or a long DataFrame, not {type(source).__name__}. "
            "An array is a field as it is."
        )
    with opening(source) as path:
        yield path, _format(path)


def _format(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(8)
    kind = next((kind for kind, marks in _SIGNATURES.items() if head.startswith(marks)), "text")
    if kind == "xls":
        raise DataError(
            "This is an old .xls workbook or one with a password. Save it as .xlsx or CSV."
        )
    if kind != "zip":
        return kind
    with reading("workbook or .npz file"), zipfile.ZipFile(path) as archive:
        members = archive.namelist()
    if "xl/workbook.xml" in members:
        return "excel"
    if any(member.endswith(".npy") for member in members):
        return "npz"
    raise DataError(
        "This archive is neither .xlsx nor .npz. Unpack it, or save it as one or as CSV."
    )


def _read_sheet(path: Path, kind: str, options: Options) -> Sheet:
    if kind == "excel":
        options.allow("a workbook", *_TABLE_OPTIONS, "sheet")
        return read_worksheet(path, options)
    options.allow("a text file", *_TABLE_OPTIONS, "encoding")
    return split_text(read_text(path, options.encoding), options)
