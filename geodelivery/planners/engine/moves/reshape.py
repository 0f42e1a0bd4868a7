"""Changes of shape that removing and inserting single orders would seldom find. They may break rules: see `repair`.

They move whole stops. A sortie that is under way where a route is cut is removed.
"""

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.jit.lists import append, clear, items
from geodelivery.jit.random_numbers import below, uniform
from geodelivery.planners.engine.data.records import (
    BY_TRUCK,
    END,
    LAUNCH,
    NONE,
    RECOVER,
    RELOAD,
    SERVE,
    START,
    needs_parking,
)
from geodelivery.planners.engine.data.state import State, link, link_as, remove, spare_reload, unlink
from geodelivery.planners.engine.data.tables import Tables, launch_of, recovery_of

_NEAR_ORDERS = 12
_LONGEST_MOVED = 30


@inlined
def is_free(tables: Tables, state: State, order: int) -> bool:
    """Whether an order is in a route whose shape may change."""
    number = state.visits[order].route
    return number != NONE and not tables.trucks[number].is_fixed and not tables.trucks[number].is_station


@inlined
def _first_of_stop(visits: np.ndarray, at: int) -> int:
    while visits[visits[at].previous].place == visits[at].place and needs_parking(visits[visits[at].previous].kind):
        at = visits[at].previous
    return at


@inlined
def _last_of_stop(visits: np.ndarray, at: int) -> int:
    while visits[visits[at].next].place == visits[at].place and needs_parking(visits[visits[at].next].kind):
        at = visits[at].next
    return at


@inner
def _cut(tables: Tables, state: State, at: int) -> None:
    """Note the sorties that are under way after a visit."""
    visits = state.visits
    if not tables.trucks[visits[at].route].air.meets or state.routes[visits[at].route].flown == 0:
        return
    position = visits[at].position
    while visits[at].kind != START and visits[at].drones.aloft > 0:
        if visits[at].kind == LAUNCH and visits[recovery_of(tables, at)].position > position:
            append(state.cut, at)
        at = visits[at].previous


@inlined
def remove_cut_sorties(tables: Tables, state: State) -> None:
    for launch in items(state.cut):
        remove(tables, state, launch)
    clear(state.cut)


@inner
def _move(tables: Tables, state: State, first: int, end: int, previous: int, turned: bool) -> None:
    """Move the visits from `first` up to `end`, which stays, to follow another visit. A stop keeps its own order."""
    visits = state.visits
    meets = tables.trucks[visits[previous].route].air.meets
    beyond = visits[previous].next if visits[previous].next != first else end
    last_moved = previous
    at = first
    while at != end:
        following = visits[at].next
        unlink(tables, state, at)
        is_same_stop = visits[at].place == visits[last_moved].place and visits[at].kind != RELOAD and not meets
        link(tables, state, at, last_moved if is_same_stop or not turned else previous)
        last_moved = at
        at = following
    if turned and meets:
        _turn_sorties(tables, state, visits[previous].next, beyond)


@inlined
def _turn_sorties(tables: Tables, state: State, at: int, end: int) -> None:
    """Let each recovery and its launch change places, in visits that have been turned round."""
    visits = state.visits
    while at != end:
        launch = launch_of(tables, at)
        if visits[at].kind == RECOVER and _lies_between(visits, launch, at, end):
            previous = visits[at].previous
            place = visits[at].place
            unlink(tables, state, at)
            link_as(tables, state, at, launch, RECOVER, visits[launch].place)
            unlink(tables, state, launch)
            link_as(tables, state, launch, previous, LAUNCH, place)
            at = launch
        at = visits[at].next


@inlined
def _lies_between(visits: np.ndarray, wanted: int, at: int, end: int) -> bool:
    for _ in range(2 * _LONGEST_MOVED):
        if at in (wanted, end):
            break
        at = visits[at].next
    return at == wanted and at != end


@inlined
def _neighbour(tables: Tables, state: State, random: np.ndarray, order: int) -> int:
    """Another order nearby whose route may change, or NONE."""
    other = tables.near[order, below(random, min(_NEAR_ORDERS, tables.near.shape[1]))]
    return other if other != order and is_free(tables, state, other) else NONE


@inner
def join_neighbours(tables: Tables, state: State, random: np.ndarray, order: int) -> None:
    """Make two near orders follow each other: by turning round what lies between them, or by swapping two tails."""
    visits = state.visits
    other = _neighbour(tables, state, random, order)
    if other == NONE:
        return
    if visits[order].route != visits[other].route:
        _swap_tails(tables, state, _last_of_stop(visits, order), visits[_first_of_stop(visits, other)].previous)
        return
    first, last = (order, other) if visits[order].position < visits[other].position else (other, order)
    if uniform(random) < 0.5:
        _reverse(tables, state, visits[_last_of_stop(visits, first)].next, _last_of_stop(visits, last))
    else:
        _reverse(tables, state, _first_of_stop(visits, first), visits[_first_of_stop(visits, last)].previous)


@inlined
def _reverse(tables: Tables, state: State, first: int, last: int) -> None:
    visits = state.visits
    if visits[first].position < visits[last].position and visits[last].kind != START:
        _cut(tables, state, visits[first].previous)
        _cut(tables, state, last)
        _move(tables, state, first, visits[last].next, visits[first].previous, True)


@inlined
def _swap_tails(tables: Tables, state: State, at: int, other_at: int) -> None:
    """Two routes exchange all that follows a visit of each."""
    visits = state.visits
    _cut(tables, state, at)
    _cut(tables, state, other_at)
    end = state.routes[visits[at].route].end
    other_end = state.routes[visits[other_at].route].end
    tail = visits[at].next
    _move(tables, state, visits[other_at].next, other_end, at, False)
    _move(tables, state, tail, end, other_at, False)


