"""Put an order where it adds least. The summaries propose a position, and `simulate` has the last word."""

from typing import NamedTuple

import numpy as np

from geodelivery.jit.by_reference import by_reference
from geodelivery.jit.compiled import inlined, inner, layout
from geodelivery.jit.lists import append, clear, empty_list, items
from geodelivery.jit.random_numbers import below
from geodelivery.planners.engine.data.records import (
    BY_DRONE,
    BY_TRUCK,
    LAUNCH,
    LOAD,
    NONE,
    RECOVER,
    RELOAD,
    ROUND_TRIP,
    SERVE,
)
from geodelivery.planners.engine.data.state import State, journal_length, link, link_as, spare_reload, undo, unlink
from geodelivery.planners.engine.data.tables import Tables, recovery_of, stop_row
from geodelivery.planners.engine.insert.insertion_cost import (
    FIRST_TRIP,
    IN_BATCH,
    IN_SORTIE,
    LATER_TRIP,
    NEW_SORTIE,
    SHIPPED,
    SORTIE_END,
    Position,
    Request,
    has_room,
    position,
    position_key,
)
from geodelivery.planners.engine.insert.round_trip_positions import best_round_trip
from geodelivery.planners.engine.insert.shipment_positions import best_shipped
from geodelivery.planners.engine.insert.sortie_positions import MOST_CHANCES, Chance, best_sortie
from geodelivery.planners.engine.insert.summaries import summarise
from geodelivery.planners.engine.insert.truck_positions import best_by_truck
from geodelivery.planners.engine.simulate.objective import value_of
from geodelivery.planners.engine.simulate.route import simulate

MOST_REFUSALS = 6
_NEAR_ORDERS = 24
_STATIONS_TRIED = 6


@by_reference
class Shortlist(NamedTuple):
    """The routes that are worth a look."""

    wanted: np.ndarray  # a list of them
    spare: np.ndarray  # for each kind of truck, a route that is empty if any is
    stations: np.ndarray  # their routes
    chances: np.ndarray  # room for `best_sortie` to work in

    @staticmethod
    def of(tables: Tables) -> "Shortlist":
        spare = np.unique(tables.trucks["kind"], return_index=True)[1]
        stations = np.flatnonzero(tables.trucks["is_station"])
        return Shortlist(empty_list(len(tables.trucks)), spare, stations, np.zeros(MOST_CHANCES + 1, layout(Chance)))


@inner
def find_spare_trucks(tables: Tables, state: State, shortlist: Shortlist) -> None:
    for kind, spare in enumerate(shortlist.spare):
        if state.routes[spare].orders > 0:
            for number, truck in enumerate(tables.trucks):
                if truck.kind == kind and state.routes[number].orders == 0:
                    shortlist.spare[kind] = number
                    break


@inner
def insert(tables: Tables, state: State, shortlist: Shortlist, request: Request, most_added: float) -> bool:
    """Serve an order, if that can be done for less than a value. Far routes are tried only if no near one will do."""
    order = request.order
    clear(request.refused)
    for is_near in (True, False):
        clear(shortlist.wanted)
        if is_near:
            _want_near_routes(tables, state, shortlist, request)
        elif not tables.orders[order].is_optional:
            _want_other_routes(tables, state, shortlist, order)
        is_served = _insert_in_wanted(tables, state, shortlist, request, most_added)
        if not is_served and tables.has_reloads and tables.orders[order].ways & request.ways & BY_DRONE:
            is_served = _fly_on_new_trip(tables, state, shortlist, request, most_added)
        if is_served:
            break
    for route in state.routes:
        route.is_wanted = False
    if is_served and state.routes[state.visits[order].route].orders == 1:
        find_spare_trucks(tables, state, shortlist)
    return is_served


@inlined
def _is_shipment(tables: Tables, order: int) -> bool:
    return tables.has_shipments and tables.orders[order].pickup != NONE


@inlined
def _want(tables: Tables, state: State, shortlist: Shortlist, number: int, order: int) -> None:
    route = state.routes[number]
    if not route.is_wanted and tables.may_serve[tables.trucks[number].kind, order]:
        route.is_wanted = True
        append(shortlist.wanted, number)


