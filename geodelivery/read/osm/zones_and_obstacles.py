"""What OpenStreetMap knows of the air: a sketch of restricted zones, obstacles, and what takes room on the ground."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from geodelivery.errors import WARNING
from geodelivery.geo.transforms import WGS84, reproject, transformer
from geodelivery.model.map_inputs import LEAST_TALL_M, Bounds, Clutter, Obstacle, Volume, Zone
from geodelivery.read.osm import road_tags as osm_tags
from geodelivery.read.osm.data_origin import OsmOrigin
from geodelivery.read.osm.non_road_features import ANY, Feature, Topic, fits

_ZONES = (
    ("aerodrome", {"aeroway": "aerodrome|heliport|airstrip"}, 1000.0),
    ("aerodrome", {"military": "airfield"}, 1000.0),
    ("military land", {"landuse": "military"}, 0.0),
    ("military land", {"military": "base|barracks|danger_area|range|training_area|naval_base"}, 0.0),
    ("prison", {"amenity": "prison"}, 100.0),
    ("reserve", {"leisure": "nature_reserve"}, 0.0),
    ("reserve", {"boundary": "national_park"}, 0.0),
    ("reserve", {"protect_class": "1[ab]?|[234]|97", "boundary": "protected_area"}, 0.0),
)
"""Each kind, its tags, and a guess at the margin that the law gives it."""
_AROUND_A_POINT_M = 100.0
_OBSTACLES = (
    ("wind turbine", {"generator:source": "wind"}, 200.0),
    ("mast", {"man_made": "mast|antenna"}, 60.0),
    ("tower", {"man_made": "communications_tower"}, 200.0),
    ("tower", {"man_made": "tower|water_tower|lighthouse"}, 40.0),
    ("chimney", {"man_made": "chimney|cooling_tower|crane"}, 80.0),
    ("power line", {"power": "line"}, 50.0),
    ("power line", {"power": "minor_line"}, 15.0),
    ("pylon", {"power": "tower"}, 50.0),
    ("cableway", {"aerialway": "cable_car"}, 100.0),
    ("cableway", {"aerialway": "gondola|mixed_lift|goods|zip_line|yes"}, 60.0),
    ("cableway", {"aerialway": "chair_lift"}, 30.0),
    ("cableway", {"aerialway": "drag_lift|t-bar|j-bar|platter|rope_tow"}, 15.0),
    *(("building", {"height": ANY, key: ANY}, 0.0) for key in ("building", "building:part")),
    ("building", {"building:levels": "[5-9]|[1-9][0-9]+"}, 0.0),
    *(("structure", {"height": ANY, key: ANY}, 0.0) for key in ("man_made", "power", "aerialway", "bridge:support")),
)
"""Each kind, its tags, and its height where the map has none: a guess, on the tall side of what is usual.

A kind without one counts only where the map says that it is tall.
"""
_SEA_M = 60.0
"""A spot is not sought farther out. More would reach the far side of a harbour."""
_STOREY_M = 3.5
_ROTOR_SHARE = 0.4
"""Of a turbine's height to its tips, the most that a blade usually takes."""
_CLUTTER = (
    ({"building": ANY}, 0.0),
    ({"natural": "water|wood|wetland|coastline|bay"}, 0.0),
    ({"landuse": "forest|orchard|reservoir|basin"}, 0.0),
    ({"leisure": "swimming_pool"}, 0.0),
    ({"waterway": "river|canal|riverbank"}, 5.0),
    ({"waterway": "stream|ditch|drain"}, 1.0),
    ({"natural": "tree|tree_row"}, 4.0),
    ({"highway": "|".join(osm_tags.HIGHWAYS)}, 3.0),
    ({"railway": "rail|light_rail|tram|narrow_gauge"}, 3.0),
    *((pattern, 0.0) for _, pattern, usual_m in _OBSTACLES if usual_m),
)
"""The tags of each, and half of its width where it is drawn as a line or a point."""

_OF_ZONES = Topic("The sketch of zones", (pattern for _, pattern, _ in _ZONES), wide=True)
_OF_OBSTACLES = Topic("The obstacles", (pattern for _, pattern, _ in _OBSTACLES))
_OF_CLUTTER = Topic("The buildings, water, wires and trees", (pattern for pattern, _ in _CLUTTER), wide=True)


def sketched_zones(origin: OsmOrigin, crs: CRS, bounds: Bounds, notes: list[str]) -> list[Zone]:
    """A sketch of the restricted zones, in the working CRS. Each is known to `air.granted` by its plain name."""
    margin_m = max(margin_m for _, _, margin_m in _ZONES)
    wider: Any = (*np.subtract(bounds[:2], margin_m), *np.add(bounds[2:], margin_m))
    zones = []
    for feature, shape in _placed(origin, _OF_ZONES, crs, wider, notes)[0]:
        kind, _, margin_m = next(rule for rule in _ZONES if fits(feature.tags, rule[1]))
        name = feature.tags.get("name", feature.ref)
        shape = shape.buffer(max(margin_m, _AROUND_A_POINT_M * (not shape.area)))
        doubts = () if feature.is_whole else ("the map's data cuts it off, so its hull is closed",)
        zones.append(Zone(f"{name} ({kind}, sketch)", (Volume(shape),), name, doubts=doubts))
    notes.append(
        f'{WARNING}zones = "osm" is a first sketch, from the aerodromes, military land, prisons and reserves. '
        "It is no official airspace. Get your authority's zones before you fly."
    )
    return zones


