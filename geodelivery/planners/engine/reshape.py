"""Changes of shape that removing and inserting single orders would seldom find. They may break rules: see `repair`."""

import numpy as np

from geodelivery.model.compiled import inlined, inner
from geodelivery.planners.chance import below, uniform
from geodelivery.planners.engine.records import END, NONE, RELOAD, SERVE
from geodelivery.planners.engine.state import State, link, spare_reload, unlink
from geodelivery.planners.engine.tables import Tables

_NEAR_ORDERS = 12
_LONGEST_MOVED = 30


@inlined
def is_free(tables: Tables, state: State, order: int) -> bool:
    """Whether an order is in a route whose shape may change."""
    number = state.visits[order].route
    return number != NONE and not tables.trucks[number].is_fixed


@inner
def _move(tables: Tables, state: State, first: int, end: int, previous: int, turned: bool) -> None:
    """Move the visits from `first` up to `end`, which stays, to follow another visit."""
    at = first
    while at != end:
        following = state.visits[at].next
        unlink(tables, state, at)
        link(tables, state, at, previous)
        if not turned:
            previous = at
        at = following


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
        _swap_tails(tables, state, order, visits[other].previous)
        return
    first, last = (order, other) if visits[order].position < visits[other].position else (other, order)
    if uniform(random) < 0.5:
        _reverse(tables, state, visits[first].next, last)
    else:
        _reverse(tables, state, first, visits[last].previous)


@inlined
def _reverse(tables: Tables, state: State, first: int, last: int) -> None:
    visits = state.visits
    _move(tables, state, visits[first].next, visits[last].next, visits[first].previous, True)


@inlined
def _swap_tails(tables: Tables, state: State, at: int, other_at: int) -> None:
    """Two routes exchange all that follows a visit of each."""
    visits = state.visits
    end = state.routes[visits[at].route].end
    other_end = state.routes[visits[other_at].route].end
    tail = visits[at].next
    _move(tables, state, visits[other_at].next, other_end, at, False)
    _move(tables, state, tail, end, other_at, False)


@inner
def move_string(tables: Tables, state: State, random: np.ndarray, order: int) -> None:
    """Move some visits that begin with a near order next to this one."""
    visits = state.visits
    first = _neighbour(tables, state, random, order)
    if first == NONE or visits[order].next == first:
        return
    end = visits[first].next
    for _ in range(below(random, _LONGEST_MOVED)):
        if end != order and visits[end].kind != END:
            end = visits[end].next
    if uniform(random) < 0.5 or end == order:
        _move(tables, state, first, end, order, False)
    else:
        _move(tables, state, first, end, visits[order].previous, True)


@inner
def force_in(tables: Tables, state: State, random: np.ndarray, order: int) -> None:
    """Put an order beside a near one, whatever the summaries say. They can be wrong where breaks would move."""
    other = _neighbour(tables, state, random, order)
    if other == NONE or not tables.orders[order].is_possible:
        return
    if state.visits[order].route != NONE:
        unlink(tables, state, order)
    link(tables, state, order, other if uniform(random) < 0.5 else state.visits[other].previous)


@inner
def reverse_trip(tables: Tables, state: State, order: int) -> None:
    visits = state.visits
    last = order
    while visits[visits[last].next].kind == SERVE:
        last = visits[last].next
    _reverse(tables, state, visits[visits[order].trip].next, last)


@inner
def swap_trucks(tables: Tables, state: State, order: int, other_number: int) -> None:
    """An order's truck and one of another kind exchange their routes."""
    number = state.visits[order].route
    other = tables.trucks[other_number]
    if other.kind != tables.trucks[number].kind and not other.is_fixed:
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
    end = order
    while visits[end].kind == SERVE:
        end = visits[end].next
    last = visits[end].previous
    _move(tables, state, first, end, previous, False)
    if other.orders > 0 and previous != other.start:
        link(tables, state, spare_reload(tables, state, order), previous)
    elif visits[last].next != other.end:
        link(tables, state, spare_reload(tables, state, order), last)


@inner
def split_or_join_trips(tables: Tables, state: State, random: np.ndarray, order: int) -> None:
    """Drop the reload before an order's trip, add one after the order, or do both."""
    visits = state.visits
    way = uniform(random)
    if way < 2 / 3 and visits[visits[order].trip].kind == RELOAD:
        unlink(tables, state, visits[order].trip)
    if way > 1 / 3 and visits[visits[order].next].kind == SERVE:
        link(tables, state, spare_reload(tables, state, order), order)
