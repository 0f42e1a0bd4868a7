"""The best position in one route for a round trip: at one of its stops, or at a new one."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.jit.lists import items
from geodelivery.jit.random_numbers import below, uniform
from geodelivery.planners.engine.data.records import ANY_WAY, NONE, ROUND_TRIP, SERVE, Route, needs_parking
from geodelivery.planners.engine.data.spans import NEVER_S, TOLERANCE, TimeSpan, then
from geodelivery.planners.engine.data.state import State, unloads_at
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.data.truck_limits import Truck
from geodelivery.planners.engine.insert.insertion_cost import (
    IN_BATCH,
    ROUNDING,
    Detour,
    Flying,
    Position,
    Request,
    added_drives,
    better,
    finish_after_s,
    has_room,
    position,
    released,
    slowness,
    value_added,
)
from geodelivery.planners.engine.insert.truck_positions import parking_again_s, splits_a_stop
from geodelivery.planners.engine.simulate.drone_stock import OWN
from geodelivery.planners.engine.simulate.objective import least_per_second
from geodelivery.planners.engine.simulate.round_trips import ends_stop, first_of_batch, may_launch
from geodelivery.planners.engine.simulate.route import parking_s
from geodelivery.planners.engine.simulate.sortie import flight_cost, soonest_takeoff_s


class Trip(NamedTuple):
    """An order's round trip from one place."""

    place: int
    out_s: float
    trip_s: float  # until the drone can leave again
    flight_s: float
    cost: float


class Waves(NamedTuple):
    """A batch with one more round trip, were no window or pack in its way. Times count from the first handling."""

    back_s: float
    takeoff_s: float  # of the new one
    previous: int  # the visit that it follows


@inlined
def _trip(tables: Tables, truck: Truck, order: int, place: int) -> Trip:
    drone = tables.air.types[truck.air.drone]
    hop = tables.air.hops[truck.air.drone, order, place]
    flight_s = (hop.out_s + hop.back_s) * ROUNDING
    trip_s = flight_s + tables.air.parcels[truck.air.drone, order].timing.service_s + drone.recovery_s
    return Trip(place, hop.out_s * ROUNDING, trip_s, flight_s, flight_cost(drone, flight_s, hop.out_m + hop.back_m))


@inner
def best_round_trip(
    tables: Tables, state: State, route: Route, truck: Truck, request: Request, best: Position
) -> Position:
    visits = state.visits
    hops = tables.air.hops[truck.air.drone, request.order]
    at = route.start
    while at != route.end:
        visit = visits[at]
        is_wanted = hops[visit.place].out_s < math.inf and request.origin in (NONE, visit.place)
        if is_wanted and ends_stop(visits, visit) and may_launch(tables, visits, route, truck, visit.place, visit.next):
            best = _at_stop(tables, state, route, truck, request, at, best)
        at = visit.next
    if truck.is_station:
        return best
    end = visits[route.end]
    is_unsupplied = end.place >= 0 and visits[end.previous].place != end.place and hops[end.place].out_s < math.inf
    if is_unsupplied and request.origin in (NONE, end.place):
        best = _at_new_stop(tables, state, route, truck, request, end.place, end.previous, best)
    if truck.is_fixed:
        return best
    if request.origin != NONE:
        return _at_new_stop(tables, state, route, truck, request, request.origin, route.start, best)
    pads = tables.air.near_pads[request.order]
    tries = len(pads) if tables.orders[request.order].ways != ANY_WAY else 1
    first = below(request.random, len(pads))
    for step in range(tries):
        place = pads[(first + step) % len(pads)]
        if place != NONE:
            best = _at_new_stop(tables, state, route, truck, request, place, route.start, best)
    return best