@inlined
def _want_near_routes(tables: Tables, state: State, shortlist: Shortlist, request: Request) -> None:
    """Shortlist the routes of the nearest orders, those just changed, a spare truck of each kind, some stations, and
    one more.
    """
    order = request.order
    for other in tables.near[order, :_NEAR_ORDERS]:
        if state.visits[other].route != NONE:
            _want(tables, state, shortlist, state.visits[other].route, order)
    if _is_shipment(tables, order):
        for other in tables.near_stops[stop_row(tables, tables.orders[order].pickup), :_NEAR_ORDERS]:
            if state.visits[other].route != NONE:
                _want(tables, state, shortlist, state.visits[other].route, order)
    if request.was_route != NONE:
        _want(tables, state, shortlist, request.was_route, order)
    for number in items(state.touched):
        _want(tables, state, shortlist, number, order)
    for number in shortlist.spare:
        if state.routes[number].orders == 0:
            _want(tables, state, shortlist, number, order)
    stations = len(shortlist.stations)
    first = below(request.random, stations) if stations > _STATIONS_TRIED else 0
    for step in range(min(stations, _STATIONS_TRIED)):
        _want(tables, state, shortlist, shortlist.stations[(first + step) % stations], order)
    anywhere = state.visits[below(request.random, len(tables.orders))].route
    if anywhere != NONE:
        _want(tables, state, shortlist, anywhere, order)


@inlined
def _want_other_routes(tables: Tables, state: State, shortlist: Shortlist, order: int) -> None:
    for number, route in enumerate(state.routes):
        if route.orders > 0:
            _want(tables, state, shortlist, number, order)


@inlined
def _insert_in_wanted(tables: Tables, state: State, shortlist: Shortlist, request: Request, most_added: float) -> bool:
    while len(items(request.refused)) < len(request.refused) - 1:
        best = position(most_added, NONE, NONE, NONE)
        for number in items(shortlist.wanted):
            truck = tables.trucks[number]
            if not tables.may_serve[truck.kind, request.order] & request.ways & BY_TRUCK:
                continue
            if _is_shipment(tables, request.order):
                best = best_shipped(tables, state.visits, state.routes[number], truck, request, best)
            else:
                best = best_by_truck(tables, state.visits, state.routes[number], truck, request, best)
        for number in items(shortlist.wanted):
            truck = tables.trucks[number]
            if tables.may_serve[truck.kind, request.order] & request.ways & BY_DRONE:
                best = _best_by_drone(tables.meetings, tables, state, shortlist, number, request, best)
        if best.previous == NONE:
            return False
        if _take(tables, state, request.order, best, journal_length(state)):
            return True
        append(request.refused, position_key(best))
    return False


@inner
def _fly_on_new_trip(tables: Tables, state: State, shortlist: Shortlist, request: Request, most_added: float) -> bool:
    """Let a truck reload for an order that it then flies: before its first trip, or after any."""
    clear(request.refused)
    while len(items(request.refused)) < len(request.refused) - 1:
        best = position(most_added, NONE, NONE, NONE)
        reload_after = NONE
        for number in items(shortlist.wanted):
            route = state.routes[number]
            at = route.start if _could_use_a_trip(tables, state, number, request.order) else route.end
            while at != route.end:
                following = state.visits[at].next
                ends_trip = state.visits[following].kind == RELOAD or following == route.end
                if ends_trip or (at == route.start and not tables.trucks[number].so_far.is_loaded):
                    other = _best_after_reload(tables, state, shortlist, request, at, best.added)
                    if other.previous != NONE:
                        best = other
                        reload_after = at
                at = following
        if reload_after == NONE:
            return False
        kept = journal_length(state)
        link(tables, state, spare_reload(tables, state, request.order), reload_after)
        if _take(tables, state, request.order, best, kept):
            return True
        append(request.refused, position_key(best))
    return False


@inlined
def _could_use_a_trip(tables: Tables, state: State, number: int, order: int) -> bool:
    """Whether a route has a trip that lacks the room for an order, or that would have to wait for its parcel."""
    route = state.routes[number]
    truck = tables.trucks[number]
    if not (
        truck.reloads and tables.may_serve[truck.kind, order] & BY_DRONE and (route.orders or truck.so_far.is_loaded)
    ):
        return False
    at = route.start
    while at != route.end:
        visit = state.visits[at]
        is_too_soon = visit.trip == at and visit.timing.opens_s < state.visits[order].release_s
        if is_too_soon or not has_room(truck, visit, state.visits[order]):
            return True
        at = visit.next
    return False


