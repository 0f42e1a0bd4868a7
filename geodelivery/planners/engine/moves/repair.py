"""Make changed routes keep the rules again: take from them what no longer fits, or take the changes back."""

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.jit.lists import items
from geodelivery.planners.engine.data.records import (
    END,
    NONE,
    PICK_UP,
    RECOVER,
    RELOAD,
    START,
    Route,
    is_order,
    needs_parking,
)
from geodelivery.planners.engine.data.state import State, commit, remove, undo, unlink
from geodelivery.planners.engine.data.tables import Tables, launch_of, order_of_pickup
from geodelivery.planners.engine.data.truck_limits import Truck
from geodelivery.planners.engine.insert.summaries import summarise
from geodelivery.planners.engine.simulate.route import simulate


@inner
def take_back(tables: Tables, state: State) -> None:
    undo(tables, state, 0)
    for number in items(state.touched):
        simulate(tables, state, number)
        summarise(tables, state, number)
    commit(state)


@inner
def repair(tables: Tables, state: State, most_removed: int) -> bool:
    """Repair every touched route. Gives up if that would take more than some orders."""
    done = 0
    while done < len(items(state.touched)):  # A sortie that lies in two routes touches the other as it goes.
        number = items(state.touched)[done]
        done += 1
        route = state.routes[number]
        _drop_idle_reloads(tables, state, route, tables.trucks[number])
        while not simulate(tables, state, number):
            order = _order_to_blame(tables, state.visits, route)
            if most_removed == 0 or order == NONE:
                return False
            remove(tables, state, order)
            _drop_idle_reloads(tables, state, route, tables.trucks[number])
            most_removed -= 1
        summarise(tables, state, number)
    return True


@inlined
def _drop_idle_reloads(tables: Tables, state: State, route: Route, truck: Truck) -> None:
    """Take out the reloads that serve nothing.

    No trip is left empty, but for one that is under way, and a truck that may not reload does not.
    """
    if not tables.has_reloads:
        return
    has_orders = False
    first_reload = NONE
    at = state.visits[route.end].previous
    while at != route.start:
        visit = state.visits[at]
        if visit.kind == RELOAD:
            if has_orders and truck.reloads:
                first_reload = at
            else:
                unlink(tables, state, at)
            has_orders = has_orders and not truck.reloads
        elif is_order(visit.kind):
            has_orders = True
        at = visit.previous
    if first_reload != NONE and not has_orders and not truck.so_far.is_loaded:
        unlink(tables, state, first_reload)


@inlined
def _order_to_blame(tables: Tables, visits: np.ndarray, route: Route) -> int:
    """The order at a route's fault. A trip that is overloaded from its start loses its last."""
    at = route.fault
    if visits[at].kind == START or visits[at].kind == RELOAD:
        trip = at
        while visits[visits[at].next].kind != END and visits[visits[at].next].trip == trip:
            at = visits[at].next
    if _is_awaited(tables, visits, at):  # The driver's other work gives way to a drone.
        before = visits[at].previous
        while before != route.start and (not needs_parking(visits[before].kind) or _is_awaited(tables, visits, before)):
            before = visits[before].previous
        if before != route.start:
            at = before
    while not is_order(visits[at].kind):
        if visits[at].kind == RECOVER:
            return launch_of(tables, at)
        if visits[at].kind == PICK_UP:
            return order_of_pickup(tables, at)
        if at == route.start:
            return NONE
        at = visits[at].previous
    return at


@inlined
def _is_awaited(tables: Tables, visits: np.ndarray, at: int) -> bool:
    return is_order(visits[at].kind) and tables.orders[at].awaited_sortie > 0
