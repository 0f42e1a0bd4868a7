"""Anything on OpenStreetMap but the road network, as shapes with tags: from an extract or from an Overpass server."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import osmium
import shapely

from geodelivery.model.map_inputs import Bounds
from geodelivery.read.input_source import Source
from geodelivery.read.osm import extract, overpass
from geodelivery.read.osm.ways_to_links import Member, Position

ANY = ".*"
_OF_LINES = ("highway", "railway", "aerialway")
_OF_AREAS = ("building", "landuse", "amenity", "leisure", "aeroway", "military", "boundary")
_LINES = {("power", "line"), ("power", "minor_line"), ("natural", "tree_row"), ("natural", "coastline")}
_LARGEST_BUILDING_DEG = 0.02


class Feature(NamedTuple):
    """A shape with tags, in longitude and latitude.

    `ref` is such as way/12. An area that is cut off is not `whole`, and is its hull.
    """

    ref: str
    tags: dict[str, str]
    shape: Any
    is_whole: bool = True


class Topic:
    """The features that fit any of some patterns. A pattern has a regular expression for each of its keys.

    If some of them are `wide` areas, a server is also asked for those that hold a whole tile.
    """

    def __init__(self, title: str, patterns: Iterable[dict[str, str]], *, wide: bool = False) -> None:
        self.title, self.patterns, self.wide = title, list(patterns), wide

    @cached_property
    def keys(self) -> set[str]:
        return {next(iter(pattern)) for pattern in self.patterns}

    def has(self, tags: Mapping[str, str]) -> bool:
        return any(fits(tags, pattern) for pattern in self.patterns)

    def query(self, tile: Bounds) -> str:
        filters = [
            "".join(f'["{key}"]' if values == ANY else f'["{key}"~"^({values})$"]' for key, values in pattern.items())
            for pattern in self.patterns
        ]
        parts = [f"nwr{condition}({overpass.box_in_words(tile)});" for condition in filters]
        around = f"is_in({(tile[1] + tile[3]) / 2},{(tile[0] + tile[2]) / 2})->.around;" * self.wide
        parts += [
            f"{kind}(pivot.around){condition};" for condition in filters for kind in ("way", "relation")
        ] * self.wide
        return f"[out:json][timeout:180];{around}({''.join(parts)});(._;>;);out body;"


def fits(tags: Mapping[str, str], pattern: Mapping[str, str]) -> bool:
    return all(key in tags and re.fullmatch(values, tags[key], re.DOTALL) for key, values in pattern.items())


def features_of_extract(source: Source, topic: Topic, box: Bounds | None) -> list[Feature]:
    """The features that reach into a box in degrees, or all."""
    gathered = _Gathered(topic, box)
    with extract.opened(source) as file:
        for number, position, tags in file.nodes(topic.keys):
            gathered.add_node(number, position, tags)
        for number, members, tags in file.relations():
            gathered.add_relation(number, members, tags)
        for way in file.ways(osmium.filter.KeyFilter(*topic.keys)):
            if not gathered.is_far_building(way) and topic.has(way.tags):
                gathered.add_way(way.id, [position for _, position in file.nodes_of(way)], dict(way.tags))
        is_saved = min(gathered.members, default=0) >= 0
        for way in (
            file.ways(osmium.filter.IdFilter(gathered.members) if is_saved else None) if gathered.members else ()
        ):
            if way.id in gathered.members:
                gathered.members[way.id] = [position for _, position in file.nodes_of(way)]
    return gathered.features()


def features_of_overpass(topic: Topic, box: Bounds, notes: list[str]) -> list[Feature]:
    found, gathered = overpass.elements_in(box, topic.query, topic.title, notes), _Gathered(topic, box)
    positions = {number: (node["lon"], node["lat"]) for number, node in found["node"].items()}
    for number, node in found["node"].items():
        gathered.add_node(number, positions[number], node.get("tags", {}))
    for number, relation in found["relation"].items():
        members = [(member["type"][0], member["ref"], member["role"]) for member in relation["members"]]
        gathered.add_relation(number, members, relation.get("tags", {}))
    for number, way in found["way"].items():
        line = [positions.get(ref) for ref in way["nodes"]]
        if topic.has(way.get("tags", {})):
            gathered.add_way(number, line, way["tags"])
        if number in gathered.members:
            gathered.members[number] = line
    return gathered.features()


class _Gathered:
    """The features found so far.

    `members` are the ways that the relations need, each with its positions once it is found.
    """

    def __init__(self, topic: Topic, box: Bounds | None) -> None:
        self.topic = topic
        self.box = box if box is None or box[0] < box[2] else (-180, box[1], 180, box[3])
        self.members: dict[int, list[Position | None]] = {}
        self._found: list[Feature] = []
        self._areas: list[tuple[int, list[int], dict[str, str]]] = []
        self._street_of: dict[str, str] = {}

    def is_far_building(self, way: Any) -> bool:
        """Whether a way is a building outside the box.

        Most ways are buildings, and one corner tells that those are elsewhere.
        """
        if self.box is None or "building" not in way.tags or not way.nodes or not way.nodes[0].location.valid():
            return False
        (west, south, east, north), corner = self.box, way.nodes[0]
        return max(west - corner.lon, corner.lon - east, south - corner.lat, corner.lat - north) > _LARGEST_BUILDING_DEG

    def add_node(self, number: int, position: Position, tags: dict[str, str]) -> None:
        if self.topic.has(tags):
            self._found.append(Feature(f"node/{number}", tags, shapely.Point(position)))

    def add_way(self, number: int, positions: list[Position | None], tags: dict[str, str]) -> None:
        known = [position for position in positions if position]
        if not known:
            return
        is_line = any(key in tags for key in _OF_LINES) and not any(key in tags for key in _OF_AREAS)
        is_line = (is_line and tags.get("area") != "yes") or bool(_LINES & set(tags.items()))
        shape = shapely.LineString(known) if len(known) > 1 else shapely.Point(known[0])
        if not is_line and len(known) > 3 and known[0] == known[-1]:
            shape = shapely.make_valid(shapely.Polygon(known))
        elif not is_line and len(known) < len(positions) and "waterway" not in tags:
            shape = shape.convex_hull
        self._found.append(Feature(f"way/{number}", tags, shape, len(known) == len(positions)))

    def add_relation(self, number: int, members: list[Member], tags: dict[str, str]) -> None:
        if tags.get("type") == "associatedStreet" and "name" in tags:
            kinds = {"n": "node", "w": "way", "r": "relation"}
            self._street_of |= {f"{kinds[kind]}/{ref}": tags["name"] for kind, ref, role in members if role == "house"}
        elif tags.get("type") in ("multipolygon", "boundary") and self.topic.has(tags):
            ways = [ref for kind, ref, role in members if kind == "w" and role in ("outer", "inner", "")]
            self._areas.append((number, list(dict.fromkeys(ways)), tags))
            self.members |= {way: [None] for way in ways}

    def features(self) -> list[Feature]:
        found = [*self._found, *(self._area(*area) for area in self._areas)]
        for feature in (feature for feature in found if feature.ref in self._street_of):
            feature.tags.setdefault("addr:street", self._street_of[feature.ref])
        if self.box is None:
            return found
        is_near = shapely.intersects(shapely.envelope([feature.shape for feature in found]), shapely.box(*self.box))
        return [feature for feature, is_kept in zip(found, is_near) if is_kept]

    def _area(self, number: int, ways: list[int], tags: dict[str, str]) -> Feature:
        lines = [[position for position in self.members[way] if position] for way in ways]
        outline = shapely.MultiLineString([line for line in lines if len(line) > 1])
        is_whole = all(None not in self.members[way] for way in ways) and outline.boundary.is_empty
        shape = shapely.build_area(shapely.node(outline)) if is_whole and not outline.is_empty else outline.convex_hull
        return Feature(f"relation/{number}", tags, shape, is_whole)
