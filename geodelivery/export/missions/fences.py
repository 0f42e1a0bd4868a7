"""A sortie's fences: around what is closed near its path, in no more points than the autopilot holds."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from geodelivery.export.missions.autopilots import FenceRoom
from geodelivery.export.missions.closures_per_sortie import Closure, polygons_of
from geodelivery.export.missions.simplified_outlines import Outline, coarsen

CLEARANCE_M = 10.0
"""Nearer to a fence than this, an error in position may breach it."""
REACHES_M = (2000, 1000, 500, 250, 100, 25)
"""How far from the path closed areas are fenced: the first of these for which there is room."""
_ROUND = 0.985  # the share of its circle that a round zone fills


class Circle(NamedTuple):
    centre: Any
    radius_m: float


class Fences(NamedTuple):
    circles: list[Circle]
    polygons: list[Any]
    reach_m: float  # All that is closed within this of the path is fenced, but for `passed`.
    passed: list[str]  # closed at some time or level of the sortie, which passes at another
    clearance_m: float  # from the path to the nearest closed area that needs a fence
    nearest: Closure | None

    @property
    def shapes(self) -> list[Any]:
        return [*self.polygons, *(circle.centre.buffer(circle.radius_m, quad_segs=64) for circle in self.circles)]


def fences_around(path: Any, closures: list[Closure], room: FenceRoom) -> Fences:
    shapely.prepare(path)
    near = [closure for closure in closures if shapely.dwithin(path, closure.planned, REACHES_M[0])]
    near = [closure for closure in near if not closure.fenced.is_empty]
    # A fence knows no times and no floor, so an area that the sortie rightly passes cannot be one.
    passed = list(dict.fromkeys(closure.name for closure in near if path.intersects(closure.fenced)))
    near = [closure for closure in near if not path.intersects(closure.fenced)]
    nearest = min(near, key=lambda closure: path.distance(closure.fenced), default=None)
    clearance_m = path.distance(nearest.fenced) if nearest else math.inf
    for reach_m in REACHES_M:
        pieces = _pieces(path, near, reach_m)
        if fitted := _fitted(path, pieces, room):
            return Fences(*fitted, reach_m, passed, clearance_m, nearest)
    pieces.sort(key=lambda piece: _distance_m(path, piece))
    while not (fitted := _fitted(path, pieces, room)):
        pieces.pop()
    return Fences(*fitted, 0, passed, clearance_m, nearest)


def _distance_m(path: Any, piece: Any) -> float:
    return path.distance(piece.centre) - piece.radius_m if isinstance(piece, Circle) else path.distance(piece)


def _keep_m(path: Any, polygon: Any) -> float:
    """How far a fence must stay from a path.

    A fence may take half of the gap between its area and the path, but not the clearance that there is.
    """
    gap_m = path.distance(polygon)
    return max(gap_m / 2, CLEARANCE_M) if gap_m > CLEARANCE_M else gap_m / 2


def _pieces(path: Any, closures: list[Closure], reach_m: float) -> list[Any]:
    """Circles, and polygons without holes. An area that goes on far beyond the reach is cut off."""
    circles, others = [], []
    for polygon in (part for closure in closures for part in polygons_of(closure.fenced)):
        if not shapely.dwithin(path, polygon, reach_m):
            continue
        circle = Circle(shapely.minimum_bounding_circle(polygon).centroid, shapely.minimum_bounding_radius(polygon))
        is_round = polygon.area >= _ROUND * math.pi * circle.radius_m**2
        if is_round and _distance_m(path, circle) >= _keep_m(path, polygon):
            circles.append(circle)
        else:
            others.append(polygon)
    window = shapely.box(*(path.bounds + 2 * reach_m * np.array([-1, -1, 1, 1])))
    polygons = _without_holes(shapely.union_all(shapely.intersection(others, window)), path)
    return [*dict.fromkeys(circles), *(polygon for polygon in polygons if shapely.dwithin(path, polygon, reach_m))]


def _without_holes(shape: Any, path: Any) -> Iterator[Any]:
    """A shape as polygons that can be fences.

    A fence has no holes. They are filled, and a polygon is cut in two through the one that holds the path.
    """
    for part in polygons_of(shape):
        hole = next((hole for hole in map(shapely.Polygon, part.interiors) if hole.intersects(path)), None)
        if hole is None:
            yield shapely.Polygon(part.exterior)
            continue
        cut = hole.representative_point().x
        left, bottom, right, top = part.bounds
        for half in (shapely.box(left, bottom, cut, top), shapely.box(cut, bottom, right, top)):
            yield from _without_holes(part.intersection(half), path)


def _fitted(path: Any, pieces: list[Any], room: FenceRoom) -> tuple[list[Circle], list[Any]] | None:
    circles = [piece for piece in pieces if isinstance(piece, Circle)]
    polygons = [piece for piece in pieces if not isinstance(piece, Circle)]
    corners = math.floor(room.points - room.per_circle * len(circles) - room.per_polygon * len(polygons))
    if corners < 3 * len(polygons):
        return None
    outlines = [Outline(polygon, path, _keep_m(path, polygon)) for polygon in polygons]
    if not coarsen(outlines, corners):
        return None
    return circles, [shapely.Polygon(outline.xy) for outline in outlines]
