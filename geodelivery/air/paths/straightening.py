"""Turn a path traced through cells into few straight legs that cost less, and that keep clear of the walls."""

import math

import numpy as np

from geodelivery.air.closed.sight_walls import Walls, is_clear
from geodelivery.air.cost_along_line import is_inside
from geodelivery.air.paths.directed_line_cost import Medium, flight_cost
from geodelivery.jit.compiled import inlined, kernel

_WORTH_A_BEND = 2e-4
"""A vertex stays only if it saves this share of the cost of its two legs."""
_FIRST_STEP_CELLS = 8.0
_LAST_STEP_CELLS = 0.1

# A path under work has three columns: x, y, and the cost of the leg that arrives at the vertex.


@inlined
def _cost(medium: Medium, path: np.ndarray, start: int, end: int) -> float:
    return flight_cost(medium, path[start, 0], path[start, 1], path[end, 0], path[end, 1])


@inlined
def _sees(walls: Walls, path: np.ndarray, start: int, end: int) -> bool:
    return is_clear(walls, path[start, 0], path[start, 1], path[end, 0], path[end, 1])


@inlined
def _put(path: np.ndarray, at: int, x: float, y: float, cost: float) -> None:
    path[at, 0], path[at, 1], path[at, 2] = x, y, cost


@kernel
def _farthest_off_chord(path: np.ndarray, start: int, end: int) -> int:
    dx, dy = path[end, 0] - path[start, 0], path[end, 1] - path[start, 1]
    farthest, most = (start + end) // 2, 0.0
    for at in range(start + 1, end):
        off = abs(dx * (path[at, 1] - path[start, 1]) - dy * (path[at, 0] - path[start, 0]))
        if off > most:
            farthest, most = at, off
    return farthest


@kernel
def straighten(medium: Medium, walls: Walls, path: np.ndarray, count: int) -> int:
    """Replace runs of vertices by chords that are clear and no dearer. Returns the count, or 0 if a leg is blocked."""
    path[0, 2] = 0.0
    for at in range(1, count):
        path[at, 2] = path[at - 1, 2] + _cost(medium, path, at - 1, at)
    kept, start, spent = 1, 0, 0.0
    while start < count - 1:
        end = count - 1
        while True:
            cost = _cost(medium, path, start, end) if _sees(walls, path, start, end) else math.inf
            if cost <= (path[end, 2] - spent) * (1 + _WORTH_A_BEND) or end == start + 1:
                break
            end = _farthest_off_chord(path, start, end)
        if cost == math.inf:
            return 0
        spent = path[end, 2]
        _put(path, kept, path[end, 0], path[end, 1], cost)
        kept, start = kept + 1, end
    return kept


@kernel
def _shift(medium: Medium, walls: Walls, path: np.ndarray, at: int, step_m: float) -> bool:
    """Move a vertex across or along the path, if that is cheaper."""
    ax, ay, bx, by = path[at - 1, 0], path[at - 1, 1], path[at + 1, 0], path[at + 1, 1]
    scale = step_m / max(math.hypot(bx - ax, by - ay), 1e-9)
    dx, dy = (bx - ax) * scale, (by - ay) * scale
    for _ in range(4):
        dx, dy = -dy, dx
        x, y = path[at, 0] + dx, path[at, 1] + dy
        before, after = flight_cost(medium, ax, ay, x, y), flight_cost(medium, x, y, bx, by)
        cheaper = before + after < (path[at, 2] + path[at + 1, 2]) * (1 - _WORTH_A_BEND / 10)
        is_open = cheaper and is_inside(medium.surface, x, y)
        if is_open and is_clear(walls, ax, ay, x, y) and is_clear(walls, x, y, bx, by):
            _put(path, at, x, y, before)
            path[at + 1, 2] = after
            return True
    return False


@kernel
def _cut_corner(medium: Medium, walls: Walls, path: np.ndarray, count: int, at: int, step_m: float) -> int:
    """Replace a vertex by two on its legs, if that is cheaper: so a path comes to wrap a round zone."""
    x, y = path[at, 0], path[at, 1]
    back = min(0.5, step_m / max(math.hypot(path[at - 1, 0] - x, path[at - 1, 1] - y), 1e-9))
    on = min(0.5, step_m / max(math.hypot(path[at + 1, 0] - x, path[at + 1, 1] - y), 1e-9))
    ax, ay = x + (path[at - 1, 0] - x) * back, y + (path[at - 1, 1] - y) * back
    bx, by = x + (path[at + 1, 0] - x) * on, y + (path[at + 1, 1] - y) * on
    before, after = flight_cost(medium, ax, ay, x, y), flight_cost(medium, x, y, bx, by)
    across = flight_cost(medium, ax, ay, bx, by)
    saves = before + after - across > _WORTH_A_BEND * (path[at, 2] + path[at + 1, 2])
    if not (saves and count < len(path) and is_clear(walls, ax, ay, bx, by)):
        return count
    for later in range(count, at + 1, -1):
        _put(path, later, path[later - 1, 0], path[later - 1, 1], path[later - 1, 2])
    _put(path, at, ax, ay, path[at, 2] - before)
    _put(path, at + 1, bx, by, across)
    path[at + 2, 2] -= after
    return count + 1


@kernel
def _drop_idle(medium: Medium, walls: Walls, path: np.ndarray, count: int) -> int:
    kept = 1
    for at in range(1, count):
        if at < count - 1:
            direct = _cost(medium, path, kept - 1, at + 1)
            if direct <= (path[at, 2] + path[at + 1, 2]) * (1 + _WORTH_A_BEND / 2) and _sees(
                walls, path, kept - 1, at + 1
            ):
                path[at + 1, 2] = direct
                continue
        _put(path, kept, path[at, 0], path[at, 1], path[at, 2])
        kept += 1
    return kept


@kernel
def relax(medium: Medium, walls: Walls, path: np.ndarray, count: int) -> int:
    """Nudge the vertices of a straightened path downhill, in ever smaller steps. Returns the new count."""
    step_m = _FIRST_STEP_CELLS * medium.surface.cell_m
    while step_m >= _LAST_STEP_CELLS * medium.surface.cell_m:
        count, at = _drop_idle(medium, walls, path, count), 1
        while at < count - 1:
            for _ in range(3):
                if not _shift(medium, walls, path, at, step_m):
                    break
            count, at = _cut_corner(medium, walls, path, count, at, 4 * step_m), at + 1
        step_m /= 3
    return _drop_idle(medium, walls, path, count)
