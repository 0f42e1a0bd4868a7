"""The part of `simulate` that times a route from a given departure, with its breaks as they are placed."""

import math

from geodelivery.jit.compiled import inlined, inner
from geodelivery.planners.engine.data.records import LAUNCH, NO_BREAK, NONE, RECOVER, SERVE, Route, Visit
from geodelivery.planners.engine.data.spans import TOLERANCE, window_at
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.data.truck_limits import Truck, has_traffic
from geodelivery.planners.engine.simulate.drone_stock import OWN, open_own_stock
from geodelivery.planners.engine.simulate.launch_and_recovery import forget_delays, launch, recover, recover_awaited
from geodelivery.planners.engine.simulate.round_trips import fly_batch
from geodelivery.settings.hourly_traffic import driven_until_s

_MOST_PASSES = 8


@inner
def drive(tables: Tables, state: State, route: Route, truck: Truck, leave_s: float, unbroken_s: float) -> int:
    """Time each visit as early as it can be, with the breaks as placed. Returns the first late visit, or NONE.

    A visit is late too if it ends a stretch without a break that is longer than `unbroken_s`.
    """
    if route.flown > 0 and truck.air.meets and not route.keeps_launches:
        forget_delays(state, route)
    for _ in range(_MOST_PASSES):
        _drive_once(tables, state, route, truck, leave_s, unbroken_s)
        if route.late != NONE or route.put_off == NONE or route.keeps_launches:
            return route.late
    return route.put_off


@inlined
def _drive_once(tables: Tables, state: State, route: Route, truck: Truck, leave_s: float, longest_s: float) -> None:
    visits = state.visits
    totals = route.totals
    flies = route.flown > 0
    route.late = NONE
    route.put_off = NONE
    route.holds_drones = False
    totals.finish_s = 0.0
    if flies:
        open_own_stock(tables, state, route, truck)
        totals.waited_s = 0.0
        totals.flight_s = 0.0
        totals.flight_cost = 0.0
        totals.drones = 0
    now_s = leave_s
    rested_s = truck.so_far.rested_s if truck.so_far.is_underway else leave_s
    at = route.start
    visits[at].depart_s = leave_s
    if visits[at].break_after_until_s != NO_BREAK:
        now_s = max(now_s + truck.break_s, visits[at].break_after_until_s)
        rested_s = now_s
    while at != route.end:
        at = visits[at].next
        visit = visits[at]
        if has_traffic(truck):
            _meet_traffic(tables, route, truck, visit, now_s)
        now_s += visit.drive_s + visit.parking_s
        unbroken_s = now_s - rested_s
        if visit.break_before_until_s != NO_BREAK:
            now_s = max(now_s + truck.break_s, visit.break_before_until_s)
            rested_s = now_s
        window = window_at(tables.gaps, visit.timing, now_s)
        visit.begin_s = max(now_s, window.opens_s)
        now_s = visit.begin_s + visit.timing.service_s
        if flies:
            visit.drones.held_s = _see_to_drones(tables.meetings, tables, state, route, truck, at, now_s) - now_s
            now_s += visit.drones.held_s
        unbroken_s = max(unbroken_s, now_s - rested_s)
        if visit.break_after_until_s != NO_BREAK:
            now_s = max(now_s + truck.break_s, visit.break_after_until_s)
            rested_s = now_s
        visit.depart_s = now_s
        is_late = visit.begin_s > window.closes_s + TOLERANCE or unbroken_s > longest_s + TOLERANCE
        if is_late and route.late == NONE:
            route.late = at
    if flies:
        totals.drones += state.stocks[OWN].used_drones - truck.so_far.known_drones
        totals.flight_cost += tables.air.types[truck.air.drone].cost_per_use * totals.drones
    totals.end_s = now_s
    totals.finish_s = max(totals.finish_s, now_s)
    totals.out_s = now_s - leave_s
    totals.paid_s = now_s - (leave_s if truck.leaves_late else truck.earliest_s)


@inlined
def _see_to_drones(
    meetings: bool | None, tables: Tables, state: State, route: Route, truck: Truck, at: int, now_s: float
) -> float:
    """When the driver is free, once the work of a visit is done."""
    visit = state.visits[at]
    visit.drones.done_by_s = math.inf
    if meetings is None:
        return fly_batch(tables, state, route, truck, at, now_s) if visit.drones.batch > 0 else now_s
    if visit.kind == LAUNCH:
        return launch(tables, state, route, truck, at, now_s)
    if visit.kind == RECOVER:
        return recover(tables, state, route, truck, at)
    if truck.so_far.is_resumed and visit.kind == SERVE:
        recover_awaited(tables, state, truck, at, now_s)
    return now_s


@inlined
def in_traffic_s(tables: Tables, truck: Truck, now_s: float, free_s: float) -> float:
    return driven_until_s(tables.traffic[truck.first_traffic : truck.end_traffic], now_s, free_s)


@inlined
def _meet_traffic(tables: Tables, route: Route, truck: Truck, visit: Visit, now_s: float) -> None:
    """Time the drive to a visit, if it begins now."""
    if 0 < visit.free_s < math.inf and now_s < math.inf:
        drive_s = in_traffic_s(tables, truck, now_s, visit.free_s) - now_s
        route.totals.busy_s += drive_s - visit.drive_s
        visit.drive_s = drive_s
        visit.slowness = drive_s / visit.free_s
