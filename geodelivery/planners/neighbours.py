"""Which parcels are near each other."""

import functools

import numpy as np

from geodelivery.model.problem import Problem

_NEIGHBOURS = 64


def near_parcels(problem: Problem, places: np.ndarray) -> np.ndarray:
    """For each of some places the nearest among them, itself first: by road, or through the air if off the roads."""
    among = np.ix_(places, places)
    apart = functools.reduce(np.minimum, (roads.drive_s[among].astype(np.float32) for roads in problem.roads))
    apart += apart.T
    off_road = np.isinf(apart)
    apart[off_road] = np.minimum(2 * problem.fly_s[among][off_road], 1e9)
    np.fill_diagonal(apart, -1)
    return nearest(apart, _NEIGHBOURS)


def nearest(distances: np.ndarray, most: int) -> np.ndarray:
    """For each row, the columns of its least finite values in order, padded with -1."""
    rows = np.full((len(distances), min(most, distances.shape[1])), -1, np.int64)
    for row, found in zip(distances, rows if rows.size else ()):
        order = np.flatnonzero(row <= np.partition(row, len(found) - 1)[len(found) - 1])
        order = order[np.argsort(row[order], kind="stable")][: len(found)]
        found[:] = np.where(np.isfinite(row[order]), order, -1)
    return rows
