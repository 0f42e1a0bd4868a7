"""Accumulated cost in any direction, by second-order fast marching (Sethian 1999), and the way back down it."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.air.barriers import Walls, is_clear
from geodelivery.air.surface import Surface, line_cost
from geodelivery.model.compiled import inlined, kernel

_EXACT_CELLS = 3
"""Within this many cells of an end of a path, straight lines stand in for the grid."""
_RIM = 2


class Front(NamedTuple):
    """A march over one window of the surface. Its arrays are flat, with a closed rim that spares bounds checks.

    `total` is infinite until a cell is settled. `price` is the cost of crossing a cell, and 0 where that is not
    allowed or the cell is settled. The heap holds a trial value's bits above its cell's number.
    """

    total: np.ndarray
    trial: np.ndarray
    trial_bits: np.ndarray
    price: np.ndarray
    heap: np.ndarray
    width: int
    left: float
    top: float
    cell_m: float


def open_front(surface: Surface, x: float, y: float, reach_m: float) -> Front:
    """A front that can spread over the open cells within reach of a point."""
    column, row = (x - surface.left) / surface.cell_m, (surface.top - y) / surface.cell_m
    cells = min(reach_m / surface.cell_m, max(surface.cost.shape)) + _EXACT_CELLS + 1
    rows, columns = (slice(max(0, int(middle - cells)), int(middle + cells) + 1) for middle in (row, column))
    price = np.where(surface.closed[rows, columns], 0, surface.cost[rows, columns] * np.float32(surface.cell_m))
    down, across = np.ogrid[: price.shape[0], : price.shape[1]]
    price[(down + (rows.start - row)) ** 2 > cells**2 - (across + (columns.start - column)) ** 2] = 0
    price = np.pad(price, _RIM)
    total, trial = np.full((2, price.size), np.inf, np.float32)
    left = surface.left + (columns.start - _RIM) * surface.cell_m
    top = surface.top - (rows.start - _RIM) * surface.cell_m
    # A cell enters the heap at most once for each neighbour; pages that are never touched cost nothing.
    heap = np.empty(4 * price.size + 100, np.int64)
    return Front(total, trial, trial.view(np.int32), price.ravel(), heap, price.shape[1], left, top, surface.cell_m)


@inlined
def _centre(front: Front, cell: int) -> tuple[float, float]:
    return front.left + (cell % front.width + 0.5) * front.cell_m, front.top - (
        cell // front.width + 0.5
    ) * front.cell_m


@inlined
def _near_cell(front: Front, x: float, y: float, down: int, across: int) -> int:
    """An open cell at an offset from a point's own, or -1."""
    row, column = int((front.top - y) / front.cell_m) + down, int((x - front.left) / front.cell_m) + across
    cell = row * front.width + column
    return cell if 0 <= column < front.width and 0 <= cell < len(front.price) and front.price[cell] > 0 else -1


@kernel
def entry_cell(front: Front, walls: Walls, x: float, y: float) -> int:
    """The nearest open cell in sight of a point, or -1. A point just outside a zone may sit in a closed cell."""
    best, nearest = -1, math.inf
    for down in range(-_EXACT_CELLS, _EXACT_CELLS + 1):
        for across in range(-_EXACT_CELLS, _EXACT_CELLS + 1):
            cell = _near_cell(front, x, y, down, across)
            if cell >= 0:
                cx, cy = _centre(front, cell)
                if (away := math.hypot(cx - x, cy - y)) < nearest and is_clear(walls, x, y, cx, cy):
                    best, nearest = cell, away
    return best


@inlined
def _offer(front: Front, size: int, cell: int, value: float) -> int:
    """Lower a cell's trial value. Returns the heap's new size."""
    front.trial[cell] = value
    key, at = np.int64(front.trial_bits[cell]) << 32 | cell, size
    while at and front.heap[(at - 1) >> 1] > key:
        front.heap[at] = front.heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    front.heap[at] = key
    return size + 1


