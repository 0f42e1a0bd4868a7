"""The part of `simulate` for drones that return to where they started.

The round trips of one stop are a batch. The driver prepares their parcels one by one, and waits until all drones are
back. At a depot that keeps drones the driver only unloads, and the batch is prepared and flown after the truck has
left.
"""

import math

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.planners.engine.data.drone_tables import DEPOT, REMOTE
from geodelivery.planners.engine.data.records import END, NONE, ROUND_TRIP, UNLIMITED, Route, Visit, needs_parking
from geodelivery.planners.engine.data.spans import TOLERANCE
from geodelivery.planners.engine.data.state import State, unloads_at
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.data.truck_limits import Truck
from geodelivery.planners.engine.simulate.drone_stock import (
    KEPT,
    OWN,
    equipped_s,
    give_back,
    open_stock,
    take_drone,
    take_this_drone,
)
from geodelivery.planners.engine.simulate.sortie import cleared_takeoff_s, due_takeoff_s, flight_cost, measure

_MOST_RETIMED = 8
"""Drones that leave together all wait for the latest window, so fewer may do better. That is tried for routes with up
to so many flights. It slows each step, and longer routes have other ways to avoid the wait."""


@inlined
def ends_stop(visits: np.ndarray, visit: Visit) -> bool:
    following = visits[visit.next]
    return following.place != visit.place or not needs_parking(following.kind)


@inlined
def may_launch(tables: Tables, visits: np.ndarray, route: Route, truck: Truck, place: int, following: int) -> bool:
    """Whether a batch may be flown from a stop that some visit follows.

    The depot at the end takes parcels from a truck that has been out only if its drones are unlimited and take off
    together. Otherwise its own station could fly them no later.
    """
    pad = tables.air.pads[place]
    if truck.is_station:
        return place == truck.depot and truck.air.drones > 0
    if pad.kind == DEPOT:
        is_end = visits[following].kind == END and visits[following].place == place
        return is_end and route.totals.drives > 0 and pad.drones == UNLIMITED and truck.air.together
    return pad.drones > 0 if pad.kind == REMOTE else truck.air.drones > 0


@inner
def prepare_batches(tables: Tables, state: State, route: Route, truck: Truck) -> int:
    """Measure the round trips, and count those so far in each batch. Returns the first visit out of place, or NONE."""
    visits = state.visits
    fault = NONE
    count = 0
    at = visits[route.start].next
    while at != route.end:
        visit = visits[at]
        is_sound = True
        if visit.kind == ROUND_TRIP:
            count += 1
            is_sound = measure(tables, state, truck.air.drone, at, visit.place)
        elif count > 0:  # Only drones that leave one by one leave time for the truck's own hand-overs.
            is_sound = not truck.air.together and not unloads_at(tables, truck, visit.place)
        visit.drones.aloft = count
        if count > 0 and ends_stop(visits, visit):
            if not may_launch(tables, visits, route, truck, visit.place, visit.next):
                is_sound = False
            if unloads_at(tables, truck, visit.place) and state.unloaded[visit.place] != count:
                is_sound = False  # A depot is supplied once, by one truck.
            visit.drones.aloft = 0
            visit.drones.batch = count
            count = 0
        if not is_sound and fault == NONE:
            fault = at
        at = visit.next
    return fault


@inlined
def first_of_batch(visits: np.ndarray, last: int) -> int:
    while visits[visits[last].previous].drones.aloft > 0:
        last = visits[last].previous
    return last


