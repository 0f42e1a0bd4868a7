"""Play a route through, with every rule. This alone says whether a route can be driven, and at what times."""

import math

import numpy as np

from geodelivery.model.compiled import Record, inlined, inner
from geodelivery.planners.engine.breaks import breaks_s, forget_breaks, place_breaks
from geodelivery.planners.engine.hangars import OWN, open_hangar
from geodelivery.planners.engine.meetings import forget_delays, launch, prepare_sorties, recover
from geodelivery.planners.engine.records import (
    ANYWHERE,
    BY_DRONE,
    BY_TRUCK,
    END,
    LAUNCH,
    NO_BREAK,
    NONE,
    PASS,
    RECOVER,
    RELOAD,
    SERVE,
    Route,
    Visit,
)
from geodelivery.planners.engine.round_trips import fly_batch, prepare_batches
from geodelivery.planners.engine.spans import TOLERANCE, Load, fits, latest_begin_s, minus, plus, store_load, window_at
from geodelivery.planners.engine.state import State, is_order, unloads_at
from geodelivery.planners.engine.tables import Tables
from geodelivery.planners.engine.trucks import Truck, keeps_limits

_DEPARTURES_TRIED = 4
_MOST_PASSES = 8


@inner
def simulate(tables: Tables, state: State, number: int) -> bool:
    """Whether a route keeps every rule. One that does not has a `fault`, and is timed if its sorties are whole."""
    route = state.routes[number]
    truck = tables.trucks[number]
    route.fault = NONE
    route.is_replayed = False
    if route.orders == 0 and not truck.is_fixed:
        _stay_at_home(state.visits, route, truck)
        return True
    _follow(tables, state.visits, route, truck)
    if route.flown > 0:
        misplaced = _prepare_flights(tables.meetings, tables, state, route, truck)
        if route.fault == NONE:
            route.fault = misplaced
        if misplaced != NONE and truck.meets:
            return False
    overloaded = _carry(state.visits, route, truck)
    if route.fault == NONE:
        route.fault = overloaded
    late = _schedule(tables, state, route, truck)
    if route.fault == NONE:
        route.fault = late
    return route.fault == NONE


@inlined
def _prepare_flights(meetings: bool | None, tables: Tables, state: State, route: Route, truck: Truck) -> int:
    if meetings is None:
        return prepare_batches(tables, state, route, truck)
    return prepare_sorties(tables, state, route, truck)


@inlined
def is_drive(place: int, next_place: int) -> bool:
    return next_place != place and next_place != ANYWHERE


@inlined
def parking_s(truck: Truck, previous: Visit, place: int) -> float:
    """The time to park for some work at a place."""
    if previous.place != place or previous.kind == PASS:
        return truck.parking_s
    return 0.0


@inlined
def _stay_at_home(visits: np.ndarray, route: Route, truck: Truck) -> None:
    start = visits[route.start]
    start.trip = route.start
    start.timing.opens_s = truck.earliest_s
    store_load(start.load, Load(0.0, 0.0))
    end = visits[route.end]
    end.came_from = NONE
    end.drive_s = 0.0
    end.drive_m = 0.0
    end.held_s = 0.0
    _clear(route.totals)


@inlined
def _clear(totals: Record) -> None:
    totals.busy_s = 0.0
    totals.waited_s = 0.0
    totals.drive_m = 0.0
    totals.flight_s = 0.0
    totals.flight_cost = 0.0
    totals.out_s = 0.0
    totals.paid_s = 0.0
    totals.end_s = 0.0
    totals.finish_s = 0.0
    totals.drives = 0


