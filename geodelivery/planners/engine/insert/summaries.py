"""What lies before and after each visit, so that an insertion can be judged without playing the route through.

The summaries take the breaks as they now lie, and assume that no visit is pushed into a later window unless it must be.
Behind a drone, they follow the longest chain of tasks and flights. So they only propose an insertion, and `simulate`
decides.
"""

import math

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.planners.engine.data.records import LAUNCH, Route, Visit
from geodelivery.planners.engine.data.spans import (
    NEVER_S,
    TOLERANCE,
    TimeSpan,
    larger,
    latest_begin_s,
    span_at,
    store_load,
    store_span,
    then,
)
from geodelivery.planners.engine.data.state import State, unloads_at
from geodelivery.planners.engine.data.tables import Tables, recovery_of
from geodelivery.planners.engine.data.truck_limits import Truck
from geodelivery.planners.engine.simulate.breaks import breaks_s
from geodelivery.planners.engine.simulate.rides import has_ride_limit, ride_from


@inner
def summarise(tables: Tables, state: State, number: int) -> None:
    """Bring the summaries of a route up to date, after it has been simulated."""
    _look_back(tables.gaps, state.visits, state.routes[number], tables.trucks[number])
    _look_ahead(tables, state, state.routes[number], tables.trucks[number])
    if state.routes[number].flown > 0 and tables.trucks[number].air.meets:
        _find_spare_time(tables, state, state.routes[number])
    if tables.has_ride_limits:
        _find_spare_rides(tables, state.visits, state.routes[number])


@inlined
def through(gaps: np.ndarray, truck: Truck, span: TimeSpan, travel_s: float, previous: Visit, visit: Visit) -> TimeSpan:
    """A run that goes on to the end of a route's next visit, with the breaks and the drones that are there now."""
    travel_s += breaks_s(truck, previous, visit)
    span = then(span, travel_s, span_at(gaps, visit.timing, span.ready_s + travel_s))
    return TimeSpan(span.busy_s + visit.drones.held_s, span.ready_s + visit.drones.held_s, span.latest_s)


@inlined
def _look_back(gaps: np.ndarray, visits: np.ndarray, route: Route, truck: Truck) -> None:
    previous = visits[route.start]
    span = TimeSpan(0.0, previous.timing.opens_s, NEVER_S)
    store_span(previous.before, span)
    previous.fullest_before = previous.load
    while previous.next != route.end:
        visit = visits[previous.next]
        span = through(gaps, truck, span, visit.drive_s + visit.parking_s, previous, visit)
        store_span(visit.before, span)
        if visit.trip == previous.trip:
            store_load(visit.fullest_before, larger(previous.fullest_before, visit.load))
        else:
            visit.fullest_before = visit.load
        previous = visit


@inlined
def _look_ahead(tables: Tables, state: State, route: Route, truck: Truck) -> None:
    visits = state.visits
    flies = route.flown > 0
    following = visits[route.end]
    following.drones.to_finish_s = -math.inf
    # Drones keep a route from ending sooner in ways that no span knows.
    span = TimeSpan(0.0, route.totals.end_s if flies else 0.0, following.timing.closes_s)
    at = route.end
    while at != route.start:
        at = following.previous
        visit = visits[at]
        pause_s = breaks_s(truck, visit, following)
        span = TimeSpan(span.busy_s + pause_s, span.ready_s, span.latest_s - pause_s)
        store_span(following.after, span)
        if following.trip == visit.trip and visit.next != route.end:
            store_load(visit.fullest_after, larger(following.fullest_after, visit.load))
        else:
            visit.fullest_after = visit.load
        travel_s = following.drive_s + following.parking_s
        span = TimeSpan(travel_s + span.busy_s, span.ready_s, span.latest_s - travel_s)
        visit_span = span_at(
            tables.gaps, visit.timing, visit.before.ready_s - visit.drones.held_s - visit.timing.service_s
        )
        if flies:
            visit.drones.to_finish_s = travel_s + pause_s + following.drones.to_finish_s
            if at != route.start:
                span = _with_drones(tables, state, truck, at, span)
            visit.drones.to_finish_s += visit_span.busy_s
        span = TimeSpan(
            visit_span.busy_s + span.busy_s,
            max(visit_span.ready_s + span.busy_s, span.ready_s),
            latest_begin_s(tables.gaps, visit.timing, span.latest_s),
        )
        following = visit
    store_span(following.after, span)


@inlined
def _with_drones(tables: Tables, state: State, truck: Truck, at: int, rest: TimeSpan) -> TimeSpan:
    """The rest of a route from the end of a visit's work, with the drones that then fly."""
    visit = state.visits[at]
    busy_s = rest.busy_s
    latest_s = rest.latest_s
    if visit.kind == LAUNCH:
        sortie = state.sorties[at]
        meeting = state.visits[recovery_of(tables, at)].after
        busy_s = sortie.swap_s + max(busy_s, sortie.away_s + meeting.busy_s)
        latest_s = min(latest_s, meeting.latest_s - sortie.away_s) - sortie.swap_s
    elif visit.drones.batch > 0 and unloads_at(tables, truck, visit.place):
        visit.drones.to_finish_s = max(visit.drones.to_finish_s, visit.drones.batch_s)
    elif visit.drones.batch > 0:
        visit.drones.to_finish_s += visit.drones.batch_s
        busy_s += visit.drones.batch_s
        latest_s -= visit.drones.batch_s
    return TimeSpan(busy_s, rest.ready_s, min(latest_s, visit.drones.done_by_s))


@inlined
def _find_spare_time(tables: Tables, state: State, route: Route) -> None:
    visits = state.visits
    at = route.end
    while at != route.start:
        at = visits[at].previous
        visit = visits[at]
        visit.drones.spare_s = math.inf
        if visit.kind == LAUNCH:
            meeting = recovery_of(tables, at)
            driven_s = visits[meeting].drones.worked_s - visits[meeting].timing.service_s - visit.drones.worked_s
            driven_s += state.sorties[at].delay_s
            between = at
            while between != meeting:
                visits[between].drones.spare_s = min(
                    visits[between].drones.spare_s, state.sorties[at].longest_s - driven_s
                )
                between = visits[between].next


@inner
def _find_spare_rides(tables: Tables, visits: np.ndarray, route: Route) -> None:
    at = route.start
    while at != route.end:
        visit = visits[at]
        visit.ride_spare_s = math.inf
        if has_ride_limit(tables, visits, at):
            between = ride_from(tables, visits, at)
            if visits[between].route != visit.route:  # The route has a fault.
                return
            ride_s = visit.before.busy_s - visit.drones.held_s - visit.timing.service_s - visits[between].before.busy_s
            spare_s = tables.orders[at].max_ride_s - ride_s + TOLERANCE
            while between != at and between != route.end:
                visits[between].ride_spare_s = min(visits[between].ride_spare_s, spare_s)
                between = visits[between].next
        at = visit.next
