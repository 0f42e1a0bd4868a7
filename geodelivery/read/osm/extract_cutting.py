"""Cut a box out of an extract, so that a plan in one town does not read a whole country each time."""

from array import array
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import shapely

from geodelivery.model.map_inputs import Bounds
from geodelivery.read.osm.extract import Extract, open_extract

_WAYS_AT_ONCE = 50_000
_OF_RELATIONS = ("restriction", "multipolygon", "boundary", "associatedStreet")


def cut(whole: Path, box: Bounds, draft: Path) -> None:
    """Write all that reaches into a box in degrees. Ways and areas stay whole."""
    west, south, east, north = box if box[0] < box[2] else (-180, box[1], 180, box[3])

    def reach_in(bounds: np.ndarray) -> Any:
        return (bounds[..., :2] <= (east, north)).all(axis=-1) & (bounds[..., 2:] >= (west, south)).all(axis=-1)

    tracker = osmium.IdTracker()
    for node in osmium.FileProcessor(open_extract(whole), osmium.osm.NODE).with_filter(osmium.filter.EmptyTagFilter()):
        if west <= node.lon <= east and south <= node.lat <= north:  # type: ignore[union-attr]
            tracker.add_node(node.id)
    numbers, bounds = _bounds_of_ways(whole)
    for number in numbers[reach_in(bounds)].tolist():
        tracker.add_way(number)
    for number, members, tags in Extract(whole).relations():
        ways = np.array([ref for kind, ref, _ in members if kind == "w"], int)
        if len(ways) and len(numbers) and tags["type"].startswith(_OF_RELATIONS):
            rows = np.searchsorted(numbers, ways).clip(max=len(numbers) - 1)
            boxes = bounds[rows[numbers[rows] == ways]]
            if len(boxes) and reach_in(np.r_[boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)]):
                tracker.add_relation(number)
                for way in ways.tolist():
                    tracker.add_way(way)
    tracker.complete_backward_references(open_extract(whole))
    with osmium.SimpleWriter(osmium.io.File(str(draft), "pbf"), overwrite=True) as writer:
        osmium.apply(osmium.io.Reader(open_extract(whole)), tracker.id_filter(), writer)


def _bounds_of_ways(whole: Path) -> tuple[np.ndarray, np.ndarray]:
    """The ways' numbers in order, and a box for each."""
    factory, numbers, lines, bounds = osmium.geom.WKBFactory(), array("q"), list[str](), list[np.ndarray]()
    ways = osmium.FileProcessor(open_extract(whole), osmium.osm.NODE | osmium.osm.WAY).with_locations()
    for way in ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)):
        with suppress(RuntimeError):  # It has no length.
            lines.append(_line(factory, way))
            numbers.append(way.id)
        if len(lines) == _WAYS_AT_ONCE:
            bounds.append(shapely.bounds(shapely.from_wkb(lines)))
            lines = []
    order = np.argsort(numbers)
    return np.array(numbers, int)[order], np.vstack([*bounds, shapely.bounds(shapely.from_wkb(lines))])[order]


def _line(factory: Any, way: Any) -> str:
    """A way's line as WKB. A clipped extract lacks some of the nodes."""
    try:
        return factory.create_linestring(way)
    except osmium.InvalidLocationError:
        if known := [(node.lon, node.lat) for node in way.nodes if node.location.valid()]:
            return shapely.MultiPoint(known).wkb_hex
        raise RuntimeError from None
