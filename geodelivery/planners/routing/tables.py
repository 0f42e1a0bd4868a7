"""A problem as arrays for the kernels.

A node is somewhere to act: each place, then the depot at the start, then the depot at the end.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geodelivery.model.compiled import record
from geodelivery.model.problem import Problem
from geodelivery.planners.fixed import fixed_stops
from geodelivery.planners.neighbours import near_parcels, nearest

NO_LAUNCH, HUB, REMOTE, START = range(4)
TRIP, OUT, PRICE = range(3)
UNLIMITED = 1 << 30

_LAUNCHERS = 16

PARCEL = record("weight service begin_from begin_by drone_from drone_by remoteness", "place by_truck by_drone")
NODE = record(ints="place kind drones")
RULES = record(
    "unload handling capacity shift per_second per_truck per_drone",
    "trucks depot start_node end_node for_cost timed flies fixed",
)


class Tables(NamedTuple):
    """`price` is what travel adds to the cost, or its seconds where the makespan is minimised.

    `flight[parcel, node]` holds the seconds of the whole round trip (infinite if it is not allowed), those of the
    way out, and the price. `drive_to` is `drive` transposed. `near` lists each parcel's nearest parcels, itself first,
    and `launchers` the nodes that reach it soonest, padded with -1. For a robust plan, `scenarios` holds more drive
    matrices, and `scenario_terms` their best makespans and the weights of the regrets from the worst down.
    """

    rules: np.ndarray
    parcels: np.ndarray
    nodes: np.ndarray
    drive: np.ndarray
    drive_to: np.ndarray
    price: np.ndarray
    flight: np.ndarray
    near: np.ndarray
    launchers: np.ndarray
    scenarios: np.ndarray = np.empty((0, 0, 0), np.float32)
    scenario_terms: np.ndarray = np.empty((2, 0))


@dataclass
class Visit:
    """What happens at one node: the parcels that the truck hands over there, and those flown from there."""

    node: int
    own: list[int] = field(default_factory=list)
    flown: list[int] = field(default_factory=list)


Routes = list[list[Visit]]
"""The visits of each truck in order, then one more list for the depot's own launch at the start."""


def build_tables(problem: Problem, *, drones: bool) -> Tables:
    settings, truck = problem.settings, problem.settings.truck
    for_cost = settings.objective == "cost"
    parcels, nodes = _parcels(problem), _nodes(problem, drones)
    flight = _flights(problem, parcels, nodes) if drones else np.empty((len(parcels), 0, 3))
    parcels["by_drone"] = np.isfinite(flight[:, :, TRIP]).any(axis=1)
    values = {
        "unload": truck.service_s,
        "handling": settings.drone.handling_s,
        "capacity": truck.capacity_kg or math.inf,
        "shift": problem.shift_s,
        "per_second": truck.cost_per_hour / 3600 * for_cost,
        "per_truck": truck.cost_per_vehicle * for_cost,
        "per_drone": settings.drone.cost_per_vehicle * for_cost,
        "trucks": truck.count,
        "depot": problem.depot.place,
        "start_node": len(nodes) - 2,
        "end_node": len(nodes) - 1,
        "for_cost": for_cost,
        "timed": any(item.has_window for item in problem.deliveries),
        "flies": parcels["by_drone"].any(),
        "fixed": truck.stops is not None,
    }
    rules = np.array([tuple(values[name] for name in RULES.names or ())], RULES)
    drive = np.ascontiguousarray(problem.drive_s, float)
    price = np.nan_to_num(problem.drive_m, posinf=1e12) * (truck.cost_per_km / 1000) if for_cost else drive
    launchers = nearest(flight[:, : len(nodes) - 2, TRIP], _LAUNCHERS)
    return Tables(
        rules, parcels, nodes, drive, drive.T.copy(), price, flight, near_parcels(problem, parcels["place"]), launchers
    )


def _parcels(problem: Problem) -> np.ndarray:
    truck, drone, depot = problem.settings.truck, problem.settings.drone, problem.depot.place
    stops = fixed_stops(problem, problem.trucks[0])
    rows = []
    for item in problem.deliveries:
        service_s = item.service(truck.service_s)
        by_truck = (
            problem.on_road[item.place] and item.serve_by in (None, "truck") and (stops is None or item.place in stops)
        )
        windows = (*problem.window(item, service_s), *problem.window(item, item.service(drone.service_s)))
        rows.append(
            (item.weight_kg, service_s, *windows, min(problem.drive_s[depot, item.place], 1e9), item.place, by_truck, 0)
        )
    return np.array(rows, PARCEL)


def _nodes(problem: Problem, drones: bool) -> np.ndarray:
    settings, depot, stops = problem.settings, problem.depot, fixed_stops(problem, problem.trucks[0])
    rows = [(place, NO_LAUNCH, 0) for place in range(len(problem.drive_s))] + [(depot.place, NO_LAUNCH, 0)] * 2

    def allow(node: int, kind: int, count: int | None) -> None:
        if drones and count != 0:
            rows[node] = (rows[node][0], kind, UNLIMITED if count is None else count)

    for place in problem.launch_places - {depot.place}:
        site = problem.site_at.get(place)
        if problem.on_road[place] and (stops is None or place in stops):
            if site and site.kind == "remote_depot":
                allow(place, REMOTE, problem.drones_at(site))
            else:
                allow(place, HUB, settings.truck.drones)
    if depot.place in problem.launch_places:
        allow(-2, START, problem.drones_at(depot))
        # A limited fleet gains nothing from a second launch: it can fly those parcels in further waves.
        if problem.drones_at(depot) is None:
            allow(-1, REMOTE, None)
    return np.array(rows, NODE)


def _flights(problem: Problem, parcels: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    drone, places = problem.settings.drone, nodes["place"]
    flight = np.full((len(parcels), len(nodes), 3), np.inf)
    for row, item in zip(flight, problem.deliveries):
        if item.why_not_on(drone):
            continue
        out_s = problem.fly_s[places, item.place] * drone.load_factor(item.weight_kg)
        flying_s, service_s = out_s + problem.fly_s[item.place, places], item.service(drone.service_s)
        allowed = (nodes["kind"] != NO_LAUNCH) & (places != item.place)
        allowed &= flying_s + service_s * (not drone.lands_to_deliver) <= drone.usable_s
        if item.serve_by not in (None, "drone"):
            allowed &= places == problem.place_of(item.serve_by, f"serve_by of '{item.id}'")
        price = flying_s[allowed]
        if problem.settings.objective == "cost":
            km = (problem.fly_m[places, item.place] + problem.fly_m[item.place, places])[allowed] / 1000
            price = km * drone.cost_per_km + price / 3600 * drone.cost_per_hour
        row[allowed] = np.column_stack([flying_s[allowed] + service_s + drone.recovery_s, out_s[allowed], price])
    return flight
