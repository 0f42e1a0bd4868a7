"""Moves of whole visits, which taking out and putting back single parcels would seldom find."""

import math

import numpy as np

from geodelivery.model.compiled import Record, inlined, kernel, whole
from geodelivery.planners.chance import below, uniform
from geodelivery.planners.routing.recreate import may_open, try_new_visit, want_routes_near
from geodelivery.planners.routing.ruin import Pile, take
from geodelivery.planners.routing.state import NONE, State, find, link, open_visit, refresh, unlink
from geodelivery.planners.routing.tables import TRIP, UNLIMITED, Tables

_NEAR = 12


@inlined
def _reverse(visits: np.ndarray, first: int, last: int) -> None:
    spare = len(visits) - 1
    while first < last:
        visits[spare] = visits[first]
        visits[first] = visits[last]
        visits[last] = visits[spare]
        first, last = first + 1, last - 1


@kernel
def _position(tables: Tables, state: State, parcel: int) -> tuple[int, int]:
    """The route and position of the stop that serves a parcel, or NONE."""
    slot = state.slots[parcel]
    if slot.route == NONE or slot.node >= tables.rules[0].start_node:
        return NONE, NONE
    return slot.route, state.position[slot.route, slot.node]


@kernel
def join_neighbours(tables: Tables, state: State, random: np.ndarray, seed: int) -> None:
    """Make the stops of two near parcels follow each other: by a reversal, a moved stretch or swapped tails."""
    reach = tables.near.shape[1] if uniform(random) < 0.3 else min(_NEAR, tables.near.shape[1])
    route, at = _position(tables, state, seed)
    other, other_at = _position(tables, state, tables.near[seed, below(random, reach)])
    if route == NONE or other == NONE:
        return
    if route != other:
        _swap_tails(tables, state, route, at + 1, other, other_at)
        return
    visits, stops = state.visits[route], state.routes[route].size - 3
    first, last = min(at, other_at), max(at, other_at)
    way = uniform(random)
    if first == last:
        _reverse(visits, 1 if way < 0.6 else first, stops if way > 0.3 else last)
    elif way < 0.5:
        _reverse(visits, first + (way < 0.25), last - (way >= 0.25))
    else:
        end = last + below(random, min(stops - last + 1, 30))
        _reverse(visits, first + 1, last - 1)
        if way < 0.85:
            _reverse(visits, last, end)
        _reverse(visits, first + 1, end)
    state.routes[route].touched = 1
    refresh(tables, state, route)


@kernel
def _swap_tails(tables: Tables, state: State, route: int, at: int, other: int, other_at: int) -> None:
    """Exchange the stops from two positions on, unless a truck would then act twice at one place."""
    ours, theirs = state.visits[route], state.visits[other]
    our_end, their_end = state.routes[route].size - 2, state.routes[other].size - 2
    for position in range(1, our_end):
        twin = find(state, other, ours[position].node)
        if twin != NONE and (position < at) != (twin < other_at):
            return
    our_length, their_length, spare = our_end + 2 - at, their_end + 2 - other_at, len(ours) - 1
    for step in range(max(our_length, their_length)):
        ours[spare] = ours[at + step]
        ours[at + step] = theirs[other_at + step]
        theirs[other_at + step] = ours[spare]
    state.routes[route].size, state.routes[other].size = at + their_length, other_at + our_length
    for number in (route, other):
        for position in range(state.routes[number].size):
            for flown in range(2):
                parcel = state.visits[number, position].flown if flown else state.visits[number, position].own
                while parcel != NONE:
                    state.slots[parcel].route, parcel = number, state.slots[parcel].next
        state.routes[number].touched = 1
        refresh(tables, state, number)


@kernel
def prepay_launch(
    tables: Tables, state: State, guide: Record, random: np.ndarray, seed: int, node: int, span: float
) -> int:
    """Make a node a stop at which drones may be away for `span` at no charge. Returns its route, or NONE."""
    guide.cost = math.inf
    want_routes_near(tables, state, seed)
    for route in range(tables.rules[0].trucks):
        at = find(state, route, node)
        if at != NONE:
            state.visits[route, at].prepaid, state.routes[route].touched = span, 1
            return route
        if state.routes[route].wanted and not tables.rules[0].fixed and may_open(tables, state, route, node):
            try_new_visit(
                tables, state, guide, random, route, node, (0.0, 0.0, math.inf, -math.inf, 0.0), 0.0, whole(1)
            )
    if guide.cost == math.inf:
        return NONE
    open_visit(tables, state, guide.route, guide.at, node)
    state.visits[guide.route, guide.at].prepaid, state.routes[guide.route].touched = span, 1
    refresh(tables, state, guide.route)
    return guide.route


@kernel
def fly_stretch(tables: Tables, state: State, pile: Pile, random: np.ndarray, seed: int) -> None:
    """Hand a whole stretch of a route to the depot's drones, which give up about as much other work.

    Parcel by parcel, a far group of stops is never worth flying: the drive there is saved only with the last of them.
    """
    rules = tables.rules[0]
    route, at = _position(tables, state, seed)
    if route == NONE:
        return
    count = 2 + int(48 * uniform(random) ** 3)
    first, added = max(1, at - below(random, count)), 0.0
    stretch = state.visits[route, first : min(first + count, state.routes[route].size - 2)]
    for visit in stretch:
        trip = math.inf if visit.own == NONE else tables.flight[visit.own, rules.start_node, TRIP]
        added += trip if trip < math.inf else 0.0
    near, anywhere = tables.near[below(random, len(state.slots))], below(random, len(state.slots))
    for step in range(len(near) + len(state.slots) if tables.nodes[rules.start_node].drones < UNLIMITED else 0):
        parcel = near[step] if step < len(near) else (anywhere + step) % len(state.slots)
        if added > 0 and state.slots[parcel].route == rules.trucks:
            added -= state.slots[parcel].trip
            take(state, pile, parcel)
    for visit in stretch:
        parcel = visit.own
        if parcel != NONE and tables.flight[parcel, rules.start_node, TRIP] < math.inf:
            unlink(state, parcel)
            link(tables, state, rules.trucks, whole(1), parcel, whole(1))
    state.routes[rules.trucks].touched = 1
