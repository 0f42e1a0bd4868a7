"""The routes as a search holds them. Only `link` and `unlink` change them, and a journal can undo both."""

from typing import NamedTuple

import numpy as np

from geodelivery.jit.by_reference import by_reference
from geodelivery.jit.compiled import inlined, inner, layout
from geodelivery.jit.lists import append, clear, empty_list, items
from geodelivery.planners.engine.data.drone_tables import keeps_drones
from geodelivery.planners.engine.data.records import (
    END,
    LAUNCH,
    LOAD,
    NO_BREAK,
    NONE,
    PICK_UP,
    RECOVER,
    RELOAD,
    ROUND_TRIP,
    SERVE,
    START,
    DroneStock,
    Link,
    Route,
    Sortie,
    Stretch,
    Visit,
    is_order,
)
from geodelivery.planners.engine.data.spans import NEVER_S
from geodelivery.planners.engine.data.tables import Tables, order_of_pickup, pickup_timing, recovery_of
from geodelivery.planners.engine.data.truck_limits import Truck


@by_reference
class State(NamedTuple):
    visits: np.ndarray
    routes: np.ndarray
    sorties: np.ndarray  # by order
    unloaded: np.ndarray  # by place, how many parcels trucks bring to the drones that are kept there
    missing: np.ndarray  # the losses of the unserved orders, by rank. The last is the sum of the penalties.
    journal: np.ndarray  # a Link for each change since the last `commit`. The first row holds their count.
    touched: np.ndarray  # a list of the routes that they changed
    removed: np.ndarray  # a list of the orders that wait to be put back
    cut: np.ndarray  # a list of the launches whose sorties a move has cut through

    # Room for `simulate` to work in.
    stretches: np.ndarray
    stocks: np.ndarray
    free_s: np.ndarray  # when a drone is back, by stock of drones and drone
    unhindered_s: np.ndarray  # the same, were no window or pack in its way
    charged_s: np.ndarray  # by stock of drones and pack
    lacks_wh: np.ndarray  # of a full battery, by carried drone


def empty_state(tables: Tables) -> State:
    orders, visits = tables.orders, tables.visits.copy()
    routes = np.zeros(len(tables.trucks), layout(Route))
    routes["start"] = np.flatnonzero(visits["kind"] == START)
    routes["end"] = np.flatnonzero(visits["kind"] == END)
    ranks = orders["rank"][~orders["is_optional"]].max(initial=-1) + 2
    takes_breaks = np.isfinite(tables.trucks["break_after_s"]).any()
    kits = len(orders) + len(tables.kits)
    return State(
        visits=visits,
        routes=routes,
        sorties=np.zeros(len(orders), layout(Sortie)),
        unloaded=tables.air.pads["is_supplied"].astype(np.int64),
        missing=np.bincount(orders["rank"], orders["loss"], minlength=ranks),
        journal=np.zeros(16 * len(visits), layout(Link)),
        touched=empty_list(len(routes)),
        removed=empty_list(3 * len(orders)),
        cut=empty_list(3 * len(orders)),
        stretches=np.zeros((2, 2 * len(visits) if takes_breaks else 0), layout(Stretch)),
        stocks=np.zeros(2, layout(DroneStock)),
        free_s=np.zeros((2, kits)),
        unhindered_s=np.zeros((2, kits)),
        charged_s=np.zeros((2, kits)),
        lacks_wh=np.zeros(kits),
    )


@inlined
def unloads_at(tables: Tables, truck: Truck, place: int) -> bool:
    """Whether a route's round trips from a place are flown by drones that are kept there, and not by its own."""
    return keeps_drones(tables.air.pads[place].kind) and not truck.is_station


@inlined
def _attach(tables: Tables, state: State, at: int, previous: int) -> None:
    visit = state.visits[at]
    before = state.visits[previous]
    visit.route = before.route
    visit.previous = previous
    visit.next = before.next
    visit.came_from = NONE
    visit.break_before_until_s = NO_BREAK
    visit.break_after_until_s = NO_BREAK
    state.visits[before.next].previous = at
    before.next = at
    truck = tables.trucks[visit.route]
    if visit.kind == RELOAD:
        visit.place = truck.depot
        visit.timing.service_s = truck.reload_s
    elif visit.kind == RECOVER:
        visit.timing.service_s = tables.air.types[truck.air.drone].recovery_s
    elif visit.kind == SERVE:
        visit.timing = tables.timings[truck.pace, at]
    elif visit.kind == PICK_UP:
        visit.timing = pickup_timing(tables, truck, order_of_pickup(tables, at))
    else:
        _time_the_loading(tables, truck, visit)
        state.sorties[at].destination = NONE
    _count(tables, state, at, 1)