@inner
def move_string(tables: Tables, state: State, random: np.ndarray, order: int) -> None:
    """Move some stops that begin with a near order next to this one."""
    visits = state.visits
    other = _neighbour(tables, state, random, order)
    if other == NONE:
        return
    own_first = _first_of_stop(visits, order)
    own_last = _last_of_stop(visits, order)
    first = _first_of_stop(visits, other)
    if first in (own_first, visits[own_last].next):
        return
    last = _last_of_stop(visits, other)
    for _ in range(below(random, _LONGEST_MOVED)):
        if visits[last].next != own_first and visits[visits[last].next].kind != END:
            last = visits[last].next
    if needs_parking(visits[last].kind):
        last = _last_of_stop(visits, last)
    end = visits[last].next
    turned = uniform(random) < 0.5 and end != own_first
    previous = visits[own_first].previous if turned else own_last
    for at in (visits[first].previous, last, previous):
        _cut(tables, state, at)
    _move(tables, state, first, end, previous, turned)


@inner
def force_in(tables: Tables, state: State, random: np.ndarray, order: int) -> None:
    """Put an order beside a near one, whatever the summaries say. They can be wrong where breaks would move."""
    other = _neighbour(tables, state, random, order)
    visit = state.visits[order]
    if other == NONE or not tables.orders[order].ways & BY_TRUCK or (visit.route != NONE and visit.kind != SERVE):
        return
    if visit.route != NONE:
        unlink(tables, state, order)
    previous = other if uniform(random) < 0.5 else state.visits[other].previous
    if state.visits[other].place != tables.orders[order].address:
        is_after = previous == other
        previous = (
            _last_of_stop(state.visits, other)
            if is_after
            else state.visits[_first_of_stop(state.visits, other)].previous
        )
    link_as(tables, state, order, previous, SERVE, tables.orders[order].address)


@inner
def swap_sorties(tables: Tables, state: State, random: np.ndarray, order: int) -> None:
    """Two near orders exchange their launches and recoveries. Put back one by one, they would lose a reload between."""
    other = _neighbour(tables, state, random, order)
    if other != NONE and state.visits[order].kind == LAUNCH and state.visits[other].kind == LAUNCH:
        _exchange(tables, state, order, other)
        _exchange(tables, state, recovery_of(tables, order), recovery_of(tables, other))


@inlined
def _exchange(tables: Tables, state: State, one: int, other: int) -> None:
    """Two visits of one kind change positions and places."""
    visits = state.visits
    first, second = (other, one) if visits[one].previous == other else (one, other)
    previous = visits[first].previous
    place = visits[first].place
    unlink(tables, state, first)
    link_as(tables, state, first, second, visits[first].kind, visits[second].place)
    unlink(tables, state, second)
    link_as(tables, state, second, previous, visits[second].kind, place)


@inlined
def _last_of_trip(visits: np.ndarray, at: int) -> int:
    while needs_parking(visits[visits[at].next].kind):
        at = visits[at].next
    return at


@inner
def reverse_trip(tables: Tables, state: State, order: int) -> None:
    visits = state.visits
    _reverse(tables, state, visits[visits[order].trip].next, _last_of_trip(visits, order))


@inner
def swap_trucks(tables: Tables, state: State, order: int, other_number: int) -> None:
    """An order's truck and one of another kind exchange their routes."""
    number = state.visits[order].route
    other = tables.trucks[other_number]
    if other.kind != tables.trucks[number].kind and not other.is_fixed and not other.is_station:
        _swap_tails(tables, state, state.routes[number].start, state.routes[other_number].start)


@inner
def move_trip(tables: Tables, state: State, random: np.ndarray, order: int, other_number: int) -> None:
    """Give an order's trip to another truck that reloads, between two of its own."""
    visits = state.visits
    other = state.routes[other_number]
    if other_number == visits[order].route or not tables.trucks[other_number].reloads:
        return
    previous = visits[other.end].previous
    while previous != other.start and visits[previous].begin_s > visits[order].begin_s * (0.8 + 0.4 * uniform(random)):
        previous = visits[previous].trip
        if previous != other.start:
            previous = visits[previous].previous
    first = visits[visits[order].trip].next
    last = _last_of_trip(visits, order)
    for at in (visits[first].previous, last, previous):
        _cut(tables, state, at)
    had_orders = other.orders > 0
    _move(tables, state, first, visits[last].next, previous, False)
    if had_orders and previous != other.start:
        link(tables, state, spare_reload(tables, state, order), previous)
    elif had_orders:
        link(tables, state, spare_reload(tables, state, order), last)


@inner
def split_or_join_trips(tables: Tables, state: State, random: np.ndarray, order: int) -> None:
    """Drop the reload before an order's trip, add one after the order's stop, or do both.

    Where the driver waits for a drone before that reload, the two may change places instead.
    """
    visits = state.visits
    reload = visits[order].trip
    meeting = visits[reload].previous
    if visits[reload].kind == RELOAD and visits[meeting].kind == RECOVER and uniform(random) < 0.5:
        unlink(tables, state, reload)
        link(tables, state, reload, visits[meeting].previous)
        return
    way = uniform(random)
    if way < 2 / 3 and visits[reload].kind == RELOAD:
        unlink(tables, state, reload)
    last = (
        order
        if visits[order].kind == SERVE and visits[visits[order].next].kind == SERVE
        else _last_of_stop(visits, order)
    )
    if way > 1 / 3 and needs_parking(visits[visits[last].next].kind):
        link(tables, state, spare_reload(tables, state, order), last)
