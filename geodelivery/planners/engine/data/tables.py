"""A problem as arrays for the kernels. Nothing here changes during a search."""

import itertools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from geodelivery.jit.by_reference import by_reference
from geodelivery.jit.compiled import inlined, layout
from geodelivery.model.problem import Problem, Window
from geodelivery.model.totals import LEAST_LOSS
from geodelivery.model.vehicles import Vehicle
from geodelivery.planners.engine.data.awaited_drones import (
    awaited_drones,
    fill_awaited,
    recovery_timings,
    ways_to_recover,
    without_flights_to,
)
from geodelivery.planners.engine.data.drone_tables import Air, build_air, stacked
from geodelivery.planners.engine.data.eligibility import ways_to_serve
from geodelivery.planners.engine.data.records import (
    ANYWHERE,
    BY_DRONE,
    END,
    NO_BREAK,
    NONE,
    PASS,
    PICK_UP,
    RECOVER,
    RELOAD,
    SERVE,
    START,
    Gap,
    Order,
    Visit,
)
from geodelivery.planners.engine.data.route_owners import drone_type_of, fleet_of
from geodelivery.planners.engine.data.spans import NEVER_S, Timing
from geodelivery.planners.engine.data.truck_limits import Truck, fill_drones, fill_traffic, fill_truck
from geodelivery.planners.engine.data.vehicle_starts import fill_starts
from geodelivery.planners.fixed_stops import fixed_stops
from geodelivery.planners.nearest_orders import near_parcels

LEG = np.dtype([(name, np.float32) for name in ("to_s", "to_m", "from_s", "from_m")])
"""The drives to a place from another and back, rounded, and side by side so that a scan reads little memory."""


@by_reference
class Tables(NamedTuple):
    """Visit `n` sees to order `n`. Then come as many spare reloads, if there are shipments a PICK_UP for each order,
    each route's START, fixed stops and END, and in tandem a RECOVER for each order.
    """

    orders: np.ndarray
    trucks: np.ndarray  # truck `n` drives route `n`
    visits: np.ndarray  # as they are while nothing is served
    timings: np.ndarray  # by a truck's pace, and order. Those of any pickups follow.
    gaps: np.ndarray
    may_serve: np.ndarray  # the ways in which it may, by a truck's kind and order
    near: np.ndarray  # each order's nearest orders, itself first
    near_stops: np.ndarray  # with shipments, the nearest hand-overs and pickups of each, itself first
    drive_s: np.ndarray  # by a truck's roads, and from place to place
    drive_m: np.ndarray
    slow_s: np.ndarray  # as in Margins, or empty
    legs: np.ndarray  # a LEG by roads, place and other place. The last column is for ANYWHERE.
    traffic: np.ndarray  # tables for `driven_until_s`
    kits: np.ndarray  # see DaySoFar.first_kit
    air: Air
    meetings: bool | None  # True in tandem. numba compiles only one branch of a function that is handed this.
    pilot_cost: float
    drones_per_pilot: int
    first_recovery: int
    possible_orders: int
    has_flights: bool
    has_waits: bool  # for a window, a parcel or the sky
    has_reloads: bool
    has_penalties: bool
    has_shipments: bool
    has_ride_limits: bool


@inlined
def recovery_of(tables: Tables, launch: Any) -> Any:
    return tables.first_recovery + launch


@inlined
def launch_of(tables: Tables, recovery: int) -> int:
    return recovery - tables.first_recovery


@inlined
def order_of_pickup(tables: Tables, pickup: int) -> int:
    return pickup - 2 * len(tables.orders)


@inlined
def pickup_timing(tables: Tables, truck: Truck, order: int) -> Timing:
    return tables.timings[truck.pace, len(tables.orders) + order]


@inlined
def stop_row(tables: Tables, at: int) -> int:
    """The row of `Tables.near_stops` for a hand-over or a pickup."""
    return at if at < len(tables.orders) else at - len(tables.orders)


