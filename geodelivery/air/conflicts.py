"""Where two drones come close at the same time and altitude."""

import math
from typing import Any

import numpy as np
import shapely

from geodelivery.model.compiled import allocating_kernel, inlined
from geodelivery.model.mode_settings import Dispatch

_ON_HIGHWAY_M = 0.5


def find_conflicts(
    lines: list[Any],
    cruise_s: np.ndarray,
    altitude_m: np.ndarray,
    highways: list[Any],
    pads: np.ndarray,
    rules: Dispatch,
) -> np.ndarray:
    """Rows of leg, other leg, time, distance, altitude, x and y: the closest approach of each pair that is too close.

    `cruise_s` has the start and end of each leg's level flight, which is taken to be at an even speed. On a highway,
    drones heading west fly a lane lower than those heading east.
    """
    xy, leg = shapely.get_coordinates(lines, return_index=True)
    steps = np.r_[0, np.hypot(*np.diff(xy, axis=0).T) * (np.diff(leg) == 0)][: len(leg)]
    along = np.cumsum(steps)
    along = (along - along[np.searchsorted(leg, leg)]) / np.maximum(shapely.length(lines)[leg], 1e-9)
    time_s = cruise_s[leg, 0] + along * (cruise_s[leg, 1] - cruise_s[leg, 0])
    end = np.flatnonzero(steps > 1e-6)
    end = end[np.argsort(time_s[end - 1], kind="stable")]
    start, heights = end - 1, altitude_m[leg[end]]
    if highways:
        network = shapely.multilinestrings(highways)
        shapely.prepare(network)
        heading = (xy[end] - xy[start]) @ (1, 1e-6)
        quarters = [
            shapely.dwithin(network, shapely.points(xy[start] * share + xy[end] * (1 - share)), _ON_HIGHWAY_M)
            for share in (0.25, 0.75)
        ]
        heights = heights - rules.lane_gap_m * (quarters[0] & quarters[1] & (heading < 0))
    velocity = (xy[end] - xy[start]) / (time_s[end] - time_s[start])[:, None]
    moves = np.column_stack([time_s[start], time_s[end], xy[start], velocity, heights, leg[end]])
    found = _sweep(moves, pads, rules.separation_m, rules.lane_gap_m / 2, rules.terminal_m)
    found = found[np.argsort(found[:, 3], kind="stable")]
    found = found[np.unique(found[:, 0] * len(lines) + found[:, 1], return_index=True)[1]]
    return found[np.argsort(found[:, 2], kind="stable")]


@inlined
def _position(move: np.ndarray, time_s: float) -> tuple[float, float]:
    return move[2] + move[4] * (time_s - move[0]), move[3] + move[5] * (time_s - move[0])


@allocating_kernel
def _sweep(moves: np.ndarray, pads: np.ndarray, apart_m: float, above_m: float, terminal_m: float) -> np.ndarray:
    """`moves` holds start, end, x, y, both speeds, altitude and leg, in order of start."""
    found = [(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)][:0]
    for at in range(len(moves)):
        one = moves[at]
        for later in range(at + 1, len(moves)):
            if moves[later, 0] >= one[1]:
                break
            if abs(one[6] - moves[later, 6]) >= above_m or one[7] == moves[later, 7]:
                continue
            x, y = _position(one, moves[later, 0])
            dx, dy, du, dv = (
                moves[later, 2] - x,
                moves[later, 3] - y,
                moves[later, 4] - one[4],
                moves[later, 5] - one[5],
            )
            # Side by side at one speed, the distance is the same throughout; the middle is away from the warehouses.
            shared_s = min(one[1], moves[later, 1]) - moves[later, 0]
            closing = du * du + dv * dv
            wait_s = min(max(-(dx * du + dy * dv) / closing, 0.0), shared_s) if closing > 1e-6 else shared_s / 2
            distance = math.hypot(dx + du * wait_s, dy + dv * wait_s)
            if distance < apart_m:
                x, y = x + one[4] * wait_s, y + one[5] * wait_s
                if np.hypot(pads[:, 0] - x, pads[:, 1] - y).min() >= terminal_m:
                    legs = min(one[7], moves[later, 7]), max(one[7], moves[later, 7])
                    found.append((legs[0], legs[1], moves[later, 0] + wait_s, distance, one[6], x, y))
    rows = np.empty((len(found), 7))
    for at, row in enumerate(found):
        for column in range(7):
            rows[at, column] = row[column]
    return rows