@inlined
def _best_after_reload(
    tables: Tables, state: State, shortlist: Shortlist, request: Request, previous: int, most_added: float
) -> Position:
    """The best flight on the empty trip that a reload after a visit would open. The route stays as it is."""
    visits = state.visits
    number = visits[previous].route
    route = state.routes[number]
    truck = tables.trucks[number]
    reload = spare_reload(tables, state, request.order)
    trip = route.start if previous == route.start and not truck.so_far.is_loaded else reload
    value = value_of(request.weights, truck, route.totals)
    kept = journal_length(state)
    link(tables, state, reload, previous)
    best = position(most_added, NONE, NONE, NONE)
    if simulate(tables, state, number):
        summarise(tables, state, number)
        for_reload = value_of(request.weights, truck, route.totals) - value
        bound = position(most_added - for_reload, NONE, NONE, NONE)
        flight = _best_by_drone(tables.meetings, tables, state, shortlist, number, request, bound)
        if flight.previous != NONE and visits[flight.previous].trip == trip:
            added = flight.added + for_reload
            best = Position(
                added, flight.way, flight.previous, flight.place, flight.meeting_previous, flight.meeting_place
            )
    undo(tables, state, kept)
    simulate(tables, state, number)
    summarise(tables, state, number)
    return best


@inlined
def _best_by_drone(
    meetings: bool | None,
    tables: Tables,
    state: State,
    shortlist: Shortlist,
    number: int,
    request: Request,
    best: Position,
) -> Position:
    if meetings is None:
        return best_round_trip(tables, state, state.routes[number], tables.trucks[number], request, best)
    return best_sortie(tables, state, shortlist.chances, state.routes[number], tables.trucks[number], request, best)


@inlined
def _take(tables: Tables, state: State, order: int, chosen: Position, kept: int) -> bool:
    """Put an order at a position. If the route then breaks a rule, undo all but the first changes in the journal."""
    number = state.visits[chosen.previous].route
    _link_at(tables, state, order, chosen)
    is_sound = simulate(tables, state, number)
    if not is_sound:
        undo(tables, state, kept)
        simulate(tables, state, number)
    summarise(tables, state, number)
    return is_sound


@inlined
def _link_at(tables: Tables, state: State, order: int, chosen: Position) -> None:
    if chosen.way == IN_BATCH:
        link_as(tables, state, order, chosen.previous, ROUND_TRIP, chosen.place)
    elif chosen.way == IN_SORTIE:
        link_as(tables, state, order, chosen.previous, LOAD, chosen.place)
    elif chosen.way == SORTIE_END:
        _launch_in_place_of(tables, state, order, chosen.previous)
    elif chosen.way == NEW_SORTIE:
        link_as(tables, state, order, chosen.previous, LAUNCH, chosen.place)
        previous = order if chosen.meeting_previous == chosen.previous else chosen.meeting_previous
        link_as(tables, state, recovery_of(tables, order), previous, RECOVER, chosen.meeting_place)
    elif chosen.way == SHIPPED:
        pickup = tables.orders[order].pickup
        link(tables, state, pickup, chosen.previous)
        previous = pickup if chosen.meeting_previous == chosen.previous else chosen.meeting_previous
        link_as(tables, state, order, previous, SERVE, chosen.meeting_place)
    else:
        link_as(tables, state, order, chosen.previous, SERVE, chosen.place)
        if chosen.way == FIRST_TRIP:
            link(tables, state, spare_reload(tables, state, order), order)
        elif chosen.way == LATER_TRIP:
            link(tables, state, spare_reload(tables, state, order), chosen.previous)


@inlined
def _launch_in_place_of(tables: Tables, state: State, order: int, launch: int) -> None:
    """Make an order the last parcel of a sortie, by which that is then known."""
    place = state.visits[launch].place
    previous = state.visits[launch].previous
    meeting = recovery_of(tables, launch)
    link_as(tables, state, recovery_of(tables, order), meeting, RECOVER, state.visits[meeting].place)
    unlink(tables, state, meeting)
    unlink(tables, state, launch)
    link_as(tables, state, launch, previous, LOAD, place)
    link_as(tables, state, order, launch, LAUNCH, place)
