"""Air highways: the open parts of a line layer, joined into a network."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from geodelivery.air.closed.sight_walls import mark_crossing
from geodelivery.air.paths.paths_by_pair import Paths
from geodelivery.air.paths.shortest import Chains
from geodelivery.air.sky import Sky
from geodelivery.errors import InputError, some
from geodelivery.jit.compiled import allocating_kernel

_JOINS_WAREHOUSE_M = 100.0
_JOINS_HIGHWAY_M = 1.0
_MOST_VERTICES = 4000


class Ramps(NamedTuple):
    """The ways onto the highways.

    For each of some points: its nearest highway point, that segment's two vertices, and the path out to it.
    """

    xy: np.ndarray
    ends: np.ndarray
    vertices: np.ndarray
    starts: np.ndarray


class Highways:
    def __init__(self, lines: dict[str, Any], warehouses: np.ndarray, sky: Sky, notes: list[str]) -> None:
        closed = sky.barriers.shape.buffer(0.5)
        if cut := [name for name, line in lines.items() if line.intersects(closed)]:
            notes.append(f"Highways that cross a closed area are cut there: {some(cut)}.")
        drawn = shapely.get_parts(shapely.simplify(np.array(list(lines.values())), _JOINS_HIGHWAY_M))
        network = shapely.union_all([*drawn, *_connectors(drawn, warehouses)], grid_size=0.01)
        parts = shapely.get_parts(network.difference(closed).intersection(shapely.box(*sky.area.bounds)))
        self.lines = [part for part in parts if part.length > 0]
        if not self.lines:
            raise InputError("No open highway lies near the orders. Check data.highways and its CRS.")
        xy, line = shapely.get_coordinates(self.lines, return_index=True)
        self.xy, vertex = np.unique(xy, axis=0, return_inverse=True)
        if len(self.xy) > _MOST_VERTICES:
            raise InputError(
                f"The highways have {len(self.xy):,} vertices, and the limit is {_MOST_VERTICES:,}. Simplify them."
            )
        self.segments = np.unique(
            np.sort(np.column_stack([vertex.ravel()[:-1], vertex.ravel()[1:]])[np.diff(line) == 0]), axis=0
        )
        metres = np.hypot(*np.diff(self.xy[self.segments], axis=1)[:, 0].T)
        graph = coo_array((metres, tuple(self.segments.T)), shape=(len(self.xy),) * 2)
        self.metres, self.previous = dijkstra(graph, directed=False, return_predecessors=True)

    def ramps(self, xy: np.ndarray, sky: Sky, most_m: float) -> Ramps:
        lines, points = shapely.linestrings(self.xy[self.segments]), shapely.points(xy)
        nearest = shapely.STRtree(lines).query_nearest(points, all_matches=False)[1]
        on = shapely.get_coordinates(
            shapely.line_interpolate_point(lines[nearest], shapely.line_locate_point(lines[nearest], points))
        )
        pairs = np.column_stack([np.arange(len(xy)), len(xy) + np.arange(len(xy))])
        paths = Paths.of(pairs, [(np.stack([xy, on], axis=1).reshape(-1, 2), np.full(len(xy), 2))])
        is_blocked = np.empty(len(xy), bool)
        mark_crossing(sky.barriers.walls, paths.vertices, paths.starts, is_blocked)
        is_blocked |= paths.length_m > most_m
        paths = paths.with_rows(is_blocked, sky.paths(np.vstack([xy, on]), pairs[is_blocked], most_m, "shortest"))
        return Ramps(on, self.segments[nearest], paths.vertices, paths.starts)

    def paths(self, ramps: Ramps, origin: int, targets: np.ndarray) -> Chains:
        """Paths that lead out to the highway, along the shortest way on it, and in to each target."""
        return _along(self.xy, self.metres, self.previous, ramps, origin, targets)


def _connectors(lines: np.ndarray, warehouses: np.ndarray) -> list[Any]:
    """Short links from each warehouse to the highways beside it, and from a line's end to one that it nearly meets."""
    ends = np.r_[shapely.get_point(lines, 0), shapely.get_point(lines, -1)]
    links = []
    for points, within_m in ((shapely.points(warehouses), _JOINS_WAREHOUSE_M), (ends, _JOINS_HIGHWAY_M)):
        point, line = shapely.STRtree(lines).query(points, predicate="dwithin", distance=within_m)
        for start, end in shapely.get_coordinates(shapely.shortest_line(points[point], lines[line])).reshape(-1, 2, 2):
            if (metres := math.dist(start, end)) > 0:  # A hair too long, so that rounding cannot leave it short.
                links.append(shapely.LineString([start, end + (end - start) * 0.05 / metres]))
    return links


@allocating_kernel
def _along(
    xy: np.ndarray, metres: np.ndarray, previous: np.ndarray, ramps: Ramps, origin: int, targets: np.ndarray
) -> Chains:
    sizes, points = np.zeros(len(targets), np.int64), [(0.0, 0.0)][:0]
    for at, target in enumerate(targets):
        best, first, last = math.inf, 0, 0
        for leave in ramps.ends[origin]:
            for join in ramps.ends[target]:
                way = (
                    math.hypot(xy[leave, 0] - ramps.xy[origin, 0], xy[leave, 1] - ramps.xy[origin, 1])
                    + metres[leave, join]
                )
                way += math.hypot(xy[join, 0] - ramps.xy[target, 0], xy[join, 1] - ramps.xy[target, 1])
                if way < best:
                    best, first, last = way, leave, join
        if (
            best == math.inf
            or ramps.starts[origin] == ramps.starts[origin + 1]
            or ramps.starts[target] == ramps.starts[target + 1]
        ):
            continue
        before = len(points)
        for vertex in range(ramps.starts[origin], ramps.starts[origin + 1]):
            points.append((ramps.vertices[vertex, 0], ramps.vertices[vertex, 1]))
        on_one_segment = (
            ramps.ends[origin, 0] == ramps.ends[target, 0] and ramps.ends[origin, 1] == ramps.ends[target, 1]
        )
        while first >= 0 and not on_one_segment:
            points.append((xy[first, 0], xy[first, 1]))
            first = previous[last, first]
        for vertex in range(ramps.starts[target + 1] - 1, ramps.starts[target] - 1, -1):
            points.append((ramps.vertices[vertex, 0], ramps.vertices[vertex, 1]))
        sizes[at] = len(points) - before
    vertices = np.empty((len(points), 2))
    for at, (x, y) in enumerate(points):
        vertices[at, 0], vertices[at, 1] = x, y
    return vertices, sizes
