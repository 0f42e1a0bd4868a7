"""Closed areas as walls that a straight line can be tested against."""

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from geodelivery.jit.compiled import inlined, kernel
from geodelivery.model.map_inputs import Bounds

CLEARANCE_M = 0.6
"""Walls stand about this far outside the closed areas, so that rounding never puts a path inside."""

_CORNER_OFFSET_M = 0.05
_MOST_CORNERS = 8000


class Walls(NamedTuple):
    """Segments (x0, y0, x1, y1), listed by the cells of a square grid that they touch."""

    segments: np.ndarray
    starts: np.ndarray
    left: float
    bottom: float
    cell_m: float
    side: int


class Barriers(NamedTuple):
    """Closed areas as walls and corners, for the kernels.

    `corners` holds x, y and the unit vectors to both neighbours, for each corner that a path may bend around.
    """

    shape: Any
    walls: Walls
    corners: np.ndarray


def build_barriers(closed: list[Any], bounds: Bounds, xy: np.ndarray) -> Barriers:
    """Barriers around closed shapes. Very ragged ones are smoothed outwards, except next to the places at `xy`."""
    exact = _grow(shapely.union_all(closed), CLEARANCE_M)
    solid, slack_m = exact, 4.0
    while True:
        shape = solid.buffer(_CORNER_OFFSET_M, join_style="mitre", mitre_limit=3)
        corners = _corners(shape, bounds)
        if len(corners) <= _MOST_CORNERS or slack_m > 256:
            shapely.prepare(shape)
            return Barriers(shape, _walls(solid, bounds), corners)
        smooth = _grow(exact, slack_m)
        shapely.prepare(smooth)
        swallowed = xy[shapely.intersects_xy(smooth, xy) & ~shapely.intersects_xy(exact, xy)]
        clearings = shapely.union_all(shapely.buffer(shapely.points(swallowed), 4 * slack_m, quad_segs=2))
        solid, slack_m = smooth.difference(clearings).union(exact), slack_m * 2


def walls_around(shape: Any, bounds: Bounds) -> Walls:
    """Walls just outside a shape. They stand within those of any barriers that hold it."""
    return _walls(_grow(shape, CLEARANCE_M / 4), bounds)


def _grow(shape: Any, metres: float) -> Any:
    """A simpler shape that stands at least half the distance outside the given one."""
    return shape.buffer(metres, join_style="mitre", mitre_limit=2).simplify(metres / 2)


def _rings(shape: Any) -> list[np.ndarray]:
    """Each outline, running with the closed side on its left."""
    parts = [part for part in shapely.get_parts(shapely.orient_polygons(shape)) if part.area > 0]
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(np.array(parts, dtype=object))]


def _corners(shape: Any, bounds: Bounds) -> np.ndarray:
    found = [np.empty((0, 6))]
    for ring in _rings(shape):
        here = ring[:-1]
        back, on = (np.roll(here, shift, axis=0) - here for shift in (1, -1))
        convex = back[:, 0] * on[:, 1] < back[:, 1] * on[:, 0]
        inside = ((here >= bounds[:2]) & (here <= bounds[2:])).all(axis=1)
        keep = convex & inside
        units = [side[keep] / np.hypot(*side[keep].T)[:, None] for side in (back, on)]
        found.append(np.hstack([here[keep], *units]))
    return np.vstack(found)


def _walls(shape: Any, bounds: Bounds) -> Walls:
    segments = np.vstack([np.empty((0, 4))] + [np.hstack([ring[:-1], ring[1:]]) for ring in _rings(shape)])
    side = int(np.clip(math.sqrt(len(segments)), 1, 256))
    cell_m = max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / side
    column, row = np.divmod(np.arange(side * side), side)
    x, y = bounds[0] + column * cell_m, bounds[1] + row * cell_m
    boxes = shapely.box(x - 0.01, y - 0.01, x + cell_m + 0.01, y + cell_m + 0.01)
    cell, segment = shapely.STRtree(shapely.linestrings(segments.reshape(-1, 2, 2))).query(
        boxes, predicate="intersects"
    )
    starts = np.searchsorted(cell, np.arange(side * side + 1))
    return Walls(segments[segment], starts, float(bounds[0]), float(bounds[1]), float(cell_m), side)


@inlined
def _crosses(segments: np.ndarray, at: int, x0: float, y0: float, x1: float, y1: float) -> bool:
    ax, ay, bx, by = segments[at, 0], segments[at, 1], segments[at, 2], segments[at, 3]
    if ((x1 - x0) * (ay - y0) - (y1 - y0) * (ax - x0)) * ((x1 - x0) * (by - y0) - (y1 - y0) * (bx - x0)) > 0:
        return False
    first, second = (bx - ax) * (y0 - ay) - (by - ay) * (x0 - ax), (bx - ax) * (y1 - ay) - (by - ay) * (x1 - ax)
    return first * second <= 0 and first != second


@inlined
def _cell(position: float, side: int) -> int:
    return min(max(int(position), 0), side - 1)


@kernel
def is_clear(walls: Walls, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Whether a straight line meets no wall. It sweeps the columns from its first end on."""
    u0, v0 = (x0 - walls.left) / walls.cell_m, (y0 - walls.bottom) / walls.cell_m
    u1, v1 = (x1 - walls.left) / walls.cell_m, (y1 - walls.bottom) / walls.cell_m
    column, last = _cell(u0, walls.side), _cell(u1, walls.side)
    step, enters = 1 if last > column else -1, v0
    while True:
        leaves = v1 if column == last else v0 + (column + (step > 0) - u0) * (v1 - v0) / (u1 - u0)
        low, high = _cell(min(enters, leaves), walls.side), _cell(max(enters, leaves), walls.side)
        for at in range(walls.starts[column * walls.side + low], walls.starts[column * walls.side + high + 1]):
            if _crosses(walls.segments, at, x0, y0, x1, y1):
                return False
        if column == last:
            return True
        column, enters = column + step, leaves


@kernel
def mark_crossing(walls: Walls, vertices: np.ndarray, starts: np.ndarray, crosses: np.ndarray) -> None:
    """Set whether each of some paths meets a wall."""
    for path in range(len(crosses)):
        crosses[path] = False
        for at in range(starts[path] + 1, starts[path + 1]):
            if not is_clear(walls, vertices[at - 1, 0], vertices[at - 1, 1], vertices[at, 0], vertices[at, 1]):
                crosses[path] = True
                break
