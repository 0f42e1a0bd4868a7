"""Layers and rasters to and from a GeoPackage, with their styles inside. Ours go in beside whatever else it holds."""

import datetime as dt
import sqlite3
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
import rasterio
from rasterio._err import CPLE_BaseError

from geodelivery.errors import InputError, WriteError, some
from geodelivery.export.files import sqlite_tables
from geodelivery.export.files.provenance import MAKER
from geodelivery.export.files.write_guard import Guard, check_place
from geodelivery.export.maps.qgis_styles import style_of
from geodelivery.export.rasters.geotiff_and_coverage import read_coverage, write_coverage
from geodelivery.export.rasters.style import raster_style

_GEOMETRY = dict.fromkeys(("deliveries", "sites", "stops", "conflicts", "attempts", "spots"), "Point")
_GEOMETRY |= dict.fromkeys(("drives", "flights", "paths", "highways", "network"), "LineString")
_GEOMETRY |= {"footprints": "Polygon", "nearby_roads": "MultiLineString"}
_FAILURES = (
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
    sqlite3.Error,
    rasterio.errors.RasterioError,
    CPLE_BaseError,
)


def check_target(guard: Guard, path: Path, names: Iterable[str]) -> sqlite_tables.Contents:
    """Refuse a file into which layers of these names cannot go without loss. Returns what it holds."""
    if path.suffix.lower() != ".gpkg":
        raise InputError(f"{path}: the result is a GeoPackage, so its name must end in .gpkg.")
    check_place(path)
    contents = sqlite_tables.contents_of(path)
    for given in guard.inputs_at(path):
        if given.layer is None or given.layer in contents.ours:
            remedy = "" if contents.ours else ", or name its `layer` in the project file so that the two can share it"
            raise InputError(f"{path}: holds {given.what}, which would be lost. Choose another name{remedy}.")
    wanted = {name.casefold() for name in names}
    if clashes := sorted(name for name in contents.others if name.casefold() in wanted):
        raise InputError(
            f"{path}: has your own layer {some(clashes)}, and the result needs that name. "
            "Rename the layer, or choose another file."
        )
    return contents


def write_layers(
    guard: Guard, layers: Mapping[str, pd.DataFrame], path: Path, start: dt.datetime | None, rasters: Mapping[str, Any]
) -> None:
    """Write a result's layers into a GeoPackage. With no layers, this only takes ours out."""
    # A plan that was read from this very file brings along the user's layers, which are already there.
    others = sqlite_tables.contents_of(path).others if path.is_file() else set()
    layers = {name: frame for name, frame in layers.items() if not (name in others and _is_saved(frame, path, name))}
    taken = {name.casefold() for name in others}  # A raster gives way, since it may be named after a layer of hers.
    rasters = {f"{MAKER}_{name}" if name in taken else name: raster for name, raster in rasters.items()}
    contents = check_target(guard, path, [*layers, *rasters])
    draft = guard.draft(path, is_shared=bool(contents.others))
    try:
        if contents.others or contents.has_own_styles:
            sqlite_tables.copy_without(path, draft, contents.ours)
        for name, frame in layers.items():
            _write_layer(frame, draft, name)
        for name, raster in rasters.items():
            write_coverage(raster, draft, name)
        summary = layers.get("summary", {})
        credits = next(iter(summary.get("credits", ())), None) if "task" in summary else None
        styles = {name: style_of(name, frame, start, credits) for name, frame in layers.items()}
        with closing(sqlite3.connect(draft)) as database:
            sqlite_tables.store_styles(database, styles, "geom")
            sqlite_tables.store_styles(database, {name: raster_style(raster) for name, raster in rasters.items()}, "")
            sqlite_tables.verify(database, {name: len(frame) for name, frame in layers.items()}, contents.others)
    except _FAILURES as error:
        raise WriteError(f"{path} could not be written, and is as it was. Is the disk full? ({error})") from None


def _write_layer(frame: pd.DataFrame, path: Path, name: str) -> None:
    kind = _geometry_type(name, frame)
    pyogrio.write_dataframe(
        frame,
        path,
        layer=name,
        driver="GPKG",
        geometry_type=kind,
        # QGIS 3.22 warns about any version after 1.2.
        dataset_options={} if path.exists() else {"VERSION": "1.2"},
        # Beside a QGIS project, GDAL would otherwise leave a table out of the file's list of contents.
        layer_options={} if kind else {"ASPATIAL_VARIANT": "GPKG_ATTRIBUTES"},
    )


def _is_saved(frame: pd.DataFrame, path: Path, name: str) -> bool:
    with suppress(*_FAILURES):
        return pd.DataFrame(frame).equals(pd.DataFrame(pyogrio.read_dataframe(path, layer=name)))
    return False


def _geometry_type(name: str, frame: pd.DataFrame) -> str | None:
    if "geometry" not in frame:
        return None
    if frame.geometry.isna().all():
        return _GEOMETRY.get(name.removeprefix("threshold_"), "MultiPolygon")
    kinds = set(frame.geom_type.dropna())
    return kinds.pop() + " Z" * bool(frame.has_z.any()) if len(kinds) == 1 else "Unknown"


def read_layers(path: Path, only: Iterable[str] | None = None) -> dict[str, gpd.GeoDataFrame]:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give a GeoPackage that geodelivery wrote.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL warns of the measures and curves in a user's own layers.
            names = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
            return {name: pyogrio.read_dataframe(path, layer=name) for name in names if only is None or name in only}
    except _FAILURES:
        raise InputError(f"{path}: is not a whole GeoPackage. Give one that geodelivery wrote.") from None


def read_rasters(path: Path) -> dict[str, dict[str, Any]]:
    """The fields of each `Raster` of the result in a GeoPackage."""
    try:
        found = [read_coverage(path, name) for name in sqlite_tables.contents_of(path).rasters]
        return {fields["name"]: fields for fields in found}
    except _FAILURES:
        raise InputError(
            f"{path}: one of its rasters cannot be read. Give a whole file that geodelivery wrote."
        ) from None