@inlined
def _at_stop(
    tables: Tables, state: State, route: Route, truck: Truck, request: Request, last: int, best: Position
) -> Position:
    """Try the stop that ends with a visit."""
    visits = state.visits
    visit = visits[last]
    drone = tables.air.types[truck.air.drone]
    count = visit.drones.batch if route.flown > 0 else 0
    unloads = unloads_at(tables, truck, visit.place)
    drones = tables.air.pads[visit.place].drones if unloads else truck.air.drones
    if (unloads and state.unloaded[visit.place] != count) or not has_room(truck, visit, visits[request.order]):
        return best
    trip = _trip(tables, truck, request.order, visit.place)
    cost = trip.cost
    if count < drones and (unloads or truck.is_station or route.flown == 0):
        cost += drone.cost_per_use
    task_s = truck.air.unload_s if unloads else drone.handling_s
    least = request.weights.cost * cost + request.weights.flight * trip.flight_s
    least_s = task_s if unloads or truck.air.together or count == 0 else 0.0
    if truck.air.together and not unloads:
        least_s += max(0.0, trip.trip_s - (visit.drones.batch_s if count > 0 else 0.0))
    if least + least_per_second(request.weights, truck, route.totals) * least_s >= best.added:
        return best

    head = _head(visits, truck, last, count, unloads)
    first = visits[visits[head].next]
    span = released(visits, visits[head], 0.0 if truck.is_station else visits[request.order].release_s)
    begin_s = span.ready_s
    if head != last:
        begin_s += first.drive_s + first.parking_s
        if begin_s + task_s > first.after.latest_s + TOLERANCE:
            return best
    # From the first handling until the truck could leave, as the stop is now and as it would be.
    stay_s = visit.before.busy_s - visits[head].before.busy_s - (begin_s - span.ready_s)
    if count > 0 and not unloads:
        stay_s += visit.drones.batch_s - visit.drones.held_s
    waves = _waves(tables, state, truck, request, head, last, count, drones, trip, begin_s)
    tasks_s = stay_s + task_s
    if count > 0 and not unloads:
        tasks_s -= visit.drones.batch_s
    new_stay_s = tasks_s if unloads else max(tasks_s, waves.back_s)
    handling_from_s = begin_s + tasks_s if unloads else begin_s
    back_s = _back_s(tables, visits, truck, request, trip, waves, handling_from_s)
    leave_s = max(begin_s + new_stay_s, visit.before.ready_s if unloads else max(visit.before.ready_s, back_s))
    if unloads and back_s > truck.air.drones_due_s:
        return best
    following = visits[visit.next]
    travel_s = following.drive_s + following.parking_s
    flying = Flying(trip.flight_s, cost, max(back_s, finish_after_s(route, following, leave_s + travel_s)))
    added_s = new_stay_s - stay_s
    day = then(TimeSpan(visit.before.busy_s + added_s, leave_s, visit.before.latest_s), travel_s, following.after)
    added = value_added(visits, route, truck, request, day, Detour(added_s, 0.0, 0), flying)
    return better(best, position(added, IN_BATCH, waves.previous, visit.place), request)


@inlined
def _head(visits: np.ndarray, truck: Truck, last: int, count: int, unloads: bool) -> int:
    """The visit after which a stop's round trips begin. Drones that leave one by one go before the hand-overs."""
    if count > 0:
        return visits[first_of_batch(visits, last)].previous
    head = last
    while (
        not truck.air.together
        and not unloads
        and visits[head].kind == SERVE
        and visits[head].place == visits[last].place
    ):
        if visits[head].timing.closes_s < NEVER_S:
            break
        head = visits[head].previous
    return head


@inlined
def _back_s(
    tables: Tables, visits: np.ndarray, truck: Truck, request: Request, trip: Trip, waves: Waves, handling_from_s: float
) -> float:
    """When a batch is back if the new parcel waits for its window and for the sky. Infinite if it is late."""
    takeoff_s = handling_from_s + waves.takeoff_s
    handling_s = tables.air.types[truck.air.drone].handling_s
    due_s = max(takeoff_s, visits[request.order].release_s + handling_s) if truck.is_station else takeoff_s
    due_s = soonest_takeoff_s(tables, truck.air.drone, request.order, trip.place, trip.place, trip.out_s, due_s)
    if due_s == math.inf:
        return math.inf
    if truck.air.together:
        return handling_from_s + waves.back_s + due_s - takeoff_s
    return max(handling_from_s + waves.back_s, due_s + trip.trip_s)


@inlined
def _waves(
    tables: Tables,
    state: State,
    truck: Truck,
    request: Request,
    head: int,
    last: int,
    count: int,
    drones: int,
    trip: Trip,
    begin_s: float,
) -> Waves:
    visits = state.visits
    drone = tables.air.types[truck.air.drone]
    previous = _place_in_line(tables, state, truck, request, head, last, trip, begin_s) if count > 0 else head
    free_s = state.free_s[OWN]
    back_s = 0.0
    own_takeoff_s = 0.0
    at = head
    is_due = previous == head
    for number in range(count + 1):
        trip_s = trip.trip_s
        is_new = is_due
        if not is_new:
            at = visits[at].next
            while visits[at].kind != ROUND_TRIP:
                at = visits[at].next
            trip_s = state.sorties[at].away_s + drone.recovery_s
        is_due = at == previous and not is_new
        takeoff_s = drone.handling_s * (count + 1 if truck.air.together else number + 1)
        chosen = number
        if number >= drones:
            chosen = 0
            for other in range(1, drones):
                if free_s[other] < free_s[chosen]:
                    chosen = other
            takeoff_s = max(takeoff_s, free_s[chosen] + drone.swap_s)
        free_s[chosen] = takeoff_s + trip_s
        back_s = max(back_s, takeoff_s + trip_s)
        if is_new:
            own_takeoff_s = takeoff_s
    return Waves(back_s, own_takeoff_s, previous)


