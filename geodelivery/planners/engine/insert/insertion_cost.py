"""An order that looks for a position, and what a position would add to the value of a route."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined
from geodelivery.jit.lists import contains
from geodelivery.jit.random_numbers import uniform
from geodelivery.planners.engine.data.records import NONE, Route, Totals, Visit
from geodelivery.planners.engine.data.spans import TimeSpan, fits, plus, shortest_s
from geodelivery.planners.engine.data.truck_limits import Truck, keeps_limits
from geodelivery.planners.engine.simulate.objective import Weights, value_of
from geodelivery.planners.engine.simulate.route import is_drive

ROUNDING = 1 - 2e-7
"""Tables.legs and Air.hops are rounded. Shrunk by this, no drive or flight is longer than it truly is."""

IN_TRIP, FIRST_TRIP, LATER_TRIP, SHIPPED, IN_BATCH, NEW_SORTIE, IN_SORTIE, SORTIE_END = range(8)
"""By truck, an order joins a trip, or has a new one: then a reload follows it, or comes before it.

A shipment is SHIPPED, with its pickup. The rest fly."""


class Position(NamedTuple):
    added: float  # to the value of the route
    way: int
    previous: int  # the visit to follow
    place: int  # where the truck then stands
    meeting_previous: int  # the same two for the recovery of a new sortie, or the hand-over after a pickup
    meeting_place: int


class Request(NamedTuple):
    """An order, and how it chooses."""

    order: int
    ways: int  # BY_TRUCK, BY_DRONE or ANY_WAY
    was_route: int  # as in Order
    origin: int  # the place from which it is to be flown, or NONE. In tandem, the sortie may end there instead.
    weights: Weights
    blink: float  # the chance that it overlooks a better position, so that no two rebuilds are alike
    random: np.ndarray
    refused: np.ndarray  # a list of the `position_key`s that `simulate` has turned down


class Detour(NamedTuple):
    """What an insertion adds to a route."""

    busy_s: float
    drive_m: float
    drives: int


class Flying(NamedTuple):
    """What it means for the drones."""

    flight_s: float
    cost: float
    finish_s: float  # the drones that the route supplies are back no sooner


@inlined
def position(added: float, way: int, previous: int, place: int) -> Position:
    return Position(added, way, previous, place, NONE, NONE)


@inlined
def slowness(following: Visit) -> float:
    """Turns a time of Tables.legs into that of a detour before a visit, in the traffic that the truck meets there."""
    return ROUNDING * following.slowness


@inlined
def position_key(chosen: Position) -> int:
    key = 0
    for part in (chosen.previous, chosen.place, chosen.meeting_previous, chosen.meeting_place):
        key = key * 1_000_003 + part
    return 8 * key + chosen.way


@inlined
def better(best: Position, other: Position, request: Request) -> Position:
    if not other.added < best.added or contains(request.refused, position_key(other)):
        return best
    if best.previous >= 0 and uniform(request.random) < request.blink:
        return best
    return other


@inlined
def has_room(truck: Truck, previous: Visit, order: Visit) -> bool:
    if previous.is_loaded:
        takes_more = order.picked_up.kg > order.delivered.kg
        return order.is_on_road and not (takes_more and previous.fullest_after.kg >= truck.capacity.kg)
    if not fits(plus(previous.fullest_before, order.delivered), truck.capacity):
        return False
    return fits(plus(previous.fullest_after, order.picked_up), truck.capacity)


@inlined
def added_drives(previous_place: int, place: int, next_place: int) -> int:
    with_it = int(is_drive(previous_place, place)) + int(is_drive(place, next_place))
    return with_it - int(is_drive(previous_place, next_place))


@inlined
def released(visits: np.ndarray, visit: Visit, release_s: float) -> TimeSpan:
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
def finish_after_s(route: Route, following: Visit, arrival_s: float) -> float:
    """When the drones of the depots ahead are back, if the truck gets to a visit at some time."""
    return arrival_s + following.drones.to_finish_s if route.flown > 0 else 0.0


@inlined
def value_added(
    visits: np.ndarray, route: Route, truck: Truck, request: Request, day: TimeSpan, detour: Detour, flying: Flying
) -> float:
    """What an insertion adds. It is infinite if the day would miss a window or break a limit."""
    if day.ready_s == math.inf:
        return math.inf
    if truck.leaves_late:
        paid_s = shortest_s(day)
        out_s = paid_s
    else:
        paid_s = day.ready_s - truck.earliest_s
        out_s = day.ready_s - max(visits[route.start].timing.opens_s, visits[request.order].release_s)
    now = route.totals
    drives = now.drives + detour.drives
    if route.orders == 0 and not truck.always_drives:  # It does not yet drive from its start to its end.
        drives += int(is_drive(visits[route.start].place, visits[route.end].place))
    finish_s = max(day.ready_s, flying.finish_s)
    if now.finish_s > now.end_s:
        finish_s = max(finish_s, now.finish_s)
    totals = Totals(
        now.busy_s + detour.busy_s,
        now.waited_s,
        now.drive_m + detour.drive_m,
        now.flight_s + flying.flight_s,
        now.flight_cost + flying.cost,
        out_s,
        paid_s,
        day.ready_s,
        finish_s,
        drives,
        now.drones,
        now.changes + int(request.was_route not in (NONE, visits[route.start].route)),
    )
    if not keeps_limits(truck, totals):
        return math.inf
    return value_of(request.weights, truck, totals) - value_of(request.weights, truck, now)
