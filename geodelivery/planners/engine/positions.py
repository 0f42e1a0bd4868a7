"""The best position for an order in one route, as far as the summaries can tell. Each is judged in constant time."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.model.compiled import inlined, inner
from geodelivery.planners.chance import uniform
from geodelivery.planners.engine.lists import contains
from geodelivery.planners.engine.objective import Weights, least_per_second, value_of
from geodelivery.planners.engine.records import END, RELOAD, SERVE, START, Route, Totals, Visit
from geodelivery.planners.engine.simulate import is_drive, parking_s
from geodelivery.planners.engine.spans import TimeSpan, Timing, fits, plus, shortest_s, span_at, then
from geodelivery.planners.engine.tables import Tables
from geodelivery.planners.engine.trucks import Truck, keeps_limits

_ROUNDING = 1 - 2e-7
"""Tables.legs is rounded. Shrunk by this, no drive is longer than it truly is."""

IN_TRIP, FIRST_TRIP, LATER_TRIP = range(3)
"""An order joins a trip, or has a new one: then a reload follows it, or comes before it."""


class Position(NamedTuple):
    added: float  # to the value of the route
    previous: int  # the visit to follow
    way: int


class Offer(NamedTuple):
    """An order that looks for a position, and how it chooses."""

    order: int
    weights: Weights
    blink: float  # the chance that it overlooks a better position, so that no two rebuilds are alike
    random: np.ndarray
    refused: np.ndarray  # a list of the `position_key`s that `simulate` has turned down


class Detour(NamedTuple):
    """What an insertion adds to a route."""

    busy_s: float
    drive_m: float
    drives: int


@inlined
def position_key(position: Position) -> int:
    return 3 * position.previous + position.way


@inner
def best_in_route(
    tables: Tables, visits: np.ndarray, route: Route, truck: Truck, offer: Offer, best: Position
) -> Position:
    """The best of a route's positions, if that is better than the best so far."""
    order = visits[offer.order]
    timing = tables.timings[truck.pace, offer.order]
    legs = tables.legs[truck.roads, order.place]
    per_m = offer.weights.cost * truck.cost_per_m
    per_s = least_per_second(offer.weights, truck, route.totals)
    at = route.start
    while at != route.end and visits[at].before.ready_s <= timing.closes_s:
        previous = visits[at]
        following = visits[previous.next]
        if _has_room(truck, previous, order) and following.after.latest_s >= timing.opens_s:
            to_s = legs[previous.place].to_s * _ROUNDING
            from_s = legs[following.place].from_s * _ROUNDING
            added_s = to_s + timing.service_s + from_s - following.drive_s
            added_m = (legs[previous.place].to_m + legs[following.place].from_m) * _ROUNDING - following.drive_m
            if per_m * added_m + per_s * added_s < best.added:
                park_s = parking_s(truck, previous, order.place)
                park_again_s = _parking_again_s(truck, order, following)
                span = _released(visits, previous, order.release_s)
                span = _then_visit(tables.gaps, span, to_s + park_s, timing)
                span = then(span, from_s + park_again_s, following.after)
                added_s += park_s + park_again_s - following.parking_s
                detour = Detour(added_s, added_m, _added_drives(previous.place, order.place, following.place))
                best = _better(best, at, IN_TRIP, _added_value(visits, route, truck, offer, span, detour), offer)
        at = previous.next
    if truck.reloads and route.orders > 0 and fits(order.delivered, truck.capacity):
        best = _best_new_trip(tables, visits, route, truck, offer, best)
    return best


@inlined
def _has_room(truck: Truck, previous: Visit, order: Visit) -> bool:
    if truck.is_fixed and (previous.place != order.place or previous.kind == START):
        return False
    if not fits(plus(previous.fullest_before, order.delivered), truck.capacity):
        return False
    return fits(plus(previous.fullest_after, order.picked_up), truck.capacity)


@inlined
def _parking_again_s(truck: Truck, order: Visit, following: Visit) -> float:
    return parking_s(truck, order, following.place) if following.kind == SERVE else 0.0


@inlined
def _added_drives(previous_place: int, place: int, next_place: int) -> int:
    with_it = int(is_drive(previous_place, place)) + int(is_drive(place, next_place))
    return with_it - int(is_drive(previous_place, next_place))


@inlined
def _then_visit(gaps: np.ndarray, span: TimeSpan, travel_s: float, timing: Timing) -> TimeSpan:
    return then(span, travel_s, span_at(gaps, timing, span.ready_s + travel_s))


