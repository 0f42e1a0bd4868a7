"""Where on the roads each place is, or why it is not on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from geodelivery.errors import InputError
from geodelivery.model.map_inputs import Access, RoadLinks
from geodelivery.roads.cut_at_junctions import Edges, round_trip_parts
from geodelivery.roads.directed_arcs import build_arcs
from geodelivery.roads.turn_graph import build_moves
from geodelivery.settings.size_limits import DEPOT_YARD_M

_DEPOT_EDGES_TRIED = 8
_AS_NEAR_M = 0.01


class DepotOffRoadError(InputError):
    """The depot cannot be tied to the roads. The caller knows which row to name."""

    def __init__(self, message: str, place: int) -> None:
        super().__init__(message)
        self.place = place


@dataclass(frozen=True, eq=False)
class Snaps:
    """Where the places are on the roads.

    For each place: its nearest usable edge, how far along it (0 to 1), and whether it is near enough.

    `off_road` says why not, and `drivable` lists the edges that are joined to a depot's.
    """

    edge: np.ndarray
    along: np.ndarray
    walk_m: np.ndarray
    on_road: np.ndarray
    off_road: dict[int, str]
    drivable: np.ndarray

    def among(self, places: np.ndarray) -> "Snaps":
        """The snaps of some of the places, numbered anew."""
        off_road = {at: self.off_road[place] for at, place in enumerate(places.tolist()) if place in self.off_road}
        chosen = (values[places] for values in (self.edge, self.along, self.walk_m, self.on_road))
        return Snaps(*chosen, off_road, self.drivable)  # type: ignore[call-arg]


def snap(
    edges: Edges, links: RoadLinks, xy: np.ndarray, depots: Sequence[int], yards: Sequence[int], max_walk_m: float
) -> Snaps:
    """Tie places to the nearest edge at which a truck may stop, and to which it may drive from a depot and back.

    The `depots` may lie on roads that are not joined to each other. The `yards` may lie farther from them.
    """
    points = shapely.points(xy)
    part = round_trip_parts(edges, links)
    may_stop = links.may_stop[edges.link]
    most_m = np.full(len(xy), float(max_walk_m))
    most_m[[*depots, *yards]] = max(max_walk_m, DEPOT_YARD_M)
    is_drivable = np.zeros(len(part), bool)
    reached_from = {}
    for depot in depots:
        near = _edges_at_depot(edges, links, part, points, depot, most_m[depot])
        is_joined = part == part[near[0]]
        is_drivable |= is_joined
        reached_from[depot] = _within_round_trip(edges, links, np.flatnonzero(is_joined), near)
    is_reached = np.any(list(reached_from.values()), axis=0)

    edge, walk_m = _nearest(edges, links, np.flatnonzero(is_reached & may_stop), points)
    for depot, is_own in reached_from.items():
        if not is_own[edge[depot]]:
            edge[[depot]], walk_m[[depot]] = _nearest(edges, links, np.flatnonzero(is_own & may_stop), points[[depot]])
    along = np.nan_to_num(shapely.line_locate_point(edges.lines[edge], points, normalized=True))
    on_road = walk_m <= most_m + 1e-6
    on_road[list(depots)] = True
    stranded = np.flatnonzero(~on_road)
    causes = _why_off_road(points[stranded], edges, links, is_reached, most_m[stranded])
    return Snaps(edge, along, walk_m, on_road, dict(zip(stranded.tolist(), causes)), np.flatnonzero(is_drivable))


def _edges_at_depot(
    edges: Edges, links: RoadLinks, part: np.ndarray, points: np.ndarray, depot: int, most_m: float
) -> np.ndarray:
    """The edges of one part of the roads from which a truck may start, the nearest first."""
    stoppable = np.flatnonzero((part >= 0) & links.may_stop[edges.link])
    away = shapely.distance(edges.lines[stoppable], points[depot])
    near = stoppable[np.argsort(away, kind="stable")][: (away <= most_m).sum()]
    if not len(near):
        nearest = f"{away.min():,.0f} m from the nearest usable road" if len(away) else "near no usable road"
        raise DepotOffRoadError(f"is {nearest} in {links.label}", depot)
    # The nearest edge may be in a car park that is joined to nothing, so take the largest part within reach.
    size = np.bincount(part[part >= 0], edges.length_m[part >= 0])
    home = max(np.unique(part[near]), key=lambda candidate: size[candidate])
    return near[part[near] == home]


def _within_round_trip(edges: Edges, links: RoadLinks, drivable: np.ndarray, near_depot: np.ndarray) -> np.ndarray:
    """Whether each edge can be driven to and from, with the turn restrictions. They may trap the depot's nearest."""
    if not links.restrictions:
        return np.isin(np.arange(len(edges.tail)), drivable)
    arcs = build_arcs(edges, links, drivable, np.empty((0, 2)))
    moves = build_moves(arcs, edges, links)
    graph = csr_array((np.ones(len(moves.to)), moves.to, moves.first), shape=(len(moves.arc),) * 2)
    best = np.zeros(len(edges.tail), bool)
    for edge in near_depot[:_DEPOT_EDGES_TRIED]:
        out, back = np.zeros((2, len(edges.tail)), bool)
        for state in np.flatnonzero(arcs.edge == edge):
            for reached, way in ((out, graph), (back, graph.T)):
                reached[arcs.edge[moves.arc[breadth_first_order(way, state, return_predecessors=False)]]] = True
        best = max(best, out & back, key=np.count_nonzero)
        if 2 * best.sum() > len(drivable):
            break
    return best


def _nearest(edges: Edges, links: RoadLinks, usable: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's nearest edge, and its distance.

    Of edges that are equally near, as at a junction, one that is open to all and in both directions is best.
    """
    tree = shapely.STRtree(edges.lines[usable])
    walk_m = tree.query_nearest(points, all_matches=False, return_distance=True)[1]
    point, found = tree.query(points, predicate="dwithin", distance=walk_m + _AS_NEAR_M)
    edge = usable[found]
    away_m = shapely.distance(points[point], edges.lines[edge])
    order = np.lexsort((edge, away_m, (links.access[edges.link[edge]] != Access.OPEN).sum(axis=1), point))
    chosen = order[np.unique(point[order], return_index=True)[1]]
    return edge[chosen], away_m[chosen]


def _why_off_road(points: Any, edges: Edges, links: RoadLinks, is_reached: np.ndarray, most_m: np.ndarray) -> list[str]:
    """Why a place has no road. The nearest road that cannot be used gives the cause."""
    if not len(points):
        return []
    may_stop = links.may_stop[edges.link]
    unusable = {
        "its road is barred to this truck, by access, size or hours": links.barred,
        "its road is not connected to the depot's, in a way that this truck may drive there and back": edges.lines[
            ~is_reached & may_stop
        ],
        "a truck may not stop on its road, which is a motorway, an expressway, a bridge or a tunnel": edges.lines[
            ~may_stop
        ],
    }
    away_m = np.full((len(unusable) + 1, len(points)), np.inf)
    away_m[-1] = most_m + 1e-6
    for row, lines in zip(away_m, unusable.values()):
        if len(lines):
            (point, _), distance = shapely.STRtree(lines).query_nearest(points, all_matches=False, return_distance=True)
            row[point] = distance
    causes = [*unusable, "no usable road lies within {:g} m"]
    return [causes[cause].format(own_m) for cause, own_m in zip(away_m.argmin(axis=0), most_m)]