def build_tables(problem: Problem) -> Tables:
    fleet = fleet_of(problem)
    kinds = _numbered([replace(truck, id="") for truck in fleet])
    paces = _numbered([truck.type.service_s for truck in problem.trucks])
    types = _numbered([drone_type_of(problem, truck) for truck in fleet if problem.settings.rules.flies])
    timings, gaps = _timings(problem, [*paces, *(problem.fleet[name].service_s for name in types)])
    air = build_air(problem, list(types), timings[len(paces) :, : len(problem.deliveries)])
    may_serve = ways_to_serve(problem, air, {kind: types.get(drone_type_of(problem, kind), 0) for kind in kinds})
    may_serve = np.hstack([may_serve, ways_to_recover(problem, list(kinds))])
    drive_s = stacked([roads.drive_s for roads in problem.roads])
    drive_m = stacked([roads.drive_m for roads in problem.roads])
    trucks = np.zeros(len(fleet), layout(Truck))
    for row, truck in zip(trucks, fleet):
        row["kind"] = kinds[replace(truck, id="")]
        row["pace"] = paces.get(truck.type.service_s, 0)
        row["air"]["drone"] = types.get(drone_type_of(problem, truck), 0)
        fill_truck(row, truck)
        fill_drones(row, truck, problem)
    trucks["head_start_s"] = problem.margins.head_start_s
    slow_s = problem.margins.slow_s
    orders = _orders(problem, may_serve)
    visits = _visits(problem, fleet, orders["address"].tolist())
    fill_awaited(problem, orders, visits)
    return Tables(
        orders=orders,
        trucks=trucks,
        visits=visits,
        timings=timings,
        gaps=gaps,
        may_serve=may_serve,
        near=near_parcels(problem, orders["address"]),
        near_stops=_near_stops(problem, visits),
        drive_s=drive_s,
        drive_m=drive_m,
        slow_s=np.zeros((0, 0, 0)) if slow_s is None else np.where(np.isfinite(slow_s), slow_s, 0).astype(float),
        legs=_legs(drive_s, drive_m),
        traffic=fill_traffic(trucks, fleet, problem),
        kits=fill_starts(problem, trucks, orders, visits),
        air=without_flights_to(air, len(orders) - len(problem.deliveries)),
        meetings=problem.settings.rules.meets or None,
        pilot_cost=float(problem.settings.pilots.cost_per_day),
        drones_per_pilot=problem.settings.pilots.drones_each,
        first_recovery=int(np.count_nonzero(visits["kind"] != RECOVER)),
        possible_orders=int(orders["is_possible"].sum()),
        has_flights=bool((may_serve & BY_DRONE).any()),
        has_waits=bool((timings["opens_s"] > 0).any() or visits["release_s"].any() or problem.own_periods),
        has_reloads=bool(trucks["reloads"].any()),
        has_penalties=bool(orders["is_optional"].any()),
        has_shipments=_has_shipments(problem),
        has_ride_limits=bool(np.isfinite(orders["max_ride_s"]).any()),
    )


def _has_shipments(problem: Problem) -> bool:
    return any(item.shipped_from for item in problem.deliveries)


def _near_stops(problem: Problem, visits: np.ndarray) -> np.ndarray:
    if not _has_shipments(problem):
        return np.zeros((0, 0), np.int64)
    stops = np.flatnonzero(np.isin(visits["kind"], [SERVE, PICK_UP]))
    return stops[near_parcels(problem, visits["place"][stops])]


def _numbered(values: list) -> dict:
    return {value: number for number, value in enumerate(dict.fromkeys(values))}


def _legs(drive_s: np.ndarray, drive_m: np.ndarray) -> np.ndarray:
    roads, places, _ = drive_s.shape
    legs = np.zeros((roads, places, places + 1), LEG)
    legs["from_s"][..., :places] = drive_s
    legs["from_m"][..., :places] = drive_m
    legs["to_s"][..., :places] = drive_s.swapaxes(1, 2)
    legs["to_m"][..., :places] = drive_m.swapaxes(1, 2)
    return legs