def mapped_obstacles(origin: OsmOrigin, crs: CRS, bounds: Bounds, notes: list[str]) -> list[Obstacle]:
    placed = _placed(origin, _OF_OBSTACLES, crs, bounds, notes)[0]
    supports = [(shape, _figure(feature.tags, "height")) for feature, shape in placed if feature.ref.startswith("node")]
    tree, found = shapely.STRtree([shape for shape, _ in supports]), list[Obstacle]()
    for feature, shape in placed:
        on_it = tree.query(shape, "dwithin", 1.0) if shapely.get_dimensions(shape) == 1 else []
        found += _obstacle(feature, shape, max((supports[at][1] for at in on_it), default=0.0))
    assumed = sum(obstacle.is_assumed for obstacle in found)
    notes.append(
        f"The map has {len(found):,} obstacles here, and the height of {assumed:,} is assumed. "
        "It may lack others, above all cranes and private cableways."
    )
    return found


def unmapped(origin: OsmOrigin, crs: CRS, bounds: Bounds, notes: list[str]) -> list[Zone]:
    """What lies beyond the extract, as a zone. It must not pass for empty air."""
    covered = origin.extract(transformer(crs, WGS84).bounds(bounds), notes)
    if covered and covered.outline is None:
        notes.append(f"{covered.source.label} does not say what it covers. Beyond it, no zone or obstacle is known.")
    if not covered or covered.outline is None:
        return []
    if not origin.source.is_download:
        notes.append(
            f"The air beyond the outline of {covered.source.label} is closed. If it was cut along a border, "
            "no zone or obstacle is known between that border and the outline."
        )
    beyond = _beyond(covered.outline, crs, bounds)
    return [Zone("beyond the map's data", (Volume(beyond),), rule="prohibited")] * (not beyond.is_empty)


def mapped_clutter(origin: OsmOrigin, crs: CRS, bounds: Bounds, notes: list[str]) -> list[Clutter]:
    """All that a hand-over keeps away from. What lies beyond the extract is among it."""
    placed, outline = _placed(origin, _OF_CLUTTER, crs, bounds, notes)
    found = [Clutter(_beyond(outline, crs, bounds))] if outline else []
    for feature, shape in placed:
        if not _is_buried(feature.tags):
            if feature.tags.get("natural") == "coastline":  # The sea lies to its right.
                shape = shape.union(shapely.make_valid(shape.buffer(-_SEA_M, single_sided=True)))
            half_m = next(half_m for pattern, half_m in _CLUTTER if fits(feature.tags, pattern))
            found.append(Clutter(shape, half_m * (not shape.area), "building" in feature.tags))
    return found


def _placed(
    origin: OsmOrigin, topic: Topic, crs: CRS, bounds: Bounds, notes: list[str]
) -> tuple[list[tuple[Feature, Any]], Any]:
    """Each feature with its shape in the working CRS, and the outline of the data in degrees."""
    features, outline = origin.features(topic, transformer(crs, WGS84).bounds(bounds), notes)
    shapes = shapely.make_valid(reproject(np.array([feature.shape for feature in features], object), WGS84, crs))
    return list(zip(features, shapes)), outline


def _beyond(outline: Any, crs: CRS, bounds: Bounds) -> Any:
    box = shapely.box(*bounds)
    in_degrees = reproject(box.segmentize(box.length / 64), crs, WGS84)
    beyond = shapely.make_valid(in_degrees).difference(outline)
    return shapely.make_valid(reproject(beyond.segmentize(0.005), WGS84, crs))


def _is_buried(tags: dict[str, str]) -> bool:
    return tags.get("location") in ("underground", "underwater") or tags.get("tunnel", "no") != "no"


def _obstacle(feature: Feature, shape: Any, least_m: float = 0.0) -> Iterator[Obstacle]:
    """The obstacle that a feature is, if any. `least_m` is the stated height of a wire's highest support."""
    tags = feature.tags
    kind, _, usual_m = next(rule for rule in _OBSTACLES if fits(tags, rule[1]))
    stated_m, hub_m, rotor_m, storeys = (
        _figure(tags, key) for key in ("height", "height:hub", "rotor:diameter", "building:levels")
    )
    radius_m = 0.0
    if kind == "wind turbine":  # Mappers give the hub's height or the tips', so the blade is added where it is known.
        if hub_m or (stated_m and rotor_m):
            stated_m = (hub_m or stated_m) + (rotor_m / 2 or hub_m * _ROTOR_SHARE / (1 - _ROTOR_SHARE))
        radius_m = rotor_m / 2 or _ROTOR_SHARE * (stated_m or usual_m)
    height_m = max(stated_m or max(usual_m, (storeys + 1) * _STOREY_M), least_m)
    if not _is_buried(tags) and (usual_m or height_m >= LEAST_TALL_M):
        is_assumed = height_m not in (stated_m, least_m)
        name = f"{kind} {tags.get('name') or feature.ref}, {height_m:.0f} m{' assumed' * is_assumed}"
        yield Obstacle(name, shape, height_m, kind in ("power line", "cableway"), is_assumed, radius_m)


def _figure(tags: dict[str, str], key: str) -> float:
    """A tag's length in metres, or 0. Of a rough one such as '~150' or '40-60', the largest number counts."""
    text = tags.get(key, "")
    numbers = [float(number.replace(",", ".")) for number in re.findall(r"\d+(?:[.,]\d+)?", text)]
    return (osm_tags.metres(text) if ";" not in text else None) or max(numbers, default=0.0)
