"""Fastest drives between places."""

import itertools

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from shapely.ops import substring

from geodelivery.model.compiled import kernel
from geodelivery.model.geodata import RoadLinks
from geodelivery.model.progress import Progress, silent
from geodelivery.roads.edges import cut_at_junctions
from geodelivery.roads.snap import snap

_CELLS_PER_BATCH = 8_000_000
_LEAST_S = 1e-9  # A sparse matrix would lose an arc that takes no time.


class Network:
    """The roads, split at every place. A piece is part of an edge; an arc is a piece in one direction."""

    def __init__(self, links: RoadLinks, xy: np.ndarray, depot: int, max_walk_m: float) -> None:
        self.links = links
        self.edges = cut_at_junctions(links)
        self.snaps = snap(self.edges, links, xy, depot, max_walk_m)
        self._split_edges()

    def _split_edges(self) -> None:
        edges, snaps = self.edges, self.snaps
        inside = snaps.on_road & (snaps.along > 1e-9) & (snaps.along < 1 - 1e-9)
        cuts, cut_of = np.unique(np.column_stack([snaps.edge, snaps.along])[inside], axis=0, return_inverse=True)
        self.node = np.where(snaps.along < 0.5, edges.tail[snaps.edge], edges.head[snaps.edge])
        self.node[inside] = edges.node_count + cut_of.ravel()
        self.node_count = edges.node_count + len(cuts)

        every = np.arange(len(edges.tail))
        edge = np.r_[every, cuts[:, 0].astype(int), every]
        along = np.r_[np.zeros(len(every)), cuts[:, 1], np.ones(len(every))]
        node = np.r_[edges.tail, edges.node_count + np.arange(len(cuts)), edges.head]
        order = np.lexsort((along, edge))
        same_edge = np.diff(edge[order]) == 0
        before, after = order[:-1][same_edge], order[1:][same_edge]
        start, end = np.r_[before, after], np.r_[after, before]
        self._edge, self._tail, self._head = edge[start], node[start], node[end]
        self._span = np.column_stack([along[start], along[end]])
        self._against = np.repeat([0, 1], len(before))
        self._length_m = edges.length_m[self._edge] * np.abs(along[end] - along[start])

    def speeds_kmh(self, fixed_kmh: float | None) -> np.ndarray:
        """Each link's speed in both directions: its own, or one for all."""
        return self.links.speed_kmh if fixed_kmh is None else np.where(self.links.speed_kmh > 0, fixed_kmh, 0.0)

    def _graph(self, speed_kmh: np.ndarray) -> tuple[csr_array, np.ndarray]:
        """Travel times between nodes, and the arc behind each entry: the fastest, where several run side by side."""
        speed = speed_kmh[self.edges.link[self._edge], self._against]
        arcs = np.flatnonzero((speed > 0) & np.isfinite(self._length_m))
        time_s = np.maximum(self._length_m[arcs] * 3.6 / speed[arcs], _LEAST_S)
        pair = self._tail[arcs].astype(np.int64) * self.node_count + self._head[arcs]
        order = np.lexsort((time_s, pair))
        kept = order[np.r_[True, np.diff(pair[order]) != 0]]
        arcs = arcs[kept]
        starts = np.searchsorted(self._tail[arcs], np.arange(self.node_count + 1)).astype(np.int32)
        graph = csr_array((time_s[kept], self._head[arcs].astype(np.int32), starts), shape=(self.node_count,) * 2)
        return graph, arcs

    def matrices(
        self, speed_kmh: np.ndarray, origins: np.ndarray | None = None, progress: Progress = silent
    ) -> tuple[np.ndarray, np.ndarray]:
        """Seconds and metres of the fastest drive from each place, or from the `origins` only, to every place."""
        graph, arcs = self._graph(speed_kmh)
        on_road = np.flatnonzero(self.snaps.on_road)
        origins = on_road if origins is None else np.intersect1d(origins, on_road)
        time_s, length_m = np.full((2, len(self.node), len(self.node)), np.inf)
        targets, arc_m = self.node[on_road], self._length_m[arcs]
        known, trail, row = np.empty(self.node_count), np.empty(self.node_count, np.int64), np.empty(len(targets))
        batch = max(1, _CELLS_PER_BATCH // self.node_count)
        for first in range(0, len(origins), batch):
            progress("Driving times", first / len(origins))
            some = origins[first : first + batch]
            times, previous = dijkstra(graph, indices=self.node[some], return_predecessors=True)
            time_s[np.ix_(some, on_road)] = times[:, targets]
            for origin, tree in zip(some, previous):
                _tree_lengths(tree, graph.indptr, graph.indices, arc_m, targets, known, trail, row)
                length_m[origin, on_road] = row
        length_m[np.isinf(time_s)] = np.inf
        return time_s, length_m

    def lines(self, pairs: list[tuple[int, int]], speed_kmh: np.ndarray) -> list[shapely.LineString]:
        """The fastest drive for each pair of places, along the roads as they are drawn."""
        graph, arcs = self._graph(speed_kmh)
        lines = []
        for origin, destination in pairs:
            previous = dijkstra(graph, indices=self.node[origin], return_predecessors=True)[1]
            nodes = [self.node[destination]]
            while previous[nodes[-1]] >= 0:
                nodes.append(previous[nodes[-1]])
            steps = itertools.pairwise(reversed(nodes))
            parts = [self._drawing(arcs[_entry(graph.indptr, graph.indices, *step)]) for step in steps]
            if not parts:
                road, along = self.edges.lines[self.snaps.edge[origin]], self.snaps.along[origin]
                parts = [shapely.get_coordinates(road.interpolate(along, normalized=True)).repeat(2, axis=0)]
            lines.append(shapely.LineString(np.concatenate([parts[0], *(part[1:] for part in parts[1:])])))
        return lines

    def _drawing(self, arc: int) -> np.ndarray:
        line, (start, end) = self.edges.lines[self._edge[arc]], self._span[arc]
        if abs(end - start) == 1:
            return shapely.get_coordinates(line)[:: int(end - start)]
        xy = shapely.get_coordinates(substring(line, start, end, normalized=True))
        return xy if len(xy) > 1 else xy.repeat(2, axis=0)


@kernel
def _entry(starts: np.ndarray, heads: np.ndarray, tail: int, head: int) -> int:
    entry = starts[tail]
    while heads[entry] != head:
        entry += 1
    return entry


@kernel
def _tree_lengths(
    previous: np.ndarray,
    starts: np.ndarray,
    heads: np.ndarray,
    arc_m: np.ndarray,
    targets: np.ndarray,
    known: np.ndarray,
    trail: np.ndarray,
    lengths: np.ndarray,
) -> None:
    """Metres from the root of a shortest-path tree to each target. `known` and `trail` are scratch space."""
    for node in range(len(known)):
        known[node] = 0.0 if previous[node] < 0 else -1.0
    for count in range(len(targets)):
        node, depth = targets[count], 0
        while known[node] < 0:
            trail[depth] = node
            node, depth = previous[node], depth + 1
        for step in range(depth - 1, -1, -1):
            node = trail[step]
            known[node] = known[previous[node]] + arc_m[_entry(starts, heads, previous[node], node)]
        lengths[count] = known[targets[count]]
