"""Where a project's OpenStreetMap data comes from: its own extract, one of Geofabrik's, or an Overpass server."""

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import osmium
import shapely

from geodelivery.model.map_inputs import Bounds
from geodelivery.read.input_source import Source
from geodelivery.read.online import cache, geofabrik, transfer
from geodelivery.read.osm import extract
from geodelivery.read.osm.extract_cutting import cut
from geodelivery.read.osm.non_road_features import Feature, Topic, features_of_extract, features_of_overpass
from geodelivery.settings.data_services import GEOFABRIK, OVERPASS

_CUT_EVERY_DEG = 1 / 8
"""Cuts follow a fixed grid, so that another day in the same town finds its cut in the cache."""
_BEYOND_THE_NODES_DEG = 0.005


class Covered(NamedTuple):
    """An extract, and the shape in degrees within which it is complete. That is None if the file does not say."""

    source: Source
    outline: Any


class Found(NamedTuple):
    features: list[Feature]
    outline: Any


@dataclass(frozen=True, eq=False)
class OsmOrigin:
    """Where OpenStreetMap data comes from.

    `source` is an extract or a download. A download must cover the `wanted` shape, in degrees.
    """

    source: Source
    wanted: Any = None

    def extract(self, box: Bounds | None, notes: list[str]) -> Covered | None:
        """An extract that holds a box in degrees as far as its region does. None means that Overpass is to be asked."""
        if not self.source.is_download:
            return Covered(self.source, _outline_of(self.source))
        assert box is not None
        if OVERPASS.is_replaced and not GEOFABRIK.is_replaced:
            return None
        try:
            if (region := geofabrik.region_for(self.wanted, notes)) is None:
                return None
            whole = geofabrik.fetch(region, notes)
        except ConnectionError as error:
            notes.append(f"{OVERPASS.title} stands in for {GEOFABRIK.title}. {error}")
            return None
        low = [math.floor(edge / _CUT_EVERY_DEG) * _CUT_EVERY_DEG for edge in box[:2]]
        high = [math.ceil(edge / _CUT_EVERY_DEG) * _CUT_EVERY_DEG for edge in box[2:]]
        on_grid = (low[0], low[1], high[0], high[1])

        def write(draft: Any) -> None:
            transfer.report(f"Cutting the area out of {region.name}")
            cache.drop_old("cuts", cache.RENEWED_AFTER_DAYS)
            cut(whole.path, on_grid, draft)

        part = cache.kept(cache.path_for("cuts", f"{whole} {on_grid}", ".osm.pbf"), write, notes)
        return Covered(Source(path=part.path, name=self.source.label), region.outline)

    def features(self, topic: Topic, box: Bounds | None, notes: list[str]) -> Found:
        """The features that reach into a box in degrees. Only the user's own extract can be read without one."""
        if covered := self.extract(box, notes):
            return Found(features_of_extract(covered.source, topic, box), covered.outline)
        assert box is not None
        return Found(features_of_overpass(topic, box, notes), shapely.box(-180, -90, 180, 90))


def _outline_of(source: Source) -> Any:
    with extract.opened(source):
        return _outline(source.file, source.file.stat().st_mtime)


@lru_cache(maxsize=4)
def _outline(path: Path, _: float) -> Any:
    """The box that a file states, as far as its tagged nodes reach. A region's extract fills only part of its box."""
    with osmium.io.Reader(extract.open_extract(path), osmium.osm.NOTHING) as reader:
        box = reader.header().box()
    if not box.valid():
        return None
    nodes: Any = osmium.FileProcessor(extract.open_extract(path), osmium.osm.NODE)
    tagged = nodes.with_filter(osmium.filter.EmptyTagFilter())
    # A power line that crosses the border comes whole, with pylons far beyond it.
    xy = [(node.lon, node.lat) for node in tagged if "power" not in node.tags and box.contains(node.location)]
    stated = shapely.box(box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat)
    return stated.intersection(shapely.multipoints(xy).convex_hull.buffer(_BEYOND_THE_NODES_DEG)) if xy else stated
