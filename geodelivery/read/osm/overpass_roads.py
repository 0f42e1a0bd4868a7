"""Roads from an Overpass server."""

from collections.abc import Iterable, Iterator
from typing import Any

from pyproj import CRS

from geodelivery.errors import InputError
from geodelivery.model.map_inputs import Bounds, RoadLinks
from geodelivery.read.osm import overpass
from geodelivery.read.osm import road_tags as osm_tags
from geodelivery.read.osm.truck_access import Permit
from geodelivery.read.osm.ways_to_links import Elements

_QUERY = (
    '[out:json][timeout:180];(way["highway"~"^({classes})$"]({box});way["route"="ferry"]({box});'
    'way["highway"="track"][~"^({keys})$"~"^({opening})$"]({box});)->.roads;'
    '(.roads;node(w.roads);relation(bw.roads)["type"~"^restriction"];);out body;'
)


def download_roads(box: Bounds, crs: CRS, permits: Iterable[Permit], notes: list[str]) -> Iterator[RoadLinks]:
    """The roads over a box in degrees, for each of some trucks."""
    found = overpass.elements_in(box, _query, "The roads", notes)
    if not found["way"]:
        overpass.forget(box, _query)  # The fault may be the server's.
        raise InputError(
            "OpenStreetMap has no roads around the points. Check that longitude and latitude are not swapped."
        )
    return (_links(found, permit).finish(crs) for permit in permits)


def _links(found: dict[str, dict[int, dict[str, Any]]], permit: Permit) -> Elements:
    elements = Elements("OpenStreetMap", permit)
    positions = {number: (node["lon"], node["lat"]) for number, node in found["node"].items()}
    for number, node in found["node"].items():
        if "tags" in node:
            elements.add_node(number, node["tags"])
    for number, way in found["way"].items():
        if osm_tags.is_road(way.get("tags", {})):
            elements.add_way(number, [(ref, positions.get(ref)) for ref in way["nodes"]], way["tags"])
    for relation in found["relation"].values():
        members = [(member["type"][0], member["ref"], member["role"]) for member in relation["members"]]
        elements.add_relation(members, relation.get("tags", {}))
    return elements


def _query(tile: Bounds) -> str:
    return _QUERY.format(
        classes="|".join(osm_tags.HIGHWAYS),
        keys="|".join(("access", *osm_tags.VEHICLES)),
        opening="|".join(osm_tags.OPENS_A_TRACK),
        box=overpass.box_in_words(tile),
    )
