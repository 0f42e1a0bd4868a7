"""Put an order where it adds least. The summaries propose a position, and `simulate` has the last word."""

from typing import NamedTuple

import numpy as np

from geodelivery.model.by_reference import by_reference
from geodelivery.model.compiled import inlined, inner
from geodelivery.planners.chance import below
from geodelivery.planners.engine.lists import append, clear, empty_list, items
from geodelivery.planners.engine.positions import FIRST_TRIP, LATER_TRIP, Offer, Position, best_in_route, position_key
from geodelivery.planners.engine.records import NONE
from geodelivery.planners.engine.simulate import simulate
from geodelivery.planners.engine.state import State, journal_length, link, spare_reload, undo
from geodelivery.planners.engine.summaries import summarise
from geodelivery.planners.engine.tables import Tables

MOST_REFUSALS = 6
_NEAR_ORDERS = 24


@by_reference
class Shortlist(NamedTuple):
    """The routes that are worth a look."""

    wanted: np.ndarray  # a list of them
    spare: np.ndarray  # for each kind of truck, a route that is empty if any is

    @staticmethod
    def of(tables: Tables) -> "Shortlist":
        return Shortlist(empty_list(len(tables.trucks)), np.unique(tables.trucks["kind"], return_index=True)[1])


@inner
def find_spare_trucks(tables: Tables, state: State, shortlist: Shortlist) -> None:
    for kind, spare in enumerate(shortlist.spare):
        if state.routes[spare].orders > 0:
            for number, truck in enumerate(tables.trucks):
                if truck.kind == kind and state.routes[number].orders == 0:
                    shortlist.spare[kind] = number
                    break


@inner
def insert(tables: Tables, state: State, shortlist: Shortlist, offer: Offer, most_added: float) -> bool:
    """Serve an order, if that can be done for less than a value. Far routes are tried only if no near one will do."""
    order = offer.order
    clear(offer.refused)
    for is_near in (True, False):
        clear(shortlist.wanted)
        if is_near:
            _want_near_routes(tables, state, shortlist, offer)
        elif not tables.orders[order].is_optional:
            _want_other_routes(tables, state, shortlist, order)
        is_served = _insert_in_wanted(tables, state, shortlist, offer, most_added)
        if is_served:
            break
    for route in state.routes:
        route.is_wanted = False
    if is_served and state.routes[state.visits[order].route].orders == 1:
        find_spare_trucks(tables, state, shortlist)
    return is_served


@inlined
def _want(tables: Tables, state: State, shortlist: Shortlist, number: int, order: int) -> None:
    route = state.routes[number]
    if not route.is_wanted and tables.may_serve[tables.trucks[number].kind, order]:
        route.is_wanted = True
        append(shortlist.wanted, number)


@inlined
def _want_near_routes(tables: Tables, state: State, shortlist: Shortlist, offer: Offer) -> None:
    """Those of the nearest orders, those just changed, a spare truck of each kind, and one at random."""
    order = offer.order
    for other in tables.near[order, :_NEAR_ORDERS]:
        if state.visits[other].route != NONE:
            _want(tables, state, shortlist, state.visits[other].route, order)
    for number in items(state.touched):
        _want(tables, state, shortlist, number, order)
    for number in shortlist.spare:
        if state.routes[number].orders == 0:
            _want(tables, state, shortlist, number, order)
    anywhere = state.visits[below(offer.random, len(tables.orders))].route
    if anywhere != NONE:
        _want(tables, state, shortlist, anywhere, order)


@inlined
def _want_other_routes(tables: Tables, state: State, shortlist: Shortlist, order: int) -> None:
    for number, route in enumerate(state.routes):
        if route.orders > 0:
            _want(tables, state, shortlist, number, order)


@inlined
def _insert_in_wanted(tables: Tables, state: State, shortlist: Shortlist, offer: Offer, most_added: float) -> bool:
    while len(items(offer.refused)) < len(offer.refused) - 1:
        best = Position(most_added, NONE, NONE)
        for number in items(shortlist.wanted):
            best = best_in_route(tables, state.visits, state.routes[number], tables.trucks[number], offer, best)
        if best.previous == NONE:
            return False
        if _take(tables, state, offer.order, best):
            return True
        append(offer.refused, position_key(best))
    return False


@inlined
def _take(tables: Tables, state: State, order: int, position: Position) -> bool:
    """Put an order at a position, and take it out again if the route then breaks a rule."""
    kept = journal_length(state)
    number = state.visits[position.previous].route
    link(tables, state, order, position.previous)
    if position.way == FIRST_TRIP:
        link(tables, state, spare_reload(tables, state, order), order)
    elif position.way == LATER_TRIP:
        link(tables, state, spare_reload(tables, state, order), position.previous)
    if simulate(tables, state, number):
        summarise(tables, state, number)
        return True
    undo(tables, state, kept)
    simulate(tables, state, number)
    return False
