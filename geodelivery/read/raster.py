"""The part of a raster that covers the study area, and what its bands hold."""

import datetime as dt
import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS
from rasterio.windows import Window

from geodelivery.model.errors import InputError
from geodelivery.model.geodata import Bounds, Grid
from geodelivery.read.crs import WGS84, parse_crs, transformer
from geodelivery.read.source import Source

MOST_CELLS = 4_000_000
"""A window with more cells is pooled into blocks as it is read."""

_CELLS_PER_READ = 4_000_000
_NO_REAL_VALUE = 1e30
_MEMBER_AXES = {"realization", "realisation", "member", "number", "ens", "ensemble", "ensemble_member"}
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}


@dataclass(frozen=True)
class Band:
    """One field in a file. `level` names its position on any axis that is neither time nor ensemble member."""

    dataset: str
    number: int
    variable: str = ""
    meaning: str = ""
    unit: str = ""
    time: float | None = None
    level: str = ""


@contextmanager
def opened(path: str, source: Source) -> Iterator[Any]:
    # GDAL's block cache would otherwise grow to a twentieth of the machine's memory.
    with rasterio.Env(GDAL_CACHEMAX=64 * 2**20, GDAL_PAM_ENABLED="YES"), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        try:
            with rasterio.open(path) as dataset:
                yield dataset
        except rasterio.errors.RasterioError as error:
            raise InputError(
                f"{source.label}: cannot be read as a raster ({error.__cause__ or error}). "
                "Give a GeoTIFF, GRIB2 or NetCDF file."
            ) from None


def list_bands(source: Source) -> list[Band]:
    with opened(str(source.file), source) as dataset:
        if dataset.count:
            return [_describe(dataset, str(source.file), number) for number in dataset.indexes]
        names = [name.rsplit(":", 1)[1] for name in dataset.subdatasets]
        parts = (
            [f'NETCDF:"{source.file}":{name}' for name in names] if dataset.driver == "netCDF" else dataset.subdatasets
        )
    bands = []
    for name, part in zip(names, parts):
        if not re.search(r"(_bnds|_bounds|^lat|^lon|^latitude|^longitude)$", name):
            with opened(part, source) as dataset:
                bands += [_describe(dataset, part, number) for number in dataset.indexes]
    if not bands:
        raise InputError(f"{source.label}: holds no raster. Give a file with a gridded variable.")
    return bands


def _describe(dataset: Any, path: str, number: int) -> Band:
    tags, unit = dataset.tags(number), dataset.units[number - 1] or ""
    if "GRIB_ELEMENT" in tags:
        time = float(tags["GRIB_VALID_TIME"].split()[0])
        # The comment tells apart probabilities of one quantity over different thresholds.
        level = f"{tags['GRIB_SHORT_NAME']} {tags['GRIB_COMMENT']}"
        return Band(
            path, number, tags["GRIB_ELEMENT"], tags["GRIB_COMMENT"], tags["GRIB_UNIT"].strip("[]"), time, level
        )
    if "NETCDF_VARNAME" not in tags:
        description = dataset.descriptions[number - 1] or ""
        unit = unit or tags.get("units", dataset.tags().get("units", ""))
        return Band(path, number, description, unit=unit, time=_iso_time(description))
    axes = {name.removeprefix("NETCDF_DIM_"): value for name, value in tags.items() if name.startswith("NETCDF_DIM_")}
    times = {name: _axis_time(value, dataset.tags().get(f"{name}#units", "")) for name, value in axes.items()}
    levels = [
        f"{name}={value}"
        for name, value in axes.items()
        if times[name] is None and name.lower() not in _MEMBER_AXES and not re.search("time|step", name.lower())
    ]
    # A time axis that cannot be dated still tells steps apart: its values stand in as times long past.
    undated = (float(value) for name, value in axes.items() if re.search("time|step", name.lower()))
    moment = next((time for time in times.values() if time is not None), next(undated, None))
    meaning = tags.get("standard_name", tags.get("long_name", ""))
    return Band(path, number, tags["NETCDF_VARNAME"], meaning, tags.get("units", unit), moment, " ".join(levels))


def _iso_time(text: str) -> float | None:
    try:
        moment = dt.datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp()


def _axis_time(value: str, units: str) -> float | None:
    since = re.match(r"(second|minute|hour|day)s? since (\d+)-(\d+)-(\d+)(?:[ t](\d+):(\d+))?", units.lower())
    if not since:
        return None
    year, month, day, hour, minute = (int(part or 0) for part in since.groups()[1:])
    epoch = dt.datetime(year, month, day, hour, minute, tzinfo=dt.UTC)
    return epoch.timestamp() + float(value) * _SECONDS[since[1]]


