"""A GeoPackage as the SQLite database that it is, for what pyogrio cannot do."""

import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from geodelivery.errors import InputError
from geodelivery.export.files.provenance import MAKER, our_layers
from geodelivery.geo.geopackage_database import raster_tables, read_only

_STYLE_TABLE = """CREATE TABLE IF NOT EXISTS layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME)"""
_LIST_STYLES = (
    "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('layer_styles', 'attributes', 0)"
)
_ADD_STYLE = """INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName,
    styleQML, useAsDefault, update_time)
    VALUES ('', '', :layer, :column, :maker, :style,
    NOT EXISTS (SELECT 1 FROM layer_styles WHERE f_table_name = :layer AND useAsDefault),
    strftime('%Y-%m-%dT%H:%M:%fZ'))"""
_REGISTERS = (
    "gpkg_geometry_columns",
    "gpkg_extensions",
    "gpkg_data_columns",
    "gpkg_metadata_reference",
    "gpkg_ogr_contents",
    "gpkg_tile_matrix",
    "gpkg_tile_matrix_set",
    "gpkg_contents",
)
_OF_A_COVERAGE = (
    "DELETE FROM gpkg_2d_gridded_tile_ancillary WHERE tpudt_name = ?",
    "DELETE FROM gpkg_2d_gridded_coverage_ancillary WHERE tile_matrix_set_name = ?",
)
_OWN_METADATA = """DELETE FROM gpkg_metadata WHERE id IN (SELECT md_file_id FROM gpkg_metadata_reference
    GROUP BY md_file_id HAVING sum(table_name IS NOT ?) = 0)"""


class Contents(NamedTuple):
    """The tables of a file: those of our result, and the user's. `runs` names the plans of a study.

    `rasters` are those of our tables that are rasters.
    """

    ours: set[str]
    others: set[str]
    has_own_styles: bool = False
    runs: tuple[str, ...] = ()
    rasters: tuple[str, ...] = ()


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _tables(database: sqlite3.Connection) -> set[str]:
    return {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")}


def contents_of(path: Path) -> Contents:
    if not path.exists() or not path.stat().st_size:
        return Contents(set(), set())
    try:
        with read_only(path) as database:
            database.execute("SELECT 1 FROM gpkg_contents")
            return _contents(database)
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: already exists, and cannot be read as a GeoPackage ({error}). "
            "Choose another name, or move it away."
        ) from None


def _contents(database: sqlite3.Connection) -> Contents:
    every = _tables(database)
    names = {name for name in every if not name.startswith(("gpkg_", "rtree_", "sqlite_"))} - {"layer_styles"}
    plain = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE sql LIKE 'CREATE TABLE%'")}
    columns = {
        name: [column for (column,) in database.execute("SELECT name FROM pragma_table_info(?)", (name,))]
        for name in names & plain
    }
    row = database.execute("SELECT * FROM summary").fetchone() if "summary" in columns else None
    ours = our_layers(columns, dict(zip(columns["summary"], row)) if row else {})
    rasters = tuple(name for name, is_marked in raster_tables(database).items() if is_marked and ours)
    ours |= set(rasters)
    own_styles = (
        "layer_styles" in every
        and database.execute("SELECT 1 FROM layer_styles WHERE styleName IS NOT ?", (MAKER,)).fetchone()
    )
    runs = tuple(str(run) for (run,) in database.execute("SELECT run FROM runs")) if "runs" in ours else ()
    return Contents(ours, names - ours, bool(own_styles), runs, rasters)


def copy_without(path: Path, draft: Path, layers: Iterable[str]) -> None:
    """Copy a file whole, with its rasters, projects and styles, but for some layers and our styles of them."""
    with read_only(path) as original, closing(sqlite3.connect(draft)) as database:
        original.backup(database)
        database.executescript("PRAGMA journal_mode = DELETE; PRAGMA secure_delete = ON")
        every = _tables(database)
        with database:
            for name in layers:
                shapes = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
                for (column,) in (
                    database.execute(shapes, (name,)).fetchall() if "gpkg_geometry_columns" in every else ()
                ):
                    database.execute(f"DROP TABLE IF EXISTS {_quoted(f'rtree_{name}_{column}')}")
                database.execute(f"DROP TABLE {_quoted(name)}")
                for statement in _OF_A_COVERAGE if "gpkg_2d_gridded_tile_ancillary" in every else ():
                    database.execute(statement, (name,))
                if "gpkg_metadata_reference" in every:
                    database.execute(_OWN_METADATA, (name,))
                for register in (register for register in _REGISTERS if register in every):
                    database.execute(f"DELETE FROM {register} WHERE table_name = ?", (name,))
                if "layer_styles" in every:
                    database.execute("DELETE FROM layer_styles WHERE f_table_name = ? AND styleName = ?", (name, MAKER))


def store_styles(database: sqlite3.Connection, styles: Mapping[str, str | None], column: str) -> None:
    """Store the styles of layers with this geometry column, or none for rasters.

    The user's own default style stays the default.
    """
    rows = [
        {"layer": name, "style": style, "maker": MAKER, "column": column} for name, style in styles.items() if style
    ]
    with database:
        database.execute(_STYLE_TABLE)
        database.execute(_LIST_STYLES)
        database.executemany(_ADD_STYLE, rows)


def verify(database: sqlite3.Connection, counts: Mapping[str, int], others: set[str]) -> None:
    """Raise unless a GeoPackage holds all that it should.

    GDAL does not report every write that fails, and pyogrio starts afresh on a file that it cannot open.
    """
    if lost := others - _tables(database):
        raise sqlite3.DatabaseError(f"the layer {min(lost)} would be lost")
    if (answer := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise sqlite3.DatabaseError(answer)
    for name, count in counts.items():
        if database.execute(f"SELECT count(*) FROM {_quoted(name)}").fetchone()[0] != count:
            raise sqlite3.DatabaseError(f"the layer {name} is incomplete")