@inlined
def _follow(tables: Tables, visits: np.ndarray, route: Route, truck: Truck) -> None:
    """Look up the drives, add up the work, and find what each trip loads and from when it can."""
    totals = route.totals
    _clear(totals)
    trip = route.start
    previous = visits[trip]
    _begin_trip(previous, trip, truck)
    while previous.kind != END:
        at = previous.next
        visit = visits[at]
        if visit.came_from != previous.place:
            _look_up_drive(tables, truck, previous.place, visit)
        visit.parking_s = parking_s(truck, previous, visit.place) if visit.kind <= RECOVER else 0.0
        visit.aloft = 0
        visit.batch = 0
        visit.held_s = 0.0
        if is_order(visit.kind):
            loading = visits[trip]
            store_load(loading.load, plus(loading.load, visit.delivered))
            if not truck.is_station:
                loading.timing.opens_s = max(loading.timing.opens_s, visit.release_s)
            if not tables.may_serve[truck.kind, at] & (BY_TRUCK if visit.kind == SERVE else BY_DRONE):
                route.fault = at
        elif visit.kind == RELOAD:
            trip = at
            _begin_trip(visit, trip, truck)
        visit.trip = trip
        visit.position = previous.position + 1
        totals.busy_s += visit.drive_s + visit.parking_s + visit.timing.service_s
        totals.drive_m += visit.drive_m
        if is_drive(previous.place, visit.place):
            totals.drives += 1
        previous = visit


@inlined
def _begin_trip(visit: Visit, at: int, truck: Truck) -> None:
    visit.trip = at
    visit.timing.opens_s = truck.earliest_s
    store_load(visit.load, Load(0.0, 0.0))


@inlined
def _look_up_drive(tables: Tables, truck: Truck, origin: int, visit: Visit) -> None:
    visit.came_from = origin
    if visit.place != ANYWHERE:
        visit.drive_s = tables.drive_s[truck.roads, origin, visit.place]
        visit.drive_m = tables.drive_m[truck.roads, origin, visit.place]


@inlined
def _carry(visits: np.ndarray, route: Route, truck: Truck) -> int:
    """Work out the load on leaving each visit. Returns the first at which it is too much, or NONE."""
    overloaded = NONE
    at = route.start
    while at != route.end:
        visit = visits[at]
        if visit.trip != at:
            store_load(visit.load, plus(minus(visits[visit.previous].load, visit.delivered), visit.picked_up))
        if overloaded == NONE and not fits(visit.load, truck.capacity):
            overloaded = at
        at = visit.next
    return overloaded


@inlined
def _schedule(tables: Tables, state: State, route: Route, truck: Truck) -> int:
    """Choose the departure and the breaks that bring the truck home first. Returns the first late visit, or NONE."""
    start = state.visits[route.start]
    leave_s = start.timing.opens_s
    for _ in range(_DEPARTURES_TRIED):
        stranded = NONE
        if truck.break_after_s < math.inf:
            if route.flown > 0:  # Breaks are placed by how long the drones hold the driver up without any.
                forget_breaks(state.visits, route)
                drive(tables, state, route, truck, leave_s, math.inf)
            leave_s, stranded = place_breaks(tables.gaps, state.visits, state.stretches, route, truck, leave_s)
        late = drive(tables, state, route, truck, leave_s, truck.break_after_s)
        if stranded != NONE:
            return stranded
        if late != NONE:
            return late
        if truck.leaves_late:
            _leave_late(tables, state, route, truck)
        if keeps_limits(truck, route.totals):
            return NONE
        if not truck.leaves_late or len(tables.gaps) == 0 or route.totals.out_s <= truck.max_work_s:
            break
        # The day may yet be short enough in later windows. It cannot end sooner, so it cannot begin before this.
        leave_s = route.totals.end_s - truck.max_work_s
    return route.end


@inner
def drive(tables: Tables, state: State, route: Route, truck: Truck, leave_s: float, unbroken_s: float) -> int:
    """Time each visit as early as it can be, with the breaks as placed. Returns the first late visit, or NONE.

    A visit is late too if it ends a stretch without a break that is longer than `unbroken_s`.
    """
    if route.flown > 0 and truck.meets:
        forget_delays(state, route)
    for _ in range(_MOST_PASSES):
        _drive_once(tables, state, route, truck, leave_s, unbroken_s)
        if route.late != NONE or route.put_off == NONE:
            return route.late
    return route.put_off


