"""Choose and fetch one of Geofabrik's extracts of OpenStreetMap."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import shapely

from geodelivery.read.online import cache, transfer
from geodelivery.settings.data_services import GEOFABRIK

ALWAYS_WORTH_BYTES = 100e6
"""An extract of this size is taken however small the area is, which spares the volunteers' Overpass server."""
_MOST_TIMES_THE_AREA = 20
_UNCOVERED_SHARE = 1e-3
"""The outlines of the regions are simplified, and may clip a boundary's corners."""


class Region(NamedTuple):
    name: str
    url: str
    outline: Any

    @property
    def path(self) -> Path:
        return cache.path_for("extracts", self.url, ".osm.pbf")


def region_for(wanted: Any, notes: list[str]) -> Region | None:
    """The smallest region that covers a shape, or None if there is none or it would be far larger."""
    path = cache.path_for("extracts", GEOFABRIK.url, ".json")
    index = cache.kept_json(path, _index, notes, cache.RENEWED_AFTER_DAYS).as_json()
    regions = [Region(name, url, shapely.from_wkb(outline)) for name, url, outline in index]
    covering = [region for region in regions if _covers(region.outline, wanted)]
    region = min(covering, key=lambda region: region.outline.area, default=None)
    if region is None or region.path.exists() or region.outline.area <= _MOST_TIMES_THE_AREA * wanted.convex_hull.area:
        return region
    size = size_of(region, notes)
    return region if size is not None and size <= ALWAYS_WORTH_BYTES else None


def size_of(region: Region, notes: list[str]) -> int | None:
    path = cache.path_for("extracts", f"size {region.url}", ".json")
    return cache.kept_json(path, lambda: transfer.size_of(GEOFABRIK, region.url), notes, 365).as_json()


def fetch(region: Region, notes: list[str]) -> cache.Kept:
    def is_whole(draft: Path) -> bool:
        stated = transfer.ask(GEOFABRIK, f"{region.url}.md5", lambda content: content.split()[0].decode())
        with draft.open("rb") as file:
            return hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest() == stated.lower()

    def write(draft: Path) -> None:
        transfer.download(GEOFABRIK, region.url, draft, is_whole)

    file = cache.kept(region.path, write, notes, cache.RENEWED_AFTER_DAYS)
    cache.note_download(GEOFABRIK, f"OpenStreetMap's extract of {region.name}", [file], notes)
    return file


def _covers(outline: Any, wanted: Any) -> bool:
    if not outline.envelope.intersects(wanted.envelope):
        return False
    parts = shapely.get_parts(wanted)
    outside = shapely.difference(parts, outline)
    is_clipped = shapely.area(outside) < _UNCOVERED_SHARE * shapely.area(parts)
    return bool((shapely.is_empty(outside) | is_clipped).all())


def _index() -> list[tuple[str, str, str]]:
    """Each region's name, address and outline. All are asked of the index's own server, which may be a mirror."""

    def parse(content: bytes) -> list[tuple[str, str, str]]:
        regions = []
        for feature in json.loads(content)["features"]:
            about = feature["properties"]
            if feature.get("geometry") and "pbf" in about["urls"]:
                outline = shapely.make_valid(shapely.geometry.shape(feature["geometry"]))
                file = urlsplit(about["urls"]["pbf"].removeprefix(GEOFABRIK.url)).path
                regions.append((about["name"], f"{GEOFABRIK.url}{file}", outline.wkb_hex))
        return regions

    transfer.report("Downloading Geofabrik's list of regions")
    return transfer.ask(GEOFABRIK, f"{GEOFABRIK.url}/index-v1.json", parse)
