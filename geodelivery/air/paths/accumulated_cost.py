"""Accumulated cost from a point, in any direction and through any medium, and the way back down it.

Each cell takes the best way in from any point on the square through its eight neighbours, between which the cost is
interpolated (Tsitsiklis 1995). In wind and over terrain that point still has a closed form. Cells wait in buckets of
about equal cost, which is quicker than a heap (Dial 1969).
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.air.closed.sight_walls import Walls, is_clear
from geodelivery.air.cost_along_line import BY_A_WALL, SHUT
from geodelivery.air.paths.directed_line_cost import Medium, flight_cost, wind_at
from geodelivery.air.paths.flight_time import Relief, interpolated, on_the_ground
from geodelivery.jit.compiled import inlined, inner, kernel, prefetch, record, unsigned

ACROSS = (1, 1, 0, -1, -1, -1, 0, 1)
DOWN = (0, 1, 1, 1, 0, -1, -1, -1)
"""The neighbours of a cell, clockwise from the east."""
SHARES = 4096
"""A cell's `way` is a neighbour's number times this, plus the share of the way on to the next neighbour."""
STRAIGHT = 8 * SHARES
"""The `way` of a cell that is reached in a straight line from the start."""

SETTLED = 4
"""It is added to a cell's `state` on the surface."""

_EXACT_CELLS = 4
"""Within this many cells of an end of a path, straight lines stand in for the grid."""
_EVEN_BUCKETS = 1 << 16
"""Later buckets grow wider with their cost, so that a very dear area takes few."""
_LAST_BUCKET = 21 * _EVEN_BUCKETS
"""Totals beyond it are so large that the cheapest step no longer changes them."""
_BATCH = 16
_MOST_OFFERS = 12 * _BATCH + (2 * _EXACT_CELLS + 1) ** 2
_CELLS_IN_LINE = 16
"""So many cells in a row lie in a straight line in any CRS."""
_LEAST_HEADWAY = 1e-3
_ROOT_HALF, _ROOT_TWO = np.float32(math.sqrt(0.5)), np.float32(math.sqrt(2))


class Front(NamedTuple):
    """A march over one window of the surface. Its arrays are flat, with a shut rim that spares bounds checks.

    `total` counts only where `state` is SETTLED. `order` lists those cells as they were settled, and a cell's `way`
    leads back to earlier ones. `price` is the cost of a cell's side, and `height` is empty without terrain.
    """

    total: np.ndarray
    state: np.ndarray
    way: np.ndarray
    order: np.ndarray
    price: np.ndarray
    height: np.ndarray
    width: int
    left: float
    top: float
    cell_m: float


class _Queue(NamedTuple):
    """The cells that wait to be settled, in buckets by their cost.

    Each bucket is a linked list of `entries` (cell, next). Entry 0 ends a list, and heads that of the free ones.

    Cells are taken into `batch` some at a time, and their neighbours' `offers` (cell, bucket) are filed after that.
    Step by step, the processor would wait for each square root to learn where the next write goes.
    """

    buckets: np.ndarray
    entries: np.ndarray
    batch: np.ndarray
    offers: np.ndarray
    tally: np.ndarray
    per_cost: float


_TALLY = record(ints="now waiting made offered")
"""The bucket that is being emptied, how many entries wait and have been made, and how many offers there are."""


class _Wind(NamedTuple):
    """The wind in one cell. `headway` is the square of the drone's speed less that of the wind's."""

    east: float
    south: float
    headway: float


def open_front(medium: Medium, x: float, y: float, reach_m: float) -> Front:
    """A front that can spread over the cells within reach of a point."""
    surface = medium.surface
    column, row = (x - surface.left) / surface.cell_m, (surface.top - y) / surface.cell_m
    cells = min(reach_m / surface.cell_m, sum(surface.cost.shape)) + _EXACT_CELLS + 1
    rows, columns = (slice(max(0, int(middle - cells)), int(middle + cells) + 1) for middle in (row, column))
    columns = slice(columns.start - columns.start % _CELLS_IN_LINE, columns.stop)  # No height depends on the window.
    price = np.pad(surface.cost[rows, columns], 1, mode="edge")
    price *= np.float32(surface.cell_m)
    state = np.pad(surface.state[rows, columns], 1, constant_values=SHUT)
    _shut_beyond(state, column - columns.start + 1, row - rows.start + 1, cells)
    left = surface.left + (columns.start - 1) * surface.cell_m
    top = surface.top - (rows.start - 1) * surface.cell_m
    size = price.size
    height = np.empty(size if len(medium.ground.heights) else 0, np.float32)
    found = np.full(size, np.inf, np.float32), state.ravel(), np.empty(size, np.uint16), np.empty(size, np.int32)
    front = Front(*found, price.ravel(), height, price.shape[1], left, top, surface.cell_m)
    if len(height):
        _read_heights(front, medium.ground)
    return front


