"""Zones from any source, near the study area and in the working CRS."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from geodelivery.model.errors import raise_faults, some
from geodelivery.model.geodata import Bounds, Height, Volume, Zone
from geodelivery.model.roles import ROLES
from geodelivery.model.settings import Settings
from geodelivery.read import values
from geodelivery.read.airspace import geozones, openaip, openair, parts
from geodelivery.read.crs import WGS84, reproject, transformer
from geodelivery.read.formats import read_layers
from geodelivery.read.layer import Layer
from geodelivery.read.source import Source
from geodelivery.read.text import parse_json, read_text

_Format = tuple[Callable[[dict[str, Any]], bool], Callable[[dict[str, Any]], Zone]]
_JSON_FORMATS: tuple[_Format, ...] = (
    (geozones.is_ed269, geozones.ed269_zone),
    (openaip.is_openaip, openaip.openaip_zone),
    (geozones.is_ed318, geozones.ed318_zone),
)
_LONGEST_SIDE_M = 300.0
_M_PER_DEGREE = 111_320.0
_BENT_BEYOND_DEG = 12.0


def read_zones(source: Source, settings: Settings, notes: list[str]) -> list[tuple[Zone, CRS]]:
    """Every zone in a source, each with the CRS that it is drawn in."""
    if zones := aviation_zones(source, notes):
        return [(zone, WGS84) for zone in zones]
    found = [
        pair for layer in read_layers(source, ROLES["zones"].columns, notes) for pair in _layer_zones(layer, settings)
    ]
    thin = [zone.name for zone, _ in found if shapely.get_dimensions(zone.volumes[0].shape) < 2]
    if not found:
        notes.append(f"{source.label} holds no zone.")
    elif thin and not settings.air.zone_buffer_m:
        notes.append(
            f"{source.label}: {some(thin)} are points or lines, and close almost nothing. "
            "Give them a radius_m column, or set air.zone_buffer_m."
        )
    return found


def aviation_zones(source: Source, notes: list[str]) -> list[Zone]:
    """The zones of a file in an aviation format, or none if it is in another."""
    if source.data is not None or source.file.suffix.lower() not in (
        ".json",
        ".geojson",
        ".txt",
        ".air",
        ".openair",
        ".ed269",
        ".ed318",
    ):
        return []
    text = read_text(source.file, notes, source.encoding)
    return openair.openair_zones(text, source.label) if openair.is_openair(text) else _json_zones(text, source)


def _json_zones(text: str, source: Source) -> list[Zone]:
    document = parse_json(text, source.label) if text.lstrip().startswith(("{", "[")) else None
    if isinstance(document, dict):
        document = next(
            (document[name] for name in ("features", "UASZoneList", "items") if name in document), [document]
        )
    features = [feature for feature in document if isinstance(feature, dict)] if isinstance(document, list) else []
    read = next((read for fits, read in _JSON_FORMATS if any(map(fits, features))), None)
    zones, faults = [], []
    for number, feature in enumerate(features, 1):
        try:
            zones += [read(feature)] if read else []
        except (KeyError, TypeError, ValueError, AttributeError, IndexError, shapely.errors.ShapelyError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            faults.append(f"{source.label}, zone {number}: cannot be read ({cause}). Correct or remove it.")
    raise_faults(faults)
    return zones


def _layer_zones(layer: Layer, settings: Settings) -> list[tuple[Zone, CRS]]:
    if not len(layer.frame):
        return []
    shapes = layer.geometry(settings.crs)
    names, ids = layer.parse("name", values.text), layer.parse("id", values.text, "")
    radii, floors = layer.numbers("radius_m", 0.0, least=0), layer.numbers("floor_m", 0.0, least=0)
    raise_faults(layer.faults)
    rule: Any = "prohibited" if "prohibit" in (layer.source.layer or "").lower() else "authorisation"
    zones = []
    for position, shape in enumerate(shapes):
        crs = shapes.crs
        if radii[position] and isinstance(shape, shapely.Point):
            shape, crs = parts.circle(reproject(shape, crs, WGS84).coords[0], radii[position]), WGS84
        volume = Volume(_filled(shape), Height(floors[position]))
        zones.append(
            (Zone(names[position] or ids[position] or layer.where(position), (volume,), ids[position], rule), crs)
        )
    return zones


def _filled(shape: Any) -> Any:
    """A zone drawn as its outline is the area within."""
    pieces = shapely.get_parts(shape)
    rings = [isinstance(piece, shapely.LineString) and piece.is_closed and len(piece.coords) > 3 for piece in pieces]
    if not any(rings):
        return shape
    return shapely.GeometryCollection([shapely.Polygon(piece) if ring else piece for piece, ring in zip(pieces, rings)])


def zones_near(found: list[tuple[Zone, CRS]], crs: CRS, bounds: Bounds) -> list[Zone]:
    """The zones that reach into the bounds, in the working CRS."""
    boxes = {own: _boxes(bounds, crs, own) for own in {id(own): own for _, own in found}.values()}
    near = []
    for zone, own in found:
        shapes = [_moved(volume.shape, own, crs, boxes[own]) for volume in zone.volumes]
        volumes = tuple(replace(volume, shape=shape) for volume, shape in zip(zone.volumes, shapes) if shape)
        near += [replace(zone, volumes=volumes)] if volumes else []
    return near


def _boxes(bounds: Bounds, crs: CRS, own: CRS) -> list[Any]:
    """The bounds in a zone's CRS. In degrees they stand again a turn to each side, for the date line."""
    left, bottom, right, top = transformer(crs, own).transform_bounds(*bounds)
    if not own.is_geographic:
        return [shapely.box(left, bottom, right, top)] if np.isfinite([left, bottom, right, top]).all() else []
    right += 360 * (right < left)
    return [shapely.box(left + turn, bottom, right + turn, top) for turn in (0, -360, 360)]


def _moved(shape: Any, own: CRS, crs: CRS, boxes: list[Any]) -> Any:
    """A shape in the working CRS, or None if it is far away."""
    box = next((box for box in boxes if box.intersects(shape.envelope)), None)
    if box is None:
        return None
    unit_m = _M_PER_DEGREE if own.is_geographic else own.axis_info[0].unit_conversion_factor
    shape = parts.repair(shape)
    if own == crs:
        return shape
    # A local CRS cannot hold what lies a continent away.
    shape = shape.intersection(box.buffer(_BENT_BEYOND_DEG * _M_PER_DEGREE / unit_m, join_style="mitre"))
    # A long side is straight in one CRS and bent in another. Nobody says which is meant, so both count.
    readings = [shape, shapely.segmentize(shape, _LONGEST_SIDE_M / unit_m)]
    return shapely.union_all([parts.repair(reproject(reading, own, crs)) for reading in readings])
