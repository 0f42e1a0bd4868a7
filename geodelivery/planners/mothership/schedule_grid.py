"""A schedule as the kernels hold it, and its value."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined
from geodelivery.planners.mothership.slot_model import Day, Mission, Schedule

EMPTY = -1


class Grid(NamedTuple):
    """Each place in `parcels` that holds a parcel is a seat."""

    route: np.ndarray  # the stop of each open slot
    parcels: np.ndarray  # by slot and drone; the rows after the open slots hold those that are not served


class Prices(NamedTuple):
    vehicle: float
    drone: float
    stored: float
    time: float
    served: float


class Rules(NamedTuple):
    """A `Day` with only the parcels within reach. Where a table is by slot, its last one stands for all later slots."""

    drive_s: np.ndarray  # by slot, from and to
    mission_s: np.ndarray  # by slot, stop and parcel
    mission_wh: np.ndarray  # the same
    drive_wh: np.ndarray  # by from and to
    weights_kg: np.ndarray
    prices: Prices
    slot_s: float
    usable_wh: float
    capacity_kg: float
    most_vehicle_wh: float
    wanted: int
    per_missed: float


class Flying(NamedTuple):
    value: float  # of the drones' energy and the charge that they lack; infinite if a rule is broken
    overdrawn_wh: float  # taken beyond the batteries' reserve


def rules_of(day: Day) -> Rules:
    parcels = day.reachable
    return Rules(
        drive_s=np.array([slot.drive_s for slot in day.own_slots], float, order="C"),
        mission_s=np.array([slot.mission_s[parcels].T for slot in day.own_slots], float, order="C"),
        mission_wh=np.array([slot.mission_wh[parcels].T for slot in day.own_slots], float, order="C"),
        drive_wh=np.ascontiguousarray(day.drive_wh, float),
        weights_kg=day.weights_kg[parcels].astype(float),
        prices=Prices(**{name: float(price) for name, price in day.prices.items()}),
        slot_s=float(day.slot_s),
        usable_wh=float(day.usable_wh),
        capacity_kg=float(day.capacity_kg),
        most_vehicle_wh=float(day.most_vehicle_wh),
        wanted=day.wanted,
        per_missed=float(day.per_missed),
    )


def grid_of(day: Day, schedule: Schedule, slots: int) -> Grid:
    """The schedule's first slots. What it flies later is not served."""
    reachable = np.flatnonzero(day.reachable)
    route = np.pad(schedule.route or [0], (0, slots), mode="edge")[:slots]
    parcels = np.full((slots + len(reachable) // day.drones + 1, day.drones), EMPTY)
    for slot, drone, parcel in schedule.missions:
        if slot < slots:
            parcels[slot, drone] = np.searchsorted(reachable, parcel)
    unserved = np.setdiff1d(np.arange(len(reachable)), parcels)
    parcels[slots:].flat[: len(unserved)] = unserved
    return Grid(route, parcels)


def schedule_from(day: Day, grid: Grid) -> Schedule:
    reachable = np.flatnonzero(day.reachable).tolist()
    seats = np.argwhere(grid.parcels[: len(grid.route)] != EMPTY).tolist()
    missions = [Mission(slot, drone, reachable[grid.parcels[slot, drone]]) for slot, drone in seats]
    schedule = Schedule(grid.route.tolist(), missions)
    if day.prices["vehicle"] >= 0:
        del schedule.route[schedule.last_slot :]
    return schedule


@inlined
def copy_grid(source: Grid, target: Grid) -> None:
    for slot in range(len(source.route)):
        target.route[slot] = source.route[slot]
    for row in range(len(source.parcels)):
        for drone in range(source.parcels.shape[1]):
            target.parcels[row, drone] = source.parcels[row, drone]


@inlined
def table_of(rules: Rules, slot: int) -> int:
    return min(slot, len(rules.drive_s) - 1)


@inlined
def spare_s(rules: Rules, grid: Grid, slot: int) -> float:
    """What the drive leaves of a slot."""
    came = grid.route[slot - 1] if slot else 0
    return rules.slot_s - rules.drive_s[table_of(rules, slot), came, grid.route[slot]]


@inlined
def count_served(grid: Grid) -> tuple[int, int]:
    """How many are served, and the last slot in which one is, counted from 1."""
    served = 0
    last_slot = 0
    for slot in range(len(grid.route)):
        for drone in range(grid.parcels.shape[1]):
            if grid.parcels[slot, drone] != EMPTY:
                served += 1
                last_slot = slot + 1
    return served, last_slot


@inlined
def driving_value(rules: Rules, grid: Grid, last_slot: int) -> float:
    """The value of the vehicle's energy and of the time. Infinite if a rule is broken."""
    driven_slots = last_slot
    if rules.prices.vehicle < 0:  # Only then does it pay to drive on after the last mission.
        driven_slots = len(grid.route)
    here = 0
    used_wh = 0.0
    for slot in range(driven_slots):
        stop = grid.route[slot]
        if stop != here:
            if stop == 0 or spare_s(rules, grid, slot) < 0 or _repeats_link(grid.route, slot):
                return math.inf
            used_wh += rules.drive_wh[here, stop]
            here = stop
    used_wh += rules.drive_wh[here, 0]
    if used_wh > rules.most_vehicle_wh:
        return math.inf
    return rules.prices.vehicle * used_wh + rules.prices.time * last_slot


@inlined
def _repeats_link(route: np.ndarray, slot: int) -> bool:
    for earlier in range(1, slot):  # noqa: SIM110 (numba compiles no generator)
        if route[earlier] == route[slot] and route[earlier - 1] == route[slot - 1]:
            return True
    return False


@inlined
def judge_flying(rules: Rules, grid: Grid) -> Flying:
    flown_wh = 0.0
    lacking_wh = 0.0
    overdrawn_wh = 0.0
    load_kg = 0.0
    for drone in range(grid.parcels.shape[1]):
        lacks_wh = 0.0
        for slot in range(len(grid.route)):
            parcel = grid.parcels[slot, drone]
            if parcel == EMPTY:
                lacks_wh = 0.0
                continue
            trip = (table_of(rules, slot), grid.route[slot], parcel)
            if rules.mission_s[trip] > spare_s(rules, grid, slot):
                return Flying(math.inf, 0.0)
            flown_wh += rules.mission_wh[trip]
            lacks_wh += rules.mission_wh[trip]
            lacking_wh += lacks_wh
            overdrawn_wh += max(0.0, lacks_wh - rules.usable_wh)
            load_kg += rules.weights_kg[parcel]
    if load_kg > rules.capacity_kg:
        return Flying(math.inf, 0.0)
    return Flying(rules.prices.drone * flown_wh + rules.prices.stored * lacking_wh, overdrawn_wh)
