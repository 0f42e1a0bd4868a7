"""Zones from any vector layer."""

from typing import Any

import shapely
from pyproj import CRS

from geodelivery.model.errors import raise_faults, some
from geodelivery.model.geodata import Height, Volume, Zone
from geodelivery.model.settings import Settings
from geodelivery.read import values
from geodelivery.read.airspace import geozones, parts
from geodelivery.read.airspace.drawing import Drawing
from geodelivery.read.airspace.faa import faa_limits
from geodelivery.read.crs import WGS84
from geodelivery.read.layer import Layer


def layer_zones(layer: Layer, settings: Settings) -> list[tuple[Zone, CRS]]:
    _drop_legends(layer)
    if not len(layer.frame):
        return []
    shapes = layer.geometry(settings.crs)
    if geozones.has_ed269_fields(layer.frame.columns):
        raise_faults(layer.faults)
        return _ed269_zones(layer, shapes)
    names, ids = layer.parse("name", values.text), layer.parse("id", values.text, "")
    radii = layer.numbers("radius_m", 0.0, least=0)
    limits = faa_limits(layer) or [
        (Height(floor), parts.UNLIMITED, []) for floor in layer.numbers("floor_m", 0.0, least=0)
    ]
    kinds = layer.parse("type_code", values.key)
    raise_faults(layer.faults)
    is_prohibited = "prohibit" in (layer.source.layer or "").lower()
    zones = []
    for position, shape in enumerate(shapes):
        crs = shapes.crs
        if radii[position] and shapely.get_dimensions(shape) == 0:
            circles = [Drawing(crs).circle(xy, radii[position]) for xy in shapely.get_coordinates(shape).tolist()]
            shape, crs = shapely.union_all(circles), WGS84
        floor, ceiling, doubts = limits[position]
        rule: Any = "prohibited" if is_prohibited or kinds[position] == "p" else "authorisation"
        name = names[position] or ids[position] or layer.where(position)
        zones.append(
            (Zone(name, (Volume(_filled(shape), floor, ceiling),), ids[position], rule, (), tuple(doubts)), crs)
        )
    return zones


def _drop_legends(layer: Layer) -> None:
    """In KML a placemark with no geometry is only text. In any other format it is a zone that has lost its shape."""
    if layer.source.data is None and layer.source.file.suffix.lower() in (".kml", ".kmz"):
        is_text = layer.frame.geometry.isna() if "geometry" in layer.frame else layer.frame.index.notna()
        if is_text.any():
            names = layer.frame.get("Name", layer.frame.index)[is_text]
            layer.note(f"{some(names)} has no shape, and is skipped as mere text.")
            layer.frame = layer.frame[~is_text]


def _ed269_zones(layer: Layer, shapes: Any) -> list[tuple[Zone, CRS]]:
    zones = []
    for position, row in enumerate(layer.leftovers().to_dict("records")):
        properties = {name: cell for name, cell in row.items() if not values.is_blank(cell)}
        feature = {"properties": properties, "geometry": _filled(shapes[position]).__geo_interface__}
        try:
            zones.append((geozones.ed318_zone(feature, Drawing(shapes.crs)), WGS84))
        except parts.BROKEN as error:
            layer.faults.append(f"{layer.where(position)}: {parts.why_broken(error)}")
    raise_faults(layer.faults)
    return zones


def _filled(shape: Any) -> Any:
    """A zone drawn as its outline is the area within."""
    pieces = shapely.get_parts(shape)
    rings = [isinstance(piece, shapely.LineString) and piece.is_closed and len(piece.coords) > 3 for piece in pieces]
    if not any(rings):
        return shape
    return shapely.GeometryCollection([shapely.Polygon(piece) if ring else piece for piece, ring in zip(pieces, rings)])