@kernel
def _shut_beyond(state: np.ndarray, column: float, row: float, cells: float) -> None:
    for down in range(state.shape[0]):
        half = math.sqrt(max(cells * cells - (down + 0.5 - row) ** 2, 0.0))
        for across in range(min(state.shape[1], int(column - half))):
            state[down, across] = SHUT
        for across in range(max(0, int(column + half) + 1), state.shape[1]):
            state[down, across] = SHUT


@kernel
def _read_heights(front: Front, ground: Relief) -> None:
    for start in range(0, len(front.height), front.width):
        for first in range(start, start + front.width, _CELLS_IN_LINE):
            x, y = centre(front, first)
            column, row, across, down = on_the_ground(ground, x, y, x + front.cell_m, y)
            for step in range(min(_CELLS_IN_LINE, start + front.width - first)):
                front.height[unsigned(first + step)] = interpolated(
                    ground.heights, column + step * across, row + step * down
                )


@inlined
def centre(front: Front, cell: int) -> tuple[float, float]:
    row, column = divmod(unsigned(cell), unsigned(front.width))
    return front.left + (column + 0.5) * front.cell_m, front.top - (row + 0.5) * front.cell_m


@inlined
def neighbour(front: Front, cell: int, number: int) -> int:
    return unsigned(cell + ACROSS[number & 7] + DOWN[number & 7] * front.width)


@inlined
def _cell_in_sight(front: Front, walls: Walls, x: float, y: float, down: int, across: int) -> int:
    """A cell at an offset from a point's own, or -1 if it is shut or out of sight."""
    row, column = int((front.top - y) / front.cell_m) + down, int((x - front.left) / front.cell_m) + across
    cell = row * front.width + column
    if not (0 <= column < front.width and 0 <= cell < len(front.state)) or front.state[cell] == SHUT:
        return -1
    cx, cy = centre(front, cell)
    return cell if is_clear(walls, x, y, cx, cy) else -1


@kernel
def entry_cell(front: Front, walls: Walls, x: float, y: float) -> int:
    """The nearest cell in sight of a point, or -1. A point just outside a zone may lie in a cell that is inside."""
    for ring in range(_EXACT_CELLS + 1):
        for down in range(-ring, ring + 1):
            for across in range(-ring, ring + 1):
                if max(abs(down), abs(across)) == ring:
                    cell = _cell_in_sight(front, walls, x, y, down, across)
                    if cell >= 0:
                        return cell
    return -1


@inlined
def _bucket(per_cost: float, value: float) -> int:
    even = value * per_cost
    if even < _EVEN_BUCKETS:
        return int(even)
    return int(min(_EVEN_BUCKETS * (1 + math.log(even / _EVEN_BUCKETS)), _LAST_BUCKET))


@inlined
def _offer(front: Front, queue: _Queue, cell: int, value: float, way: int) -> None:
    """Lower a cell's total to a value, if that is less."""
    before, tally = front.total[cell], queue.tally[0]
    if not value < before:
        return
    front.total[cell], front.way[cell] = value, way
    bucket = _bucket(queue.per_cost, value)
    if before == math.inf or bucket < _bucket(queue.per_cost, before):
        offer = queue.offers[unsigned(tally.offered)]
        offer[0], offer[1], tally.offered = cell, bucket, tally.offered + 1


@inlined
def _file_offers(queue: _Queue) -> None:
    tally = queue.tally[0]
    free, made = queue.entries[0, 1], unsigned(tally.made)
    for at in range(tally.offered):
        entry, bucket = free or made, unsigned(max(tally.now, queue.offers[at, 1]))
        free, made = (queue.entries[entry, 1], made) if free else (free, unsigned(made + 1))
        queue.entries[entry, 0], queue.entries[entry, 1] = queue.offers[at, 0], queue.buckets[bucket]
        queue.buckets[bucket] = entry
    queue.entries[0, 1], tally.made, tally.waiting, tally.offered = free, made, tally.waiting + tally.offered, 0