@inlined
def _time_the_loading(tables: Tables, truck: Truck, visit: Visit) -> None:
    """Set the timing of a visit that gives a parcel to a drone.

    A station makes no trips, so there each parcel is released by itself.
    """
    timing = visit.timing
    timing.service_s = tables.air.types[truck.air.drone].handling_s
    if visit.kind == ROUND_TRIP and unloads_at(tables, truck, visit.place):
        timing.service_s = truck.air.unload_s
    timing.opens_s = visit.release_s if truck.is_station else 0.0
    timing.closes_s = NEVER_S
    timing.end_gap = 0


@inlined
def _count(tables: Tables, state: State, at: int, change: int) -> None:
    visit = state.visits[at]
    if is_order(visit.kind):
        route = state.routes[visit.route]
        route.orders += change
        state.missing[tables.orders[at].rank] -= change * tables.orders[at].loss
        if visit.kind != SERVE:
            route.flown += change
        if visit.kind == ROUND_TRIP and unloads_at(tables, tables.trucks[visit.route], visit.place):
            state.unloaded[visit.place] += change


@inlined
def _detach(tables: Tables, state: State, at: int) -> None:
    visit = state.visits[at]
    state.visits[visit.previous].next = visit.next
    state.visits[visit.next].previous = visit.previous
    _count(tables, state, at, -1)
    visit.route = NONE


@inlined
def journal_length(state: State) -> int:
    return state.journal[0].visit


@inlined
def _note(state: State, at: int, previous: int, number: int) -> None:
    state.journal[0].visit += 1
    change = state.journal[journal_length(state)]
    change.visit = at
    change.previous = previous
    change.kind = state.visits[at].kind
    change.place = state.visits[at].place
    route = state.routes[number]
    if not route.is_touched:
        route.is_touched = True
        route.saved = route.totals
        append(state.touched, number)


@inner
def link(tables: Tables, state: State, at: int, previous: int) -> None:
    """Put a visit after another, as the task that it last was."""
    _note(state, at, NONE, state.visits[previous].route)
    _attach(tables, state, at, previous)


@inlined
def link_as(tables: Tables, state: State, at: int, previous: int, kind: int, place: int) -> None:
    state.visits[at].kind = kind
    state.visits[at].place = place
    link(tables, state, at, previous)


@inner
def unlink(tables: Tables, state: State, at: int) -> None:
    _note(state, at, state.visits[at].previous, state.visits[at].route)
    _detach(tables, state, at)


@inner
def undo(tables: Tables, state: State, kept: int) -> None:
    """Take back all but the first changes in the journal. The routes that they touched must be simulated again."""
    for entry in range(journal_length(state), kept, -1):
        change = state.journal[entry]
        if change.previous == NONE:
            _detach(tables, state, change.visit)
        else:
            state.visits[change.visit].kind = change.kind
            state.visits[change.visit].place = change.place
            _attach(tables, state, change.visit, change.previous)
    state.journal[0].visit = kept


@inlined
def commit(state: State) -> None:
    """Keep the routes as they are, and empty the journal."""
    for number in items(state.touched):
        state.routes[number].is_touched = False
    clear(state.touched)
    clear(state.removed)
    state.journal[0].visit = 0


@inner
def remove(tables: Tables, state: State, order: int) -> None:
    """Take an order from its route, to be put back later.

    A launch takes the rest of its sortie with it, and a shipment its pickup.
    """
    visit = state.visits[order]
    if visit.route == NONE:
        return
    if visit.kind == LAUNCH:
        while state.visits[visit.previous].kind == LOAD:
            append(state.removed, visit.previous)
            unlink(tables, state, visit.previous)
        if state.visits[recovery_of(tables, order)].route != NONE:
            unlink(tables, state, recovery_of(tables, order))
    pickup = tables.orders[order].pickup if tables.has_shipments else NONE
    if pickup != NONE and state.visits[pickup].route != NONE:
        unlink(tables, state, pickup)
    unlink(tables, state, order)
    append(state.removed, order)


@inlined
def spare_reload(tables: Tables, state: State, order: int) -> int:
    """A reload that is in no route, for a trip with an order. There is one, since no trip is left empty."""
    count = len(tables.orders)
    while state.visits[count + order].route != NONE:
        order = (order + 1) % count
    return count + order
