"""The band around the best way between two places, and a network that joins sites with few lines."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from geodelivery.air.closed.sight_walls import Walls, is_clear
from geodelivery.air.paths.directed_line_cost import Medium, flight_cost, path_cost
from geodelivery.air.paths.paths_by_pair import Paths
from geodelivery.air.sky import Sky
from geodelivery.analysis.accumulated_rasters import Accumulation
from geodelivery.jit.compiled import kernel

_GRID_ERROR = 0.1
"""A march goes this share beyond the cost that is asked for, since its own is a little higher than a path's."""
_EDGE = 4
"""So many cells from the side of a grid hold the outermost that are open."""
_JUNCTIONS_A_LINK = 40
_MOST_SHORTCUTS = 5000


def detours(sky: Sky, best: np.ndarray, most_share: float) -> tuple[np.ndarray, float]:
    """For each cell, the share by which a way through it costs more than the best. NaN beyond `most_share`.

    Also the least such share that a way could have which leaves the study area.
    """
    media, best = sky.media("cheapest"), np.ascontiguousarray(best)
    most = path_cost(media[0], best, len(best)) * (1 + most_share) * (1 + _GRID_ERROR) + 4 * sky.surface.cell_m
    there, on = (
        Accumulation.around(sky, medium, xy, math.inf, most)
        for medium, xy in ((media[0], best[0]), (media[-1], best[-1]))
    )
    costs = there.cost(), on.cost()
    shares = costs[0] + costs[1]
    if np.isnan(shares).all():
        return shares, math.inf
    least = float(np.nanmin(shares))
    shares = shares / least - 1
    return np.where(shares <= most_share, shares, np.float32(np.nan)), sum(map(_least_on_the_edge, costs)) / least - 1


def _least_on_the_edge(cost: np.ndarray) -> float:
    sides = cost[:_EDGE], cost[-_EDGE:], cost[:, :_EDGE], cost[:, -_EDGE:]
    return min(float(np.fmin.reduce(side, axis=None, initial=np.inf)) for side in sides)


@kernel
def _both_ways(medium: Medium, x0: float, y0: float, x1: float, y1: float) -> float:
    return flight_cost(medium, x0, y0, x1, y1) + flight_cost(medium, x1, y1, x0, y0)


@kernel
def _best_shortcut(medium: Medium, walls: Walls, lines: np.ndarray, spared: np.ndarray, allowed: np.ndarray) -> int:
    """Of some straight lines, the open one that costs least beside what it spares, and no more than it is allowed to.

    -1 if none costs less than it spares.
    """
    best, most_gain = -1, 0.0
    for at in range(len(lines)):
        if spared[at] <= most_gain:
            continue
        x0, y0, x1, y1 = lines[at, 0], lines[at, 1], lines[at, 2], lines[at, 3]
        cost = _both_ways(medium, x0, y0, x1, y1)
        if spared[at] - cost > most_gain and cost <= allowed[at] and is_clear(walls, x0, y0, x1, y1):
            best, most_gain = at, spared[at] - cost
    return best


@dataclass(eq=False)
class _Network:
    """A network of flight paths, as it is built.

    Its first nodes are the places. A link is flown both ways, and costs the sum of the two.
    """

    medium: Medium
    walls: Walls
    xy: np.ndarray
    links: list[tuple[int, int, float]] = field(default_factory=list)

    def costs_from(self, node: int) -> np.ndarray:
        first, second, cost = np.reshape(self.links, (-1, 3)).T
        graph = coo_array((cost + 1e-9, (first.astype(int), second.astype(int))), shape=(len(self.xy),) * 2)
        return dijkstra(graph.tocsr(), directed=False, indices=node)

    def leg_costs(self, line: np.ndarray) -> np.ndarray:
        return np.array([_both_ways(self.medium, *start, *end) for start, end in itertools.pairwise(line)])

    def join(self, start: int, end: int, best: np.ndarray, slack: float) -> None:
        """Add as cheap a line as makes the way between two places cost at most `slack` more than their best path."""
        line = shapely.LineString(best)
        line = shapely.get_coordinates(line.segmentize(line.length / _JUNCTIONS_A_LINK))
        leave, first, spent = self._branch(start, line, slack)
        enter, last, _ = self._branch(end, line[first:][::-1], slack - spent)
        between = line[first : len(line) - last]
        between = between[[not any(np.array_equal(point, self.xy[at]) for at in (leave, enter)) for point in between]]
        nodes = [leave, *range(len(self.xy), len(self.xy) + len(between)), enter]
        self.xy = np.vstack([self.xy, between])
        self.links += zip(nodes[:-1], nodes[1:], self.leg_costs(self.xy[nodes]))

    def _branch(self, place: int, line: np.ndarray, slack: float) -> tuple[int, int, float]:
        """Where best to leave the network for a line from a place: the node, the line's vertex, and the cost added."""
        along = np.r_[0, np.cumsum(self.leg_costs(line))]
        so_far = self.costs_from(place)
        node, vertex = np.nonzero(so_far[:, None] <= along + slack)
        gain_m = np.hypot(*(self.xy[place] - line[vertex]).T) - np.hypot(*(self.xy[node] - line[vertex]).T)
        order = np.argsort(-gain_m, kind="stable")
        order = order[gain_m[order] > self.medium.surface.cell_m][:_MOST_SHORTCUTS]
        node, vertex = node[order], vertex[order]
        lines = np.hstack([self.xy[node], line[vertex]])
        at = _best_shortcut(self.medium, self.walls, lines, along[vertex], along[vertex] + slack - so_far[node])
        if at < 0:
            return place, 0, 0.0
        return node[at], vertex[at], so_far[node[at]] + _both_ways(self.medium, *lines[at]) - along[vertex[at]]


def merged_network(sky: Sky, xy: np.ndarray, paths: Paths, within: float) -> tuple[list[Any], list[int]]:
    """Lines on which the two places of each path are within a share of their best way, and the rows that added some.

    The pairs come in order of cost, and each that the lines so far do not serve gets a link (Althöfer et al. 1993).
    That link follows the lines so far wherever the share allows.
    """
    network = _Network(sky.media("cheapest")[0], sky.barriers.walls, xy)
    best = {}
    for row in np.flatnonzero(np.isfinite(paths.length_m)).tolist():
        lines = paths.path(row), (paths.back or paths).path(row)
        best[row] = min(((network.leg_costs(line).sum(), line) for line in lines), key=lambda entry: entry[0])
    known, added = dict[int, np.ndarray](), []
    for row in sorted((row for row in best if best[row][0] < math.inf), key=lambda row: best[row][0]):
        (start, end), (cost, line) = paths.pairs[row].tolist(), best[row]
        if start not in known or known[start][end] > cost * (1 + within):  # Costs only fall as the network grows.
            known[start] = network.costs_from(start)
        if known[start][end] > cost * (1 + within):
            network.join(start, end, line, cost * within)
            added.append(row)
    segments = [shapely.LineString(network.xy[[first, second]]) for first, second, _ in network.links]
    merged = shapely.line_merge(shapely.union_all(segments, grid_size=0.01)) if segments else shapely.LineString()
    return [line.simplify(0.02) for line in shapely.get_parts(merged) if line.length], added