@inlined
def _take_batch(front: Front, queue: _Queue) -> int:
    """Take cells from the first bucket that has any. Returns how many."""
    tally, count = queue.tally[0], 0
    while not queue.buckets[tally.now]:
        tally.now += 1
    first = last = entry = queue.buckets[tally.now]
    while entry and count < len(queue.batch):
        cell, last, entry = queue.entries[entry, 0], entry, queue.entries[entry, 1]
        _fetch_around(front, cell)
        queue.batch[count], count = cell, count + 1
    queue.buckets[tally.now], queue.entries[last, 1], queue.entries[0, 1] = entry, queue.entries[0, 1], first
    tally.waiting -= count
    return count


@inlined
def _fetch_around(front: Front, cell: int) -> None:
    """Prefetch the cells around one, since the front is far larger than the processor's cache."""
    for row in (cell - front.width, cell + front.width):
        if len(front.height):
            prefetch(front.height, row)
        prefetch(front.total, row)
        prefetch(front.price, row)
        prefetch(front.state, row)


@inlined
def _by_length(front: Front, queue: _Queue, cell: int, number: int) -> None:
    """Offer the neighbour at a side its way in between this cell and the lower of the two cells beside this one."""
    near = neighbour(front, cell, number)
    if front.state[near]:
        return
    left, right = front.total[neighbour(front, cell, number - 2)], front.total[neighbour(front, cell, number + 2)]
    price, side, corner = front.price[near], front.total[cell], min(left, right)
    gain = min(max(side - corner, np.float32(0)), price * _ROOT_HALF)
    rest = math.sqrt(price * price - gain * gain)
    way = (number + 4) * SHARES + int(gain / rest * SHARES + 0.01) * (1 if left < right else -1)
    _offer(front, queue, near, min(side + rest, corner + price * _ROOT_TWO), way & (STRAIGHT - 1))


@inlined
def _least_on_a_line(wanted: float, along: float, aside: float, headway: float, speed2: float) -> float:
    """The share at which the time through the air rises as `wanted`. It may be infinite."""
    square = headway + aside * aside
    return (wanted * math.sqrt(headway * speed2 / max(square - wanted * wanted, 0.0)) - along * aside) * (1 / square)


@inlined
def _between(
    front: Front, medium: Medium, near: int, side: int, corner: int, along: float, aside: float, headway: float
) -> tuple[float, float]:
    """The least total of a cell by way of a point between two of its neighbours, and the share of the corner in it.

    The wind blows `along` the step from the side, and `aside` from the corner to the side. The time is convex in the
    share, with a kink where the way in is level. It is given as infinite if the step from the side itself is best.
    """
    price, speed2 = front.price[near], medium.speed_ms * medium.speed_ms
    slope, rise, tilt = (front.total[corner] - front.total[side]) / price, 0.0, 0.0
    if len(front.height):
        rise, tilt = front.height[near] - front.height[side], front.height[side] - front.height[corner]
    per_m = tilt * headway * (1 / front.cell_m)
    rising, falling = aside - slope * headway - per_m * medium.rise_s, aside - slope * headway + per_m * medium.fall_s
    if (rising if rise > 0 else falling) * math.sqrt(along * along + headway) <= along * aside:
        return math.inf, 0.0
    share = _least_on_a_line(rising, along, aside, headway, speed2)
    if tilt:
        other = _least_on_a_line(falling, along, aside, headway, speed2)
        share = min(max(-rise / tilt, min(share, other)), max(share, other))
    share = min(max(share, 0.0), 1.0)
    seconds = _seconds(front, medium, along + share * aside, 1 + share * share, rise + share * tilt, headway)
    return front.total[side] + price * (share * slope + seconds), share


@inlined
def _seconds(front: Front, medium: Medium, tail: float, square: float, rise_m: float, headway: float) -> float:
    """The seconds for each metre of a cell's side, along a step with this product with the wind and this square of its
    length.
    """
    level = (math.sqrt(tail * tail + headway * square) - tail) * (1 / headway)
    return level + max(rise_m * medium.rise_s, -rise_m * medium.fall_s) * (1 / front.cell_m)


