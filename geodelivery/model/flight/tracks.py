"""Where a drone is at each moment. It climbs and descends on the spot, and cruises at an even speed in between."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from geodelivery.jit.compiled import inlined, inner

_INSTANT_S = 1e-3
_ROUNDING_M = 1e-6


class FlightLines(Protocol):
    """The map behind a problem's legs."""

    def ground_line(self, period: int, origin: int, destination: int) -> np.ndarray:
        """Rows of x, y and the height of the ground along a leg."""

    def open_between_m(self, line: np.ndarray) -> tuple[float, float]:
        """The highest level at which a line meets an obstacle, or 0, and the lowest at which it meets a floor."""


class Move:
    """A piece of a track, flown straight and at one speed."""

    from_s: float
    until_s: float
    x: float
    y: float
    z: float
    x_ms: float
    y_ms: float
    z_ms: float


class Phases(NamedTuple):
    """The seconds of one leg, in order."""

    climb_s: float
    cruise_s: float
    hover_s: float  # at its level, while it waits for its truck
    descent_s: float
    stay_s: float  # just above the ground, while it hands over or is caught


MOVES_BESIDE_THE_LINE = 3
"""A leg has at most this many moves more than its line has vertices."""


@inner
def write_leg(moves: np.ndarray, at: int, line: np.ndarray, level_m: float, start_s: float, phases: Phases) -> int:
    """Write the moves of a leg from a row on. Returns the row after them."""
    at = _write(moves, at, start_s, phases.climb_s, line[0], 0.0, line[0], level_m)
    now_s = start_s + phases.climb_s
    length_m = 0.0
    for vertex in range(1, len(line)):
        length_m += _step_m(line, vertex)
    for vertex in range(1, len(line) if length_m > 0 else 0):
        seconds = phases.cruise_s * _step_m(line, vertex) / length_m
        at = _write(moves, at, now_s, seconds, line[vertex - 1], level_m, line[vertex], level_m)
        now_s += seconds
    end = line[len(line) - 1]
    at = _write(moves, at, now_s, phases.hover_s, end, level_m, end, level_m)
    now_s += phases.hover_s
    at = _write(moves, at, now_s, phases.descent_s, end, level_m, end, 0.0)
    return _write(moves, at, now_s + phases.descent_s, phases.stay_s, end, 0.0, end, 0.0)


@inlined
def _step_m(line: np.ndarray, vertex: int) -> float:
    return math.hypot(line[vertex, 0] - line[vertex - 1, 0], line[vertex, 1] - line[vertex - 1, 1])


@inner
def _write(
    moves: np.ndarray,
    at: int,
    from_s: float,
    seconds: float,
    start: np.ndarray,
    start_m: float,
    end: np.ndarray,
    end_m: float,
) -> int:
    """Write a straight move, from a height above one point of the ground to a height above another."""
    if seconds < _INSTANT_S:
        return at
    move = moves[at]
    move.from_s = from_s
    move.until_s = from_s + seconds
    move.x = start[0]
    move.y = start[1]
    move.z = start[2] + start_m
    move.x_ms = (end[0] - start[0]) / seconds
    move.y_ms = (end[1] - start[1]) / seconds
    move.z_ms = (end[2] + end_m - move.z) / seconds
    return at + 1


@inlined
def closest(one: Move, other: Move, above_m: float) -> tuple[float, float]:
    """The least distance on the map between two moves while less than a height parts them, and its time."""
    from_s = max(one.from_s, other.from_s)
    one_s = from_s - one.from_s
    other_s = from_s - other.from_s
    first_s = 0.0
    last_s = min(one.until_s, other.until_s) - from_s
    up_m = other.z + other.z_ms * other_s - one.z - one.z_ms * one_s
    up_ms = other.z_ms - one.z_ms
    above_m -= _ROUNDING_M
    if abs(up_ms) > 1e-9:
        level_s = -up_m / up_ms
        first_s = max(first_s, level_s - above_m / abs(up_ms))
        last_s = min(last_s, level_s + above_m / abs(up_ms))
    elif abs(up_m) >= above_m:
        return math.inf, from_s
    if last_s - first_s < _INSTANT_S:
        return math.inf, from_s
    x = other.x + other.x_ms * other_s - one.x - one.x_ms * one_s
    y = other.y + other.y_ms * other_s - one.y - one.y_ms * one_s
    x_ms = other.x_ms - one.x_ms
    y_ms = other.y_ms - one.y_ms
    closing = x_ms * x_ms + y_ms * y_ms
    at_s = (first_s + last_s) / 2
    if closing > 1e-9:
        at_s = min(max(-(x * x_ms + y * y_ms) / closing, first_s), last_s)
    return math.hypot(x + x_ms * at_s, y + y_ms * at_s), from_s + at_s
