"""The bands of a GeoTIFF, or of any other raster that GDAL reads."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.windows import Window

from geodelivery.errors import InputError
from geodelivery.geo.geopackage_database import RASTER_TAG
from geodelivery.read.crs import parse_crs
from geodelivery.read.gdal_offline import NO_WEB, refuse_remote_sources, without_proxy_exceptions
from geodelivery.read.input_source import Source
from geodelivery.read.rasters.band_record import REGRID, Band, Lattice, Position
from geodelivery.read.rasters.netcdf_axes import Axes, Axis, iso_time

_MEMBER = re.compile(r"(?<![a-z])(?:member|mem|ens|ensemble|reali[sz]ation|perturbation)[\W_]*(\d+)|^control$")
_ENSEMBLE_TEMPLATES = ("1", "11")
_MEMBER_IN_TEMPLATE = 16


@contextmanager
def _opened(path: Any, source: Source) -> Iterator[Any]:
    """Open a raster with GDAL. In place of a path there may be the user's open dataset, which stays open."""
    label, is_file = source.label, isinstance(path, Path)
    table = {"TABLE": source.layer} if source.layer and is_file and path.suffix.lower() == ".gpkg" else {}
    if not is_file and getattr(path, "closed", True):
        raise InputError(f"{label}: is not an open dataset. Keep it open until the result is made, or give its path.")
    # GDAL's block cache would otherwise grow to a twentieth of the machine's memory.
    options = rasterio.Env(GDAL_CACHEMAX=64 * 2**20, GDAL_PAM_ENABLED="YES", **NO_WEB)
    with options, without_proxy_exceptions(), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        try:
            with rasterio.open(path, **table) if is_file else nullcontext(path) as dataset:
                yield dataset
        except rasterio.errors.RasterioError as error:
            raise InputError(
                f"{label}: cannot be read as a raster ({error.__cause__ or error}). "
                "Give a whole GeoTIFF, GRIB or NetCDF file."
            ) from None


def gdal_bands(path: Any, source: Source) -> list[Band]:
    if isinstance(path, Path):
        refuse_remote_sources(path, source.label)
    layout = cache(partial(_layout, path, source))
    with _opened(path, source) as dataset:
        if not dataset.count:
            raise InputError(f"{source.label}: holds no single raster. Save the one that you mean as a GeoTIFF.")
        return [
            _described(Band(source.label, number, layout, partial(_cells, path, source, number)), dataset)
            for number in dataset.indexes
        ]


def _described(band: Band, dataset: Any) -> Band:
    """What a band's tags say of it. A GeoTIFF that was made from GRIB or NetCDF keeps their tags."""
    tags = dataset.tags(band.number)
    unit = dataset.units[band.number - 1] or tags.get("units") or dataset.tags().get("units") or _height_unit(dataset)
    if "GRIB_ELEMENT" in tags:
        meaning, unit = tags.get("GRIB_COMMENT", ""), tags.get("GRIB_UNIT", "").strip("[]")
        return replace(band, variable=tags["GRIB_ELEMENT"], meaning=meaning, unit=unit, position=_grib_position(tags))
    if "NETCDF_VARNAME" in tags:
        meaning = tags.get("standard_name", tags.get("long_name", ""))
        position = _netcdf_position(tags, dataset.tags())
        return replace(band, variable=tags["NETCDF_VARNAME"], meaning=meaning, unit=unit, position=position)
    description = dataset.descriptions[band.number - 1] or ""
    time, member = iso_time(description), _MEMBER.search(description.lower())
    unnamed = band.number if time is None and not member else None
    position = Position(time=time, member=member and (member[1] or "control"), unnamed=unnamed)
    made_as = dataset.tags().get(RASTER_TAG, "")
    return replace(band, variable=description, unit=unit, position=position, is_quantity=False, made_as=made_as)


def _height_unit(dataset: Any) -> str:
    axes = CRS(dataset.crs.to_wkt()).axis_info if dataset.crs else []
    return axes[2].unit_name if len(axes) > 2 else ""


def _grib_position(tags: dict[str, str]) -> Position:
    time, run = (float(tags[key].split()[0]) if key in tags else None for key in ("GRIB_VALID_TIME", "GRIB_REF_TIME"))
    surface, template = tags.get("GRIB_SHORT_NAME", ""), tags.get("GRIB_PDS_TEMPLATE_ASSEMBLED_VALUES", "").split()
    is_member = tags.get("GRIB_PDS_PDTN") in _ENSEMBLE_TEMPLATES and len(template) > _MEMBER_IN_TEMPLATE
    lead = tags.get("GRIB_FORECAST_SECONDS")  # Of a step range, this is the beginning.
    since = run + float(lead.split()[0]) if run is not None and lead else None
    is_sum = since is not None and tags["GRIB_ELEMENT"].startswith("APCP")
    return Position(
        since=since if is_sum or since != time else None,
        is_sum=is_sum,
        time=time,
        run=run,
        member=template[_MEMBER_IN_TEMPLATE] if is_member else None,
        levels=tuple(map(float, re.findall(r"\d+(?:\.\d+)?", surface))),
        # The comment tells apart probabilities of one quantity over different thresholds.
        level_name=f"{surface} {tags.get('GRIB_COMMENT', '')}",
    )


def _netcdf_position(tags: dict[str, str], file_tags: dict[str, str]) -> Position:
    names = [key.removeprefix("NETCDF_DIM_") for key in tags if key.startswith("NETCDF_DIM_")]
    axes = []
    for name in names:
        attributes = {key.partition("#")[2]: value for key, value in file_tags.items() if key.startswith(f"{name}#")}
        axes.append(Axis(name, (name,), np.array([float(tags[f"NETCDF_DIM_{name}"])]), attributes))
    found = Axes(axes, dict.fromkeys(names, 2))  # One band does not show how long its axes are.
    unnamed = tuple(tags[f"NETCDF_DIM_{name}"] for name in found.unnamed)
    return found.position(dict.fromkeys(names, 0))._replace(unnamed=unnamed or None)


def _layout(path: Any, source: Source) -> Lattice:
    with _opened(path, source) as dataset:
        if dataset.transform.is_identity:
            raise InputError(f"{source.label}: has no position on the Earth. {REGRID}")
        is_in_degrees = any(key.lower().startswith("lon") and "degree" in unit for key, unit in dataset.tags().items())
        crs = dataset.crs.to_wkt() if dataset.crs else source.crs or ("EPSG:4326" if is_in_degrees else None)
        if crs is None:
            raise InputError(source.no_crs)
        return Lattice(dataset.transform, parse_crs(crs, source.label), dataset.height, dataset.width)


def _cells(path: Any, source: Source, number: int, rows: slice, columns: slice) -> np.ndarray:
    with _opened(path, source) as dataset, np.errstate(over="ignore"):
        part = dataset.read(number, window=Window.from_slices(rows, columns, *dataset.shape), masked=True)
        scale, offset = np.float32(dataset.scales[number - 1]), np.float32(dataset.offsets[number - 1])
        return part.astype(np.float32).filled(np.nan) * scale + offset