@inner
def fly_batch(tables: Tables, state: State, route: Route, truck: Truck, last: int, now_s: float) -> float:
    """Time the batch that ends with a visit, whose work is done. Returns when the truck may leave."""
    visits = state.visits
    visit = visits[last]
    drone = tables.air.types[truck.air.drone]
    first = first_of_batch(visits, last)
    base = KEPT if unloads_at(tables, truck, visit.place) else OWN
    if base == KEPT and not route.keeps_launches:
        visit.drones.batch_drones = _drones_to_use(tables, state, route, truck, first, last, now_s)
    late, is_held = _take_off(tables, state, route, truck, base, first, last, now_s)
    route.holds_drones |= is_held and base == OWN
    if route.late == NONE:
        route.late = late

    back_s = now_s
    unhindered_s = now_s
    visit.drones.done_by_s = math.inf
    at = first
    while at != visit.next:
        if visits[at].kind == ROUND_TRIP:
            sortie = state.sorties[at]
            trip_s = sortie.away_s + drone.recovery_s
            give_back(state, base, drone, sortie, sortie.takeoff_s + trip_s)
            back_s = max(back_s, sortie.takeoff_s + trip_s)
            unhindered_s = max(unhindered_s, sortie.unhindered_s + trip_s)
            visit.drones.done_by_s = min(visit.drones.done_by_s, now_s + sortie.takeoff_by_s - sortie.unhindered_s)
            route.totals.flight_s += sortie.flight_s
            route.totals.flight_cost += flight_cost(drone, sortie.flight_s, sortie.flight_m)
        at = visits[at].next
    visit.drones.batch_s = unhindered_s - now_s
    if base == OWN:
        route.totals.waited_s += visit.drones.batch_s
        return back_s
    route.totals.drones += state.stocks[KEPT].used_drones
    route.totals.finish_s = max(route.totals.finish_s, back_s)
    return now_s


@inlined
def _drones_to_use(
    tables: Tables, state: State, route: Route, truck: Truck, first: int, last: int, now_s: float
) -> int:
    """How many of a depot's drones fly a batch. No one is paid to wait for them, so the fewest in time cost least."""
    visit = state.visits[last]
    owned = tables.air.pads[visit.place].drones
    may_hold = truck.air.together and route.flown <= _MOST_RETIMED and tables.has_waits
    best = owned
    soonest_s = math.inf
    for drones in range(1, min(owned, visit.drones.batch) + 1 if truck.air.spares_drones or may_hold else 0):
        visit.drones.batch_drones = drones
        if _take_off(tables, state, route, truck, KEPT, first, last, now_s)[0] != NONE:
            continue
        if truck.air.spares_drones:
            return drones
        back_s = _last_back_s(state, first, last)
        if back_s < soonest_s - TOLERANCE:
            best = drones
            soonest_s = back_s
    return best


@inner
def _take_off(
    tables: Tables, state: State, route: Route, truck: Truck, base: int, first: int, last: int, now_s: float
) -> tuple[int, bool]:
    """Time a batch's take-offs. Returns the first that is late or NONE, and whether fewer drones might be quicker."""
    visit = state.visits[last]
    if base == KEPT:
        owned = tables.air.pads[visit.place].drones
        open_stock(state.stocks[KEPT], tables.air.types[truck.air.drone], owned, visit.drones.batch_drones)
    _line_up(tables, state, truck, base, first, last, now_s)
    delay_s = (
        _leave_together(tables, state, truck, state.stocks[base].drones, first, last) if truck.air.together else 0.0
    )
    is_held = delay_s > 0 and visit.drones.batch > 1 and route.flown <= _MOST_RETIMED
    return _first_late(tables, state, truck, base, first, last), is_held


@inlined
def _last_back_s(state: State, first: int, last: int) -> float:
    back_s = 0.0
    at = first
    while at != state.visits[last].next:
        if state.visits[at].kind == ROUND_TRIP:
            back_s = max(back_s, state.sorties[at].takeoff_s + state.sorties[at].away_s)
        at = state.visits[at].next
    return back_s


