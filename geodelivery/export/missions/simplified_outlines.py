"""Polygons with fewer corners, which cover all that they did and keep their distance from a path."""

from typing import Any, NamedTuple

import numpy as np
import shapely

_FREE_M2 = 2.0  # A corner is not worth keeping for less.
_MOST_GROWTH_M = 500.0


class _Cut(NamedTuple):
    """A way to save a corner by adding a triangle. A dent is bridged, or two corners become one farther out."""

    area_m2: float
    corner: int  # the one that goes
    apex: np.ndarray | None  # where the next corner moves to, if it does


class Outline:
    def __init__(self, polygon: Any, path: Any, keep_m: float) -> None:
        self.xy = shapely.get_coordinates(shapely.orient_polygons(polygon).exterior)[:-1]
        self._path = path
        self._keep_m = keep_m
        self.cuts = self._find_cuts()

    def apply(self, most_m2: float, most_cuts: int) -> None:
        """Make the cheapest cuts that leave each other alone. One that would tangle the outline is given up."""
        count = len(self.xy)
        chosen: list[_Cut] = []
        touched: set[int] = set()
        for cut in self.cuts:
            if cut.area_m2 > most_m2 or len(chosen) == min(most_cuts, count - 3):
                break
            corners = {(cut.corner + step) % count for step in (-1, 0, 1, 2)}
            if not corners & touched:
                chosen.append(cut)
                touched |= corners
        while chosen:
            xy = self._after(chosen)
            if shapely.LinearRing(xy).is_simple:
                self.xy = xy
                self.cuts = self._find_cuts()
                return
            chosen = chosen[: len(chosen) // 2]
        self.cuts = self.cuts[1:]

    def _after(self, cuts: list[_Cut]) -> np.ndarray:
        xy = self.xy.copy()
        for cut in cuts:
            if cut.apex is not None:
                xy[(cut.corner + 1) % len(xy)] = cut.apex
        return np.delete(xy, [cut.corner for cut in cuts], axis=0)

    def _find_cuts(self) -> list[_Cut]:
        """The cuts that keep clear of the path, cheapest first. The corners run anticlockwise."""
        here = self.xy
        if len(here) <= 3:
            return []
        before, after, beyond = (np.roll(here, -step, axis=0) for step in (-1, 1, 2))
        into, edge, out = here - before, after - here, beyond - after
        is_dent = _cross(into, edge) <= 0
        meets = ~is_dent & (_cross(edge, out) > 0) & (_cross(into, out) > 0)
        onward = np.divide(_cross(edge, out), _cross(into, out), out=np.zeros(len(here)), where=meets)
        apexes = here + into * onward[:, None]
        meets &= np.abs(_cross(edge, apexes - here)) <= _MOST_GROWTH_M * np.hypot(*edge.T)
        corners = np.flatnonzero(is_dent | meets)
        third = np.where(is_dent[:, None], before, apexes)
        triangles = shapely.convex_hull(shapely.linestrings(np.stack([third, here, after], axis=1)[corners]))
        is_clear = ~shapely.dwithin(self._path, triangles, self._keep_m)
        cuts = [
            _Cut(area_m2, corner, None if is_dent[corner] else apexes[corner])
            for area_m2, corner in zip(shapely.area(triangles[is_clear]).tolist(), corners[is_clear].tolist())
        ]
        return sorted(cuts, key=lambda cut: cut.area_m2)


def _cross(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]


def coarsen(outlines: list[Outline], most_corners: int) -> bool:
    """Save corners where that adds the least area. Returns whether few enough are left."""
    while True:
        excess = sum(len(outline.xy) for outline in outlines) - most_corners
        areas_m2 = sorted(cut.area_m2 for outline in outlines for cut in outline.cuts)
        if not areas_m2 or (excess <= 0 and areas_m2[0] > _FREE_M2):
            return excess <= 0
        # A third of the way at a time is far quicker than one cut at a time, and about as good.
        count = min(max(excess // 3, 1), len(areas_m2))
        most_m2 = max(areas_m2[count - 1], _FREE_M2)
        for outline in outlines:
            if outline.cuts and outline.cuts[0].area_m2 <= most_m2:
                outline.apply(most_m2, len(outline.xy) if most_m2 == _FREE_M2 else count)
