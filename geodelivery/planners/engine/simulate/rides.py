"""The part of `simulate` that keeps a shipment's two visits together, and each ride within its limit.

A **ride** runs from the end of a pickup, or of the loading at the depot, to the start of the hand-over. Where it is too
long for some waiting on the way, its beginning is put off by opening that visit later.
"""

import math

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.planners.engine.data.records import NONE, PICK_UP, SERVE, START, Route, Visit
from geodelivery.planners.engine.data.spans import TOLERANCE
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables, order_of_pickup, pickup_timing
from geodelivery.planners.engine.data.truck_limits import Truck
from geodelivery.planners.engine.simulate.departure import schedule


@inlined
def ride_from(tables: Tables, visits: np.ndarray, order: int) -> int:
    """The visit at which an order comes aboard."""
    pickup = tables.orders[order].pickup
    return visits[order].trip if pickup == NONE else pickup


@inlined
def has_ride_limit(tables: Tables, visits: np.ndarray, at: int) -> bool:
    return visits[at].kind == SERVE and tables.orders[at].max_ride_s < math.inf


@inner
def prepare_rides(tables: Tables, visits: np.ndarray, route: Route, truck: Truck) -> int:
    """Fit the windows of each shipment to its ride. Returns the first visit that lacks its other half, or NONE."""
    at = route.start
    while at != route.end:
        visit = visits[at]
        if visit.kind == PICK_UP:
            order = order_of_pickup(tables, at)
            hand_over = visits[order]
            if hand_over.route != visit.route or hand_over.trip != visit.trip or hand_over.position < visit.position:
                return at
            visit.timing = pickup_timing(tables, truck, order)
            hand_over.timing = tables.timings[truck.pace, order]
            longest_s = visit.timing.service_s + tables.orders[order].max_ride_s
            _put_off(tables.gaps, visit, hand_over.timing.opens_s - longest_s)
            hand_over.timing.closes_s = min(hand_over.timing.closes_s, visit.timing.closes_s + longest_s)
        elif visit.kind == SERVE and visits[ride_from(tables, visits, at)].route != visit.route:
            return at
        at = visit.next
    return NONE


@inlined
def _put_off(gaps: np.ndarray, visit: Visit, opens_s: float) -> None:
    """Let a visit begin no sooner than a time."""
    timing = visit.timing
    timing.opens_s = max(timing.opens_s, opens_s)
    while timing.first_gap < timing.end_gap and gaps[timing.first_gap].from_s < timing.opens_s - TOLERANCE:
        timing.opens_s = max(timing.opens_s, gaps[timing.first_gap].until_s)
        timing.first_gap += 1


@inner
def schedule_rides(tables: Tables, state: State, route: Route, truck: Truck) -> int:
    """Time a route as `schedule` does, with each ride begun as early as its limit allows.

    Putting one off can lengthen another that is under way, so this may take a pass for each.
    """
    passes = route.orders if tables.has_ride_limits else 0
    while True:
        late = schedule(tables, state, route, truck)
        if late != NONE or not tables.has_ride_limits:
            return late
        too_long, can_be_mended = _put_off_long_rides(tables, state.visits, route, truck)
        if too_long == NONE or not can_be_mended or passes == 0:
            return too_long
        passes -= 1


@inlined
def _put_off_long_rides(tables: Tables, visits: np.ndarray, route: Route, truck: Truck) -> tuple[int, bool]:
    """Returns an order whose ride is too long, or NONE, and whether waiting alone is the cause of all such."""
    too_long = NONE
    at = route.start
    while at != route.end:
        if has_ride_limit(tables, visits, at):
            first = ride_from(tables, visits, at)
            loading = visits[first]
            loaded_s = loading.depart_s if loading.kind == START else loading.begin_s + loading.timing.service_s
            from_s = visits[at].begin_s - tables.orders[at].max_ride_s
            if loaded_s < from_s - TOLERANCE:
                if _without_waits_s(visits, truck, first, at) > tables.orders[at].max_ride_s + TOLERANCE:
                    return at, False
                _put_off(tables.gaps, loading, from_s - loading.timing.service_s)
                too_long = at
        at = visits[at].next
    return too_long, True


@inlined
def _without_waits_s(visits: np.ndarray, truck: Truck, first: int, last: int) -> float:
    """The least time from the end of one visit to the start of another, in the best traffic."""
    least_s = -visits[last].timing.service_s
    while first != last:
        first = visits[first].next
        visit = visits[first]
        least_s += visit.free_s * truck.least_slowness + visit.parking_s + visit.timing.service_s
    return least_s
