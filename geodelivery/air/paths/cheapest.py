"""Least-cost paths from one point, where soft costs, wind or terrain may make another better than the shortest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodelivery.air.closed.sight_walls import Walls
from geodelivery.air.cost_along_line import Surface, path_length
from geodelivery.air.paths.accumulated_cost import SETTLED, Front, descend, entry_cell, march, open_front
from geodelivery.air.paths.directed_line_cost import Medium, path_cost
from geodelivery.air.paths.paths_by_pair import joined
from geodelivery.air.paths.shortest import Chains, split
from geodelivery.air.paths.straightening import relax, straighten
from geodelivery.air.paths.terrain_fitting import Rows, follow_the_ground
from geodelivery.jit.compiled import kernel


@dataclass(frozen=True, eq=False)
class Pathfinder:
    """Finds the cheapest paths through a medium.

    It searches over `coarse`, which is the medium's own surface or stands in for it.

    If the medium `is_even`, its wind is the same everywhere and its ground is flat.
    """

    medium: Medium
    coarse: Surface
    walls: Walls
    is_even: bool

    @cached_property
    def _least_cost(self) -> float:
        return float(self.medium.surface.cost.min())

    @cached_property
    def _strongest_wind_ms(self) -> float:
        return float(np.linalg.norm(self.medium.wind.values, axis=-1).max(initial=0))

    def _is_best(self, shortest: np.ndarray) -> bool:
        """Whether the shortest path is sure to be the cheapest.

        No path beats the shortest where that crosses only the cheapest cells, if it is straight or the air still.
        """
        count = len(shortest)
        if not self.is_even or (self.medium.speed_ms and count > 2):
            return False
        cost = path_cost(Medium(self.medium.surface), shortest, count)
        return cost <= self._least_cost * path_length(shortest, count) * (1 + 1e-6)

    def _farthest_m(self, paths: list[np.ndarray]) -> float:
        """How far a search must look.

        No better path strays farther from the start than its cost would take it over the cheapest cells.
        """
        most = max(path_cost(self.medium, path, len(path)) for path in paths)
        return most / self._least_cost * (self.medium.speed_ms + self._strongest_wind_ms or 1)

    def cheapest(self, shortest: Chains, most_m: float) -> Chains:
        """For each shortest path from one point, the cheapest between its ends that stays within `most_m` of it."""
        paths = list(split(shortest))
        doubtful = [at for at, path in enumerate(paths) if len(path) and not self._is_best(path)]
        if not doubtful:
            return shortest
        (x, y), searched = paths[doubtful[0]][0], self.medium._replace(surface=self.coarse)
        front = open_front(searched, x, y, min(most_m, self._farthest_m([paths[at] for at in doubtful])))
        goals = np.array([entry_cell(front, self.walls, *paths[at][-1]) for at in doubtful])
        march(front, searched, self.walls, x, y, goals)
        work = np.empty((8 * sum(self.coarse.cost.shape) + shortest[1].max(), 3))
        rows = Rows.empty(len(work))
        for at, goal in zip(doubtful, goals):
            if count := _improve(front, self.medium, searched, self.walls, paths[at], goal, work, rows):
                paths[at] = work[:count, :2].copy()
        return joined(paths)


@kernel
def _traced(front: Front, shortest: np.ndarray, goal: int, work: np.ndarray) -> int:
    """Write the march's way between the ends of a path into `work`. Returns its count of vertices, or 0."""
    if goal < 0 or front.state[goal] < SETTLED:
        return 0
    count = descend(front, goal, work, 1) + 1
    for axis in range(2):
        work[0, axis], work[count - 1, axis] = shortest[-1, axis], shortest[0, axis]
        for at in range(count // 2):
            work[at, axis], work[count - 1 - at, axis] = work[count - 1 - at, axis], work[at, axis]
    return count


@kernel
def _improve(
    front: Front,
    medium: Medium,
    searched: Medium,
    walls: Walls,
    shortest: np.ndarray,
    goal: int,
    work: np.ndarray,
    rows: Rows,
) -> int:
    """Write a cheaper path into `work`. Returns its count of vertices, or 0 if none is found."""
    to_beat = path_cost(medium, shortest, len(shortest))
    # The grid may miss a gap that is narrower than a cell, so the shortest path is the second start.
    for attempt in range(2):
        count = len(shortest) if attempt else _traced(front, shortest, goal, work)
        for at in range(count if attempt else 0):
            work[at, 0], work[at, 1] = shortest[at, 0], shortest[at, 1]
        if count:
            count = straighten(searched, walls, work, count)
        if count and len(medium.ground.heights):
            count = follow_the_ground(medium, walls, rows, work, count)
        if count:
            count = relax(searched, walls, work, count)
            if path_cost(medium, work, count) < to_beat:
                return count
    return 0