def _orders(problem: Problem, may_serve: np.ndarray) -> np.ndarray:
    """The rows of the orders.

    Each priority is a rank, in which orders with no penalty come first. Optional orders share the last rank.
    """
    items, awaited = problem.deliveries, [drone for _, drone in awaited_drones(problem)]
    for_cost = problem.settings.objective == "cost"
    standings = [(-item.urgency, item.penalty is not None) for item in items] + [(-math.inf, False)] * len(awaited)
    orders = np.zeros(len(standings), layout(Order))
    orders["is_optional"] = [for_cost and has_penalty for _, has_penalty in standings]
    ranks = _numbered(sorted(itertools.compress(standings, ~orders["is_optional"])))
    orders["rank"] = np.where(orders["is_optional"], len(ranks), [ranks.get(standing, 0) for standing in standings])
    orders["loss"] = [1.0 if item.penalty is None else item.penalty for item in items] + [1.0] * len(awaited)
    if not for_cost:
        orders["loss"] = np.maximum(orders["loss"], LEAST_LOSS)
    orders["address"] = [item.place for item in items] + [drone.place for drone in awaited]
    orders["pickup"], orders["max_ride_s"] = NONE, math.inf
    for number, item in enumerate(items):
        if item.has_ride_rules:
            orders["pickup"][number] = 2 * len(orders) + number if item.shipped_from else NONE
            orders["max_ride_s"][number] = 60 * (math.inf if item.max_ride_min is None else item.max_ride_min)
    orders["ways"] = np.bitwise_or.reduce(may_serve, axis=0)
    orders["is_possible"] = orders["ways"] != 0
    depots = {(truck.roads, truck.depot) for truck in problem.trucks}
    from_depot_s = np.min([problem.roads[roads].drive_s[depot] for roads, depot in depots], axis=0)
    orders["remoteness_s"] = np.minimum(from_depot_s[orders["address"]], NEVER_S)
    return orders


def _timings(problem: Problem, usual_services_s: list[float]) -> tuple[np.ndarray, np.ndarray]:
    gaps: list[tuple[float, float]] = []

    def timing(service_s: float, windows: list[Window]) -> Timing:
        first_gap = len(gaps)
        gaps.extend((before[1], after[0]) for before, after in itertools.pairwise(windows))
        return Timing(service_s, windows[0][0], min(windows[-1][1], NEVER_S), first_gap, len(gaps))

    rows = []
    for usual_s in usual_services_s:
        services_s = [item.service(usual_s) for item in problem.deliveries]
        row = [timing(own_s, problem.windows(item, own_s)) for item, own_s in zip(problem.deliveries, services_s)]
        row += recovery_timings(problem)
        for item in problem.deliveries if _has_shipments(problem) else ():
            own_s = item.shipped_from.service(usual_s) if item.shipped_from else 0.0
            row.append(timing(own_s, problem.pickup_windows(item, own_s)))
        rows.append(np.array(row, layout(Timing)))
    return np.stack(rows), np.array(gaps, layout(Gap))


def _visits(problem: Problem, fleet: tuple[Vehicle, ...], addresses: list[int]) -> np.ndarray:
    items = problem.deliveries
    rows = [(SERVE, place, NONE, NEVER_S) for place in addresses]
    rows += [(RELOAD, 0, NONE, NEVER_S)] * len(addresses)
    if _has_shipments(problem):
        rows += [(PICK_UP, (item.shipped_from or item).place, NONE, NEVER_S) for item in items]
    for route, truck in enumerate(fleet):
        rows.append((START, truck.first_place, route, NEVER_S))
        rows += [(PASS, place, route, NEVER_S) for place in fixed_stops(problem, truck) or ()]
        rows.append((END, ANYWHERE if truck.end is None else truck.end, route, min(truck.due_s, NEVER_S)))
    if problem.settings.rules.meets:
        rows += [(RECOVER, 0, NONE, NEVER_S)] * len(addresses)
    visits = np.zeros(len(rows), layout(Visit))
    visits["kind"], visits["place"], visits["route"], visits["timing"]["closes_s"] = zip(*rows)
    visits["previous"] = np.arange(len(rows)) - 1
    visits["next"] = np.arange(len(rows)) + 1
    visits["came_from"] = NONE
    visits["break_before_until_s"] = NO_BREAK
    visits["break_after_until_s"] = NO_BREAK
    visits["ride_spare_s"] = math.inf
    served = visits[: len(items)]
    served["delivered"] = [item.delivered for item in items]
    served["picked_up"] = [item.picked_up for item in items]
    served["release_s"] = [item.at_depot_s for item in items]
    for order, item in enumerate(items):
        if item.shipped_from:
            visits["picked_up"][2 * len(addresses) + order] = item.delivered
            served["picked_up"][order] = -item.weight_kg, -item.volume_m3
            served["delivered"][order] = 0.0, 0.0
    return visits
