"""What both the readers and the writers know of a GeoPackage, as the SQLite database that it is."""

import sqlite3
from contextlib import closing
from pathlib import Path, PurePath

RASTER_TAG = "GEODELIVERY_RASTER"
"""In the metadata of each raster that we write, with the raster's name."""


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so the server of a Windows share goes into the path: file:////server/share."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def read_only(path: Path) -> closing[sqlite3.Connection]:
    """Open a GeoPackage for reading. Unless a log must be read too, this leaves no lock and no side file."""
    has_log = any(path.with_name(path.name + suffix).exists() for suffix in ("-wal", "-journal"))
    return closing(sqlite3.connect(f"{sqlite_uri(path.resolve())}?{'mode=ro' if has_log else 'immutable=1'}", uri=True))


def raster_mark(name: str) -> str:
    """The mark by which a raster is known as ours.

    A raster of ours has this as its `quantity_definition`. A copy under another name is so the user's.
    """
    return f"The raster {name} of geodelivery"


def raster_tables(database: sqlite3.Connection) -> dict[str, bool]:
    """Each raster, and whether it is one of ours."""
    listed = "SELECT table_name, data_type FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')"
    kinds = dict(database.execute(f"{listed} ORDER BY rowid"))
    fields = "SELECT tile_matrix_set_name, quantity_definition FROM gpkg_2d_gridded_coverage_ancillary"
    try:
        marks = dict(database.execute(fields))
    except sqlite3.OperationalError:  # It has no coverage, or those of an early draft of the standard.
        marks = {}
    return {name: marks.get(name) == raster_mark(name) for name in kinds}
