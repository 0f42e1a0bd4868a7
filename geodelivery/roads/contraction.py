"""A contraction hierarchy: the states in an order, with shortcuts so that every best drive first rises and then falls.

The states are taken out one by one, those that matter least first. Wherever a best drive led through one, a shortcut
takes its place. See Geisberger, Sanders, Schultes and Delling (2008).
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import allocating_kernel

_MOST_SETTLED = 60
"""The search for another way gives up after so many states. A needless shortcut does no harm."""

_Link = tuple[int, float, float]
"""The state at the other end, the cost, and the length."""

_Links = list[list[_Link]]


class Links(NamedTuple):
    """Each joins a state to a `higher` one, and they are in the order in which the `lower` were taken out."""

    lower: np.ndarray
    higher: np.ndarray
    cost: np.ndarray
    length_m: np.ndarray


def contract(
    count: int, tail: np.ndarray, head: np.ndarray, cost: np.ndarray, length_m: np.ndarray
) -> tuple[Links, Links]:
    """The links that lead up, and those that lead down."""
    rising, falling = _contract(count, tail, head, cost, length_m)
    return _as_links(rising), _as_links(falling)


def _as_links(rows: list[tuple[int, int, float, float]]) -> Links:
    lower, higher, cost, length_m = np.array(rows).reshape(-1, 4).T.copy()
    return Links(lower.astype(np.int32), higher.astype(np.int32), cost, length_m)


@allocating_kernel
def _contract(
    count: int, tail: np.ndarray, head: np.ndarray, cost: np.ndarray, length_m: np.ndarray
) -> tuple[list[tuple[int, int, float, float]], list[tuple[int, int, float, float]]]:
    leaving = [[(0, 0.0, 0.0) for _ in range(0)] for _ in range(count)]
    entering = [[(0, 0.0, 0.0) for _ in range(0)] for _ in range(count)]
    for move in range(len(tail)):
        if tail[move] != head[move] and cost[move] < math.inf:
            _join(leaving, entering, tail[move], head[move], cost[move], length_m[move])
    rising = [(0, 0, 0.0, 0.0) for _ in range(0)]
    falling = [(0, 0, 0.0, 0.0) for _ in range(0)]
    depth = np.zeros(count)
    reached = np.full(count, math.inf)
    queue = [(-math.inf, state) for state in range(count)]
    while queue:
        state = heapq.heappop(queue)[1]
        shortcuts = _shortcuts(leaving, entering, state, reached)
        weight = depth[state] + 4 * len(shortcuts) / max(1, len(leaving[state]) + len(entering[state]))
        if queue and weight > queue[0][0]:
            heapq.heappush(queue, (weight, state))
            continue
        for other, own_cost, metres in leaving[state]:
            rising.append((state, other, own_cost, metres))
            entering[other] = [link for link in entering[other] if link[0] != state]
            depth[other] = max(depth[other], depth[state] + 1)
        for other, own_cost, metres in entering[state]:
            falling.append((state, other, own_cost, metres))
            leaving[other] = [link for link in leaving[other] if link[0] != state]
            depth[other] = max(depth[other], depth[state] + 1)
        for before, after, own_cost, metres in shortcuts:
            _join(leaving, entering, before, after, own_cost, metres)
    return rising, falling


@allocating_kernel
def _join(leaving: _Links, entering: _Links, before: int, after: int, cost: float, length_m: float) -> None:
    for links, other in ((leaving[before], after), (entering[after], before)):
        at = 0
        while at < len(links) and links[at][0] != other:
            at += 1
        if at == len(links):
            links.append((other, cost, length_m))
        elif cost < links[at][1]:
            links[at] = (other, cost, length_m)


@allocating_kernel
def _shortcuts(
    leaving: _Links, entering: _Links, state: int, reached: np.ndarray
) -> list[tuple[int, int, float, float]]:
    """The drives through a state that no other way is as good as. `reached` is infinite before and after."""
    found = [(0, 0, 0.0, 0.0) for _ in range(0)]
    dearest = 0.0
    for link in leaving[state]:
        dearest = max(dearest, link[1])
    for before, cost_in, metres_in in entering[state]:
        touched = _spread(leaving, before, state, cost_in + dearest, reached)
        for after, cost_out, metres_out in leaving[state]:
            if reached[after] > cost_in + cost_out:
                found.append((before, after, cost_in + cost_out, metres_in + metres_out))
        for other in touched:
            reached[other] = math.inf
    return found


@allocating_kernel
def _spread(leaving: _Links, origin: int, avoided: int, most: float, reached: np.ndarray) -> list[int]:
    """Dijkstra's search round one state. Returns the states that it has written a cost for."""
    reached[origin] = 0.0
    touched = [origin]
    queue = [(0.0, origin)]
    settled = 0
    while queue and settled < _MOST_SETTLED:
        so_far, state = heapq.heappop(queue)
        if so_far > reached[state]:
            continue
        settled += 1
        for other, cost, _ in leaving[state]:
            if other != avoided and so_far + cost <= most and so_far + cost < reached[other]:
                touched.append(other)
                reached[other] = so_far + cost
                heapq.heappush(queue, (so_far + cost, other))
    return touched
