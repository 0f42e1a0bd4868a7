"""An OpenStreetMap extract, and the roads in it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import osmium
from pyproj import CRS

from geodelivery.errors import InputError
from geodelivery.model.map_inputs import RoadLinks
from geodelivery.read.input_source import Source
from geodelivery.read.osm import road_tags as osm_tags
from geodelivery.read.osm.truck_access import Permit
from geodelivery.read.osm.ways_to_links import Elements, Member, Position

SUFFIXES = (".pbf", ".osm", ".osm.gz", ".osm.bz2", ".xml", ".xml.gz", ".xml.bz2")


def is_extract(source: Source) -> bool:
    return source.data is None and bool(source.path and source.path.name.lower().endswith(SUFFIXES))


def read_extract(source: Source, crs: CRS, permit: Permit) -> RoadLinks:
    elements = Elements(source.label, permit)
    with opened(source) as extract:
        for number, _, tags in extract.nodes(osm_tags.NODE_KEYS):
            elements.add_node(number, tags)
        for way in extract.ways(osmium.filter.KeyFilter("highway", "route")):
            if osm_tags.is_road(way.tags):
                tags = {key: value for key, value in way.tags if key in osm_tags.KEYS}
                elements.add_way(way.id, extract.nodes_of(way), tags)
        for _, members, tags in extract.relations():
            if tags["type"].startswith("restriction"):
                elements.add_relation(members, tags)
    return elements.finish(crs)


class Extract:
    """A file, read in a pass for each kind, because Overpass and editors may write ways before their nodes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._positions = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self._positions.ignore_errors()
        self._unsaved = _UnsavedNodes()

    def nodes(self, keys: Iterable[str]) -> Iterator[tuple[int, Position, dict[str, str]]]:
        """The nodes with any of some keys. Ways have positions only after this pass."""
        nodes = self._pass(osmium.osm.NODE)
        for handler in [self._positions] if self.path.suffix.lower() == ".pbf" else [self._unsaved, self._positions]:
            nodes = nodes.with_filter(handler)
        for node in nodes.with_filter(osmium.filter.KeyFilter(*keys)):
            if node.location.valid():
                yield node.id, (node.lon, node.lat), dict(node.tags)
        for number, tags in self._unsaved.tags.items():
            yield number, self._unsaved.positions[number], tags

    def ways(self, chosen: Any = None) -> Any:
        """osmium's own objects, each valid until the next is taken. `chosen` is one of its filters."""
        ways = self._pass(osmium.osm.WAY)
        return (ways.with_filter(chosen) if chosen else ways).with_filter(self._positions)

    def nodes_of(self, way: Any) -> list[tuple[int, Position | None]]:
        unsaved = self._unsaved.positions
        return [
            (node.ref, (node.lon, node.lat) if node.location.valid() else unsaved.get(node.ref)) for node in way.nodes
        ]

    def relations(self) -> Iterator[tuple[int, list[Member], dict[str, str]]]:
        for relation in self._pass(osmium.osm.RELATION).with_filter(osmium.filter.KeyFilter("type")):
            yield (
                relation.id,
                [(member.type, member.ref, member.role) for member in relation.members],
                dict(relation.tags),
            )

    def _pass(self, kind: Any) -> Any:
        return osmium.FileProcessor(open_extract(self.path), kind)


@contextmanager
def opened(source: Source) -> Iterator[Extract]:
    try:
        yield Extract(source.file)
    except (RuntimeError, osmium.InvalidLocationError) as error:
        raise InputError(f"{source.label}: is not a whole OpenStreetMap file ({error}). Download it again.") from None


class _UnsavedNodes:
    """Keeps the nodes with negative ids, as editors write them, from the index that cannot hold them."""

    def __init__(self) -> None:
        self.positions: dict[int, tuple[float, float]] = {}
        self.tags: dict[int, dict[str, str]] = {}

    def node(self, node: osmium.osm.Node) -> bool:
        if node.id < 0:
            self.positions[node.id] = (node.lon, node.lat)
            if node.tags:
                self.tags[node.id] = dict(node.tags)
        return node.id < 0


def open_extract(path: Path) -> osmium.io.File:
    suffix = path.suffix.lower()
    return osmium.io.File(str(path), {".pbf": "pbf", ".gz": "osm.gz", ".bz2": "osm.bz2"}.get(suffix, "osm"))
