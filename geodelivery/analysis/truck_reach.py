"""Where trucks get to from some sites on the legal roads, and when."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from geodelivery.model.map_inputs import Bounds, Grid
from geodelivery.roads.network import Network

_POINTS_PER_CELL = 2
_ROWS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Drives:
    """The drives from some sites.

    From each of some sites: the seconds to each place, and to both ends of each arc of the network.
    """

    network: Network
    to_place_s: np.ndarray
    along_arc_s: np.ndarray
    site_of_arc: np.ndarray

    @classmethod
    def of(cls, network: Network, speeds_kmh: np.ndarray, origins: list[int]) -> "Drives":
        """Search the roads from each origin. An arc keeps the times of its quickest site."""
        to_place_s, count = [], len(network.arcs.edge)
        along_arc_s, site_of_arc = np.full((count, 2), np.inf), np.zeros(count, np.int64)
        for number, (place_s, arc_s) in enumerate(network.times_from(origins, speeds_kmh)):
            is_quicker = arc_s[:, 1] < along_arc_s[:, 1]
            along_arc_s[is_quicker], site_of_arc[is_quicker] = arc_s[is_quicker], number
            to_place_s.append(place_s)
        return cls(network, np.array(to_place_s), along_arc_s, site_of_arc)

    def bounds_within(self, most_s: float) -> Bounds | None:
        """The bounds of the roads that a truck gets to in a time."""
        lines = self.network.edges.lines[self.network.arcs.edge[self.along_arc_s[:, 0] <= most_s]]
        return tuple(shapely.total_bounds(lines)) if len(lines) else None

    def on_cells(self, cells: Grid, walk_m: float) -> tuple[np.ndarray, np.ndarray]:
        """The seconds to where a truck would stop for each cell, and the position of its site. NaN if too far off."""
        xy, seconds, site = self._stops(cells, walk_m)
        time_s, nearest = np.full((2, *cells.values.shape), np.nan, np.float32)
        tree, (height, width) = KDTree(xy), time_s.shape
        for first in range(0, height if len(xy) else 0, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            centres = cells.transform @ np.meshgrid(np.arange(width) + 0.5, np.arange(height)[rows] + 0.5)
            stop = tree.query(np.stack(centres, axis=-1), distance_upper_bound=walk_m + 1e-6, workers=-1)[1]
            time_s[rows], nearest[rows] = np.r_[seconds, np.nan][stop], np.r_[site, np.nan][stop]
        return time_s, nearest

    def _stops(self, cells: Grid, walk_m: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Points along the roads at which a truck may stop, each with the better of its two directions."""
        arcs, edges = self.network.arcs, self.network.edges
        height, width = cells.values.shape
        view = shapely.box(*(cells.transform @ (0, height)), *(cells.transform @ (width, 0))).buffer(walk_m)
        is_usable = np.isfinite(self.along_arc_s[:, 1]) & self.network.links.may_stop[arcs.link]
        chosen = np.flatnonzero(is_usable & shapely.intersects(shapely.envelope(edges.lines), view)[arcs.edge])
        step_m = max(min(cells.transform.a, walk_m) / _POINTS_PER_CELL, 1.0)
        drawn_m = shapely.length(edges.lines[arcs.edge[chosen]]) * np.abs(np.diff(arcs.span[chosen]))[:, 0]
        counts = np.maximum(np.ceil(drawn_m / step_m).astype(np.int64), 1)
        arc = np.repeat(chosen, counts)
        share = (np.arange(len(arc)) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5) / np.repeat(counts, counts)
        along = arcs.span[arc, 0] + share * np.diff(arcs.span[arc])[:, 0]
        xy = shapely.get_coordinates(
            shapely.line_interpolate_point(edges.lines[arcs.edge[arc]], along, normalized=True)
        )
        seconds = self.along_arc_s[arc, 0] + share * np.diff(self.along_arc_s[arc])[:, 0]
        spot = np.rint(along * 1e7).astype(np.int64) + arcs.edge[arc].astype(np.int64) * 10**8
        order = np.lexsort((seconds, spot))
        best = order[np.unique(spot[order], return_index=True)[1]]
        return xy[best], seconds[best], self.site_of_arc[arc[best]]
