"""The legal roads as a graph in the form that osmnx uses."""

import networkx as nx
import numpy as np
import shapely
from pyproj import CRS

from geodelivery.model.map_inputs import Access, RoadLinks
from geodelivery.roads.cut_at_junctions import cut_at_junctions

_ACCESS = {Access.OPEN: "yes", Access.FOR_ACCESS: "destination", Access.PRIVATE: "private"}


def road_graph(links: RoadLinks, speeds_kmh: np.ndarray, crs: CRS) -> nx.MultiDiGraph:
    """An edge for each direction in which a stretch of road may be driven. A graph cannot hold the banned turns."""
    edges, graph = cut_at_junctions(links), nx.MultiDiGraph(crs=crs, simplified=True, created_with="geodelivery")
    xy = np.empty((edges.node_count, 2))
    xy[edges.tail], xy[edges.head] = (shapely.get_coordinates(shapely.get_point(edges.lines, end)) for end in (0, -1))
    speeds = np.where(np.isfinite(edges.length_m)[:, None], speeds_kmh[edges.link], 0.0)
    is_open = (speeds > 0).any(axis=1)
    streets = np.bincount(np.r_[edges.tail[is_open], edges.head[is_open]], minlength=len(xy))
    for node in np.flatnonzero(streets).tolist():
        gate = {"barrier": "gate"} if edges.is_gate[node] else {}
        graph.add_node(node, x=float(xy[node, 0]), y=float(xy[node, 1]), street_count=int(streets[node]), **gate)
    ids = links.columns["osmid"].tolist() if "osmid" in links.columns else range(len(speeds_kmh))
    for edge, against in np.argwhere(speeds > 0).tolist():
        link, kmh, length_m = edges.link[edge], float(speeds[edge, against]), float(edges.length_m[edge])
        ends = (int(edges.tail[edge]), int(edges.head[edge]))[:: 1 - 2 * against]
        graph.add_edge(
            *ends,
            osmid=int(ids[link]) if str(ids[link]).isdigit() else int(link),
            highway=str(links.highway[link] or "road"),
            access=_ACCESS.get(links.access[link, against], "no"),
            oneway=not speeds[edge].all(),
            reversed=bool(against),
            length=length_m,
            speed_kph=kmh,
            travel_time=length_m * 3.6 / kmh,
            geometry=edges.lines[edge].reverse() if against else edges.lines[edge],
        )
    return graph
