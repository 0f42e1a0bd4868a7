"""Roads from an osmnx or networkx graph, in memory or as GraphML."""

import itertools
import math
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np
import shapely
from pyproj import CRS

from geodelivery.errors import InputError
from geodelivery.model.map_inputs import Access, RoadLinks
from geodelivery.read.crs import parse_crs
from geodelivery.read.input_source import Source
from geodelivery.read.osm import road_tags as osm_tags
from geodelivery.read.osm.truck_access import Permit
from geodelivery.read.roads.link_list import LinkList

_SPEEDS = ("speed_kmh", "speed_kph")


def read_graphml(source: Source) -> Any:
    try:
        return nx.read_graphml(source.file, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{source.label}: is not GraphML ({error}). Save it with osmnx.save_graphml.") from None


@dataclass
class _Link:
    """The arguments of `LinkList.add`, while the edge back may still be found."""

    xy: np.ndarray
    nodes: list[int]
    tags: dict[str, str]
    names: dict[str, str]
    speed_kmh: tuple[float, float]
    access: tuple[Access, Access]
    length_m: float


def graph_links(graph: Any, source: Source, crs: CRS, permit: Permit, notes: list[str]) -> RoadLinks:
    """Links from a graph's edges, each of which is one direction."""
    if not (graph_crs := graph.graph.get("crs") or source.crs):
        raise InputError(f"{source.label}: the graph has no CRS. Set graph.graph['crs'], as osmnx does.")
    number = {node: count for count, node in enumerate(graph.nodes)}
    spare_numbers = itertools.count(len(number))
    has_classes = any("highway" in data for _, _, data in graph.edges(data=True))
    if any("osmid" in data for _, _, data in graph.edges(data=True)):
        notes.append(
            f"{source.label}: a graph holds no turn restrictions, and seldom barriers. "
            'For legal routes give an .osm.pbf extract, or roads = "osm".'
        )
    # Opposite edges become one link, so that a stop on it can be reached from both ends.
    found: dict[Any, _Link] = {}
    for count, (start, end, data) in enumerate(graph.edges(data=True)):
        tags = _tags(data)
        if has_classes and not _is_road(tags, data):
            continue
        xy = _drawing(graph, start, end, data, source)
        speed, access = _number(data, *_SPEEDS), _access(tags, data, permit)
        speed = permit.speed_kmh(tags, "forward") if math.isnan(speed) else speed
        twin = found.get((end, start, xy[::-1].round(7).tobytes()))
        if twin and twin.access[1] == Access.BARRED:
            twin.speed_kmh, twin.access = (twin.speed_kmh[0], speed), (twin.access[0], access)
            continue
        nodes = [number[start], *itertools.islice(spare_numbers, len(xy) - 2), number[end]]
        names = {"from": str(start), "to": str(end), "osmid": osm_tags.listed(data.get("osmid", ""))[0]}
        both = (access, Access.BARRED if graph.is_directed() else access)
        name = (start, end, xy.round(7).tobytes())
        link = _Link(xy, nodes, tags, names, (speed, speed), both, _number(data, "length_m", "length"))
        found[count if name in found else name] = link
    links = LinkList(source.label, permit)
    for link in found.values():
        links.add(**vars(link))
    for node, data in graph.nodes(data=True):
        links.add_barrier(number[node], {key: value for key, value in data.items() if isinstance(value, str)})
    return links.finish(parse_crs(graph_crs, source.label), crs)


def _is_road(tags: dict[str, str], data: dict[str, Any]) -> bool:
    """Whether an edge is a road. osmnx keeps rivers and buildings when it reads a file."""
    has_own_speed = not math.isnan(_number(data, *_SPEEDS)) and "waterway" not in data
    return osm_tags.is_road(tags) or ("highway" not in tags and has_own_speed)


def _access(tags: dict[str, str], data: dict[str, Any], permit: Permit) -> Access:
    """The truck's access to an edge.

    The graph has already kept to `oneway`, but osmnx adds an edge back to motorways and circular junctions.
    """
    is_against = str(data.get("reversed")) == "True"
    is_invented = is_against and tags.get("oneway") == "False"
    return permit.on_way(tags if is_invented else tags | {"oneway": "no"})[is_against]


def _tags(data: dict[str, Any]) -> dict[str, str]:
    tags = {
        name: osm_tags.MERGED.join(osm_tags.listed(value))
        for name, value in data.items()
        if name in osm_tags.KEYS and value == value
    }
    if "highway" in tags:
        tags["highway"] = osm_tags.worst_class(tags["highway"].split(osm_tags.MERGED))
    return tags


def _number(data: dict[str, Any], *names: str) -> float:
    for name in names:
        try:
            if (value := float(data[name])) > 0:
                return value
        except (KeyError, TypeError, ValueError):
            continue
    return math.nan


def _drawing(graph: Any, start: Any, end: Any, data: dict[str, Any], source: Source) -> np.ndarray:
    try:
        ends = np.array([[float(graph.nodes[node][axis]) for axis in "xy"] for node in (start, end)])
    except (KeyError, ValueError):
        raise InputError(f"{source.label}: node {start} or {end} has no x and y. Give each node both.") from None
    line = data.get("geometry")
    line = shapely.from_wkt(line, on_invalid="ignore") if isinstance(line, str) else line
    if not isinstance(line, shapely.LineString):
        return ends
    xy = shapely.get_coordinates(line)
    return xy if math.dist(xy[0], ends[0]) <= math.dist(xy[-1], ends[0]) else xy[::-1]
