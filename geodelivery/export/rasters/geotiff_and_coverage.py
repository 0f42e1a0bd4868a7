"""Rasters as GeoTIFFs, and as the gridded coverages of a GeoPackage. Their tags say what they hold."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.windows import Window

from geodelivery.export.files.provenance import MAKER
from geodelivery.export.rasters.ramps import heading_of
from geodelivery.geo.geopackage_database import RASTER_TAG, raster_mark

_TEXTS = ("title", "unit", "credit")
_NO_VALUE = -(2.0**127)
"""SQLite cannot name NaN as the mark for no value."""
_SET_NO_VALUE = "UPDATE gpkg_2d_gridded_coverage_ancillary SET data_null = ? WHERE tile_matrix_set_name = ?"
"""rasterio gives GDAL the mark before that row exists."""
_MOST_SAMPLED = 4_000_000
_TILE_CELLS = 256
_CACHE_BYTES = 64 * 2**20


def geotiff(raster: Any) -> bytes:
    """A raster as the bytes of a GeoTIFF.

    It is made in memory, since GDAL does not report a disk that fills while it closes a file.
    """
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff", **_profile(raster), nodata=np.nan, compress="deflate", interleave="band"
        ) as file:
            _describe(file, raster)
            file.update_tags(TIFFTAG_SOFTWARE=MAKER, TIFFTAG_COPYRIGHT=raster.credit)
            file.descriptions, file.units = raster.names, [raster.unit] * len(raster.names)
            file.write(raster.values)
        return memory.read()


def _profile(raster: Any) -> dict[str, Any]:
    size = dict(zip(("count", "height", "width"), raster.values.shape))
    return size | {"dtype": "float32", "crs": raster.crs.to_wkt(), "transform": raster.transform}


def _describe(file: Any, raster: Any) -> None:
    tags = {key.upper(): getattr(raster, key) for key in _TEXTS}
    file.update_tags(**tags, **{"CLASSES": json.dumps(raster.classes), RASTER_TAG: raster.name})
    for number, band in enumerate(raster.values, 1):
        file.update_tags(number, **_statistics(band))


def _statistics(band: np.ndarray) -> dict[str, float]:
    """A raster's exact statistics.

    A GIS stretches its colours by these. Its own estimate may see only cells with no value, and draw nothing.
    """
    sample = band.ravel()[:: 1 + band.size // _MOST_SAMPLED]
    known = sample[np.isfinite(sample)]
    if not len(known):
        return {}
    figures = {"MINIMUM": np.nanmin(band), "MAXIMUM": np.nanmax(band), "MEAN": known.mean(), "STDDEV": known.std()}
    return {f"STATISTICS_{name}": float(figure) for name, figure in figures.items()}


def write_coverage(raster: Any, path: Path, table: str) -> None:
    """Add a raster of one band to a GeoPackage, and make sure that it reads back."""
    options = {
        "APPEND_SUBDATASET": "YES",
        "RASTER_TABLE": table,
        "RASTER_DESCRIPTION": " ".join(filter(None, [f"{heading_of(raster)}.", raster.credit])),
        "FIELD_NAME": heading_of(raster),
        "QUANTITY_DEFINITION": raster_mark(table),
        "GRID_CELL_ENCODING": "grid-value-is-area",
    } | ({"UOM": raster.unit} if raster.unit else {})
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        with rasterio.open(path, "w", "GPKG", **_profile(raster), nodata=_NO_VALUE, **options) as file:
            _describe(file, raster)
            for window, values in _strips(raster):
                file.write(values, window=window)
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(_SET_NO_VALUE, (_NO_VALUE, table))
        with rasterio.open(path, TABLE=table) as file:
            if not all(np.array_equal(file.read(window=window), values) for window, values in _strips(raster)):
                raise rasterio.errors.RasterioIOError(f"the raster {table} is incomplete")


def _strips(raster: Any) -> Iterator[tuple[Window, np.ndarray]]:
    """Its values as they are stored, a row of tiles at a time, to spare the memory."""
    for first in range(0, raster.values.shape[1], _TILE_CELLS):
        values = raster.values[:, first : first + _TILE_CELLS].astype(np.float32)
        values[np.isnan(values)] = _NO_VALUE
        yield Window(0, first, values.shape[2], values.shape[1]), values


def read_coverage(path: Path, table: str) -> dict[str, Any]:
    """The fields of a `Raster` that we wrote."""
    with rasterio.open(path, TABLE=table) as file:
        tags = file.tags()
        name = tags.get(RASTER_TAG, table)
        values = file.read()
        values[values == _NO_VALUE] = np.nan
        fields = {"values": values, "names": [name], "transform": file.transform, "crs": CRS(file.crs.to_wkt())}
    texts = {key: tags.get(key.upper(), "") for key in _TEXTS}
    return fields | texts | {"name": name, "classes": tuple(json.loads(tags.get("CLASSES", "[]")))}
