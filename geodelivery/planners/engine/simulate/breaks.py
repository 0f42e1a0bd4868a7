"""Where a driver's breaks go.

A break is taken at a stop, before or after the work there, and while no drone is out. To take each as late as the rule
allows is not always best: an earlier one may fill a wait, or leave a run of tight windows whole. So the route is
followed with every stretch since a break that could still turn out best. Those are few, since a later break beats an
earlier one that gains no time.
"""

import math

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.planners.engine.data.records import NO_BREAK, NONE, Route, Stretch, Visit
from geodelivery.planners.engine.data.spans import (
    NEVER_S,
    TOLERANCE,
    TimeSpan,
    Timing,
    shortest_s,
    span_at,
    store_span,
    then,
)
from geodelivery.planners.engine.data.truck_limits import Truck

_BEFORE, _AFTER = range(2)
"""The two chances for a break at a visit. Chance `2 * at + side` is at visit `at`."""


@inlined
def breaks_s(truck: Truck, previous: Visit, visit: Visit) -> float:
    """The least time for the breaks between the work at two visits."""
    total_s = 0.0
    if previous.break_after_until_s != NO_BREAK:
        total_s += truck.break_s
    if visit.break_before_until_s != NO_BREAK:
        total_s += truck.break_s
    return total_s


@inlined
def forget_breaks(visits: np.ndarray, route: Route) -> None:
    at = route.start
    visits[at].break_after_until_s = NO_BREAK
    while at != route.end:
        at = visits[at].next
        visits[at].break_before_until_s = NO_BREAK
        visits[at].break_after_until_s = NO_BREAK


@inner
def place_breaks(
    gaps: np.ndarray, visits: np.ndarray, room: np.ndarray, route: Route, truck: Truck, leave_s: float
) -> tuple[float, int]:
    """Mark the breaks that bring a truck home first, and of those the fewest.

    Returns when it must leave for them, and the first visit that no choice of breaks gets past, or NONE.
    """
    stretches = room[0]
    ended = room[1]  # by chance, the best stretch to end with a break there
    so_far = TimeSpan(0.0, leave_s, NEVER_S if truck.leaves_late else leave_s)
    if truck.so_far.is_underway:
        so_far = TimeSpan(leave_s - truck.so_far.rested_s, leave_s, truck.so_far.rested_s)
    count = _keep(stretches, 0, so_far, NONE, 0)
    if truck.so_far.is_underway and _may_rest_after(visits[route.start]):
        count = _add_break(stretches, count, ended, 2 * route.start + _AFTER, truck)
    forget_breaks(visits, route)
    stranded = NONE
    at = route.start
    while at != route.end:
        at = visits[at].next
        visit = visits[at]
        travel = Timing(visit.drive_s + visit.parking_s, 0.0, NEVER_S, 0, 0)
        count = _extend(gaps, stretches, count, travel, truck)
        if _may_rest_after(visits[visit.previous]):
            count = _add_break(stretches, count, ended, 2 * at + _BEFORE, truck)
        count = _extend(gaps, stretches, count, visit.timing, truck)
        if visit.drones.held_s > 0:
            count = _extend(gaps, stretches, count, Timing(visit.drones.held_s, 0.0, NEVER_S, 0, 0), truck)
        if _may_rest_after(visit):
            count = _add_break(stretches, count, ended, 2 * at + _AFTER, truck)
        if count == 0 and stranded == NONE:
            stranded = at
    if count > 0:
        begin_s = _mark(visits, ended, _best(stretches, count))
        if not truck.so_far.is_underway:
            leave_s = max(leave_s, begin_s)
    return leave_s, stranded


@inlined
def _may_rest_after(visit: Visit) -> bool:
    return visit.drones.aloft == visit.drones.landed


@inlined
def _keep(stretches: np.ndarray, count: int, span: TimeSpan, began_at: int, breaks: int) -> int:
    """Add a stretch that began after the others, in place of those that it beats. Returns their new count."""
    while count > 0:
        other = stretches[count - 1]
        if other.span.ready_s < span.ready_s - TOLERANCE or other.breaks < breaks:
            break
        count -= 1
    stretch = stretches[count]
    store_span(stretch.span, span)
    stretch.began_at = began_at
    stretch.breaks = breaks
    return count + 1


@inlined
def _extend(gaps: np.ndarray, stretches: np.ndarray, count: int, work: Timing, truck: Truck) -> int:
    """Add some work to each stretch, and drop those that are then late or too long."""
    kept = 0
    for stretch in stretches[:count]:
        span = then(stretch.span, 0.0, span_at(gaps, work, stretch.span.ready_s))
        if shortest_s(span) <= truck.break_after_s + TOLERANCE:
            kept = _keep(stretches, kept, span, stretch.began_at, stretch.breaks)
    return kept


@inlined
def _best(stretches: np.ndarray, count: int) -> Stretch:
    """The one that is over first. Of equals that is the oldest, which has the fewest breaks."""
    best = stretches[0]
    for stretch in stretches[1:count]:
        if stretch.span.ready_s < best.span.ready_s - TOLERANCE:
            best = stretch
    return best


@inlined
def _add_break(stretches: np.ndarray, count: int, ended: np.ndarray, chance: int, truck: Truck) -> int:
    if count == 0:
        return 0
    ended[chance] = _best(stretches, count)
    rested = TimeSpan(0.0, ended[chance].span.ready_s + truck.break_s, math.inf)
    return _keep(stretches, count, rested, chance, ended[chance].breaks + 1)


@inlined
def _mark(visits: np.ndarray, ended: np.ndarray, stretch: Stretch) -> float:
    """Mark the breaks back from the last stretch, and return when the first begins.

    Each stretch begins as late as delays nothing, so a break takes in the waiting that would follow it.
    """
    while True:
        begin_s = min(stretch.span.latest_s, stretch.span.ready_s - stretch.span.busy_s)
        if stretch.began_at == NONE:
            return begin_s
        at, side = divmod(stretch.began_at, 2)
        if side == _BEFORE:
            visits[at].break_before_until_s = begin_s
        else:
            visits[at].break_after_until_s = begin_s
        stretch = ended[stretch.began_at]
