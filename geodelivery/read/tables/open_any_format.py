"""Open a table or vector source, whatever its format."""

import json
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely

from geodelivery.errors import WARNING, InputError, some, suggest
from geodelivery.read.crs import parse_crs
from geodelivery.read.gdal_offline import NO_WEB, refuse_remote_sources, stated_crs, without_proxy_exceptions
from geodelivery.read.input_source import Source
from geodelivery.read.tables import csv_and_excel, headers, values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.encoding import parse_json, read_text
from geodelivery.read.tables.headers import USUAL, Usual
from geodelivery.read.tables.partial_downloads import note_if_cut_off

_GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, shapely.errors.GEOSException)
_ROWS_SAMPLED = 20_000
_KML_FIELDS = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon", "timestamp", "begin", "end")


def read_layer(
    source: Source, known: Iterable[str], notes: list[str], usual: dict[str, Usual] = USUAL, *, has_places: bool = True
) -> Layer:
    """The one layer that a source means. `known` are the column names that the caller understands."""
    layers = read_layers(source, known, notes, usual, has_places=has_places)
    if len(layers) > 1:
        if source.file.suffix.lower() in (".kml", ".kmz"):  # Its layers are mere folders.
            return replace(layers[0], source=source, frame=_numbered(pd.concat([layer.frame for layer in layers])))
        names = [layer.source.layer for layer in layers]
        raise InputError(
            f"{source.label}: has the layers {some(names, 12)}. "
            f'Choose one, as in {{ path = "{source.file.name}", layer = "{names[0]}" }}.'
        )
    return layers[0]


def read_layers(
    source: Source, known: Iterable[str], notes: list[str], usual: dict[str, Usual] = USUAL, *, has_places: bool = True
) -> list[Layer]:
    """Every layer of a source, or the one that it names. Without places, coordinates belong to a title above it."""
    ours = {spelling for name in (*known, *headers.ALIASES) for spelling in headers.own_names(name)}
    if unknown := set(source.columns) - ours:
        name = min(unknown)
        raise InputError(f"{source.label}: '{name}' in `columns` is not one that we read. {suggest(name, known)}")
    wanted = headers.known_headers((*known, *(headers.ALIASES if has_places else ())), usual)
    layers = _layers(source, wanted | set(map(values.key, source.columns.values())), notes)
    return [replace(layer, notes=notes, usual=usual, known=tuple(known)) for layer in layers]


def _layers(source: Source, known: set[str], notes: list[str]) -> list[Layer]:
    if source.data is not None:
        return [_in_memory(source)]
    suffix = source.file.suffix.lower()
    if suffix in csv_and_excel.TEXT_SUFFIXES:
        frame, delimiter = csv_and_excel.read_delimited(source, known, notes)
        return [
            Layer(
                source,
                frame,
                decimal_comma=values.has_decimal_commas(frame[:_ROWS_SAMPLED].to_numpy().ravel(), delimiter),
            )
        ]
    if suffix in csv_and_excel.EXCEL_SUFFIXES:
        return [Layer(source, csv_and_excel.read_excel(source, known, notes))]
    if suffix in (".parquet", ".geoparquet"):
        return [Layer(source, _numbered(_read_parquet(source)))]
    try:
        with _offline():
            if suffix in (".geojson", ".json"):
                return [Layer(source, _read_geojson(source, notes), "feature")]
            if suffix in (".kml", ".kmz"):
                _note_links(source, notes)
            return _read_vector(source)
    except (*_GDAL_ERRORS, zipfile.BadZipFile, UnicodeError) as error:
        raise InputError(
            f"{source.label}: cannot be read ({str(error).split(';')[0]}). "
            "Save it as GeoPackage, GeoJSON, Shapefile, KML, CSV or .xlsx."
        ) from None


@contextmanager
def _offline() -> Iterator[None]:
    """Keep GDAL off the web for a while.

    pyogrio's options hold for the whole process, so the user's own are put back.
    """
    with without_proxy_exceptions():
        before = {name: pyogrio.get_gdal_config_option(name) for name in NO_WEB}
        pyogrio.set_gdal_config_options(NO_WEB)
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options(before)


def _in_memory(source: Source) -> Layer:
    frame = source.data
    if isinstance(frame, gpd.GeoSeries):
        frame = gpd.GeoDataFrame(geometry=frame)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{source.label}: give a path or a GeoDataFrame, not a {type(frame).__name__}.")
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.assign(**{str(frame.index.name): frame.index})
    return Layer(source, frame)


