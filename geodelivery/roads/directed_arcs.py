"""Edges, split where trucks stop, in each direction that may be driven."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodelivery.model.map_inputs import RoadLinks
from geodelivery.roads.cut_at_junctions import Edges

NONE = -1


@dataclass(frozen=True, eq=False)
class Arcs:
    """An arc runs along `edge` over `span`, from one share of its length to another. `twin` is the arc back, or NONE.

    The arcs are in order of `tail`. Nodes beyond the edges' own are those at which edges are split.
    """

    edge: np.ndarray
    span: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    twin: np.ndarray
    link: np.ndarray
    against: np.ndarray
    access: np.ndarray
    length_m: np.ndarray
    node_count: int

    @cached_property
    def first_from(self) -> np.ndarray:
        """For each node, the first of the arcs that leave it."""
        return np.searchsorted(self.tail, np.arange(self.node_count + 1))

    def leaving(self, node: int) -> range:
        return range(self.first_from[node], self.first_from[node + 1])


def build_arcs(edges: Edges, links: RoadLinks, chosen: np.ndarray, cuts: np.ndarray) -> Arcs:
    """The arcs of the chosen edges. Each of the `cuts` is an edge and a share of its length, and becomes a node."""
    edge = np.r_[chosen, cuts[:, 0].astype(int), chosen]
    along = np.r_[np.zeros(len(chosen)), cuts[:, 1], np.ones(len(chosen))]
    node = np.r_[edges.tail[chosen], edges.node_count + np.arange(len(cuts)), edges.head[chosen]]
    order = np.lexsort((along, edge))
    same_edge = np.diff(edge[order]) == 0
    before, after = order[:-1][same_edge], order[1:][same_edge]
    start, end = np.r_[before, after], np.r_[after, before]
    against, link = np.repeat([0, 1], len(before)), edges.link[edge[start]]

    kept = np.flatnonzero(links.speed_kmh[link, against] > 0)
    kept = kept[np.argsort(node[start[kept]], kind="stable")]
    number = np.full(len(start), NONE)
    number[kept] = np.arange(len(kept))
    start, end, link, against = start[kept], end[kept], link[kept], against[kept]
    return Arcs(
        edge=edge[start],
        span=np.column_stack([along[start], along[end]]),
        tail=node[start],
        head=node[end],
        twin=np.roll(number, len(before))[kept],
        link=link,
        against=against,
        access=links.access[link, against],
        length_m=edges.length_m[edge[start]] * np.abs(along[end] - along[start]),
        node_count=edges.node_count + len(cuts),
    )
