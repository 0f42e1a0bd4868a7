"""Ruin and recreate: change the routes near one order, and put back what that has removed."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.by_reference import by_reference
from geodelivery.jit.compiled import inlined, inner
from geodelivery.jit.lists import empty_list, items
from geodelivery.jit.random_numbers import below, uniform
from geodelivery.planners.engine.data.records import ANY_WAY, BY_TRUCK, NONE, SERVE
from geodelivery.planners.engine.data.state import State, link, link_as
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.insert.insertion import MOST_REFUSALS, Shortlist, find_spare_trucks, insert
from geodelivery.planners.engine.insert.insertion_cost import Request
from geodelivery.planners.engine.moves import reshape, ruin
from geodelivery.planners.engine.moves.insertion_hints import (
    InsertionHints,
    clear_hints,
    close_batch,
    fly_order,
    fly_string,
    hint_at_trucks,
    open_batch,
)
from geodelivery.planners.engine.moves.repair import repair
from geodelivery.planners.engine.simulate.objective import Weights, added_value

STRINGS, JOIN, MOVE_STRING, FORCE_IN, REVERSE_TRIP, EMPTY_TRIP, SWAP_TRUCKS, MOVE_TRIP, SPLIT_OR_JOIN = range(9)
NEW_ROUTE, NEAREST_ORDERS, OPEN_BATCH, CLOSE_BATCH, FLY_STRING, FLY_ORDER, SWAP_SORTIES = range(9, 16)
"""The moves. Those of the first line may be followed by strings."""

_MOVE_WEIGHTS = {
    STRINGS: 70,
    JOIN: 14,
    MOVE_STRING: 6,
    FORCE_IN: 5,
    REVERSE_TRIP: 1,
    EMPTY_TRIP: 1,
    NEW_ROUTE: 3,
    SWAP_TRUCKS: 10,
    MOVE_TRIP: 4,
    SPLIT_OR_JOIN: 6,
    NEAREST_ORDERS: 30,
    OPEN_BATCH: 20,
    CLOSE_BATCH: 10,
    FLY_STRING: 3,
    FLY_ORDER: 5,
    SWAP_SORTIES: 3,
}
_STOP_AT_A_SITE = 4
"""The weight of OPEN_BATCH in tandem, where no single sortie makes up for the drive to a site either."""

AT_RANDOM, LARGEST, SMALLEST, FARTHEST, NEAREST, TIGHTEST, EARLIEST = range(7)
_SEQUENCES = np.repeat([AT_RANDOM, LARGEST, SMALLEST, FARTHEST, NEAREST, TIGHTEST, EARLIEST], [8, 6, 1, 4, 2, 3, 2])
"""In which order the removed orders are put back, each as often as it should be drawn."""

_MEAN_REMOVED = 10
_MEAN_REMOVED_WITH_FLIGHTS = 6
"""Fewer, since flights go with the stops that they need."""
_BLINK = 0.01
_CARELESS_BLINK = 0.3
_CARELESS_CHANCE = 0.1
_FIRST = 1e11
_SHAPED_CHANCE = 0.9
_MOST_REPAIRS = 10
_LONGEST_EMPTIED = 40
_STRINGS_TOO = 0.4
"""The chance that strings are removed after another move, to tidy up around it."""

_OF_STOPS = 0.7
"""On a day with shipments, the share of the strings that take in pickups too."""

_TRUCKS_FIRST = 0.5
"""The chance that some of the removed orders go back by truck, as stops from which the others may fly."""


@by_reference
class Scratch(NamedTuple):
    """The random numbers and the working arrays of one chain. Kernels may not allocate their own."""

    random: np.ndarray
    moves: np.ndarray  # each as often as it should be drawn
    mean_removed: int
    shortlist: Shortlist
    hints: InsertionHints
    refused: np.ndarray
    cuts: np.ndarray
    keys: np.ndarray  # to sort the removed orders by

    @staticmethod
    def of(tables: Tables, random: np.ndarray) -> "Scratch":
        weights = dict(_MOVE_WEIGHTS)
        trucks = tables.trucks[~tables.trucks["is_station"]]
        if (tables.orders["pickup"] != NONE).mean() > 0.5:  # These would nearly always part a shipment.
            del weights[MOVE_STRING], weights[REVERSE_TRIP]
        if len(set(trucks["kind"])) == 1:
            del weights[SWAP_TRUCKS]
        if not tables.has_reloads:
            del weights[MOVE_TRIP], weights[SPLIT_OR_JOIN]
        if not tables.has_flights:
            del weights[NEAREST_ORDERS]
        if not tables.has_flights or trucks["air"]["meets"].any():
            del weights[OPEN_BATCH], weights[CLOSE_BATCH]
        if tables.has_flights and trucks["air"]["meets"].any() and (tables.air.near_pads != NONE).any():
            weights[OPEN_BATCH] = _STOP_AT_A_SITE
        if len(trucks) == len(tables.trucks):
            del weights[FLY_STRING]
        if not (tables.has_flights and tables.has_reloads):
            del weights[FLY_ORDER]
        if not (tables.has_flights and tables.has_reloads and trucks["air"]["meets"].any()):
            del weights[SWAP_SORTIES]
        return Scratch(
            random=random,
            moves=np.repeat(list(weights), list(weights.values())),
            mean_removed=_MEAN_REMOVED_WITH_FLIGHTS if tables.has_flights else _MEAN_REMOVED,
            shortlist=Shortlist.of(tables),
            hints=InsertionHints.of(tables),
            refused=empty_list(MOST_REFUSALS),
            cuts=empty_list(max(tables.near.shape[1], tables.near_stops.shape[1])),
            keys=np.zeros(3 * len(tables.orders)),
        )


class RecreateParams(NamedTuple):
    """How orders are put back."""

    blink: float  # see Request
    # An optional order is served for up to this many times its penalty, as others may share its detour.
    penalty_factor: float


@inlined
def random_recreate_params(tables: Tables, random: np.ndarray) -> RecreateParams:
    """Draw this step's parameters for putting orders back.

    Some steps skip good positions, because the best sortie for one order often takes the drone that another needs more.
    """
    is_careless = tables.has_flights and uniform(random) < _CARELESS_CHANCE
    return RecreateParams(_CARELESS_BLINK if is_careless else _BLINK, 1 + 4 * uniform(random) ** 2)


@inner
def make_move(tables: Tables, state: State, scratch: Scratch, seed_order: int) -> bool:
    """Make one move at an order. Returns whether the routes could be repaired after it."""
    random = scratch.random
    move = scratch.moves[below(random, len(scratch.moves))]
    clear_hints(scratch.hints)
    if move == NEAREST_ORDERS:
        ruin.remove_nearest(tables, state, random, seed_order, scratch.mean_removed)
    elif move == OPEN_BATCH:
        open_batch(tables, state, scratch.hints, random, seed_order)
    elif move == CLOSE_BATCH:
        close_batch(tables, state, scratch.hints, random, seed_order)
    elif move == FLY_STRING:
        fly_string(tables, state, scratch.hints, random, seed_order)
    elif move == FLY_ORDER:
        fly_order(tables, state, scratch.hints, seed_order)
    elif move == NEW_ROUTE:
        _start_route(tables, state, scratch, seed_order)
    elif move == FORCE_IN:
        reshape.force_in(tables, state, random, seed_order)
    elif move == STRINGS or not reshape.is_free(tables, state, seed_order):
        move = STRINGS
    elif move == JOIN:
        reshape.join_neighbours(tables, state, random, seed_order)
    elif move == MOVE_STRING:
        reshape.move_string(tables, state, random, seed_order)
    elif move == SWAP_SORTIES:
        reshape.swap_sorties(tables, state, random, seed_order)
    elif move == REVERSE_TRIP:
        reshape.reverse_trip(tables, state, seed_order)
    elif move == EMPTY_TRIP and state.routes[state.visits[seed_order].route].orders <= _LONGEST_EMPTIED:
        ruin.empty_trip(tables, state, seed_order)
    elif move == SWAP_TRUCKS:
        reshape.swap_trucks(tables, state, seed_order, _other_route(tables, state, scratch, seed_order))
    elif move == MOVE_TRIP:
        reshape.move_trip(tables, state, random, seed_order, _other_route(tables, state, scratch, seed_order))
    elif move == SPLIT_OR_JOIN:
        reshape.split_or_join_trips(tables, state, random, seed_order)
    reshape.remove_cut_sorties(tables, state)
    if not repair(tables, state, _MOST_REPAIRS):
        return False
    if len(items(state.touched)) == 0 or (move < NEW_ROUTE and uniform(random) < _STRINGS_TOO):
        if tables.has_shipments and uniform(random) < _OF_STOPS:
            ruin.remove_strings_of_stops(tables, state, random, scratch.cuts, seed_order, scratch.mean_removed)
        else:
            ruin.remove_strings(tables, state, random, scratch.cuts, seed_order, scratch.mean_removed)
        if not repair(tables, state, _MOST_REPAIRS):
            return False
    if tables.has_flights and uniform(random) < _TRUCKS_FIRST:
        hint_at_trucks(state, scratch.hints, random, uniform(random))
    return True


@inlined
def _spare_route(tables: Tables, state: State, scratch: Scratch) -> int:
    find_spare_trucks(tables, state, scratch.shortlist)
    return scratch.shortlist.spare[below(scratch.random, len(scratch.shortlist.spare))]


@inlined
def _other_route(tables: Tables, state: State, scratch: Scratch, seed_order: int) -> int:
    """A spare route, one nearby, or any that is in use."""
    way = uniform(scratch.random)
    other = tables.near[seed_order, below(scratch.random, tables.near.shape[1])]
    if way < 1 / 3:
        other = below(scratch.random, len(tables.orders))
    if way > 2 / 3 or state.visits[other].route == NONE:
        return _spare_route(tables, state, scratch)
    return state.visits[other].route


@inlined
def _start_route(tables: Tables, state: State, scratch: Scratch, seed_order: int) -> None:
    """Give an order a spare truck. For one order that seldom pays, but others may then join it."""
    number = _spare_route(tables, state, scratch)
    truck = tables.trucks[number]
    if state.routes[number].orders == 0 and not truck.is_fixed and tables.may_serve[truck.kind, seed_order] & BY_TRUCK:
        ruin.remove_strings(tables, state, scratch.random, scratch.cuts, seed_order, scratch.mean_removed)
        ruin.remove_with_sorties(tables, state, seed_order)
        link_as(tables, state, seed_order, state.routes[number].start, SERVE, tables.orders[seed_order].address)
        if tables.orders[seed_order].pickup != NONE:
            link(tables, state, tables.orders[seed_order].pickup, state.routes[number].start)


@inner
def recreate(
    tables: Tables, state: State, scratch: Scratch, weights: Weights, params: RecreateParams, most_added: float
) -> bool:
    """Insert the removed orders. Gives up as soon as the changes have added more than a value."""
    _sort_removed(tables, state, scratch)
    find_spare_trucks(tables, state, scratch.shortlist)
    for order in items(state.removed):
        if state.visits[order].route != NONE:
            continue
        worth = math.inf
        if tables.orders[order].is_optional:
            worth = params.penalty_factor * weights.cost * tables.orders[order].loss
        ways = scratch.hints.ways[order]
        origin = scratch.hints.origins[order]
        was_route = tables.orders[order].was_route
        while True:
            request = Request(order, ways, was_route, origin, weights, params.blink, scratch.random, scratch.refused)
            is_served = insert(tables, state, scratch.shortlist, request, worth)
            if is_served or ways == ANY_WAY:
                break
            ways = ANY_WAY
            origin = NONE
        if most_added < math.inf and not (is_served and added_value(tables, state, weights) <= most_added):
            return False
    return True


@inlined
def _sort_removed(tables: Tables, state: State, scratch: Scratch) -> None:
    """Sort the removed orders by rank, and then in one of several ways.

    Orders with a hint, or with one way to go, shape the routes first.
    """
    sequence = _SEQUENCES[below(scratch.random, len(_SEQUENCES))]
    removed = items(state.removed)
    keys = scratch.keys
    is_shaped = tables.has_flights and uniform(scratch.random) < _SHAPED_CHANCE
    for at, order in enumerate(removed):
        key = _sort_key(tables, state, order, sequence, uniform(scratch.random))
        if is_shaped and (scratch.hints.ways[order] != ANY_WAY or tables.orders[order].ways != ANY_WAY):
            key -= _FIRST
        if scratch.hints.origins[order] != NONE:
            key = -math.inf
        rank = tables.orders[order].rank
        while at > 0 and (tables.orders[removed[at - 1]].rank, keys[at - 1]) > (rank, key):
            removed[at] = removed[at - 1]
            keys[at] = keys[at - 1]
            at -= 1
        removed[at] = order
        keys[at] = key


@inlined
def _sort_key(tables: Tables, state: State, order: int, sequence: int, noise: float) -> float:
    visit = state.visits[order]
    timing = tables.timings[0, order]
    size = visit.delivered.kg + abs(visit.picked_up.kg) + visit.delivered.m3
    if sequence == LARGEST:
        return -size * (1 + 0.1 * noise) - 1e-6 * noise
    if sequence == SMALLEST:
        return size * (1 + 0.1 * noise) + 1e-6 * noise
    if sequence == FARTHEST:
        return -tables.orders[order].remoteness_s
    if sequence == NEAREST:
        return tables.orders[order].remoteness_s
    if sequence == TIGHTEST:
        return timing.closes_s - timing.opens_s + noise
    if sequence == EARLIEST:
        return timing.opens_s + noise
    return noise
