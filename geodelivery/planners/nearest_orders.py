"""Which parcels are near each other."""

import functools
import math

import numpy as np

from geodelivery.jit.compiled import kernel
from geodelivery.model.problem import Problem

_NEIGHBOURS = 64
_FAR_S = 1e9


def near_parcels(problem: Problem, places: np.ndarray) -> np.ndarray:
    """For each of some places the nearest among them, itself first: by road, or through the air if off the roads."""
    among = np.ix_(places, places)
    apart = functools.reduce(np.minimum, (roads.drive_s[among].astype(np.float32) for roads in problem.roads))
    apart += apart.T
    if (off_road := np.isinf(apart)).any():
        flies = problem.settings.rules.flies
        apart[off_road] = np.minimum(2 * problem.fly_s[among][off_road], _FAR_S) if flies else _FAR_S
    np.fill_diagonal(apart, -1)
    return nearest(apart, _NEIGHBOURS)


def nearest(distances: np.ndarray, most: int) -> np.ndarray:
    """For each row, the columns of its least finite values in order, padded with -1."""
    rows = np.full((len(distances), min(most, distances.shape[1])), -1, np.int64)
    if rows.size:
        _fill_nearest(rows, np.ascontiguousarray(distances, np.float32))
    return rows


@kernel
def _fill_nearest(rows: np.ndarray, distances: np.ndarray) -> None:
    last = rows.shape[1] - 1
    for row in range(len(rows)):
        found = 0
        farthest = math.inf
        for column in range(distances.shape[1]):
            apart = distances[row, column]
            if apart < farthest:
                at = min(found, last)
                while at > 0 and distances[row, rows[row, at - 1]] > apart:
                    rows[row, at] = rows[row, at - 1]
                    at -= 1
                rows[row, at] = column
                found += 1
                if found > last:
                    farthest = distances[row, rows[row, last]]
