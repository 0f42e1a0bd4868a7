"""Least-cost paths from one point, over a surface with soft costs."""

import numpy as np

from geodelivery.air.barriers import Walls
from geodelivery.air.marching import Front, descend, entry_cell, march, open_front
from geodelivery.air.shortest import Chains, split
from geodelivery.air.surface import Surface, path_cost, path_length
from geodelivery.air.tighten import relax, straighten
from geodelivery.model.compiled import kernel


def cheapest_paths(surface: Surface, walls: Walls, shortest: Chains, least_cost: float, most_m: float) -> Chains:
    """For each shortest path from one point, the cheapest path between its ends, or itself if that is too long."""
    paths = list(split(shortest))
    # No path beats the shortest one where that crosses only the cheapest cells.
    doubtful = [
        at
        for at, path in enumerate(paths)
        if len(path) and path_cost(surface, path, len(path)) > least_cost * path_length(path, len(path)) * (1 + 1e-6)
    ]
    if not doubtful:
        return shortest
    x, y = paths[doubtful[0]][0]
    front = open_front(surface, x, y, most_m)
    goals = np.array([entry_cell(front, walls, *paths[at][-1]) for at in doubtful])
    march(front, surface, walls, x, y, goals)
    work = np.empty((8 * sum(surface.cost.shape) + shortest[1].max(), 3))
    for at, goal in zip(doubtful, goals):
        if count := _improve(front, surface, walls, paths[at], goal, most_m, work):
            paths[at] = work[count - 1 :: -1, :2].copy()
    return np.concatenate(paths), np.array([len(path) for path in paths])


@kernel
def _improve(
    front: Front, surface: Surface, walls: Walls, shortest: np.ndarray, goal: int, most_m: float, work: np.ndarray
) -> int:
    """Write a cheaper path into `work`, backwards. Returns its count of vertices, or 0 if none is found."""
    to_beat = path_cost(surface, shortest, len(shortest))
    # The grid shuts gaps narrower than a cell, so the shortest path is the second start.
    for attempt in range(2):
        count = len(shortest)
        for at in range(count):
            work[at, 0], work[at, 1] = shortest[count - 1 - at, 0], shortest[count - 1 - at, 1]
        if attempt == 0:
            if goal < 0 or front.total[goal] == np.inf:
                continue
            count = descend(front, goal, work, 1) + 1
            work[count - 1, 0], work[count - 1, 1] = shortest[0, 0], shortest[0, 1]
        count = straighten(surface, walls, work, count)
        if count:
            count = relax(surface, walls, work, count)
            if path_cost(surface, work, count) < to_beat and path_length(work, count) <= most_m:
                return count
    return 0