@inlined
def _place_in_line(
    tables: Tables, state: State, truck: Truck, request: Request, head: int, last: int, trip: Trip, begin_s: float
) -> int:
    """The visit after which a round trip joins its batch.

    The longest trip goes first. One with a time of its own goes among those that take off at about that time.
    """
    visits = state.visits
    timing = tables.air.parcels[truck.air.drone, request.order].timing
    soonest_s = max(begin_s, timing.opens_s - trip.out_s, visits[request.order].release_s)
    if tables.air.types[truck.air.drone].follows_periods:
        open_s = soonest_takeoff_s(
            tables, truck.air.drone, request.order, trip.place, trip.place, trip.out_s, soonest_s
        )
        soonest_s = min(open_s, NEVER_S)
    is_timed = soonest_s > begin_s or timing.closes_s < NEVER_S
    wanted_s = -math.inf
    if is_timed or len(items(request.refused)) > 0:
        latest_s = max(
            soonest_s, min(timing.closes_s - trip.out_s, visits[last].depart_s + visits[last].drones.batch_s)
        )
        wanted_s = soonest_s + (latest_s - soonest_s) * uniform(request.random) ** 2
    previous = head
    at = head
    while at != last:
        at = visits[at].next
        if visits[at].kind == ROUND_TRIP:
            sortie = state.sorties[at]
            if wanted_s > -math.inf:
                goes_first = sortie.takeoff_s <= wanted_s
            else:
                goes_first = sortie.away_s + tables.air.types[truck.air.drone].recovery_s >= trip.trip_s
            if not goes_first:
                break
            previous = at
    return previous


@inner
def _at_new_stop(
    tables: Tables, state: State, route: Route, truck: Truck, request: Request, place: int, at: int, best: Position
) -> Position:
    """Try a stop at a place just for the round trip, after each visit from one on."""
    visits = state.visits
    order = visits[request.order]
    drone = tables.air.types[truck.air.drone]
    unloads = unloads_at(tables, truck, place)
    trip = _trip(tables, truck, request.order, place)
    if trip.trip_s == math.inf or state.unloaded[place] > 0:
        return best
    waves = Waves(drone.handling_s + trip.trip_s, drone.handling_s, NONE)
    stay_s = truck.air.unload_s if unloads else waves.back_s
    cost = trip.cost
    if unloads or route.flown == 0:
        cost += drone.cost_per_use
    legs = tables.legs[truck.roads, place]
    per_s = least_per_second(request.weights, truck, route.totals)
    least = request.weights.cost * cost + request.weights.flight * trip.flight_s
    while at != route.end and least + per_s * stay_s < best.added:
        previous = visits[at]
        following = visits[previous.next]
        to_s = legs[previous.place].to_s * slowness(following) + parking_s(truck, previous, place)
        from_s = legs[following.place].from_s * slowness(following) + parking_again_s(truck, place, following)
        added_s = to_s + stay_s + from_s - following.drive_s - following.parking_s
        is_new = previous.place != place and (following.place != place or not needs_parking(following.kind))
        is_open = previous.place != following.place or not splits_a_stop(route, previous, following)
        if least + per_s * added_s < best.added and is_new and is_open and has_room(truck, previous, order):
            span = released(visits, previous, order.release_s)
            arrival_s = span.ready_s + to_s
            back_s = _back_s(tables, visits, truck, request, trip, waves, arrival_s + stay_s if unloads else arrival_s)
            leave_s = arrival_s + stay_s if unloads else back_s
            if may_launch(tables, visits, route, truck, place, previous.next) and back_s < math.inf:
                day = then(TimeSpan(span.busy_s + to_s + stay_s, leave_s, span.latest_s), from_s, following.after)
                added_m = (legs[previous.place].to_m + legs[following.place].from_m) * ROUNDING - following.drive_m
                detour = Detour(added_s, added_m, added_drives(previous.place, place, following.place))
                flying = Flying(trip.flight_s, cost, max(back_s, finish_after_s(route, following, leave_s + from_s)))
                added = value_added(visits, route, truck, request, day, detour, flying)
                best = better(best, position(added, IN_BATCH, at, place), request)
        at = previous.next
    return best