@inlined
def _drop_first(heap: np.ndarray, size: int) -> None:
    """Remove the least entry, leaving `size` of them."""
    key, at = heap[size], 0
    while (child := 2 * at + 1) < size:
        child += heap[child + 1] < heap[child]
        if heap[child] >= key:
            break
        heap[at], at = heap[child], child
    heap[at] = key


@inlined
def _upwind(total: np.ndarray, cell: int, stride: int) -> tuple[float, float]:
    """The value that an axis leads up from, and the weight of its difference."""
    step = -stride if total[cell - stride] < total[cell + stride] else stride
    near, far = float(total[cell + step]), float(total[cell + 2 * step])
    return ((4 * near - far) / 3, 1.5) if far < near < math.inf else (near, 1.0)


@inlined
def _arrival(front: Front, cell: int) -> float:
    """Solve |gradient| = price at a cell from its settled neighbours."""
    (a, a_weight), (b, b_weight) = _upwind(front.total, cell, 1), _upwind(front.total, cell, front.width)
    price = float(front.price[cell])
    alone = min(a + price / a_weight, b + price / b_weight)
    if alone <= max(a, b):
        return alone
    p, q = a_weight * a_weight, b_weight * b_weight
    return (p * a + q * b + math.sqrt((p + q) * price * price - p * q * (a - b) ** 2)) / (p + q)


@kernel
def march(front: Front, surface: Surface, walls: Walls, x: float, y: float, goals: np.ndarray) -> None:
    """Spread from a point until the goal cells are settled, or everywhere if there are none."""
    size = 0
    for down in range(-_EXACT_CELLS, _EXACT_CELLS + 1):
        for across in range(-_EXACT_CELLS, _EXACT_CELLS + 1):
            if (cell := _near_cell(front, x, y, down, across)) >= 0:
                cx, cy = _centre(front, cell)
                if is_clear(walls, x, y, cx, cy):
                    size = _offer(front, size, cell, line_cost(surface, x, y, cx, cy))
    pending = 0
    while size:
        cell, size = front.heap[0] & 0xFFFFFFFF, size - 1
        _drop_first(front.heap, size)
        if front.price[cell] == 0:
            continue
        front.total[cell], front.price[cell] = front.trial[cell], 0
        while pending < len(goals) and (goals[pending] < 0 or front.total[goals[pending]] < math.inf):
            pending += 1
        if pending and pending == len(goals):
            return
        for neighbour in (cell - 1, cell + 1, cell - front.width, cell + front.width):
            if front.price[neighbour] > 0 and (value := _arrival(front, neighbour)) < front.trial[neighbour]:
                size = _offer(front, size, neighbour, value)


@inlined
def _fall(total: np.ndarray, cell: int, stride: int) -> float:
    """How steeply the total falls along an axis: negative if it falls backwards, 0 if it does neither way."""
    back, on = total[cell] - total[cell - stride], total[cell] - total[cell + stride]
    return 0.0 if max(back, on) <= 0 else -back if back > on else on


@kernel
def descend(front: Front, cell: int, path: np.ndarray, count: int) -> int:
    """Append the line of steepest descent from a cell to `path`. It enters only lower cells, so none is closed."""
    u = v = 0.5
    x, y = _centre(front, cell)
    path[count, 0], path[count, 1] = x, y
    count += 1
    while count < len(path) - 1:
        du, dv = _fall(front.total, cell, 1), _fall(front.total, cell, front.width)
        if du == 0 and dv == 0:
            break
        to_side = ((du > 0) - u) / du if du else math.inf
        to_end = ((dv > 0) - v) / dv if dv else math.inf
        if to_side < to_end:
            cell, u, v = cell + (1 if du > 0 else -1), float(du < 0), v + dv * to_side
        else:
            cell, u, v = cell + (front.width if dv > 0 else -front.width), u + du * to_end, float(dv < 0)
        x, y = _centre(front, cell)
        path[count, 0], path[count, 1] = x + (u - 0.5) * front.cell_m, y - (v - 0.5) * front.cell_m
        count += 1
    return count
