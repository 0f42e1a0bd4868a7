"""Play a route through, with every rule. This alone says whether a route can be driven, and at what times."""

import numpy as np

from geodelivery.jit.compiled import Record, inlined, inner
from geodelivery.planners.engine.data.records import (
    ANYWHERE,
    BY_DRONE,
    BY_TRUCK,
    END,
    NO_BREAK,
    NONE,
    PASS,
    RELOAD,
    SERVE,
    START,
    Route,
    Visit,
    is_order,
    needs_parking,
)
from geodelivery.planners.engine.data.spans import Load, fits, minus, plus, store_load
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.data.truck_limits import Truck
from geodelivery.planners.engine.simulate.launch_and_recovery import prepare_sorties
from geodelivery.planners.engine.simulate.rides import prepare_rides, schedule_rides
from geodelivery.planners.engine.simulate.round_trips import prepare_batches


@inner
def simulate(tables: Tables, state: State, number: int) -> bool:
    """Whether a route keeps every rule. One that does not has a `fault`, and is timed if all in it is whole."""
    route = state.routes[number]
    truck = tables.trucks[number]
    route.fault = NONE
    route.is_replayed = False
    route.least_drones = max(truck.so_far.known_drones, 1)
    if route.orders == 0 and not truck.always_drives:
        _stay_at_home(state.visits, route, truck)
        return True
    _follow(tables, state.visits, route, truck)
    if truck.so_far.is_resumed:
        _go_on(tables, state.visits, route, truck, number)
    if tables.has_shipments:
        parted = prepare_rides(tables, state.visits, route, truck)
        if parted != NONE:
            route.fault = parted
            return False
    if route.flown > 0:
        misplaced = _prepare_flights(tables.meetings, tables, state, route, truck)
        if route.fault == NONE:
            route.fault = misplaced
        if misplaced != NONE and truck.air.meets:
            return False
    overloaded = _carry(state.visits, route, truck)
    if route.fault == NONE:
        route.fault = overloaded
    late = schedule_rides(tables, state, route, truck)
    if route.fault == NONE:
        route.fault = late
    if route.orders == 0 and truck.so_far.is_resumed:  # It has to get home, however late that is.
        route.fault = NONE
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
    if previous.kind == START:
        return truck.so_far.parking_left_s
    return 0.0


@inlined
def _stay_at_home(visits: np.ndarray, route: Route, truck: Truck) -> None:
    start = visits[route.start]
    start.trip = route.start
    start.timing.opens_s = truck.ready_s
    start.break_after_until_s = NO_BREAK
    start.load = truck.so_far.aboard
    end = visits[route.end]
    end.came_from = NONE
    end.free_s = 0.0
    end.drive_s = 0.0
    end.slowness = truck.least_slowness
    end.drive_m = 0.0
    end.delay_s = 0.0
    end.drones.held_s = 0.0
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
    totals.drones = 0
    totals.changes = 0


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
        visit.slowness = truck.least_slowness
        visit.drive_s = visit.free_s * visit.slowness
        visit.parking_s = parking_s(truck, previous, visit.place) if needs_parking(visit.kind) else 0.0
        visit.drones.aloft = 0
        visit.drones.batch = 0
        visit.drones.held_s = 0.0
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


@inner
def _go_on(tables: Tables, visits: np.ndarray, route: Route, truck: Truck, number: int) -> None:
    """Add to `_follow` what comes of the day so far: the load, the drones that are out, and the last plan's ways."""
    previous = visits[route.start]
    if truck.so_far.is_loaded:
        previous.load = truck.so_far.aboard
    last_handed = NONE
    last_flown = NONE
    while previous.kind != END:
        at = previous.next
        visit = visits[at]
        visit.is_loaded = previous.is_loaded and visit.kind != RELOAD
        visit.drones.aloft = previous.drones.aloft
        visit.drones.landed = previous.drones.landed
        previous = visit
        if not is_order(visit.kind):
            continue
        order = tables.orders[at]
        if visit.is_loaded and not visit.is_on_road:
            route.fault = at
        if order.awaited_sortie:
            visit.drones.aloft -= 1
            visit.drones.landed -= int(order.has_landed)
        if order.was_route == NONE:
            continue
        if order.was_route != number or order.was_place != (NONE if visit.kind == SERVE else visit.place):
            route.totals.changes += 1
        elif visit.kind == SERVE:
            route.totals.changes += int(order.was_turn < last_handed)
            last_handed = order.was_turn
        else:
            route.totals.changes += int(order.was_turn < last_flown)
            last_flown = order.was_turn


@inlined
def _begin_trip(visit: Visit, at: int, truck: Truck) -> None:
    visit.trip = at
    visit.timing.opens_s = truck.ready_s
    store_load(visit.load, Load(0.0, 0.0))


@inlined
def _look_up_drive(tables: Tables, truck: Truck, origin: int, visit: Visit) -> None:
    visit.came_from = origin
    if visit.place != ANYWHERE:
        visit.free_s = tables.drive_s[truck.roads, origin, visit.place]
        visit.drive_m = tables.drive_m[truck.roads, origin, visit.place]
        if len(tables.slow_s) > 0:
            visit.delay_s = max(0.0, tables.slow_s[truck.roads, origin, visit.place] - visit.free_s)


@inlined
def _carry(visits: np.ndarray, route: Route, truck: Truck) -> int:
    """Work out the load on leaving each visit. Returns the first at which it is too much, or NONE."""
    overloaded = NONE
    at = route.start
    while at != route.end:
        visit = visits[at]
        if visit.trip != at:
            store_load(visit.load, plus(minus(visits[visit.previous].load, visit.delivered), visit.picked_up))
        # Parcels that came back may leave a truck over its capacity. It then picks up no more.
        may_be_over = visit.is_loaded and visit.picked_up.kg == 0
        if overloaded == NONE and not fits(visit.load, truck.capacity) and not may_be_over:
            overloaded = at
        at = visit.next
    return overloaded
