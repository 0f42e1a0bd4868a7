"""The part of `simulate` that chooses when a truck leaves, where its driver rests, and how many drones it uses."""

import math

from geodelivery.jit.compiled import inlined, inner
from geodelivery.planners.engine.data.records import NO_BREAK, NONE, RECOVER, Route, Totals, Visit
from geodelivery.planners.engine.data.spans import TOLERANCE, latest_begin_s
from geodelivery.planners.engine.data.state import State, unloads_at
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.data.truck_limits import Truck, has_traffic, keeps_limits
from geodelivery.planners.engine.simulate.breaks import breaks_s, forget_breaks, place_breaks
from geodelivery.planners.engine.simulate.driving import drive, in_traffic_s
from geodelivery.planners.engine.simulate.drone_stock import OWN
from geodelivery.planners.engine.simulate.objective import cost_of

_DEPARTURES_TRIED = 4
_BREAKS_TRIED = 3


@inlined
def schedule(tables: Tables, state: State, route: Route, truck: Truck) -> int:
    """Time a route with all its drones, unless fewer do better. Returns the first late visit, or NONE."""
    if len(tables.air.cleared) > 0:
        return _schedule_as_cleared(tables, state, route, truck)
    route.drones = truck.air.drones
    late = _schedule_soonest(tables, state, route, truck)
    if route.flown > 1 and (route.holds_drones or (late == NONE and truck.air.spares_drones)):
        return _schedule_with_fewer(tables, state, route, truck, late)
    return late


@inlined
def _schedule_as_cleared(tables: Tables, state: State, route: Route, truck: Truck) -> int:
    """Time a route with the departure and the breaks that it has.

    Other drones have been cleared against this departure and these breaks. A spared drone may make up for waits.
    """
    while True:
        late = drive(tables, state, route, truck, state.visits[route.start].depart_s, truck.break_after_s)
        if late == NONE and not keeps_limits(truck, route.totals):
            late = route.end
        if late == NONE or route.drones >= min(truck.air.drones, route.flown + truck.so_far.known_drones):
            return late
        route.drones += 1


@inlined
def _schedule_with_fewer(tables: Tables, state: State, route: Route, truck: Truck, late: int) -> int:
    """For a route that has been timed with all its drones, find the number that suits the objective best."""
    used = state.stocks[OWN].used_drones
    price = tables.air.types[truck.air.drone].cost_per_use
    with_all = _objective(truck, route.totals) if late == NONE else math.inf
    may_be_quicker = route.holds_drones
    least = with_all
    best = truck.air.drones
    for drones in range(route.least_drones, used):
        if not may_be_quicker and with_all - price * (used - drones) >= least:
            break
        route.drones = drones
        is_in_time = _schedule_soonest(tables, state, route, truck) == NONE
        if is_in_time and _objective(truck, route.totals) < least - TOLERANCE:
            least = _objective(truck, route.totals)
            best = drones
            late = NONE
    if route.drones != best:
        route.drones = best
        _schedule_soonest(tables, state, route, truck)
    return late


@inlined
def _objective(truck: Truck, totals: Totals) -> float:
    return cost_of(truck, totals) if truck.air.for_cost else totals.finish_s


@inner
def _schedule_soonest(tables: Tables, state: State, route: Route, truck: Truck) -> int:
    """Choose the departure and the breaks that bring the truck home first."""
    leave_s = state.visits[route.start].timing.opens_s
    for _ in range(_DEPARTURES_TRIED):
        leave_s, late = _drive_with_breaks(tables, state, route, truck, leave_s)
        if late != NONE:
            return late
        if truck.leaves_late:
            _leave_late(tables, state, route, truck)
        if keeps_limits(truck, route.totals):
            return NONE
        if not truck.leaves_late or len(tables.gaps) == 0 or route.totals.out_s <= truck.max_work_s:
            break
        # The day may yet be short enough in later windows. It cannot end sooner, so it cannot begin before this.
        leave_s = route.totals.end_s - truck.max_work_s
    return route.end


@inlined
def _drive_with_breaks(tables: Tables, state: State, route: Route, truck: Truck, soonest_s: float) -> tuple[float, int]:
    """Time a route, and place its breaks.

    Returns the departure, and the first late visit or NONE.

    Breaks are placed by how long drones and traffic hold the driver up without any. As that moves the drives into other
    traffic, they may have to be placed again.
    """
    if truck.break_after_s == math.inf:
        return soonest_s, drive(tables, state, route, truck, soonest_s, math.inf)
    if route.flown > 0 or has_traffic(truck):
        forget_breaks(state.visits, route)
        drive(tables, state, route, truck, soonest_s, math.inf)
    leave_s = soonest_s
    late = NONE
    for _ in range(_BREAKS_TRIED if has_traffic(truck) else 1):
        leave_s, stranded = place_breaks(tables.gaps, state.visits, state.stretches, route, truck, soonest_s)
        late = drive(tables, state, route, truck, leave_s, truck.break_after_s)
        if stranded != NONE:
            return leave_s, stranded
        if late == NONE:
            break
    return leave_s, late


@inlined
def _leave_late(tables: Tables, state: State, route: Route, truck: Truck) -> None:
    """Put off the departure for as long as the truck and the drones are home no later."""
    visits = state.visits
    early_s = visits[route.start].depart_s
    end_s = route.totals.end_s
    finish_s = route.totals.finish_s
    drones = route.totals.drones
    latest_s = end_s
    at = route.end
    while at != route.start:
        visit = visits[at]
        if route.flown > 0:
            latest_s = min(latest_s - _least_held_s(tables, truck, visit), visit.drones.done_by_s)
        latest_s = latest_begin_s(tables.gaps, visit.timing, latest_s)
        latest_s = _left_by_s(tables, truck, visits[visit.previous], visit, latest_s)
        at = visit.previous
    latest_s -= truck.head_start_s
    if latest_s > early_s + TOLERANCE:
        # In a later window a break may come too late, and drones may hold the truck up in other ways.
        is_late = drive(tables, state, route, truck, latest_s, truck.break_after_s) != NONE
        ends_later = route.totals.end_s > end_s + TOLERANCE or route.totals.finish_s > finish_s + TOLERANCE
        if is_late or ends_later or (truck.air.spares_drones and route.totals.drones > drones):
            drive(tables, state, route, truck, early_s, truck.break_after_s)


@inlined
def _left_by_s(tables: Tables, truck: Truck, previous: Visit, visit: Visit, begin_s: float) -> float:
    """When the work at one visit must be over, so that the next can begin at a time."""
    pause_s = breaks_s(truck, previous, visit)
    if not has_traffic(truck):
        return begin_s - visit.parking_s - pause_s - visit.drive_s
    before_s = truck.break_s if visit.break_before_until_s != NO_BREAK else 0.0
    return in_traffic_s(tables, truck, begin_s - visit.parking_s - before_s, -visit.free_s) - (pause_s - before_s)


@inlined
def _least_held_s(tables: Tables, truck: Truck, visit: Visit) -> float:
    """What remains of the wait for drones if the truck comes late enough for their windows."""
    if visit.drones.batch > 0:
        return 0.0 if unloads_at(tables, truck, visit.place) else visit.drones.batch_s
    return visit.drones.held_s if visit.kind == RECOVER else 0.0
