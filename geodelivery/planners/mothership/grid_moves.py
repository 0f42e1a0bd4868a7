"""The random changes to a grid."""

from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.jit.random_numbers import below, uniform
from geodelivery.planners.mothership.schedule_grid import EMPTY, Grid

_NEAR_SLOTS = 2


class MoveWeights(NamedTuple):
    swap_near: float = 0.0
    swap_anywhere: float = 0.0
    move_flight: float = 0.0
    trade_days: float = 0.0
    reverse_slots: float = 0.0
    shift_slots: float = 0.0
    shift_stop: float = 0.0
    stay_longer: float = 0.0
    change_stop: float = 0.0
    change_stay: float = 0.0

    def thresholds(self) -> "MoveWeights":
        """Each move's share of all, together with those before it."""
        return MoveWeights(*(np.cumsum(self) / sum(self)).tolist())


@inner
def make_move(grid: Grid, stops: int, thresholds: MoveWeights, random: np.ndarray) -> None:
    slots = len(grid.route)
    slot = below(random, slots)
    near = min(max(slot + below(random, 2 * _NEAR_SLOTS + 1) - _NEAR_SLOTS, 0), slots - 1)
    far = below(random, slots)
    drone = below(random, grid.parcels.shape[1])
    other = below(random, grid.parcels.shape[1])
    draw = uniform(random)
    if draw < thresholds.swap_near:
        _swap(grid, slot, drone, near, other)
    elif draw < thresholds.swap_anywhere:
        _swap(grid, slot, drone, below(random, len(grid.parcels)), other)
    elif draw < thresholds.move_flight:
        _move_flight(grid, slot, drone, random)
    elif draw < thresholds.trade_days:
        for later in range(slot, slots):
            _swap(grid, later, drone, later, other)
    elif draw < thresholds.reverse_slots:
        _reverse_slots(grid, min(slot, far), max(slot, far))
    elif draw < thresholds.shift_slots:
        _shift_slots(grid, min(slot, far), max(slot, far), random)
    elif draw < thresholds.shift_stop:
        _take_out_and_put_in(grid.route, slot, far, stops, random)
    elif draw < thresholds.stay_longer:
        grid.route[slot] = grid.route[near]
    elif draw < thresholds.change_stop:
        grid.route[slot] = below(random, stops)
    else:
        _change_stay(grid.route, grid.route[slot], below(random, stops))


@inlined
def _swap(grid: Grid, row: int, drone: int, other_row: int, other_drone: int) -> None:
    parcel = grid.parcels[row, drone]
    grid.parcels[row, drone] = grid.parcels[other_row, other_drone]
    grid.parcels[other_row, other_drone] = parcel


@inlined
def _move_flight(grid: Grid, slot: int, drone: int, random: np.ndarray) -> None:
    """Swap a place with one that is empty if this one is not, or the reverse."""
    is_empty = grid.parcels[slot, drone] == EMPTY
    for _ in range(len(grid.route)):
        other_slot = below(random, len(grid.route))
        other = below(random, grid.parcels.shape[1])
        if (grid.parcels[other_slot, other] == EMPTY) != is_empty:
            _swap(grid, slot, drone, other_slot, other)
            return


@inner
def _reverse_slots(grid: Grid, first: int, last: int) -> None:
    while first < last:
        stop = grid.route[first]
        grid.route[first] = grid.route[last]
        grid.route[last] = stop
        for drone in range(grid.parcels.shape[1]):
            _swap(grid, first, drone, last, drone)
        first += 1
        last -= 1


@inlined
def _shift_slots(grid: Grid, first: int, last: int, random: np.ndarray) -> None:
    """Cut a stretch of slots in two and swap the parts, each of which may be reversed."""
    cut = first + below(random, last - first)
    if uniform(random) < 0.7:
        _reverse_slots(grid, first, cut)
    if uniform(random) < 0.7:
        _reverse_slots(grid, cut + 1, last)
    _reverse_slots(grid, first, last)


@inlined
def _take_out_and_put_in(route: np.ndarray, out: int, into: int, stops: int, random: np.ndarray) -> None:
    """Take a stop out of a route, and put one in elsewhere.

    One slot's stop goes, and another slot gets a new stop or its neighbour's. The drones keep their slots.
    """
    for slot in range(out, into):
        route[slot] = route[slot + 1]
    for slot in range(out, into, -1):
        route[slot] = route[slot - 1]
    if uniform(random) < 0.6:
        route[into] = below(random, stops)


@inlined
def _change_stay(route: np.ndarray, old: int, new: int) -> None:
    for slot in range(len(route)):
        if route[slot] == old:
            route[slot] = new
