"""Fit a path to the ground, whose folds a grid is too coarse to see.

Moving one vertex off a contour always costs a climb, so `tighten` gets stuck there. Here all vertices move at once:
each gets a row of places across the path, and dynamic programming picks the best place in every row.
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.air.closed.sight_walls import Walls, is_clear
from geodelivery.air.cost_along_line import is_inside
from geodelivery.air.paths.directed_line_cost import Medium, flight_cost
from geodelivery.air.paths.straightening import straighten
from geodelivery.jit.compiled import inlined, kernel

_ASIDE = 4
"""A row has so many places on each side of the path."""
_MOST_SWERVE = 3
_PASSES = ((12.0, 6.0), (9.0, 3.0), (9.0, 1.0))
"""The distance between the rows, and between the places in a row, in strides of the ground."""


class Rows(NamedTuple):
    """Each row's middle and step across (x, y, dx, dy). For each place, the least cost to it and the place before."""

    lines: np.ndarray
    total: np.ndarray
    before: np.ndarray

    @classmethod
    def empty(cls, count: int) -> "Rows":
        return cls(np.empty((count, 4)), np.empty((count, 2 * _ASIDE + 1)), np.empty((count, 2 * _ASIDE + 1), np.int8))


@inlined
def _lay_out(rows: Rows, path: np.ndarray, count: int, apart_m: float, across_m: float) -> int:
    """A row at each vertex, and more along long legs. Returns their count, or 0 if they do not fit."""
    lines, made = rows.lines, 1
    lines[0, 0], lines[0, 1] = path[0, 0], path[0, 1]
    for at in range(1, count):
        dx, dy = path[at, 0] - path[at - 1, 0], path[at, 1] - path[at - 1, 1]
        pieces = max(1, round(math.hypot(dx, dy) / apart_m))
        if made + pieces > len(lines):
            return 0
        for left in range(pieces - 1, -1, -1):
            lines[made, 0], lines[made, 1] = path[at, 0] - dx * left / pieces, path[at, 1] - dy * left / pieces
            made += 1
    for at in range(1, made - 1):
        dx, dy = lines[at + 1, 0] - lines[at - 1, 0], lines[at + 1, 1] - lines[at - 1, 1]
        scale = across_m / max(math.hypot(dx, dy), 1e-9)
        lines[at, 2], lines[at, 3] = -dy * scale, dx * scale
    lines[0, 2] = lines[0, 3] = lines[made - 1, 2] = lines[made - 1, 3] = 0.0
    return made


@inlined
def _place(rows: Rows, row: int, place: int) -> tuple[float, float]:
    line, steps = rows.lines[row], place - _ASIDE
    return line[0] + steps * line[2], line[1] + steps * line[3]


@inlined
def _choose(medium: Medium, walls: Walls, rows: Rows, count: int) -> None:
    for row in range(count):
        for place in range(2 * _ASIDE + 1):
            rows.total[row, place] = math.inf
    rows.total[0, _ASIDE] = 0.0
    for row in range(1, count):
        for place in range(2 * _ASIDE + 1):
            x, y = _place(rows, row, place)
            for before in range(max(0, place - _MOST_SWERVE), min(2 * _ASIDE, place + _MOST_SWERVE) + 1):
                if rows.total[row - 1, before] >= rows.total[row, place]:
                    continue
                from_x, from_y = _place(rows, row - 1, before)
                total = rows.total[row - 1, before] + flight_cost(medium, from_x, from_y, x, y)
                is_better = total < rows.total[row, place] and (place == _ASIDE or is_inside(medium.surface, x, y))
                if is_better and is_clear(walls, from_x, from_y, x, y):
                    rows.total[row, place], rows.before[row, place] = total, before


@kernel
def follow_the_ground(medium: Medium, walls: Walls, rows: Rows, path: np.ndarray, count: int) -> int:
    """Improve a straightened path in place, and return its count of vertices. `path` is as long as `rows`."""
    for apart, across in _PASSES:
        made = _lay_out(rows, path, count, apart * medium.ground.stride_m, across * medium.ground.stride_m)
        if made:
            _choose(medium, walls, rows, made)
        if not made or rows.total[made - 1, _ASIDE] == math.inf:
            break
        place = _ASIDE
        for row in range(made - 1, -1, -1):
            path[row, 0], path[row, 1] = _place(rows, row, place)
            place = int(rows.before[row, place]) if row else place
        count = straighten(medium, walls, path, made)
    return count
