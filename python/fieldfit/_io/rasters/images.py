"""GeoTIFF and PNG rasters."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ..._checks import import_extra
from ..._errors import DataError, warn
from ..._types import Array, BoolArray
from ..arrays import as_floats
from ..files import reading
from ..grid import Grid
from ..limits import check_cells, check_dimensions
from ..names import choose
from ..options import Options

_PIXEL_SCALE, _TIEPOINT, _TRANSFORMATION, _GEO_KEYS = 33550, 33922, 34264, 34735
_GDAL_METADATA, _GDAL_NO_DATA = 42112, 42113
_RASTER_TYPE, _PIXEL_IS_POINT = 1025, 2
_RGB, _YCBCR, _MASK, _ALPHA = 2, 6, 4, (1, 2)
_COLOURS = ("red", "green", "blue")


@dataclass
class _Band:
    name: str
    stored: NDArray[Any]
    no_data: float = np.nan
    scale: float = 1.0
    offset: float = 0.0

    def values(self, hidden: BoolArray | None, options: Options) -> Array:
        values = as_floats(self.stored, options, [self.no_data])
        if hidden is not None:
            values[..., hidden] = np.nan
        if (self.scale, self.offset) != (1, 0):
            values *= self.scale
            values += self.offset
        return values


def read_png(path: Path, options: Options) -> Grid:
    """The grey levels or one colour, as stored; transparent pixels are gaps."""
    options.allow("a PNG image", "value", "missing")
    codecs = import_extra("imagecodecs", "raster", "Reading a PNG image")
    with reading("PNG image"), _quiet("imagecodecs"):
        with path.open("rb") as file:
            width, height = struct.unpack(">16xII", file.read(24))
        check_cells((height, width))
        pixels = np.atleast_3d(codecs.png_decode(path.read_bytes()))
    layers = list(np.moveaxis(pixels, -1, 0))
    hidden = layers.pop() == 0 if len(layers) in (2, 4) else None
    return _band_grid(_name_bands(layers, colour=len(layers) == 3), hidden, None, options)


def read_tiff(path: Path, options: Options) -> Grid:
    """One band of the first image, with GDAL's no-data value, mask, scale and offset applied."""
    options.allow("a TIFF image", "value", "missing")
    tifffile = import_extra("tifffile", "raster", "Reading a TIFF image")
    with reading("TIFF image"), _quiet("tifffile"), tifffile.TiffFile(path) as tiff:
        series = tiff.series[0]
        page = series.keyframe
        check_cells(series.shape)
        pieces = zip(page.dataoffsets, page.databytecounts, strict=True)
        if max(map(sum, pieces), default=0) > path.stat().st_size:
            raise DataError("The file ends before its pixels do. Copy or save it again.")
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            import_extra("imagecodecs", "raster", "Reading this compressed TIFF image")
        pixels = series.asarray()
        layers = (
            list(np.moveaxis(pixels, series.axes.index("S"), 0)) if "S" in series.axes else [pixels]
        )
        check_dimensions(layers[0].shape)

        hidden = None
        if page.extrasamples and page.extrasamples[-1] in _ALPHA and len(layers) in (2, 4):
            hidden = layers.pop() == 0
        for other in tiff.pages:
            if getattr(other, "subfiletype", 0) == _MASK and other.shape == layers[0].shape:
                hidden = other.asarray() == 0
        bands = _name_bands(layers, colour=page.photometric in (_RGB, _YCBCR))
        _describe_bands(bands, page.tags, path.with_name(path.name + ".aux.xml"))
        coords = _map_coordinates(page.tags, layers[0].shape)
    return _band_grid(bands, hidden, coords, options)


def _name_bands(layers: list[NDArray[Any]], colour: bool) -> list[_Band]:
    names = [str(i + 1) for i in range(len(layers))]
    if colour and len(layers) == 3:
        grey = all(np.array_equal(layers[0], layer) for layer in layers[1:])
        names = names[:1] if grey else list(_COLOURS)
    return [_Band(name, layer) for name, layer in zip(names, layers, strict=False)]


def _band_grid(
    bands: list[_Band],
    hidden: BoolArray | None,
    coords: dict[str, Array] | None,
    options: Options,
) -> Grid:
    numbers = [str(i + 1) for i in range(len(bands))]
    names = [band.name for band in bands]
    names = names if len(set(names)) == len(names) else numbers
    known = numbers if options.value in numbers and options.value not in names else names
    chosen = choose(options.value, known, known, "band")
    loaders = {
        n: partial(band.values, hidden, options) for n, band in zip(names, bands, strict=True)
    }
    values = loaders.pop(names[chosen])()
    return Grid(values, coords, "value" if names == ["1"] else names[chosen], loaders)


def _describe_bands(bands: list[_Band], tags: Any, sidecar: Path) -> None:
    """Apply GDAL's two tags, and then the file that it keeps beside the image."""
    if no_data := tags.valueof(_GDAL_NO_DATA):
        for band in bands:
            band.no_data = float(no_data.replace(",", "."))
    facts = []  # (band counted from 0, role, text)
    if metadata := tags.valueof(_GDAL_METADATA):
        items = ElementTree.fromstring(metadata).iterfind("Item[@sample][@role]")
        facts += [(int(item.attrib["sample"]), item.attrib["role"], item.text) for item in items]
    if sidecar.is_file():
        for entry in ElementTree.parse(sidecar).iterfind("PAMRasterBand[@band]"):
            facts += [(int(entry.attrib["band"]) - 1, item.tag, item.text) for item in entry]
    numbers = {"scale": "scale", "offset": "offset", "nodatavalue": "no_data"}
    for sample, role, text in facts:
        if text and 0 <= sample < len(bands):
            if role.lower() == "description":
                bands[sample].name = text.strip()
            elif role.lower() in numbers:
                setattr(bands[sample], numbers[role.lower()], float(text))


def _map_coordinates(tags: Any, shape: tuple[int, ...]) -> dict[str, Array] | None:
    """The map coordinates of the pixels' centres, where each varies along one axis only."""
    scale, tiepoint, matrix = map(tags.valueof, (_PIXEL_SCALE, _TIEPOINT, _TRANSFORMATION))
    if len(shape) != 2:
        return None
    if scale is not None and tiepoint is not None:
        i, j, _, x, y = tiepoint[:5]
        dx, dy = scale[0], -scale[1]
        x, y = x - i * dx, y - j * dy
    elif matrix is not None:
        dx, turn_x, _, x, turn_y, dy, _, y = matrix[:8]
        if turn_x or turn_y:
            warn("The raster is rotated on the map, so its coordinates are rows and columns.")
            return None
    else:
        return None
    # After a header of four, each key is (id, tag that holds the value or 0, count, value).
    keys = np.reshape(tags.valueof(_GEO_KEYS, ()), (-1, 4))[1:].tolist()
    centre = 0.0 if [_RASTER_TYPE, 0, 1, _PIXEL_IS_POINT] in keys else 0.5
    return {
        "y": y + dy * (np.arange(shape[0]) + centre),
        "x": x + dx * (np.arange(shape[1]) + centre),
    }


@contextmanager
def _quiet(library: str) -> Iterator[None]:
    """Keep a library's log off standard error, unless the user has set logging up."""
    logger, handler = logging.getLogger(library), logging.NullHandler()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
