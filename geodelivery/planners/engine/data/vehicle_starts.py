"""Put the start of each vehicle into the tables, where the day is under way.

A truck that is under way counts its pay, its work and its distance from its start, so its limits shrink by what it has
used.
"""

import numpy as np

from geodelivery.jit.compiled import layout
from geodelivery.model.day_under_way import Start
from geodelivery.model.problem import Problem
from geodelivery.model.vehicles import Station, Vehicle
from geodelivery.planners.engine.data.records import NONE, START, Kit


def fill_starts(problem: Problem, trucks: np.ndarray, orders: np.ndarray, visits: np.ndarray) -> np.ndarray:
    """Write each vehicle's start into the tables. Returns the drones and packs that have been in use."""
    orders["was_route"] = NONE
    orders["was_place"] = NONE
    kits: list[tuple[float, float]] = []
    numbers = {item.id: number for number, item in enumerate(problem.deliveries)}
    firsts = np.flatnonzero(visits["kind"] == START)
    for row, vehicle, first in zip(trucks, problem.resumed_fleet, firsts):
        start = vehicle.start
        assert start is not None
        _fill_truck(row, vehicle, start)
        row["so_far"]["first_kit"] = len(kits)
        kits += [(kit.ready_s, kit.lacks_wh) for kit in (*start.drones, *start.packs)]
        visits["is_loaded"][first] = row["so_far"]["is_loaded"]
        visits["drones"]["aloft"][first] = len(start.awaited)
        visits["drones"]["landed"][first] = sum(awaited.has_landed for awaited in start.awaited)
    if problem.resumed:
        on_road = [item.id in problem.holders or item.only_picks_up for item in problem.deliveries]
        visits["is_on_road"][: len(on_road)] = on_road
        for name, (route, launch_place, turn) in problem.resumed.assignments.items():
            order = orders[numbers[name]]
            order["was_route"] = route
            order["was_place"] = NONE if launch_place is None else launch_place
            order["was_turn"] = turn
    return np.array(kits, layout(Kit))


def _fill_truck(row: np.void, vehicle: Vehicle, start: Start) -> None:
    row["so_far"]["is_resumed"] = True
    row["so_far"]["is_loaded"] = start.is_loaded and not isinstance(vehicle, Station)
    row["so_far"]["aboard"] = (start.load_kg, start.load_m3)
    row["so_far"]["known_drones"] = len(start.drones)
    row["so_far"]["known_packs"] = len(start.packs)
    if start.stop is None:
        return
    row["so_far"]["is_underway"] = True
    row["always_drives"] = not start.may_end
    row["earliest_s"] = start.stop.depart_s if start.may_end else start.ready_s
    row["so_far"]["parking_left_s"] = start.parking_left_s
    row["leaves_late"] = False
    row["air"]["preloaded"] = False
    row["max_work_s"] -= start.ready_s - start.left_s
    row["max_m"] -= start.driven_m
    row["so_far"]["rested_s"] = max(
        start.rested_s, start.ready_s - row["break_after_s"]
    )  # An overdue break comes at once.
    if start.driven_m:
        row["cost_per_use"] = 0.0
