"""Links cut at their junctions and barriers."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geodelivery.model.map_inputs import Access, RoadLinks


@dataclass(frozen=True, eq=False)
class Edges:
    """Stretches of road from junction to junction. `link` is the row of each in the links.

    `node_id` has each junction's number in the links, and `is_gate` whether passing it is for access only.
    """

    lines: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    length_m: np.ndarray
    link: np.ndarray
    node_id: np.ndarray
    is_gate: np.ndarray

    @property
    def node_count(self) -> int:
        return len(self.node_id)


def cut_at_junctions(links: RoadLinks) -> Edges:
    ids, node, uses = np.unique(links.node, return_inverse=True, return_counts=True)
    is_shut = np.isin(ids, [node for node, access in links.barriers.items() if access == Access.BARRED])
    is_gate = np.isin(ids, list(links.barriers)) & ~is_shut
    is_via = np.isin(
        ids, [restriction.via_node for restriction in links.restrictions if restriction.via_node is not None]
    )
    first = np.r_[True, np.diff(links.link) != 0]
    last = np.r_[first[1:], True]
    junction = first | last | ((uses > 1) | is_shut | is_gate | is_via)[node]
    starts, ends = np.flatnonzero(junction & ~last), np.flatnonzero(junction & ~first)
    sizes = ends - starts + 1
    edge_of = np.repeat(np.arange(len(starts)), sizes)
    vertex = np.arange(sizes.sum()) - (np.cumsum(sizes) - sizes)[edge_of] + starts[edge_of]
    lines = shapely.linestrings(links.xy[vertex], indices=edge_of)

    link, drawn = links.link[starts], shapely.length(lines)
    stated = links.length_m[link] * drawn / np.maximum(np.bincount(link, drawn)[link], 1e-9)
    # At a barrier that is shut, each edge gets an end of its own.
    nodes = np.r_[node[starts], node[ends]]
    apart = np.where(is_shut[nodes], len(ids) + np.arange(len(nodes)), nodes)
    _, example, number = np.unique(apart, return_index=True, return_inverse=True)
    tail, head = np.split(number, 2)
    length_m = np.where(np.isnan(stated), drawn, stated)
    return Edges(lines, tail, head, length_m, link, ids[nodes[example]], is_gate[nodes[example]])


def round_trip_parts(edges: Edges, links: RoadLinks) -> np.ndarray:
    """The strongly connected part of each edge, or -1 for an edge from which there is no way back."""
    along, against = ((links.speed_kmh[edges.link] > 0) & np.isfinite(edges.length_m)[:, None]).T
    tails, heads = np.r_[edges.tail[along], edges.head[against]], np.r_[edges.head[along], edges.tail[against]]
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(edges.node_count,) * 2)
    part = connected_components(graph, connection="strong")[1]
    return np.where((part[edges.tail] == part[edges.head]) & (along | against), part[edges.tail], -1)
