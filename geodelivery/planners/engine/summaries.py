"""What lies before and after each visit, so that an insertion can be judged without playing the route through.

The summaries take the breaks as they now lie, and assume that no visit is pushed into a later window unless it must be.
So they only propose an insertion, and `simulate` decides.
"""

import numpy as np

from geodelivery.model.compiled import inlined, inner
from geodelivery.planners.engine.breaks import breaks_s
from geodelivery.planners.engine.records import Route
from geodelivery.planners.engine.spans import (
    NEVER_S,
    TimeSpan,
    larger,
    latest_begin_s,
    span_at,
    store_load,
    store_span,
    then,
)
from geodelivery.planners.engine.state import State
from geodelivery.planners.engine.tables import Tables
from geodelivery.planners.engine.trucks import Truck


@inner
def summarise(tables: Tables, state: State, number: int) -> None:
    """Bring the summaries of a route up to date, after it has been simulated."""
    _look_back(tables.gaps, state.visits, state.routes[number], tables.trucks[number])
    _look_ahead(tables.gaps, state.visits, state.routes[number], tables.trucks[number])


@inlined
def _look_back(gaps: np.ndarray, visits: np.ndarray, route: Route, truck: Truck) -> None:
    previous = visits[route.start]
    span = TimeSpan(0.0, previous.timing.opens_s, NEVER_S)
    store_span(previous.before, span)
    previous.fullest_before = previous.load
    while previous.next != route.end:
        visit = visits[previous.next]
        travel_s = visit.drive_s + visit.parking_s + breaks_s(truck, previous, visit)
        span = then(span, travel_s, span_at(gaps, visit.timing, span.ready_s + travel_s))
        store_span(visit.before, span)
        if visit.trip == previous.trip:
            store_load(visit.fullest_before, larger(previous.fullest_before, visit.load))
        else:
            visit.fullest_before = visit.load
        previous = visit


@inlined
def _look_ahead(gaps: np.ndarray, visits: np.ndarray, route: Route, truck: Truck) -> None:
    following = visits[route.end]
    span = TimeSpan(0.0, 0.0, following.timing.closes_s)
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
        own = span_at(gaps, visit.timing, visit.before.ready_s - visit.timing.service_s)
        span = TimeSpan(
            own.busy_s + travel_s + span.busy_s,
            max(own.ready_s + travel_s + span.busy_s, span.ready_s),
            latest_begin_s(gaps, visit.timing, span.latest_s - travel_s),
        )
        following = visit
    store_span(following.after, span)