@inlined
def _search_wind(front: Front, medium: Medium, cell: int) -> _Wind:
    """The wind that a search reckons with. A wind as fast as the drone is taken as a little slower."""
    x, y = centre(front, cell)
    u, v = wind_at(medium.wind, x, y)
    speed2, wind2 = medium.speed_ms * medium.speed_ms, u * u + v * v
    if wind2 <= speed2 * (1 - _LEAST_HEADWAY):
        return _Wind(u, -v, speed2 - wind2)
    share = math.sqrt(speed2 * (1 - _LEAST_HEADWAY) / wind2)
    return _Wind(u * share, -v * share, speed2 * _LEAST_HEADWAY)


@inlined
def _tail(wind: _Wind, number: int) -> float:
    return wind.east * ACROSS[number & 7] + wind.south * DOWN[number & 7]


@inlined
def _stepped(front: Front, medium: Medium, cell: int, number: int, wind: _Wind) -> float:
    """The total of a neighbour by a step from centre to centre."""
    near, square = neighbour(front, cell, number), 1 + (number & 1)
    if not medium.speed_ms:
        return front.total[cell] + front.price[near] * math.sqrt(square)
    rise_m = front.height[near] - front.height[cell] if len(front.height) else 0.0
    return front.total[cell] + front.price[near] * _seconds(
        front, medium, _tail(wind, number), square, rise_m, wind.headway
    )


@inlined
def _by_time(front: Front, queue: _Queue, medium: Medium, cell: int, number: int, wind: _Wind) -> None:
    """Offer a neighbour its way in between this cell and any that is settled and next to both."""
    near, is_corner = neighbour(front, cell, number), number & 1
    if front.state[near]:
        return
    best, way = math.inf, (number + 4) * SHARES
    for turn in (-1, 1):
        other = neighbour(front, near, number + 4 + turn)
        if front.state[other] == SETTLED:
            first_tail, others = _tail(wind, number), _tail(wind, number + turn)
            if is_corner:
                value, share = _between(front, medium, near, other, cell, others, first_tail - others, wind.headway)
            else:
                value, share = _between(front, medium, near, cell, other, first_tail, others - first_tail, wind.headway)
            if value < best:
                best, way = value, (number + 4) * SHARES + turn * int((1 - share if is_corner else share) * SHARES)
    if best == math.inf:
        best = _stepped(front, medium, cell, number, wind)
    _offer(front, queue, near, best, way & (STRAIGHT - 1))


@inner
def _by_steps(front: Front, queue: _Queue, medium: Medium, walls: Walls, cell: int, wind: _Wind) -> None:
    """Offer each neighbour the step from centre to centre, if no wall is in the way."""
    x, y = centre(front, cell)
    for number in range(8):
        near = neighbour(front, cell, number)
        value = _stepped(front, medium, cell, number, wind) if front.state[near] < SHUT else math.inf
        if value < front.total[near]:
            to_x, to_y = x + ACROSS[number] * front.cell_m, y - DOWN[number] * front.cell_m
            if not (front.state[cell] | front.state[near]) & BY_A_WALL or is_clear(walls, x, y, to_x, to_y):
                _offer(front, queue, near, value, (number ^ 4) * SHARES)


@inlined
def _offer_around(front: Front, queue: _Queue, medium: Medium, walls: Walls, cell: int) -> None:
    """Offer a way to each neighbour of a cell that has just been settled."""
    sides = neighbour(front, cell, 0), neighbour(front, cell, 2), neighbour(front, cell, 4), neighbour(front, cell, 6)
    flags = front.state[sides[0]] | front.state[sides[1]] | front.state[sides[2]] | front.state[sides[3]]
    wind = _search_wind(front, medium, cell) if medium.speed_ms else _Wind(0.0, 0.0, 0.0)
    if (flags | front.state[cell]) & BY_A_WALL:
        _by_steps(front, queue, medium, walls, cell, wind)
    elif medium.speed_ms:
        for number in range(0, 8, 2):
            _by_time(front, queue, medium, cell, number, wind)
            _by_time(front, queue, medium, cell, number + 1, wind)
    else:
        _by_length(front, queue, cell, 0)
        _by_length(front, queue, cell, 2)
        _by_length(front, queue, cell, 4)
        _by_length(front, queue, cell, 6)
        # A neighbour at a corner is reached by way of one at a side, unless both of those are dear.
        dear = min(max(front.price[sides[0]], front.price[sides[2]]), max(front.price[sides[1]], front.price[sides[3]]))
        if dear > _ROOT_TWO * front.price[cell]:
            _by_steps(front, queue, medium, walls, cell, wind)