def read_grid(source: Source, band: Band, crs: CRS, bounds: Bounds, pool: Callable[..., Any] = np.max) -> Grid:
    """A band over the bounds, in its own CRS and cells, with NaN where it has no value or does not reach."""
    with opened(band.dataset, source) as dataset:
        own = _crs(dataset, source)
        transform, columns, rows = _window(dataset, own, crs, bounds)
        block = math.ceil(math.sqrt(len(columns) * len(rows) / MOST_CELLS))
        values = np.full((math.ceil(len(rows) / block), math.ceil(len(columns) / block)), np.nan, np.float32)
        columns = np.pad(columns, (0, values.shape[1] * block - len(columns)), mode="edge")
        rows = np.pad(rows, (0, values.shape[0] * block - len(rows)), mode="edge")
        step = max(1, _CELLS_PER_READ // (len(columns) * block))
        for first in range(0, len(values), step):
            cells = _cells(dataset, band.number, rows[first * block : (first + step) * block], columns)
            if cells is not None:
                values[first : first + step] = pool(cells.reshape(-1, block, values.shape[1], block), axis=(1, 3))
    return Grid(source.label, values, transform @ Affine.scale(block), own)


def _crs(dataset: Any, source: Source) -> CRS:
    if dataset.transform.is_identity:
        raise InputError(
            f"{source.label}: has no position on the Earth. Give a georeferenced raster on a regular grid."
        )
    if dataset.crs or source.crs:
        return parse_crs(dataset.crs.to_wkt() if dataset.crs else source.crs, source.label)
    if any(name.lower().startswith("lon") and "degree" in unit for name, unit in dataset.tags().items()):
        return WGS84
    raise InputError(
        f'{source.label}: has no CRS. State it, as in {{ path = "{source.file.name}", crs = "EPSG:4326" }}.'
    )


def _window(dataset: Any, own: CRS, crs: CRS, bounds: Bounds) -> tuple[Affine, np.ndarray, np.ndarray]:
    """The transform of the window, and the file's column and row for each of its own."""
    left, bottom, right, top = transformer(crs, own).transform_bounds(*bounds)
    if not np.isfinite([left, bottom, right, top]).all():
        return dataset.transform, np.array([-1]), np.array([-1])
    transform = dataset.transform
    if own.is_geographic:  # Turn a file that counts 0 to 360 to face the study area.
        right += 360 * (right < left)
        middle = (dataset.bounds.left + dataset.bounds.right) / 2
        transform = Affine.translation(360 * round(((left + right) / 2 - middle) / 360), 0) @ transform
    x, y = ~transform @ (np.array([left, left, right, right]), np.array([bottom, top, bottom, top]))
    columns, rows = (np.arange(math.floor(axis.min()) - 1, math.ceil(axis.max()) + 1) for axis in (x, y))
    transform @= Affine.translation(columns[0], rows[0])
    if own.is_geographic and dataset.width >= (around := round(360 / abs(transform.a))):
        columns %= around
    return transform, columns, rows


def _cells(dataset: Any, number: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray | None:
    """Values at rows by columns, which may lie outside the file. None if all do."""
    inside_rows = np.flatnonzero((rows >= 0) & (rows < dataset.height))
    inside_columns = np.flatnonzero((columns >= 0) & (columns < dataset.width))
    if not len(inside_rows) or not len(inside_columns):
        return None
    cells = np.full((len(rows), len(columns)), np.nan, np.float32)
    top, bottom = rows[inside_rows[[0, -1]]]
    for run in np.split(inside_columns, np.flatnonzero(np.diff(columns[inside_columns]) < 0) + 1):
        left, right = columns[run[[0, -1]]]
        part = dataset.read(number, window=Window(left, top, right - left + 1, bottom - top + 1), masked=True)
        with np.errstate(over="ignore"):
            part = part.astype(np.float32).filled(np.nan)
        cells[inside_rows[0] : inside_rows[-1] + 1, run[0] : run[-1] + 1] = part[rows[inside_rows] - top][
            :, columns[run] - left
        ]
    cells[np.abs(cells) > _NO_REAL_VALUE] = np.nan
    return cells * np.float32(dataset.scales[number - 1]) + np.float32(dataset.offsets[number - 1])
