"""Routes on a day of other traffic, as a crew would carry them out that cannot see ahead.

Departures, stops and breaks stay. A late truck goes on, and an early one waits for the window. In tandem no drone is
launched sooner than planned, or with less charge.
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, inner, kernel, layout
from geodelivery.planners.engine.data.records import ANYWHERE, LAUNCH, LOAD, NONE, ROUND_TRIP, SERVE, Route
from geodelivery.planners.engine.data.spans import TOLERANCE
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.data.truck_limits import Truck
from geodelivery.planners.engine.simulate.driving import drive
from geodelivery.planners.engine.simulate.objective import cost_of, shared_cost


class Handed:
    """What becomes of an order on one day."""

    delivered_s: float
    overdue_s: float  # after its last window. It is negative if there is time to spare.
    spare_wh: float  # above the reserve, once the sortie that it launches is caught


class Days(NamedTuple):
    """How some routes fare on each day."""

    makespan_s: np.ndarray
    cost: np.ndarray
    late_shifts: np.ndarray
    orders: np.ndarray  # a Handed by day and order, with NaN for what does not apply


def play_days(tables: Tables, state: State, drive_s: np.ndarray) -> Days:
    """Replay the routes on each day of traffic.

    The state must be simulated, and is spoilt. Routes whose sorties cannot be flown at all never end.
    """
    orders = np.full((len(drive_s), len(tables.orders)), math.nan, layout(Handed))
    days = Days(np.zeros(len(drive_s)), np.zeros(len(drive_s)), np.zeros(len(drive_s)), orders)
    _play(tables, state, drive_s, days)
    return days


@kernel
def _play(tables: Tables, state: State, drive_s: np.ndarray, days: Days) -> None:
    days.cost[:] = shared_cost(tables, state)
    for number, route in enumerate(state.routes):
        truck = tables.trucks[number]
        if route.totals.finish_s == 0:
            if route.fault != NONE:
                days.makespan_s[:] = math.inf
            continue
        note_launches(tables, state, route, truck)
        for day in range(len(drive_s)):
            replay(tables, state, route, truck, drive_s[day], days.orders[day])
            days.makespan_s[day] = max(days.makespan_s[day], route.totals.finish_s)
            days.cost[day] += cost_of(truck, route.totals)
            days.late_shifts[day] += int(overtime_s(state, route, truck) > TOLERANCE)


@inlined
def note_launches(tables: Tables, state: State, route: Route, truck: Truck) -> None:
    """Keep a simulated route's take-offs, before any replay."""
    at = route.start
    while at != route.end:
        if state.visits[at].kind == LAUNCH:
            sortie = state.sorties[at]
            sortie.planned_s = sortie.takeoff_s
            sortie.planned_wh = tables.air.types[truck.air.drone].usable_wh - sortie.lacks_wh
        at = state.visits[at].next


@inner
def replay(tables: Tables, state: State, route: Route, truck: Truck, drive_s: np.ndarray, orders: np.ndarray) -> None:
    """Time a route with one day's drives, and write down what becomes of its orders."""
    visits = state.visits
    at = route.start
    while at != route.end:
        origin = visits[at].place
        at = visits[at].next
        visit = visits[at]
        if visit.place != ANYWHERE:
            visit.free_s = drive_s[truck.roads, origin, visit.place]
            visit.drive_s = visit.free_s
        visit.delay_s = 0.0
        visit.came_from = NONE
        if visit.kind == LAUNCH:
            state.sorties[at].not_before_s = state.sorties[at].planned_s
            state.sorties[at].needs_wh = state.sorties[at].planned_wh
    route.keeps_launches = True
    drive(tables, state, route, truck, visits[route.start].depart_s, math.inf)
    route.keeps_launches = False
    _note_orders(tables, state, route, truck, orders)


@inlined
def _note_orders(tables: Tables, state: State, route: Route, truck: Truck, orders: np.ndarray) -> None:
    takeoff_s = 0.0
    at = route.end
    while at != route.start:  # Backwards, since a parcel is loaded before its launch.
        at = state.visits[at].previous
        visit = state.visits[at]
        if visit.kind == SERVE:
            orders[at].delivered_s = visit.begin_s + visit.timing.service_s
            orders[at].overdue_s = visit.begin_s - visit.timing.closes_s
        elif visit.kind in (ROUND_TRIP, LOAD, LAUNCH):
            sortie = state.sorties[at]
            if visit.kind != LOAD:
                takeoff_s = sortie.takeoff_s
            timing = tables.air.parcels[truck.air.drone, at].timing
            orders[at].delivered_s = takeoff_s + sortie.out_s + timing.service_s
            orders[at].overdue_s = takeoff_s + sortie.out_s - timing.closes_s
            if visit.kind == LAUNCH:
                orders[at].spare_wh = sortie.spare_wh


@inlined
def overtime_s(state: State, route: Route, truck: Truck) -> float:
    """By how much a replayed route overruns its hours. It is negative if there is time to spare."""
    totals = route.totals
    over_s = max(totals.end_s - state.visits[route.end].timing.closes_s, totals.out_s - truck.max_work_s)
    return max(over_s, totals.finish_s - truck.air.drones_due_s)
