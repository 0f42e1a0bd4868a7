"""Roads from an OpenStreetMap extract."""

import itertools
from pathlib import Path

import osmium
from pyproj import CRS

from geodelivery.model.errors import InputError
from geodelivery.model.geodata import RoadLinks
from geodelivery.read import osm_tags
from geodelivery.read.crs import WGS84
from geodelivery.read.links import LinkList
from geodelivery.read.source import Source

SUFFIXES = (".pbf", ".osm", ".osm.gz", ".osm.bz2", ".xml", ".xml.gz", ".xml.bz2")


def read_extract(source: Source, crs: CRS, gross_t: float) -> RoadLinks:
    links = LinkList(source.label)
    try:
        # Two passes, because Overpass and editors may write ways before their nodes.
        with osmium.io.Reader(_open(source.file), osmium.osm.NODE) as reader:
            positions = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
            positions.ignore_errors()
            unsaved = _UnsavedNodes()
            osmium.apply(reader, *([positions] if source.file.suffix.lower() == ".pbf" else [unsaved, positions]))
        ways = osmium.FileProcessor(_open(source.file), osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
        for way in ways.with_filter(positions):
            assert isinstance(way, osmium.osm.Way)
            tags = {name: value for name, value in way.tags if name in osm_tags.KEYS}
            if osm_tags.is_drivable(tags, gross_t):
                _add_way(links, way, tags, unsaved.positions)
    except (RuntimeError, osmium.InvalidLocationError) as error:
        raise InputError(f"{source.label}: is not a whole OpenStreetMap file ({error}). Download it again.") from None
    return links.finish(WGS84, crs)


class _UnsavedNodes:
    """Keeps the nodes with negative ids, as editors write them, from the index that cannot hold them."""

    def __init__(self) -> None:
        self.positions: dict[int, tuple[float, float]] = {}

    def node(self, node: osmium.osm.Node) -> bool:
        if node.id < 0:
            self.positions[node.id] = (node.lon, node.lat)
        return node.id < 0


def _open(path: Path) -> osmium.io.File:
    suffix = path.suffix.lower()
    return osmium.io.File(str(path), {".pbf": "pbf", ".gz": "osm.gz", ".bz2": "osm.bz2"}.get(suffix, "osm"))


def _add_way(
    links: LinkList, way: osmium.osm.Way, tags: osm_tags.Tags, unsaved: dict[int, tuple[float, float]]
) -> None:
    """Add the runs of a way whose nodes are in the file: a clipped extract lacks the others."""
    speeds = osm_tags.speeds_kmh(tags)
    nodes = [(node.ref, (node.lon, node.lat) if node.location.valid() else unsaved.get(node.ref)) for node in way.nodes]
    for present, run in itertools.groupby(nodes, key=lambda node: node[1] is not None):
        if present:
            refs, xy = zip(*run)
            links.add(xy, refs, tags, speeds, {"osmid": str(way.id)})
