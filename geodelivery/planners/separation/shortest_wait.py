"""The shortest wait after which some legs can be flown clear of the booked ones, and their levels."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, inner, kernel
from geodelivery.model.flight.tracks import Phases, closest, write_leg

_LEAST_STEP_S = 1.0
_STEP_SHARE = 0.05
"""Waits are tried in steps that grow with them."""


class Stage:
    """A leg that has yet to get its level."""

    first: int  # its rows in the vertices
    end: int
    choices: int  # how many of its row of levels it may fly
    climb_s_per_m: float
    descent_s_per_m: float
    cruise_s: float
    stay_s: float  # as in Phases
    pause_s: float  # from its end to the start of the next, aloft or not

    # What the search found.
    level_m: float
    end_s: float


class Booking:
    first: int  # its rows in the moves
    end: int
    from_s: float
    until_s: float
    left: float
    bottom: float
    right: float
    top: float


class Request(NamedTuple):
    start_s: float
    caught_from_s: float  # the last leg hovers until then
    waits_aloft: bool  # a wait is more hovering, and not a later start
    most_wait_s: float
    apart_m: float
    above_m: float


class Airspace(NamedTuple):
    moves: np.ndarray
    free: int  # the first row of those that is not booked
    near: np.ndarray  # the bookings that could be in the way


@kernel
def find_wait(
    airspace: Airspace, vertices: np.ndarray, stages: np.ndarray, levels_m: np.ndarray, request: Request
) -> tuple[float, int]:
    """The shortest wait after which some legs are clear.

    The wait is infinite if none will do. The moves are left in the free rows, and the row after them is returned.
    """
    wait_s = 0.0
    while wait_s <= request.most_wait_s:
        for choice in range(stages[0].choices):
            end = _fly_all(airspace, vertices, stages, levels_m, request, wait_s, choice)
            if end >= 0:
                return wait_s, end
        wait_s += max(_LEAST_STEP_S, math.floor(wait_s * _STEP_SHARE))
    return math.inf, airspace.free


@inlined
def _fly_all(
    airspace: Airspace,
    vertices: np.ndarray,
    stages: np.ndarray,
    levels_m: np.ndarray,
    request: Request,
    wait_s: float,
    first_choice: int,
) -> int:
    """Write the moves of all legs after a wait.

    With the first leg at one level, each other takes the first that is clear. Returns -1 if one has none.
    """
    now_s = request.start_s if request.waits_aloft else request.start_s + wait_s
    at = airspace.free
    for number, stage in enumerate(stages):
        choice = first_choice if number == 0 else 0
        while True:
            stage.level_m = levels_m[number, choice]
            climb_s = stage.level_m * stage.climb_s_per_m
            descent_s = stage.level_m * stage.descent_s_per_m
            arrival_s = now_s + climb_s + stage.cruise_s + descent_s
            stage.end_s = arrival_s
            if number == len(stages) - 1:
                stage.end_s = max(arrival_s, request.caught_from_s) + (wait_s if request.waits_aloft else 0.0)
            phases = Phases(climb_s, stage.cruise_s, stage.end_s - arrival_s, descent_s, stage.stay_s)
            end = write_leg(airspace.moves, at, vertices[stage.first : stage.end], stage.level_m, now_s, phases)
            if _is_clear(airspace, at, end, request):
                break
            choice += 1
            if number == 0 or choice == stage.choices:
                return -1
        at = end
        now_s = stage.end_s + stage.pause_s
    return at


@inner
def _is_clear(airspace: Airspace, first: int, end: int, request: Request) -> bool:
    moves = airspace.moves
    for move in moves[first:end]:
        for booking in airspace.near:
            if booking.from_s < move.until_s and move.from_s < booking.until_s:
                for other in moves[booking.first : booking.end]:
                    is_at_once = other.from_s < move.until_s and move.from_s < other.until_s
                    if is_at_once and closest(move, other, request.above_m)[0] < request.apart_m:
                        return False
    return True
