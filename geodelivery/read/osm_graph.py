"""Roads from an osmnx or networkx graph, in memory or as GraphML."""

import ast
import itertools
import math
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np
import shapely
from pyproj import CRS

from geodelivery.model.errors import InputError
from geodelivery.model.geodata import RoadLinks
from geodelivery.read import osm_tags
from geodelivery.read.crs import parse_crs
from geodelivery.read.links import LinkList
from geodelivery.read.source import Source

_SPEEDS = ("speed_kmh", "speed_kph")


def read_graphml(source: Source) -> Any:
    try:
        return nx.read_graphml(source.file, force_multigraph=True)
    except (ParseError, nx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{source.label}: is not GraphML ({error}). Save it with osmnx.save_graphml.") from None


def graph_links(graph: Any, source: Source, crs: CRS, gross_t: float, *, edges_are_ways: bool = False) -> RoadLinks:
    """Links from a graph's edges. Each edge is one direction, unless `edges_are_ways` leaves that to their tags."""
    if not (graph_crs := graph.graph.get("crs") or source.crs):
        raise InputError(f"{source.label}: the graph has no CRS. Set graph.graph['crs'], as osmnx does.")
    number = {node: count for count, node in enumerate(graph.nodes)}
    spare_numbers = itertools.count(len(number))
    # Opposite edges become one link, so that a stop on it can be reached from both ends.
    found: dict[Any, list[Any]] = {}
    has_classes = any("highway" in data for _, _, data in graph.edges(data=True))
    for count, (start, end, data) in enumerate(graph.edges(data=True)):
        tags = _tags(data)
        if has_classes and "highway" not in tags and (math.isnan(_number(data, *_SPEEDS)) or "waterway" in data):
            continue  # osmnx keeps rivers and buildings when it reads a file.
        if "highway" in tags and not osm_tags.is_drivable(tags, gross_t):
            continue
        xy = _drawing(graph, start, end, data, source)
        speeds = _speeds(tags, data, edges_are_ways, graph.is_directed())
        twin = found.get((end, start, xy[::-1].round(7).tobytes()))
        if twin and not edges_are_ways and not twin[3][1]:
            twin[3] = (twin[3][0], speeds[0])
            continue
        nodes = [number[start], *itertools.islice(spare_numbers, len(xy) - 2), number[end]]
        names = {"from": str(start), "to": str(end), "osmid": _listed(data.get("osmid", ""))[0]}
        name = (start, end, xy.round(7).tobytes())
        found[count if name in found else name] = [xy, nodes, tags, speeds, names, _number(data, "length_m", "length")]
    links = LinkList(source.label)
    for link in found.values():
        links.add(*link)
    return links.finish(parse_crs(graph_crs, source.label), crs)


def _listed(value: Any) -> list[str]:
    """The values of an attribute. Simplified edges hold lists, and GraphML holds those as text."""
    if isinstance(value, str) and value.startswith("["):
        try:
            value = ast.literal_eval(value)
        except (ValueError, SyntaxError):
            return [value]
    return sorted(map(str, value)) if isinstance(value, list) and value else [str(value)]


def _tags(data: dict[str, Any]) -> dict[str, str]:
    tags = {name: ";".join(_listed(data[name])) for name in osm_tags.KEYS if name in data and data[name] == data[name]}
    if "highway" in tags:  # A merged edge is as good as its worst part.
        speed = {name: road.usual_kmh for name, road in osm_tags.CLASSES.items()}
        tags["highway"] = min(tags["highway"].split(";"), key=lambda name: speed.get(name, 0))
    return tags


def _number(data: dict[str, Any], *names: str) -> float:
    for name in names:
        try:
            if (value := float(data[name])) > 0:
                return value
        except (KeyError, TypeError, ValueError):
            continue
    return math.nan


def _speeds(tags: dict[str, str], data: dict[str, Any], edges_are_ways: bool, directed: bool) -> tuple[float, float]:
    if edges_are_ways:  # osmnx has already turned the ways that are drawn backwards.
        return osm_tags.speeds_kmh(tags | {"oneway": "yes"} if tags.get("oneway") in ("-1", "reverse") else tags)
    speed = _number(data, *_SPEEDS)
    speed = osm_tags.speed_kmh(tags) if math.isnan(speed) else speed
    # osmnx adds a reverse edge to motorways and circular junctions that lack a oneway tag.
    invented = str(data.get("reversed")) == "True" and tags.get("oneway") == "False"
    if invented and not osm_tags.directions(tags)[1]:
        return 0.0, 0.0
    return speed, 0.0 if directed else speed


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
