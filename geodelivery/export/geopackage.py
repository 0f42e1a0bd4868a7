"""Layers to and from a GeoPackage, with their styles inside."""

import datetime as dt
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from geodelivery.export.files import check_writable, replacing
from geodelivery.export.styles import style_of
from geodelivery.model.errors import InputError, WriteError

_GEOMETRY = dict.fromkeys(("deliveries", "sites", "stops", "conflicts"), "Point")
_GEOMETRY |= dict.fromkeys(("drives", "flights", "paths", "highways"), "LineString")
_STYLE_TABLE = """CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME)"""
_ADD_STYLE = """INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName,
    styleQML, useAsDefault, update_time)
    VALUES ('', '', ?, 'geom', 'geodelivery', ?, 1, strftime('%Y-%m-%dT%H:%M:%fZ'))"""
_FAILURES = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, sqlite3.Error)


def check_target(path: Path) -> None:
    if path.suffix.lower() != ".gpkg":
        raise InputError(f"{path}: the result is a GeoPackage, so its name must end in .gpkg.")
    check_writable(path)


def write_layers(layers: Mapping[str, pd.DataFrame], path: Path, start: dt.datetime | None) -> None:
    check_target(path)
    with replacing(path) as draft:
        try:
            for name, frame in layers.items():
                kind = _geometry_type(name, frame)
                # QGIS 3.22 warns about any version after 1.2.
                pyogrio.write_dataframe(
                    frame, draft, layer=name, driver="GPKG", geometry_type=kind, dataset_options={"VERSION": "1.2"}
                )
            _store_styles(draft, {name: style_of(name, frame, start) for name, frame in layers.items()})
        except _FAILURES as error:
            raise WriteError(f"{path} could not be written, and is as it was. Is the disk full? ({error})") from None


def _geometry_type(name: str, frame: pd.DataFrame) -> str | None:
    if "geometry" not in frame:
        return None
    if not len(frame):
        return _GEOMETRY.get(name, "MultiPolygon")
    return frame.geom_type.iloc[0] + " Z" * bool(frame.has_z.any())


def _store_styles(path: Path, styles: dict[str, str | None]) -> None:
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(_STYLE_TABLE)
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('layer_styles', 'attributes', 0)"
        )
        database.executemany(_ADD_STYLE, [(name, style) for name, style in styles.items() if style])


def read_layers(path: Path) -> dict[str, gpd.GeoDataFrame]:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give a GeoPackage that geodelivery wrote.")
    try:
        names = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
        return {name: pyogrio.read_dataframe(path, layer=name) for name in names}
    except _FAILURES:
        raise InputError(f"{path}: is not a whole GeoPackage. Give one that geodelivery wrote.") from None