@inlined
def _first_late(tables: Tables, state: State, truck: Truck, base: int, first: int, last: int) -> int:
    """The first round trip of a batch that takes off too late, or NONE. A depot's drones have hours of their own."""
    late = NONE
    at = first
    while at != state.visits[last].next:
        if state.visits[at].kind == ROUND_TRIP:
            sortie = state.sorties[at]
            if base == KEPT:
                trip_s = sortie.away_s + tables.air.types[truck.air.drone].recovery_s
                sortie.takeoff_by_s = min(sortie.takeoff_by_s, truck.air.drones_due_s - trip_s)
            if late == NONE and sortie.takeoff_s > sortie.takeoff_by_s + TOLERANCE:
                late = at
        at = state.visits[at].next
    return late


@inlined
def _line_up(tables: Tables, state: State, truck: Truck, base: int, first: int, last: int, now_s: float) -> None:
    """Give each round trip in turn to the drone that is free first. Drones that leave together ignore windows here."""
    visits = state.visits
    drone = tables.air.types[truck.air.drone]
    stock = state.stocks[base]
    for number in range(stock.used_drones):
        state.unhindered_s[base, number] = 0.0
    count = 0
    at = first
    while at != visits[last].next:
        if visits[at].kind == ROUND_TRIP:
            sortie = state.sorties[at]
            count += 1
            if base == KEPT:
                prepared_s = now_s + drone.handling_s * (visits[last].drones.batch if truck.air.together else count)
                prepared_s = max(prepared_s, tables.air.pads[visits[last].place].ready_s)
            else:
                prepared_s = now_s if truck.air.together else visits[at].begin_s + drone.handling_s
            if truck.air.together and count <= stock.drones:
                take_this_drone(state, base, drone, sortie, count - 1, prepared_s)
            else:
                take_drone(state, base, drone, sortie, prepared_s)
            sortie.takeoff_s = max(prepared_s, equipped_s(state, base, sortie))
            if not truck.air.together:
                sortie.takeoff_s = cleared_takeoff_s(tables, state, truck.air.drone, at, sortie.takeoff_s)
            trip_s = sortie.away_s + drone.recovery_s
            give_back(state, base, drone, sortie, sortie.takeoff_s + trip_s)
            sortie.lined_up_s = sortie.takeoff_s + sortie.away_s
            sortie.unhindered_s = max(prepared_s, state.unhindered_s[base, sortie.drone] + sortie.swap_s)
            state.unhindered_s[base, sortie.drone] = sortie.unhindered_s + trip_s
        at = visits[at].next


@inlined
def _leave_together(tables: Tables, state: State, truck: Truck, drones: int, first: int, last: int) -> float:
    """Put off all round trips alike, and return by how much.

    Where one then waits or takes longer, those that need a drone again slip too.
    """
    delay_s = _common_delay_s(tables, state, truck, first, last)
    may_slip = tables.air.types[truck.air.drone].follows_periods or len(tables.air.cleared) > 0
    slip_s = 0.0
    count = 0
    at = first
    while at != state.visits[last].next:
        if state.visits[at].kind == ROUND_TRIP:
            sortie = state.sorties[at]
            count += 1
            sortie.takeoff_s += delay_s + (slip_s if count > drones else 0.0)
            if may_slip:
                sortie.takeoff_s = cleared_takeoff_s(tables, state, truck.air.drone, at, sortie.takeoff_s)
                slip_s = max(slip_s, sortie.takeoff_s + sortie.away_s - sortie.lined_up_s - delay_s)
        at = state.visits[at].next
    return delay_s


@inlined
def _common_delay_s(tables: Tables, state: State, truck: Truck, first: int, last: int) -> float:
    """By how much drones that leave together must all be put off, so that none is early."""
    delay_s = 0.0
    settled_at = first
    at = first
    while True:
        takeoff_s = state.sorties[at].takeoff_s + delay_s
        if state.visits[at].kind == ROUND_TRIP:
            due_s = due_takeoff_s(tables, state, truck.air.drone, at, takeoff_s)
            if due_s > takeoff_s + TOLERANCE / 2:
                delay_s += due_s - takeoff_s
                settled_at = at
        at = first if at == last else state.visits[at].next
        if at == settled_at:
            return delay_s