@kernel
def _spread(
    front: Front, queue: _Queue, medium: Medium, walls: Walls, x: float, y: float, goals: np.ndarray, most: float
) -> int:
    """Settle cells outwards from a point. Returns the count of settled cells, or -1 if the queue is too small."""
    tally, count, pending = queue.tally[0], 0, 0
    for down in range(-_EXACT_CELLS, _EXACT_CELLS + 1):
        for across in range(-_EXACT_CELLS, _EXACT_CELLS + 1):
            near = _cell_in_sight(front, walls, x, y, down, across)
            if near >= 0:
                to_x, to_y = centre(front, near)
                _offer(front, queue, near, flight_cost(medium, x, y, to_x, to_y), STRAIGHT)
    while tally.waiting or tally.offered:
        if tally.made + tally.offered > len(queue.entries):
            return -1
        _file_offers(queue)
        for at in range(_take_batch(front, queue)):
            cell = queue.batch[at]
            if front.state[cell] < SETTLED and front.total[cell] <= most:
                front.state[cell] |= SETTLED
                front.order[unsigned(count)], count = cell, count + 1
                _offer_around(front, queue, medium, walls, cell)
        while pending < len(goals) and (goals[pending] < 0 or front.state[goals[pending]] >= SETTLED):
            pending += 1
        if pending and pending == len(goals):
            break
    return count


_EVERYWHERE = np.empty(0, np.int64)


def march(
    front: Front,
    medium: Medium,
    walls: Walls,
    x: float,
    y: float,
    goals: np.ndarray = _EVERYWHERE,
    most: float = math.inf,
) -> Front:
    """Spread from a point until the goal cells are settled, or else everywhere, up to a total of `most`.

    Returns the front with its `order` cut to the settled cells.
    """
    # In still air, no cell can improve another in a bucket this narrow.
    per_cost = (2 * medium.speed_ms or 1) / (float(medium.surface.cost.min() * _ROOT_HALF) * front.cell_m)
    room = 1000 + 64 * int(math.sqrt(len(front.total)))
    while True:
        buckets = np.zeros(_LAST_BUCKET + 2, np.uint32)
        lists = np.zeros((room, 2), np.uint32), np.empty(_BATCH, np.uint32), np.empty((_MOST_OFFERS, 2), np.uint32)
        queue = _Queue(buckets, *lists, np.array([(0, 0, 1, 0)], _TALLY), per_cost)
        if (count := _spread(front, queue, medium, walls, x, y, goals, most)) >= 0:
            return front._replace(order=front.order[:count])
        front.total[:], room = np.inf, 8 * room
        front.state[:] &= BY_A_WALL | SHUT


@inlined
def _is_near_a_wall(front: Front, cell: int) -> bool:
    flags = front.state[cell]
    for number in range(8):
        flags |= front.state[neighbour(front, cell, number)]
    return flags & (BY_A_WALL | SHUT) != 0


@kernel
def descend(front: Front, cell: int, path: np.ndarray, count: int) -> int:
    """Append the way from a settled cell back to the start to `path`, but for the start itself. Returns the count.

    It moves from cell to cell, and keeps its true position within each, so that the line is smooth.
    """
    across = down = 0.0
    while count < len(path) - 1:
        if _is_near_a_wall(front, cell):
            across = down = 0.0
        x, y = centre(front, cell)
        # A point right on the cell's side could be priced as in the dearer cell next to it.
        path[count, 0], path[count, 1] = x + 0.98 * across * front.cell_m, y - 0.98 * down * front.cell_m
        count += 1
        if front.way[cell] == STRAIGHT:
            break
        first, part = divmod(int(front.way[cell]), SHARES)
        second, share = (first + 1) & 7, part / SHARES
        to_across, to_down = ACROSS[second] - ACROSS[first], DOWN[second] - DOWN[first]
        across, down = across + share * to_across, down + share * to_down
        if part and across * to_across + down * to_down > 0.5:
            first, across, down = second, across - to_across, down - to_down
        cell = neighbour(front, cell, first)
    return count
