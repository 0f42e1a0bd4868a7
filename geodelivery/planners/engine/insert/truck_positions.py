"""The best position in one route for a hand-over from the truck, as far as the summaries can tell."""

import math

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.planners.engine.data.records import END, RELOAD, ROUND_TRIP, START, Route, Visit, needs_parking
from geodelivery.planners.engine.data.spans import NEVER_S, TimeSpan, Timing, fits, span_at, then
from geodelivery.planners.engine.data.state import unloads_at
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.data.truck_limits import Truck
from geodelivery.planners.engine.insert.insertion_cost import (
    FIRST_TRIP,
    IN_TRIP,
    LATER_TRIP,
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
from geodelivery.planners.engine.simulate.objective import least_per_second
from geodelivery.planners.engine.simulate.route import parking_s


@inner
def best_by_truck(
    tables: Tables, visits: np.ndarray, route: Route, truck: Truck, request: Request, best: Position
) -> Position:
    """The best of a route's positions, if that is better than the best so far. Each is judged in constant time."""
    order = visits[request.order]
    place = tables.orders[request.order].address
    timing = tables.timings[truck.pace, request.order]
    legs = tables.legs[truck.roads, place]
    per_m = request.weights.cost * truck.cost_per_m
    per_s = least_per_second(request.weights, truck, route.totals)
    at = route.start
    while at != route.end and visits[at].before.ready_s <= timing.closes_s:
        previous = visits[at]
        following = visits[previous.next]
        if has_room(truck, previous, order) and following.after.latest_s >= timing.opens_s:
            to_s = legs[previous.place].to_s * slowness(following)
            from_s = legs[following.place].from_s * slowness(following)
            added_s = to_s + timing.service_s + from_s - following.drive_s
            added_m = (legs[previous.place].to_m + legs[following.place].from_m) * ROUNDING - following.drive_m
            is_promising = per_m * added_m + per_s * added_s < best.added
            if is_promising and tables.has_ride_limits:
                ride_s = previous.before.busy_s - visits[previous.trip].before.busy_s + to_s
                is_promising = ride_s <= tables.orders[request.order].max_ride_s
            if is_promising and may_follow(tables, route, truck, previous, following, place, timing, added_s):
                park_s = parking_s(truck, previous, place)
                park_again_s = parking_again_s(truck, place, following)
                span = released(visits, previous, order.release_s)
                span = then_visit(tables.gaps, span, to_s + park_s, timing)
                flying = Flying(0.0, 0.0, finish_after_s(route, following, span.ready_s + from_s + park_again_s))
                span = then(span, from_s + park_again_s, following.after)
                added_s += park_s + park_again_s - following.parking_s
                detour = Detour(added_s, added_m, added_drives(previous.place, place, following.place))
                added = value_added(visits, route, truck, request, span, detour, flying)
                best = better(best, position(added, IN_TRIP, at, place), request)
        at = previous.next
    if truck.reloads and (route.orders > 0 or truck.so_far.is_loaded) and fits(order.delivered, truck.capacity):
        best = _best_new_trip(tables, visits, route, truck, request, best)
    return best


@inlined
def may_follow(
    tables: Tables,
    route: Route,
    truck: Truck,
    previous: Visit,
    following: Visit,
    place: int,
    timing: Timing,
    added_s: float,
) -> bool:
    """Whether a hand-over at a place suits the stops, the rides and the drones on both sides of it."""
    if added_s > previous.ride_spare_s:
        return False
    if truck.is_fixed and (previous.place != place or previous.kind == START):
        return False
    if route.flown == 0:
        return True
    if previous.place == following.place and previous.place != place and splits_a_stop(route, previous, following):
        return False
    if truck.air.meets:
        return added_s <= previous.drones.spare_s
    if truck.air.together or unloads_at(tables, truck, place):
        return previous.place != place or previous.kind != ROUND_TRIP
    return following.place != place or following.kind != ROUND_TRIP or timing.closes_s < NEVER_S


@inlined
def splits_a_stop(route: Route, previous: Visit, following: Visit) -> bool:
    """Whether work elsewhere between two visits at one place would split a stop.

    A truck that has not moved yet has all its drone work at the depot.
    """
    return route.totals.drives > 0 and needs_parking(following.kind) and needs_parking(previous.kind)


@inlined
def parking_again_s(truck: Truck, place: int, following: Visit) -> float:
    return truck.parking_s if needs_parking(following.kind) and following.place != place else 0.0


@inlined
def then_visit(gaps: np.ndarray, span: TimeSpan, travel_s: float, timing: Timing) -> TimeSpan:
    return then(span, travel_s, span_at(gaps, timing, span.ready_s + travel_s))


@inner
def _best_new_trip(
    tables: Tables, visits: np.ndarray, route: Route, truck: Truck, request: Request, best: Position
) -> Position:
    """Try a trip for the order alone: before the first trip, and after each."""
    place = tables.orders[request.order].address
    timing = tables.timings[truck.pace, request.order]
    legs = tables.legs[truck.roads, place]
    home = tables.legs[truck.roads, truck.depot]
    start = visits[route.start]
    quickest = ROUNDING * truck.least_slowness
    out_s = legs[truck.depot].to_s * quickest + parking_s(truck, start, place)
    back_s = legs[truck.depot].from_s * quickest
    loaded_s = max(truck.ready_s, visits[request.order].release_s)
    no_flight = Flying(0.0, 0.0, 0.0)

    if not truck.so_far.is_loaded:
        span = then_visit(tables.gaps, TimeSpan(0.0, loaded_s, start.before.latest_s), out_s, timing)
        span = then(then(span, back_s, _reload(truck, start.timing.opens_s)), 0.0, start.after)
        added_s = out_s + timing.service_s + back_s + truck.reload_s
        detour = Detour(added_s, (legs[truck.depot].to_m + legs[truck.depot].from_m) * ROUNDING, 2)
        added = value_added(visits, route, truck, request, span, detour, no_flight)
        best = better(best, position(added, FIRST_TRIP, route.start, place), request)

    following = visits[route.end]
    while following.kind == END or following.kind == RELOAD:
        previous = visits[following.previous]
        home_s = home[previous.place].to_s * slowness(following)
        on_s = legs[following.place].from_s * slowness(following)
        span = then_visit(tables.gaps, then(previous.before, home_s, _reload(truck, loaded_s)), out_s, timing)
        span = then(span, on_s, following.after)
        added_s = home_s + truck.reload_s + out_s + timing.service_s + on_s - following.drive_s
        by_depot_m = home[previous.place].to_m + legs[truck.depot].to_m + legs[following.place].from_m
        detour = Detour(added_s, by_depot_m * ROUNDING - following.drive_m, 2)
        added = value_added(visits, route, truck, request, span, detour, no_flight)
        best = better(best, position(added, LATER_TRIP, following.previous, place), request)
        following = visits[previous.trip]
    return best


@inlined
def _reload(truck: Truck, release_s: float) -> TimeSpan:
    return TimeSpan(truck.reload_s, release_s + truck.reload_s, math.inf)
