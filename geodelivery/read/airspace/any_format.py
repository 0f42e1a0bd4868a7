"""Every zone of a source, in whichever format."""

import datetime as dt
import re
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import shapely
from pyproj import CRS

from geodelivery.errors import WARNING, InputError, raise_faults, some
from geodelivery.geo.transforms import WGS84
from geodelivery.model.map_inputs import Zone
from geodelivery.read.airspace import geozones, openaip, openair, shapes_and_heights
from geodelivery.read.airspace.json_shapes import Drawing
from geodelivery.read.airspace.vector_layers import layer_zones
from geodelivery.read.crs import parse_crs
from geodelivery.read.gdal_offline import stated_crs
from geodelivery.read.input_source import Source
from geodelivery.read.tables.encoding import parse_json, read_text
from geodelivery.read.tables.open_any_format import read_layers
from geodelivery.read.tables.partial_downloads import note_if_cut_off
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.project_sections import Settings

Found = list[tuple[Zone, CRS]]

_Format = tuple[Callable[[dict[str, Any]], bool], Callable[[dict[str, Any], Drawing], Zone]]
_JSON_FORMATS: tuple[_Format, ...] = (
    (geozones.is_ed269, geozones.ed269_zone),
    (openaip.is_openaip, openaip.openaip_zone),
    (geozones.is_ed318, geozones.ed318_zone),
)
_TEXT = (".json", ".geojson", ".txt", ".air", ".oair", ".openair", ".ed269", ".ed318", "")
_LAYERS = (".shp", ".gpkg", ".geojson", ".kml", ".kmz", ".fgb", ".gml", ".gdb", ".tab")
_SIDE_FILES = (
    ".shx",
    ".dbf",
    ".prj",
    ".cpg",
    ".qix",
    ".sbn",
    ".sbx",
    ".qmd",
    ".qml",
    ".xsd",
    ".dat",
    ".map",
    ".id",
)
_TRACE_OF_SHAPES = re.compile(
    r'"(coordinates|geometry|rings)"|^\s*D[PC]\s+\d|<gml:|\A.*\b(wkt|lat|latitude|northing|y)\b',
    re.MULTILINE | re.IGNORECASE,
)


def read_zones(source: Source, settings: Settings, notes: list[str]) -> Found:
    """Every zone in a source, each with the CRS that it is drawn in."""
    is_archive = source.data is None and source.file.suffix.lower() == ".zip" and not source.layer
    found = _zipped(source, settings, notes) if is_archive else _plain(source, settings, notes)
    thin = [zone.name for zone, _ in found if any(shapely.get_dimensions(volume.shape) < 2 for volume in zone.volumes)]
    if not found:
        notes.append(f"{WARNING}{source.label} holds no zone, so it closes nothing. Check that it is the right file.")
    elif thin and not settings.air.zone_buffer_m:
        notes.append(
            f"{source.label}: {some(thin)} are points or lines, and close almost nothing. "
            "Give them a radius_m column, or set air.zone_buffer_m."
        )
    return found


def _plain(source: Source, settings: Settings, notes: list[str]) -> Found:
    if (zones := aviation_zones(source, settings, notes)) is not None:
        if idle := [name for name in ("columns", "ignore") if getattr(source, name)]:
            notes.append(f"{source.label}: the option {some(idle)} has no effect on this kind of file.")
        return [(zone, WGS84) for zone in zones]
    layers = read_layers(source, ROLES["zones"].columns, notes)
    return [pair for layer in layers for pair in layer_zones(layer, settings)]


def _zipped(source: Source, settings: Settings, notes: list[str]) -> Found:
    """The zones of an archive. Each file is read as it would be on its own."""
    found: Found = []
    skipped = []
    with tempfile.TemporaryDirectory(prefix="geodelivery-") as folder:
        try:
            with zipfile.ZipFile(source.file) as archive:
                archive.extractall(folder)
        except (zipfile.BadZipFile, OSError, RuntimeError) as error:
            raise InputError(f"{source.label}: cannot be unpacked ({error}). Download it again.") from None
        for path in sorted(Path(folder).rglob("[!.]*")):
            suffix, name = path.suffix.lower(), path.relative_to(folder).as_posix()
            if ".gdb/" in name.lower() or suffix in _SIDE_FILES or (path.is_dir() and suffix != ".gdb"):
                continue
            inner = source.model_copy(update={"path": path, "name": f"{source.label} ({name})"})
            if suffix == ".zip":
                found += _zipped(inner, settings, notes)
            elif suffix in _LAYERS:
                found += _plain(inner, settings, notes)
            elif zones := _if_zones(inner, settings, notes):
                found += zones
            elif not name.lower().endswith(".shp.xml"):
                skipped.append(name)
    if skipped:
        notes.append(f"{source.label}: no zone was read from {some(skipped)}.")
    return found


def _if_zones(source: Source, settings: Settings, notes: list[str]) -> Found:
    """The zones of a file that may have none.

    An archive's texts and tables may hold zones, or only describe them. Any with a trace of a shape is read.
    """
    if source.file.suffix.lower() in (*_TEXT, ".csv", ".xml") and _TRACE_OF_SHAPES.search(read_text(source.file, [])):
        return _plain(source, settings, notes)
    return []


def aviation_zones(source: Source, settings: Settings, notes: list[str]) -> list[Zone] | None:
    """The zones of a file in an aviation format, or None if it is in another."""
    if source.data is not None or source.file.is_dir() or source.file.suffix.lower() not in _TEXT:
        return None
    text = read_text(source.file, notes, source.encoding)
    if openair.is_openair(text):
        return openair.openair_zones(text, source.label)
    if not text.lstrip().startswith(("{", "[")):
        return None if re.search(r"^\s*[^*\s]", text, re.MULTILINE) else []
    document = parse_json(text, source.label)
    features = _features(document, source.label)
    read = next((read for fits, read in _JSON_FORMATS if any(map(fits, features))), None)
    if read is None:
        return None if features else []
    note_if_cut_off(document, len(features), source.label, notes)
    _note_if_out_of_date(document, source.label, settings, notes)
    drawing = Drawing(parse_crs(stated_crs(document, source.label, source.crs) or WGS84, source.label))
    zones, faults = [], []
    for number, feature in enumerate(features, 1):
        try:
            zones.append(read(feature, drawing))
        except shapes_and_heights.BROKEN as error:
            faults.append(f"{source.label}, zone {number}: {shapes_and_heights.why_broken(error)}")
    raise_faults(faults)
    return zones


def _features(document: Any, label: str) -> list[dict[str, Any]]:
    if isinstance(document, dict):
        if "error" in document:
            raise InputError(f"{label}: holds a server's error ({document['error']}), not zones. Download it again.")
        lists = (document[name] for name in ("features", "UASZoneList", "items") if name in document)
        document = next(lists, [document])
    return [feature for feature in document if isinstance(feature, dict)] if isinstance(document, list) else []


def _note_if_out_of_date(document: Any, label: str, settings: Settings, notes: list[str]) -> None:
    metadata = document.get("metadata", document) if isinstance(document, dict) else None
    if not isinstance(metadata, dict) or not (valid_to := metadata.get("validTo")):
        return
    start = settings.clock.posix_start if settings.start else dt.datetime.now(dt.UTC).timestamp()
    try:
        is_current = shapes_and_heights.posix_time(valid_to, 0, is_end=True) >= start + settings.period_s
    except ValueError:
        is_current = False
    if not is_current:
        notes.append(
            f"{WARNING}{label} has expired: it is valid only to {valid_to}. Its zones stay closed, but there may be "
            "new ones. Get the current file."
        )