def _numbered(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(range(1, len(frame) + 1))


def _read_parquet(source: Source) -> pd.DataFrame:
    for read in (gpd.read_parquet, pd.read_parquet):
        try:
            return read(source.file)
        except (ValueError, OSError) as error:
            cause = error
    raise InputError(f"{source.label}: is not a Parquet file ({cause}). Save it again.")


def _read_geojson(source: Source, notes: list[str]) -> pd.DataFrame:
    """Read a GeoJSON file.

    GDAL reads only UTF-8, and skips in silence a feature whose `type` is misspelt. So it gets a clean copy.
    """
    document = parse_json(read_text(source.file, notes, source.encoding), source.label)
    features = document.get("features") if isinstance(document, dict) else None
    if isinstance(features, list):
        note_if_cut_off(document, len(features), source.label, notes)
        document["features"] = [(one if isinstance(one, dict) else {}) | {"type": "Feature"} for one in features]
    crs = stated_crs(document, source.label, source.crs)
    is_stated = isinstance(document, dict) and document.pop("crs", None) is not None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame = pyogrio.read_dataframe(json.dumps(document).encode(), on_invalid="fix", DATE_AS_STRING="YES")
    if features and "id" not in map(values.key, frame.columns) and any("id" in one for one in document["features"]):
        frame["id"] = [one.get("id") for one in document["features"]]
    # With no CRS of its own, GeoJSON is in longitude and latitude, unless its numbers show that it is not.
    if crs and isinstance(frame, gpd.GeoDataFrame) and (is_stated or abs(frame.total_bounds).max() > 360):
        frame = frame.set_crs(parse_crs(crs, source.label), allow_override=True)
    return _numbered(frame)


def _note_links(source: Source, notes: list[str]) -> None:
    """Note the links of a KML file that are not followed.

    A KML file may keep its features behind links. Only those into its own archive are followed.
    """
    if zipfile.is_zipfile(source.file):
        with zipfile.ZipFile(source.file) as archive:
            texts = {name: archive.read(name) for name in archive.namelist() if name.lower().endswith(".kml")}
    else:
        paths = source.file.rglob("*.kml") if source.file.is_dir() else [source.file]
        texts = {path.name: path.read_bytes() for path in paths}
    pattern = rb"<(?:\w+:)?NetworkLink[\s>].*?<(?:\w+:)?href>\s*(?:<!\[CDATA\[)?(.*?)(?:\]\]>)?\s*</"
    links = [link.decode(errors="replace") for text in texts.values() for link in re.findall(pattern, text, re.DOTALL)]
    if outside := [link for link in links if posixpath.normpath(link) not in texts]:
        notes.append(
            f"{WARNING}{source.label} has a link to {some(outside, 3)}, which is not followed. "
            "Save what is behind it as a file, and give that too."
        )


def _read_vector(source: Source) -> list[Layer]:
    refuse_remote_sources(source.file, source.label)
    paths = [str(source.file)]
    if source.file.suffix.lower() == ".zip":
        with zipfile.ZipFile(source.file) as archive:
            inside = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        wanted = (".shp", ".gpkg", ".geojson", ".kml")
        paths = [f"/vsizip/{source.file}/{name}" for name in inside if name.lower().endswith(wanted)] or paths
    found = [(name, path, kind) for path in paths for name, kind in pyogrio.list_layers(path) if name != "layer_styles"]
    if source.layer:
        if source.layer not in (names := [name for name, _, _ in found]):
            raise InputError(f"{source.label}: no such layer. {suggest(source.layer, names)}")
        found = [entry for entry in found if entry[0] == source.layer]
    found = [entry for entry in found if entry[2]] or found
    if not found:
        raise InputError(f"{source.label}: has no layer. Save the features into it again.")
    return [
        Layer(
            source.model_copy(update={"layer": name}) if len(found) > 1 else source,
            _read_one(source, path, name),
            "feature",
        )
        for name, path, _ in found
    ]


def _read_one(source: Source, path: str, name: str) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL warns of repeated ids and open rings, which the callers deal with.
        frame = pyogrio.read_dataframe(path, layer=name, fid_as_index=True, on_invalid="fix", encoding=source.encoding)
        id_column = pyogrio.read_info(path, layer=name)["fid_column"]
    if id_column and values.key(id_column) != "fid" and id_column not in frame.columns:
        frame[id_column] = frame.index
    if path.lower().endswith((".kml", ".kmz")):
        frame = (
            frame.drop(columns=list(_KML_FIELDS), errors="ignore").dropna(axis=1, how="all") if len(frame) else frame
        )
        if "id2" in frame.columns:  # The driver's name for a user's `id`, beside the placemark's own.
            frame = frame.drop(columns="id", errors="ignore").rename(columns={"id2": "id"})
        if "Name" in frame.columns and "id" not in map(values.key, frame.columns):
            frame["id"] = frame["Name"]
    return frame
