"""Exactly shortest paths around barriers.

Such a path is straight except where it wraps a corner, so only lines that graze corners need to be searched.
"""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from geodelivery.air.closed.sight_walls import Barriers, Walls, is_clear
from geodelivery.jit.compiled import allocating_kernel, in_threads, inlined, kernel

Chains = tuple[np.ndarray, np.ndarray]
"""Several paths: all their vertices, and how many each has. A path that does not exist has none."""

_MOST_PAIRS_AT_ONCE = 4_000_000


class SightLines:
    """The grazing lines among the corners, and from each of some points to the corners."""

    def __init__(self, barriers: Barriers, xy: np.ndarray, most_m: float, threads: int | None = None) -> None:
        self.walls, self.most_m = barriers.walls, float(most_m)
        self.corner_count = count = len(barriers.corners)
        self.xy = np.vstack([barriers.corners[:, :2], xy])

        batch = 1 + min(len(self.xy) // 32, _MOST_PAIRS_AT_ONCE // (1 + count))

        def look(first: int) -> np.ndarray:
            seen = np.zeros((min(batch, len(self.xy) - first), count), bool)
            _mark_seen(self.walls, barriers.corners, self.xy, first, self.most_m, seen)
            return np.argwhere(seen) + np.array([first, 0])

        tail, head = np.vstack(in_threads(look, range(0, len(self.xy), batch), threads)).T
        # No arc leads into a point, so no path bends at one.
        tail, head = np.r_[tail, head[tail < count]], np.r_[head, tail[tail < count]]
        order = np.argsort(tail, kind="stable")
        metres = np.hypot(*(self.xy[tail] - self.xy[head]).T)
        self.graph = np.searchsorted(tail[order], np.arange(len(self.xy) + 1)), head[order], metres[order]

    def paths(self, origin: int, targets: np.ndarray) -> Chains:
        """The shortest path from one point to each of others, where it is no longer than `most_m`."""
        origin, targets = origin + self.corner_count, targets + self.corner_count
        last, previous = np.empty(len(targets), np.int64), np.empty(self.corner_count, np.int64)
        if _mark_straight(self.walls, self.xy, origin, targets, self.most_m, last):
            _choose_last_corners(
                *self.graph, _spread(*self.graph, origin, self.most_m, previous), targets, self.most_m, last
            )
        return _chains(self.xy, previous, origin, targets, last)


def split(chains: Chains) -> Iterator[np.ndarray]:
    vertices, sizes = chains
    ends = np.cumsum(sizes)
    return (vertices[end - size : end] for size, end in zip(sizes, ends))


@inlined
def _grazes(corners: np.ndarray, corner: int, dx: float, dy: float) -> bool:
    """Whether a line in this direction leaves both sides of a corner on one hand."""
    back = dx * corners[corner, 3] - dy * corners[corner, 2]
    on = dx * corners[corner, 5] - dy * corners[corner, 4]
    return back * on >= 0 or min(abs(back), abs(on)) < 1e-4


@kernel
def _mark_seen(walls: Walls, corners: np.ndarray, xy: np.ndarray, first: int, most_m: float, seen: np.ndarray) -> None:
    """Mark, for the nodes from one on, the corners that each sees along a grazing line.

    A corner looks at those after it.
    """
    for node in range(first, first + len(seen)):
        is_corner, x, y = node < len(corners), xy[node, 0], xy[node, 1]
        for corner in range(node + 1 if is_corner else 0, len(corners)):
            dx, dy = corners[corner, 0] - x, corners[corner, 1] - y
            if dx * dx + dy * dy > most_m * most_m or not _grazes(corners, corner, dx, dy):
                continue
            if (not is_corner or _grazes(corners, node, dx, dy)) and is_clear(walls, x, y, x + dx, y + dy):
                seen[node - first, corner] = True


@kernel
def _mark_straight(
    walls: Walls, xy: np.ndarray, origin: int, targets: np.ndarray, most_m: float, last: np.ndarray
) -> bool:
    """Set `last` to the origin where a straight line serves, else to -1. Returns whether any needs a search."""
    blocked = False
    for at in range(len(targets)):
        x, y = xy[targets[at], 0], xy[targets[at], 1]
        near = math.hypot(x - xy[origin, 0], y - xy[origin, 1]) <= most_m
        last[at] = origin if near and is_clear(walls, xy[origin, 0], xy[origin, 1], x, y) else -1
        blocked |= near and last[at] < 0
    return blocked


@allocating_kernel
def _spread(
    starts: np.ndarray, heads: np.ndarray, lengths: np.ndarray, origin: int, most_m: float, previous: np.ndarray
) -> np.ndarray:
    """Dijkstra's metres to each corner. scipy's would spend its time on arrays over all the points."""
    metres, heap = np.full(len(previous), np.inf), [(0.0, origin)]
    while heap:
        so_far, node = heapq.heappop(heap)
        for arc in range(starts[node], starts[node + 1] if node == origin or so_far == metres[node] else 0):
            if so_far + lengths[arc] < min(metres[heads[arc]], most_m):
                metres[heads[arc]], previous[heads[arc]] = so_far + lengths[arc], node
                heapq.heappush(heap, (so_far + lengths[arc], heads[arc]))
    return metres


@kernel
def _choose_last_corners(
    starts: np.ndarray,
    heads: np.ndarray,
    lengths: np.ndarray,
    metres: np.ndarray,
    targets: np.ndarray,
    most_m: float,
    last: np.ndarray,
) -> None:
    for at in range(len(targets)):
        if last[at] < 0:
            best = most_m
            for arc in range(starts[targets[at]], starts[targets[at] + 1]):
                if metres[heads[arc]] + lengths[arc] <= best:
                    best, last[at] = metres[heads[arc]] + lengths[arc], heads[arc]


@allocating_kernel
def _chains(xy: np.ndarray, previous: np.ndarray, origin: int, targets: np.ndarray, last: np.ndarray) -> Chains:
    sizes, total = np.zeros(len(targets), np.int64), 0
    for at in range(len(targets)):
        node = last[at]
        if node >= 0:
            sizes[at] = 2
            while node != origin:
                node, sizes[at] = previous[node], sizes[at] + 1
            total += sizes[at]
    vertices, end = np.empty((total, 2)), 0
    for at in range(len(targets)):
        end, node = end + sizes[at], targets[at]
        for back in range(1, sizes[at] + 1):
            vertices[end - back, 0], vertices[end - back, 1] = xy[node, 0], xy[node, 1]
            if back < sizes[at]:
                node = last[at] if back == 1 else previous[node]
    return vertices, sizes
