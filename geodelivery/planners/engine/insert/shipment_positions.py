"""The best two positions in one route for a shipment's pickup and hand-over, as far as the summaries can tell."""

from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.planners.engine.data.records import PASS, Route, Visit, needs_parking
from geodelivery.planners.engine.data.spans import TOLERANCE, TimeSpan, fits, plus, span_at, then
from geodelivery.planners.engine.data.tables import Tables, pickup_timing
from geodelivery.planners.engine.data.truck_limits import Truck
from geodelivery.planners.engine.insert.insertion_cost import (
    ROUNDING,
    SHIPPED,
    Detour,
    Flying,
    Position,
    Request,
    added_drives,
    better,
    finish_after_s,
    slowness,
    value_added,
)
from geodelivery.planners.engine.insert.summaries import through
from geodelivery.planners.engine.insert.truck_positions import may_follow, parking_again_s, then_visit
from geodelivery.planners.engine.simulate.objective import least_per_second
from geodelivery.planners.engine.simulate.route import parking_s


class _Pickup(NamedTuple):
    """A position for the pickup."""

    previous: int
    lead_s: float  # from leaving that visit until the truck has parked
    span: TimeSpan  # of the pickup itself, begun as soon as the truck and the ride allow
    detour: Detour  # if the truck then goes on as before
    onward_s: float  # the drive from it to the next visit
    onward_m: float


@inner
def best_shipped(
    tables: Tables, visits: np.ndarray, route: Route, truck: Truck, request: Request, best: Position
) -> Position:
    """The best of a route's pairs of positions, if that is better than the best so far."""
    order = tables.orders[request.order]
    place = visits[order.pickup].place
    timing = pickup_timing(tables, truck, request.order)
    due_from_s = tables.timings[truck.pace, request.order].opens_s
    opens_s = max(timing.opens_s, due_from_s - order.max_ride_s - timing.service_s)
    legs = tables.legs[truck.roads, place]
    per_m = request.weights.cost * truck.cost_per_m
    per_s = least_per_second(request.weights, truck, route.totals)
    at = route.start
    while at != route.end and visits[at].before.ready_s <= timing.closes_s:
        previous = visits[at]
        following = visits[previous.next]
        if following.after.latest_s >= opens_s and _has_room(truck, previous, visits[order.pickup]):
            lead_s = legs[previous.place].to_s * slowness(following) + parking_s(truck, previous, place)
            onward_s = legs[following.place].from_s * slowness(following) + parking_again_s(truck, place, following)
            onward_m = legs[following.place].from_m * ROUNDING
            added_s = lead_s + timing.service_s + onward_s - following.drive_s - following.parking_s
            added_m = legs[previous.place].to_m * ROUNDING + onward_m - following.drive_m
            begin_s = max(previous.before.ready_s + lead_s, opens_s)
            span = span_at(tables.gaps, timing, begin_s)
            span = TimeSpan(span.busy_s, max(span.ready_s, begin_s + span.busy_s), span.latest_s)
            if (
                per_m * added_m + per_s * added_s < best.added
                and begin_s <= span.latest_s + TOLERANCE
                and span.ready_s + onward_s <= following.after.latest_s + TOLERANCE
                and may_follow(tables, route, truck, previous, following, place, timing, added_s)
            ):
                detour = Detour(added_s, added_m, added_drives(previous.place, place, following.place))
                pickup = _Pickup(at, lead_s, span, detour, onward_s, onward_m)
                best = _best_hand_over(tables, visits, route, truck, request, pickup, best)
        at = previous.next
    return best


@inlined
def _has_room(truck: Truck, visit: Visit, pickup: Visit) -> bool:
    return fits(plus(visit.load, pickup.picked_up), truck.capacity)


@inlined
def _best_hand_over(
    tables: Tables, visits: np.ndarray, route: Route, truck: Truck, request: Request, pickup: _Pickup, best: Position
) -> Position:
    """Carry the parcel on from its pickup while it fits and is in time, and try the hand-over before each visit."""
    order = tables.orders[request.order]
    timing = tables.timings[truck.pace, request.order]
    legs = tables.legs[truck.roads, order.address]
    per_m = request.weights.cost * truck.cost_per_m
    per_s = least_per_second(request.weights, truck, route.totals)
    longest_s = pickup.span.busy_s + order.max_ride_s + TOLERANCE
    ride = pickup.span  # from the start of the pickup
    at = pickup.previous
    place = visits[order.pickup].place
    onward_s = pickup.onward_s
    onward_m = pickup.onward_m
    while ride.ready_s <= timing.closes_s + TOLERANCE and ride.busy_s <= longest_s:
        previous = visits[at]
        following = visits[previous.next]
        is_direct = at == pickup.previous
        to_s = legs[place].to_s * slowness(following)
        if is_direct:
            to_s += truck.parking_s if place != order.address else 0.0
        else:
            to_s += parking_s(truck, previous, order.address)
        from_s = legs[following.place].from_s * slowness(following) + parking_again_s(truck, order.address, following)
        own_s = to_s + timing.service_s + from_s - onward_s
        added_s = pickup.detour.busy_s + own_s
        added_m = pickup.detour.drive_m + (legs[place].to_m + legs[following.place].from_m) * ROUNDING - onward_m
        here_s = added_s if is_direct else own_s
        is_promising = per_m * added_m + per_s * added_s < best.added
        if is_promising and may_follow(tables, route, truck, previous, following, order.address, timing, here_s):
            whole = then_visit(tables.gaps, ride, to_s, timing)
            rest = then(whole, from_s, following.after)
            if max(whole.busy_s, whole.ready_s - rest.latest_s) - timing.service_s <= longest_s:
                day = then(visits[pickup.previous].before, pickup.lead_s, rest)
                drives = pickup.detour.drives + added_drives(place, order.address, following.place)
                flying = Flying(0.0, 0.0, finish_after_s(route, following, whole.ready_s + from_s))
                added = value_added(visits, route, truck, request, day, Detour(added_s, added_m, drives), flying)
                found = Position(added, SHIPPED, pickup.previous, visits[order.pickup].place, at, order.address)
                best = better(best, found, request)
        is_same_trip = needs_parking(following.kind) or following.kind == PASS
        if not (is_same_trip and _has_room(truck, following, visits[order.pickup])):
            break
        ride = through(tables.gaps, truck, ride, onward_s, previous, following)
        at = previous.next
        place = following.place
        onward_s = visits[following.next].drive_s + visits[following.next].parking_s
        onward_m = visits[following.next].drive_m
    return best
