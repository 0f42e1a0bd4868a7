"""Links cut at their junctions."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geodelivery.model.geodata import RoadLinks


@dataclass(frozen=True, eq=False)
class Edges:
    """Stretches of road from junction to junction. `link` is the row of each in the links."""

    lines: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    length_m: np.ndarray
    link: np.ndarray
    node_count: int


def cut_at_junctions(links: RoadLinks) -> Edges:
    _, node, uses = np.unique(links.node, return_inverse=True, return_counts=True)
    first = np.r_[True, np.diff(links.link) != 0]
    last = np.r_[first[1:], True]
    junction = first | last | (uses[node] > 1)
    starts, ends = np.flatnonzero(junction & ~last), np.flatnonzero(junction & ~first)
    sizes = ends - starts + 1
    edge_of = np.repeat(np.arange(len(starts)), sizes)
    vertex = np.arange(sizes.sum()) - (np.cumsum(sizes) - sizes)[edge_of] + starts[edge_of]
    lines = shapely.linestrings(links.xy[vertex], indices=edge_of)

    link, drawn = links.link[starts], shapely.length(lines)
    stated = links.length_m[link] * drawn / np.maximum(np.bincount(link, drawn)[link], 1e-9)
    junctions, number = np.unique(np.r_[node[starts], node[ends]], return_inverse=True)
    tail, head = np.split(number, 2)
    return Edges(lines, tail, head, np.where(np.isnan(stated), drawn, stated), link, len(junctions))


def round_trip_parts(edges: Edges, links: RoadLinks) -> np.ndarray:
    """The strongly connected part of each edge, or -1 for an edge from which there is no way back."""
    along, against = (links.speed_kmh[edges.link] > 0).T
    tails, heads = np.r_[edges.tail[along], edges.head[against]], np.r_[edges.head[along], edges.tail[against]]
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(edges.node_count,) * 2)
    part = connected_components(graph, connection="strong")[1]
    return np.where(part[edges.tail] == part[edges.head], part[edges.tail], -1)
