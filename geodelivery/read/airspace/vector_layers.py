"""Zones from any vector layer."""

import itertools
import re
from contextlib import suppress
from typing import Any

import shapely
from pyproj import CRS

from geodelivery.errors import raise_faults, some
from geodelivery.geo.transforms import WGS84
from geodelivery.model.map_inputs import Height, Volume, Zone
from geodelivery.read.airspace import geozones, shapes_and_heights
from geodelivery.read.airspace.faa import Limits, faa_limits
from geodelivery.read.airspace.json_shapes import Drawing
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.unread_columns import OF_ZONES, note_unread
from geodelivery.settings.project_sections import Settings

_FAA_INFORMATION = ("fir", "uir", "artcc", "acc")
_OF_ED269 = re.compile("^(name|identifier|restriction|type|radius|UASZone)$|[aA]pplicability$|lower|upper|uom|^units?$")
_DATUM_COLUMNS = ("floor_datum", "floor_ref", "floor_reference", "lower_datum", "lower_ref", "datum")


def layer_zones(layer: Layer, settings: Settings) -> list[tuple[Zone, CRS]]:
    _drop_legends(layer)
    if not len(layer.frame):
        return []
    shapes = layer.geometry(settings.crs)
    raise_faults(layer.faults)
    stated = _ed269_zones(layer, shapes)
    plain = [] if len(stated) == len(shapes) else _plain_zones(layer, shapes)
    note_unread(layer, OF_ZONES)
    return [stated.get(position) or plain[position] for position in range(len(shapes))]


def _plain_zones(layer: Layer, shapes: Any) -> list[tuple[Zone, CRS]]:
    names, ids = layer.parse("name", values.text), layer.parse("id", values.text, "")
    radii = layer.numbers("radius_m", 0.0, least=0)
    limits = faa_limits(layer) or _plain_limits(layer)
    kinds = layer.parse("type_code", values.key)
    raise_faults(layer.faults)
    is_prohibited = "prohibit" in (layer.source.layer or "").lower()
    zones = []
    for position, shape in enumerate(shapes):
        crs = shapes.crs
        if radii[position]:
            shape, crs = _widened(_filled(shape), crs, radii[position]), WGS84
        floor, ceiling, doubts = limits[position]
        rule: Any = "prohibited" if is_prohibited or kinds[position] == "p" else "authorisation"
        rule = "open" if kinds[position] in _FAA_INFORMATION else rule
        name = names[position] or ids[position] or layer.where(position)
        zones.append(
            (Zone(name, (Volume(_filled(shape), floor, ceiling),), ids[position], rule, (), tuple(doubts)), crs)
        )
    return zones


def _plain_limits(layer: Layer) -> list[Limits]:
    """The heights of each row's zone.

    A floor is above the ground, unless a column beside it says that it is above the sea.
    """
    if header := layer.column("floor_m"):
        layer.frame = layer.frame.replace({header: dict.fromkeys(("GND", "SFC", "gnd", "sfc"), 0)})
    datums = layer.parse(next(filter(layer.column, _DATUM_COLUMNS), _DATUM_COLUMNS[0]), values.key)
    limits: list[Limits] = []
    for floor_m, datum, top in zip(layer.numbers("floor_m", 0.0, least=0), datums, layer.cells("ceiling_m")):
        floor, doubts = Height(floor_m, "sea" if datum in ("msl", "amsl", "asl", "sea") else "ground"), list[str]()
        with suppress(TypeError, ValueError):
            ceiling = Height(float(top) * layer.factor("ceiling_m"), floor.above)
            floor = shapes_and_heights.sensible(floor, ceiling, doubts)[0] if floor_m else floor
        limits.append((floor, shapes_and_heights.UNLIMITED, doubts))
    return limits


def _widened(shape: Any, crs: CRS, radius_m: float) -> Any:
    """A shape grown by its radius, in longitude and latitude.

    A polygon already has its size, and its radius only describes it.
    """
    pieces = []
    for piece in shapely.get_parts(shapely.get_parts(Drawing(crs).shape(shape.__geo_interface__))):
        if isinstance(piece, shapely.Polygon):
            pieces.append(shapes_and_heights.repair(piece))
        else:  # A line is swept by a circle, which covers the hull of its two ends' circles along each side.
            circles = [shapes_and_heights.circle(xy, radius_m) for xy in piece.coords]
            pieces += [circles[0], *(first.union(second).convex_hull for first, second in itertools.pairwise(circles))]
    return shapely.union_all(pieces)


def _drop_legends(layer: Layer) -> None:
    """Drop the rows of a KML file that have no shape.

    In KML a placemark with no geometry is only text. In any other format it is a zone that has lost its shape.
    """
    if layer.source.data is None and layer.source.file.suffix.lower() in (".kml", ".kmz"):
        is_text = layer.frame.geometry.isna() if "geometry" in layer.frame else layer.frame.index.notna()
        if is_text.any():
            names = layer.frame.get("Name", layer.frame.index)[is_text]
            layer.note(f"{some(names)} has no shape, and is skipped as mere text.")
            layer.frame = layer.frame[~is_text]


def _ed269_zones(layer: Layer, shapes: Any) -> dict[int, tuple[Zone, CRS]]:
    """By position, those of the rows that state their limits as ED-269 and ED-318 do, and have no radius of ours."""
    table = layer.leftovers()
    table = table.loc[:, [not layer.is_ignored(header) for header in table.columns]]
    rows = {position: row for position, row in enumerate(table.to_dict("records")) if geozones.stated_limits(row)}
    radii = layer.numbers("radius_m", 0.0, least=0) if rows else []
    zones = {}
    for position, row in rows.items():
        if radii[position] and "radius" not in row:
            continue
        properties = {name: cell for name, cell in row.items() if not values.is_blank(cell)}
        feature = {"properties": properties, "geometry": _filled(shapes[position]).__geo_interface__}
        try:
            zones[position] = geozones.ed318_zone(feature, Drawing(shapes.crs)), WGS84
        except shapes_and_heights.BROKEN as error:
            layer.faults.append(f"{layer.where(position)}: {shapes_and_heights.why_broken(error)}")
    raise_faults(layer.faults)
    for header in table.columns if zones else ():
        if _OF_ED269.search(str(header)) or any(geozones.stated_limits(row[header]) for row in rows.values()):
            layer.cells_under(header)
    return zones


def _filled(shape: Any) -> Any:
    """A zone's shape as an area. A zone drawn as its outline is the area within."""
    pieces = shapely.get_parts(shape)
    rings = [isinstance(piece, shapely.LineString) and piece.is_closed and len(piece.coords) > 3 for piece in pieces]
    if not any(rings):
        return shape
    return shapely.GeometryCollection([shapely.Polygon(piece) if ring else piece for piece, ring in zip(pieces, rings)])