@inlined
def _drive_once(tables: Tables, state: State, route: Route, truck: Truck, leave_s: float, longest_s: float) -> None:
    visits = state.visits
    totals = route.totals
    flies = route.flown > 0
    route.late = NONE
    route.put_off = NONE
    totals.finish_s = 0.0
    if flies:
        open_hangar(state.hangars[OWN], tables.air.types[truck.drone], truck.drones)
        totals.waited_s = 0.0
        totals.flight_s = 0.0
        totals.flight_cost = 0.0
    now_s = leave_s
    rested_s = leave_s
    at = route.start
    visits[at].depart_s = leave_s
    while at != route.end:
        at = visits[at].next
        visit = visits[at]
        now_s += visit.drive_s + visit.parking_s
        unbroken_s = now_s - rested_s
        if visit.break_before_until_s != NO_BREAK:
            now_s = max(now_s + truck.break_s, visit.break_before_until_s)
            rested_s = now_s
        window = window_at(tables.gaps, visit.timing, now_s)
        visit.begin_s = max(now_s, window.opens_s)
        now_s = visit.begin_s + visit.timing.service_s
        if flies:
            visit.held_s = _see_to_drones(tables.meetings, tables, state, route, truck, at, now_s) - now_s
            now_s += visit.held_s
        unbroken_s = max(unbroken_s, now_s - rested_s)
        if visit.break_after_until_s != NO_BREAK:
            now_s = max(now_s + truck.break_s, visit.break_after_until_s)
            rested_s = now_s
        visit.depart_s = now_s
        is_late = visit.begin_s > window.closes_s + TOLERANCE or unbroken_s > longest_s + TOLERANCE
        if is_late and route.late == NONE:
            route.late = at
    if flies:
        totals.flight_cost += tables.air.types[truck.drone].cost_per_use * state.hangars[OWN].used_drones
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
    visit.done_by_s = math.inf
    if meetings is None:
        return fly_batch(tables, state, route, truck, at, now_s) if visit.batch > 0 else now_s
    if visit.kind == LAUNCH:
        return launch(tables, state, route, truck, at, now_s)
    if visit.kind == RECOVER:
        return recover(tables, state, route, truck, at)
    return now_s


@inlined
def _leave_late(tables: Tables, state: State, route: Route, truck: Truck) -> None:
    """Put off the departure for as long as the truck and the drones are home no later."""
    visits = state.visits
    early_s = visits[route.start].depart_s
    end_s = route.totals.end_s
    finish_s = route.totals.finish_s
    latest_s = end_s
    at = route.end
    while at != route.start:
        visit = visits[at]
        if route.flown > 0:
            latest_s = min(latest_s - _least_held_s(tables, truck, visit), visit.done_by_s)
        latest_s = latest_begin_s(tables.gaps, visit.timing, latest_s)
        latest_s -= visit.drive_s + visit.parking_s + breaks_s(truck, visits[visit.previous], visit)
        at = visit.previous
    if latest_s > early_s + TOLERANCE:
        # In a later window a break may come too late, and drones may hold the truck up in other ways.
        is_late = drive(tables, state, route, truck, latest_s, truck.break_after_s) != NONE
        if is_late or route.totals.end_s > end_s + TOLERANCE or route.totals.finish_s > finish_s + TOLERANCE:
            drive(tables, state, route, truck, early_s, truck.break_after_s)


@inlined
def _least_held_s(tables: Tables, truck: Truck, visit: Visit) -> float:
    """What remains of the wait for drones if the truck comes late enough for their windows."""
    if visit.batch > 0:
        return 0.0 if unloads_at(tables, truck, visit.place) else visit.batch_s
    return visit.held_s if visit.kind == RECOVER else 0.0
