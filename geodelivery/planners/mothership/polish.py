"""Improve a schedule by simulated annealing. It mends what the pooled programs get wrong about single batteries."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.model.compiled import inlined, kernel, layout
from geodelivery.planners import chance
from geodelivery.planners.annealing import Cooling, anneal
from geodelivery.planners.chance import below, uniform
from geodelivery.planners.mothership.day import PER_MISSED, Day, Mission, Schedule

_EMPTY = -1
_COLD = 0.003
_SOFT_MISS, _SOFT_BATTERY = 4.0, 6.0
"""On the way, a missed parcel and a whole battery overdrawn each cost this many times a parcel's share of the value."""
_SOFT_OVERDRAFT = 0.2


class _Rules(NamedTuple):
    drive_s: np.ndarray  # these three are by slot, unless one stands for all
    mission_s: np.ndarray
    mission_wh: np.ndarray
    drive_wh: np.ndarray
    weights_kg: np.ndarray
    prices: np.ndarray
    limits: np.ndarray
    link_used: np.ndarray
    wanted: int


def polish(day: Day, schedule: Schedule, moves: int, heat: float, seed: int) -> Schedule:
    """A schedule that is no worse. `heat` is the first temperature, as a share of the value of one parcel."""
    # A row is a slot: its stop, then each drone's parcel. The rows after the open slots hold the unserved parcels.
    parcels = np.flatnonzero(day.reachable)
    grid = np.full((day.open_slots + len(parcels) // day.drones + 1, 1 + day.drones), _EMPTY)
    grid[: day.open_slots, 0] = (schedule.route + (schedule.route or [0])[-1:] * day.open_slots)[: day.open_slots]
    for slot, drone, parcel in schedule.missions:
        grid[slot, 1 + drone] = parcel
    for at, parcel in enumerate(np.setdiff1d(parcels, grid[:, 1:])):
        grid[day.open_slots + at // day.drones, 1 + at % day.drones] = parcel
    limits = np.array([day.slot_s, day.usable_wh, day.capacity_kg, day.most_vehicle_wh])
    matrices = (
        np.ascontiguousarray(matrix, float) for matrix in (*list(zip(*day.own_slots))[:3], day.drive_wh, day.weights_kg)
    )
    rules = _Rules._make(
        (*matrices, np.array(list(day.prices.values())), limits, np.zeros(day.drive_s.shape, np.int64), day.wanted)
    )
    unit = max(day.value(schedule) % PER_MISSED, 0.01) / max(1, len(schedule.missions))
    best = grid.copy()
    standing = np.array([(math.inf, math.inf, 0)], layout(_Standing))
    walk = _Walk(rules, grid, grid.copy(), best, standing, day.open_slots, unit, chance.stream(seed, 0))
    _anneal(walk, Cooling(moves, unit * heat, unit * _COLD))
    missions = [
        Mission(slot, drone, int(best[slot, 1 + drone]))
        for slot, drone in np.argwhere(best[: day.open_slots, 1:] >= 0).tolist()
    ]
    found = Schedule(best[: max((mission.slot + 1 for mission in missions), default=0), 0].tolist(), missions)
    return min(schedule, found, key=day.value)


@kernel
def _judge(rules: _Rules, grid: np.ndarray, slots: int, stamp: int) -> tuple[float, int, float]:
    """The weighted sum up to a constant, the parcels missed, and the Wh overdrawn. Infinite if a rule is broken."""
    slot_s, usable_wh = rules.limits[0], rules.limits[1]
    last = served = here = 0
    vehicle = flown = lacking = overdrawn = load = 0.0
    for drone in range(1, grid.shape[1]):
        lacks = 0.0
        for slot in range(slots):
            parcel, stop = grid[slot, drone], grid[slot, 0]
            if parcel == _EMPTY:
                lacks = 0.0
                continue
            own = min(slot, len(rules.drive_s) - 1)
            wh = rules.mission_wh[own, parcel, stop]
            if rules.mission_s[own, parcel, stop] + rules.drive_s[own, grid[slot - 1, 0] if slot else 0, stop] > slot_s:
                return math.inf, 0, 0.0
            lacks, flown, load = lacks + wh, flown + wh, load + rules.weights_kg[parcel]
            lacking, overdrawn = lacking + lacks, overdrawn + max(0.0, lacks - usable_wh)
            served, last = served + 1, max(last, slot + 1)
    for slot, stop in enumerate(grid[:last, 0]):
        if stop != here:
            drive_s = rules.drive_s[min(slot, len(rules.drive_s) - 1), here, stop]
            if stop == 0 or drive_s > slot_s or rules.link_used[here, stop] == stamp:
                return math.inf, 0, 0.0
            rules.link_used[here, stop], vehicle, here = stamp, vehicle + rules.drive_wh[here, stop], stop
    vehicle += rules.drive_wh[here, 0]
    if load > rules.limits[2] or vehicle > rules.limits[3]:
        return math.inf, 0, 0.0
    prices = rules.prices
    value = prices[0] * vehicle + prices[1] * flown + prices[2] * lacking + prices[3] * last - prices[4] * served
    return value, max(0, rules.wanted - served), overdrawn


@inlined
def _swap(grid: np.ndarray, row: int, column: int, other_row: int, other_column: int) -> None:
    grid[row, column], grid[other_row, other_column] = grid[other_row, other_column], grid[row, column]


@inlined
def _reverse(grid: np.ndarray, first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        for column in range(grid.shape[1]):
            _swap(grid, first + step, column, last - step, column)


@kernel
def _move(grid: np.ndarray, slots: int, stops: int, random: np.ndarray) -> None:
    way, drones = uniform(random), grid.shape[1] - 1
    slot, drone, other = below(random, slots), 1 + below(random, drones), 1 + below(random, drones)
    near, far = min(max(slot + below(random, 5) - 2, 0), slots - 1), below(random, slots)
    if way < 0.65:
        _swap(grid, slot, drone, near if way < 0.45 else below(random, len(grid)), other)
    elif way < 0.8:  # Two drones trade the rest of their day.
        for later in range(slot, slots):
            _swap(grid, later, drone, later, other)
    elif way < 0.9:
        first, last = min(slot, far), max(slot, far)
        _reverse(grid, first, last)
        if way < 0.86:  # With a second reversal, one slot has moved.
            _reverse(grid, first + (way < 0.83), last - (way >= 0.83))
    else:
        was, stop = grid[slot, 0], grid[near, 0] if way < 0.95 else below(random, stops)
        for row in range(slots):
            if row == slot or (way > 0.98 and grid[row, 0] == was):
                grid[row, 0] = stop


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(len(source)):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


class _Walk(NamedTuple):
    rules: _Rules
    grid: np.ndarray
    kept: np.ndarray
    best: np.ndarray
    standing: np.ndarray  # one _Standing
    slots: int
    unit: float  # the value of one parcel
    random: np.ndarray


class _Standing:
    kept: float  # the value with its soft charges
    best: float
    moves: int


@kernel
def _anneal(walk: _Walk, cooling: Cooling) -> None:
    _keep_or_undo(walk, math.inf)
    anneal(_step, walk, cooling, walk.random)


@inlined
def _step(walk: _Walk, allowed: float) -> None:
    _move(walk.grid, walk.slots, len(walk.rules.drive_wh), walk.random)
    _keep_or_undo(walk, allowed)


@inlined
def _keep_or_undo(walk: _Walk, allowed: float) -> None:
    standing = walk.standing[0]
    standing.moves += 1
    value, missed, overdrawn = _judge(walk.rules, walk.grid, walk.slots, standing.moves)
    charges = _SOFT_MISS * missed
    if overdrawn > 0:
        charges += _SOFT_BATTERY * overdrawn / walk.rules.limits[1] + _SOFT_OVERDRAFT
    elif value + PER_MISSED * missed < standing.best:
        standing.best = value + PER_MISSED * missed
        _copy(walk.grid, walk.best)
    if value + walk.unit * charges < standing.kept + allowed:
        standing.kept = value + walk.unit * charges
        _copy(walk.grid, walk.kept)
    else:
        _copy(walk.kept, walk.grid)
