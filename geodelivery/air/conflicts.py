"""Where two drones come too close, on the map and in height."""

import numpy as np
from scipy.spatial import KDTree

from geodelivery.jit.compiled import kernel, layout
from geodelivery.model.flight.tracks import MOVES_BESIDE_THE_LINE, Move, Phases, closest, write_leg


class Leg:
    first: int  # its rows in the vertices of all lines
    end: int
    drone: int
    level_m: float
    start_s: float
    phases: Phases


class Conflict:
    leg: int
    other_leg: int
    at_s: float
    distance_m: float
    x: float
    y: float
    z: float


def find_conflicts(
    vertices: np.ndarray, legs: np.ndarray, apart_m: float, above_m: float, pads: np.ndarray, terminal_m: float
) -> np.ndarray:
    """The closest approach of each pair of legs that is too close, in order of time. Those near `pads` do not count.

    `vertices` have x, y and the height of the ground.
    """
    moves = np.zeros(len(vertices) + MOVES_BESIDE_THE_LINE * len(legs), layout(Move))
    ends = np.zeros(len(legs), np.int64)
    if len(legs):
        _write_legs(vertices, legs, moves, ends)
    owners = np.repeat(np.arange(len(legs)), np.diff(ends, prepend=0))
    order = np.argsort(moves["from_s"][: len(owners)], kind="stable")
    found = _close_moves(moves[order], owners[order], legs, apart_m, above_m)
    if len(pads) and len(found):
        found = found[KDTree(pads).query(np.column_stack([found["x"], found["y"]]))[0] >= terminal_m]
    found = found[np.argsort(found["distance_m"], kind="stable")]
    found = found[np.unique(found["leg"] * len(legs) + found["other_leg"], return_index=True)[1]]
    return found[np.argsort(found["at_s"], kind="stable")]


def _close_moves(moves: np.ndarray, owners: np.ndarray, legs: np.ndarray, apart_m: float, above_m: float) -> np.ndarray:
    """Find the moves that come too close, in one sweep, which pauses whenever its room has to be emptied."""
    room = np.zeros(2 * len(moves), layout(Conflict))
    parts = [room[:0]]
    at = 0
    while at < len(moves):
        count, at = _sweep(moves, owners, legs, apart_m, above_m, at, room)
        parts.append(room[:count].copy())
    return np.concatenate(parts)


@kernel
def _write_legs(vertices: np.ndarray, legs: np.ndarray, moves: np.ndarray, ends: np.ndarray) -> None:
    at = 0
    for number, leg in enumerate(legs):
        timing = leg.phases
        phases = Phases(timing.climb_s, timing.cruise_s, timing.hover_s, timing.descent_s, timing.stay_s)
        at = write_leg(moves, at, vertices[leg.first : leg.end], leg.level_m, leg.start_s, phases)
        ends[number] = at


@kernel
def _sweep(
    moves: np.ndarray, owners: np.ndarray, legs: np.ndarray, apart_m: float, above_m: float, at: int, found: np.ndarray
) -> tuple[int, int]:
    """Write down the pairs of moves that are too close, from one move on. The moves are in order of start.

    Returns how many, and the move to go on from. It stops once `found` may lack the room for all pairs of a move.
    """
    count = 0
    while at < len(moves) and count + len(moves) <= len(found):
        one = moves[at]
        for later in range(at + 1, len(moves)):
            if moves[later].from_s >= one.until_s:
                break
            distance_m, at_s = closest(one, moves[later], above_m)
            if distance_m >= apart_m or legs[owners[at]].drone == legs[owners[later]].drone:
                continue
            conflict = found[count]
            conflict.leg = min(owners[at], owners[later])
            conflict.other_leg = max(owners[at], owners[later])
            conflict.at_s = at_s
            conflict.distance_m = distance_m
            conflict.x = one.x + one.x_ms * (at_s - one.from_s)
            conflict.y = one.y + one.y_ms * (at_s - one.from_s)
            conflict.z = one.z + one.z_ms * (at_s - one.from_s)
            count += 1
        at += 1
    return count, at
