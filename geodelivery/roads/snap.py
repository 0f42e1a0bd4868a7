"""Where on the roads each place is."""

from dataclasses import dataclass

import numpy as np
import shapely

from geodelivery.model.errors import InputError
from geodelivery.model.geodata import RoadLinks
from geodelivery.roads.edges import Edges, round_trip_parts

DEPOT_WITHIN_M = 500.0
"""A depot has its own yard, so it may lie this far from a road whatever `max_walk_m` says."""


class DepotOffRoadError(InputError):
    """The depot cannot be tied to the roads. The caller knows which row to name."""


@dataclass(frozen=True, eq=False)
class Snaps:
    """For each place: its nearest usable edge, how far along it (0 to 1), and whether it is near enough."""

    edge: np.ndarray
    along: np.ndarray
    walk_m: np.ndarray
    on_road: np.ndarray


def snap(edges: Edges, links: RoadLinks, xy: np.ndarray, depot: int, max_walk_m: float) -> Snaps:
    """Tie places to the nearest edge at which a truck may stop and from which it gets home."""
    points = shapely.points(xy)
    part = round_trip_parts(edges, links)
    stoppable = np.flatnonzero((part >= 0) & links.may_stop[edges.link] & np.isfinite(edges.length_m))
    reach_m = max(max_walk_m, DEPOT_WITHIN_M)
    away = shapely.distance(edges.lines[stoppable], points[depot])
    if not (away <= reach_m).any():
        nearest = f"{away.min():,.0f} m from the nearest usable road" if len(away) else "near no usable road"
        raise DepotOffRoadError(f"is {nearest} in {links.label}")
    # The nearest edge may be in a car park that is joined to nothing, so take the largest part within reach.
    size = np.bincount(part[part >= 0], edges.length_m[part >= 0])
    home = max(np.unique(part[stoppable[away <= reach_m]]), key=lambda candidate: size[candidate])
    usable = stoppable[part[stoppable] == home]

    (_, nearest_edge), walk_m = shapely.STRtree(edges.lines[usable]).query_nearest(
        points, all_matches=False, return_distance=True
    )
    edge = usable[nearest_edge]
    along = np.nan_to_num(shapely.line_locate_point(edges.lines[edge], points, normalized=True))
    on_road = walk_m <= max_walk_m + 1e-6
    on_road[depot] = True
    return Snaps(edge, along, walk_m, on_road)
