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
_BUCKETS_PER_CELL = 16
_MOST_BUCKETS = 1 << 20


class Front(NamedTuple):
    """A march over one window of the surface. Its arrays are flat, with a closed rim that spares bounds checks.

    `total` is infinite until a cell is settled. `price` is the cost of crossing a cell, and 0 where that is not
    allowed or the cell is settled.

    Trial cells wait in a ring of buckets, each a small part of a cell's price wide, which is quicker than a heap and
    hardly less exact (Yatziv, Bartesaghi and Sapiro 2006). A bucket is a linked list of `entries` (cell, next). The
    last of the `buckets` lists the entries that are free again.
    """

    total: np.ndarray
    trial: np.ndarray
    price: np.ndarray
    buckets: np.ndarray
    entries: np.ndarray
    bucket_width: float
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
    # The ring spans the dearest step, and the straight lines that start the march.
    span = 2 * _EXACT_CELLS * float(surface.cost[rows, columns].max()) * surface.cell_m
    bucket_width = max(surface.cell_m / _BUCKETS_PER_CELL, span / _MOST_BUCKETS)
    buckets = np.full((1 << math.ceil(math.log2(span / bucket_width))) + 1, -1, np.int32)
    # A cell is entered at most once for each neighbour. Pages that are never touched cost nothing.
    entries = np.empty((4 * price.size + 100, 2), np.int32)
    return Front(total, trial, price.ravel(), buckets, entries, bucket_width, price.shape[1], left, top, surface.cell_m)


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
                away = math.hypot(cx - x, cy - y)
                if away < nearest and is_clear(walls, x, y, cx, cy):
                    best, nearest = cell, away
    return best


@inlined
def _offer(front: Front, cell: int, value: float, now: int, made: int) -> int:
    """Lower a cell's trial value, and queue it no earlier than bucket `now`. Returns the count of entries made."""
    front.trial[cell] = value
    bucket, entry = max(now, int(value / front.bucket_width)) & (len(front.buckets) - 2), front.buckets[-1]
    if entry < 0:
        entry, made = made, made + 1
    else:
        front.buckets[-1] = front.entries[entry, 1]
    front.entries[entry, 0], front.entries[entry, 1], front.buckets[bucket] = cell, front.buckets[bucket], entry
    return made


@inlined
def _take(front: Front, now: int) -> int:
    """A cell from bucket `now`, or -1 if that is empty."""
    bucket = now & (len(front.buckets) - 2)
    entry = front.buckets[bucket]
    if entry < 0:
        return -1
    front.buckets[bucket], front.entries[entry, 1], front.buckets[-1] = (
        front.entries[entry, 1],
        front.buckets[-1],
        entry,
    )
    return front.entries[entry, 0]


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
    now = made = waiting = pending = 0
    for down in range(-_EXACT_CELLS, _EXACT_CELLS + 1):
        for across in range(-_EXACT_CELLS, _EXACT_CELLS + 1):
            cell = _near_cell(front, x, y, down, across)
            if cell >= 0:
                cx, cy = _centre(front, cell)
                if is_clear(walls, x, y, cx, cy):
                    made, waiting = _offer(front, cell, line_cost(surface, x, y, cx, cy), now, made), waiting + 1
    last = 1 << 60
    while waiting and now <= last:
        cell = _take(front, now)
        now, waiting = now + (cell < 0), waiting - (cell >= 0)
        if cell < 0 or front.price[cell] == 0:
            continue
        front.total[cell], front.price[cell] = front.trial[cell], 0
        while pending < len(goals) and (goals[pending] < 0 or front.total[goals[pending]] < math.inf):
            pending += 1
        if pending and pending == len(goals):
            last = min(last, now + 1)  # A little longer, so that a path does not depend on the other goals.
        for neighbour in (cell - 1, cell + 1, cell - front.width, cell + front.width):
            value = _arrival(front, neighbour) if front.price[neighbour] > 0 else math.inf
            if value < front.trial[neighbour]:
                made, waiting = _offer(front, neighbour, value, now, made), waiting + 1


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
            cell, u, v = cell + (1 if du > 0 else -1), 1.0 * (du < 0), v + dv * to_side
        else:
            cell, u, v = cell + (front.width if dv > 0 else -front.width), u + du * to_end, 1.0 * (dv < 0)
        x, y = _centre(front, cell)
        # A point right on the cell's side could be priced as in the dearer cell next to it.
        path[count, 0], path[count, 1] = x + (u - 0.5) * 0.98 * front.cell_m, y - (v - 0.5) * 0.98 * front.cell_m
        count += 1
    return count
