"""A truck as the kernels see it, and the limits on its day as a whole."""

import math
from collections.abc import Sequence

import numpy as np

from geodelivery.jit.compiled import inlined
from geodelivery.model.problem import Problem
from geodelivery.model.vehicles import Station, Vehicle
from geodelivery.planners.engine.data.drone_tables import count_of, price_of_a_drone
from geodelivery.planners.engine.data.records import Totals
from geodelivery.planners.engine.data.route_owners import drone_type_of, drones_shift_min
from geodelivery.planners.engine.data.spans import TOLERANCE, Load
from geodelivery.settings.hourly_traffic import best_factor


class TruckDrones:
    """The drones that a truck carries or supplies, and the rules by which they fly."""

    drone: int  # the type, in Air.types
    drones: int
    for_cost: bool
    spares_drones: bool  # it uses only as many as pay, since each has a price and the aim is the least cost
    drones_due_s: float  # when the drones that it supplies must be back
    unload_s: float
    together: bool  # the drones of a batch take off together
    meets: bool  # it launches and recovers, and flies no batches
    loops: bool
    preloaded: bool
    lands_at_end: bool


class DaySoFar:
    """What a truck has behind it when the day is planned again. See `vehicle_starts.py`."""

    is_resumed: bool
    is_underway: bool
    is_loaded: bool
    aboard: Load
    rested_s: float
    parking_left_s: float  # as in Start
    first_kit: int  # its rows of Tables.kits: the drones, and then the packs
    known_drones: int
    known_packs: int


class Truck:
    kind: int  # trucks of one kind differ only in name
    roads: int  # its matrices in Tables
    pace: int  # its row of Tables.timings
    depot: int
    first_traffic: int  # its rows of Tables.traffic. It has none without `truck.traffic`.
    end_traffic: int
    least_slowness: float  # what its best traffic does to the time of a drive
    capacity: Load
    earliest_s: float  # from when it is paid
    ready_s: float  # from when it can leave
    max_work_s: float
    max_m: float
    parking_s: float
    reload_s: float
    break_after_s: float
    break_s: float
    cost_per_use: float
    cost_per_m: float
    cost_per_s: float
    reloads: bool
    leaves_late: bool
    head_start_s: float  # as in Margins
    is_fixed: bool  # it stops only at its PASS visits
    always_drives: bool  # also with no orders
    is_station: bool
    air: TruckDrones
    so_far: DaySoFar


def fill_truck(row: np.void, truck: Vehicle) -> None:
    rules = truck.type
    row["roads"] = truck.roads
    row["depot"] = truck.depot
    row["capacity"] = (rules.capacity_kg or math.inf, rules.capacity_m3 or math.inf)
    row["earliest_s"] = truck.earliest_s
    row["ready_s"] = truck.ready_s
    row["max_work_s"] = (rules.max_work_min or math.inf) * 60
    row["max_m"] = (rules.max_km or math.inf) * 1000
    row["parking_s"] = rules.parking_s
    row["reload_s"] = rules.reload_s
    row["break_after_s"] = (rules.break_after_min or math.inf) * 60
    row["break_s"] = rules.break_min * 60
    row["cost_per_use"] = rules.cost_per_vehicle
    row["cost_per_m"] = rules.cost_per_km / 1000
    row["cost_per_s"] = rules.cost_per_hour / 3600
    row["reloads"] = rules.reloads
    row["leaves_late"] = rules.leaves_late
    row["is_fixed"] = rules.stops is not None
    row["always_drives"] = rules.stops is not None


def fill_traffic(rows: np.ndarray, fleet: Sequence[Vehicle], problem: Problem) -> np.ndarray:
    """Point each truck at its traffic, and return the tables of all trucks, one below the other."""
    rows["least_slowness"] = 1.0
    first = 0
    for text, table in problem.traffic.items():
        has_it = [truck.type.traffic == text for truck in fleet]
        rows["first_traffic"][has_it] = first
        rows["end_traffic"][has_it] = first + len(table)
        rows["least_slowness"][has_it] = 1 / best_factor(table)
        first += len(table)
    return np.vstack([np.zeros((0, 3)), *problem.traffic.values()])


@inlined
def has_traffic(truck: Truck) -> bool:
    return truck.end_traffic > 0


def fill_drones(row: np.void, truck: Vehicle, problem: Problem) -> None:
    settings = problem.settings
    is_station = isinstance(truck, Station)
    drone = problem.fleet[drone_type_of(problem, truck)]
    row["is_station"] = is_station
    row["air"]["drones"] = count_of(problem.drones_on(truck)) if settings.rules.flies else 0
    row["air"]["for_cost"] = settings.objective == "cost"
    row["air"]["spares_drones"] = row["air"]["for_cost"] and price_of_a_drone(problem, drone) > 0
    row["air"]["drones_due_s"] = (drones_shift_min(problem) or math.inf) * 60
    row["air"]["unload_s"] = truck.type.service_s
    row["air"]["together"] = settings.hubs.takeoff == "together"
    row["air"]["meets"] = settings.rules.meets
    row["air"]["loops"] = settings.tandem.loops or is_station
    row["air"]["preloaded"] = settings.tandem.preloaded and not is_station
    row["air"]["lands_at_end"] = settings.tandem.lands_at_depot


@inlined
def keeps_limits(truck: Truck, totals: Totals) -> bool:
    return totals.out_s <= truck.max_work_s + TOLERANCE and totals.drive_m <= truck.max_m + TOLERANCE