@inlined
def _released(visits: np.ndarray, visit: Visit, release_s: float) -> TimeSpan:
    """The run up to a visit, if its trip has to wait for a parcel."""
    span = visit.before
    loading = visits[visit.trip]
    if release_s <= loading.timing.opens_s:
        return TimeSpan(span.busy_s, span.ready_s, span.latest_s)
    if release_s > loading.after.latest_s:
        return TimeSpan(math.inf, math.inf, -math.inf)
    ready_s = release_s + loading.timing.service_s + span.busy_s - loading.before.busy_s
    return TimeSpan(span.busy_s, max(span.ready_s, ready_s), span.latest_s)


@inlined
def _added_value(visits: np.ndarray, route: Route, truck: Truck, offer: Offer, day: TimeSpan, detour: Detour) -> float:
    """Infinite if the day would miss a window or break a limit."""
    if day.ready_s == math.inf:
        return math.inf
    if truck.leaves_late:
        paid_s = shortest_s(day)
        out_s = paid_s
    else:
        paid_s = day.ready_s - truck.earliest_s
        out_s = day.ready_s - max(visits[route.start].timing.opens_s, visits[offer.order].release_s)
    now = route.totals
    drives = now.drives + detour.drives
    if route.orders == 0 and not truck.is_fixed:  # It does not yet drive from its start to its end.
        drives += int(is_drive(visits[route.start].place, visits[route.end].place))
    totals = Totals(now.busy_s + detour.busy_s, now.drive_m + detour.drive_m, out_s, paid_s, day.ready_s, drives)
    if not keeps_limits(truck, totals):
        return math.inf
    return value_of(offer.weights, truck, totals) - value_of(offer.weights, truck, now)


@inlined
def _better(best: Position, previous: int, way: int, added: float, offer: Offer) -> Position:
    position = Position(added, previous, way)
    if not added < best.added or contains(offer.refused, position_key(position)):
        return best
    if best.previous >= 0 and uniform(offer.random) < offer.blink:
        return best
    return position


@inner
def _best_new_trip(
    tables: Tables, visits: np.ndarray, route: Route, truck: Truck, offer: Offer, best: Position
) -> Position:
    """Try a trip for the order alone: before the first trip, and after each."""
    order = visits[offer.order]
    timing = tables.timings[truck.pace, offer.order]
    legs = tables.legs[truck.roads, order.place]
    home = tables.legs[truck.roads, truck.depot]
    start = visits[route.start]
    out_s = legs[truck.depot].to_s * _ROUNDING + parking_s(truck, start, order.place)
    back_s = legs[truck.depot].from_s * _ROUNDING
    loaded_s = max(truck.earliest_s, order.release_s)

    span = _then_visit(tables.gaps, TimeSpan(0.0, loaded_s, start.before.latest_s), out_s, timing)
    span = then(then(span, back_s, _reload(truck, start.timing.opens_s)), 0.0, start.after)
    added_s = out_s + timing.service_s + back_s + truck.reload_s
    detour = Detour(added_s, (legs[truck.depot].to_m + legs[truck.depot].from_m) * _ROUNDING, 2)
    best = _better(best, route.start, FIRST_TRIP, _added_value(visits, route, truck, offer, span, detour), offer)

    following = visits[route.end]
    while following.kind == END or following.kind == RELOAD:
        previous = visits[following.previous]
        home_s = home[previous.place].to_s * _ROUNDING
        on_s = legs[following.place].from_s * _ROUNDING
        span = _then_visit(tables.gaps, then(previous.before, home_s, _reload(truck, loaded_s)), out_s, timing)
        span = then(span, on_s, following.after)
        added_s = home_s + truck.reload_s + out_s + timing.service_s + on_s - following.drive_s
        by_depot_m = home[previous.place].to_m + legs[truck.depot].to_m + legs[following.place].from_m
        added_m = by_depot_m * _ROUNDING - following.drive_m
        added = _added_value(visits, route, truck, offer, span, Detour(added_s, added_m, 2))
        best = _better(best, following.previous, LATER_TRIP, added, offer)
        following = visits[previous.trip]
    return best


@inlined
def _reload(truck: Truck, release_s: float) -> TimeSpan:
    return TimeSpan(truck.reload_s, release_s + truck.reload_s, math.inf)
