"""One step of the search: change the routes near one order, and put back what that has removed."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.model.by_reference import by_reference
from geodelivery.model.compiled import inlined, inner
from geodelivery.planners.chance import below, uniform
from geodelivery.planners.engine import reshape, ruin
from geodelivery.planners.engine.insertion import MOST_REFUSALS, Shortlist, find_spare_trucks, insert
from geodelivery.planners.engine.lists import empty_list, items
from geodelivery.planners.engine.objective import Weights, added_value
from geodelivery.planners.engine.positions import Offer
from geodelivery.planners.engine.records import NONE
from geodelivery.planners.engine.repair import repair
from geodelivery.planners.engine.state import State, link, unlink
from geodelivery.planners.engine.tables import Tables

STRINGS, JOIN, MOVE_STRING, FORCE_IN, REVERSE_TRIP, EMPTY_TRIP, NEW_ROUTE = range(7)
SWAP_TRUCKS, MOVE_TRIP, SPLIT_OR_JOIN = range(7, 10)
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
}

AT_RANDOM, LARGEST, SMALLEST, FARTHEST, NEAREST, TIGHTEST, EARLIEST = range(7)
_SEQUENCES = np.repeat([AT_RANDOM, LARGEST, SMALLEST, FARTHEST, NEAREST, TIGHTEST, EARLIEST], [8, 6, 1, 4, 2, 3, 2])
"""In which order the removed orders are put back, each as often as it should be drawn."""

_BLINK = 0.01
_MOST_REPAIRS = 10
_LONGEST_EMPTIED = 40
_STRINGS_TOO = 0.4
"""The chance that strings are removed after another move, to tidy up around it."""


@by_reference
class Tools(NamedTuple):
    """What one chain rebuilds with."""

    random: np.ndarray
    moves: np.ndarray  # each as often as it should be drawn
    shortlist: Shortlist
    refused: np.ndarray
    cuts: np.ndarray
    keys: np.ndarray  # to sort the removed orders by

    @staticmethod
    def of(tables: Tables, random: np.ndarray) -> "Tools":
        weights = dict(_MOVE_WEIGHTS)
        if len(tables.may_serve) == 1:
            del weights[SWAP_TRUCKS]
        if not tables.has_reloads:
            del weights[MOVE_TRIP], weights[SPLIT_OR_JOIN]
        moves = np.repeat(list(weights), list(weights.values()))
        cuts = empty_list(tables.near.shape[1])
        return Tools(random, moves, Shortlist.of(tables), empty_list(MOST_REFUSALS), cuts, np.zeros(len(tables.orders)))


class Manner(NamedTuple):
    """How orders are put back."""

    blink: float  # see Offer
    boldness: float  # an optional order is served for up to this many times its penalty, as others may share its detour


@inlined
def random_manner(random: np.ndarray) -> Manner:
    return Manner(_BLINK, 1 + 4 * uniform(random) ** 2)


@inner
def take_apart(tables: Tables, state: State, tools: Tools, seed: int) -> bool:
    """Make one move at an order. Returns whether the routes could be repaired after it."""
    random = tools.random
    move = tools.moves[below(random, len(tools.moves))]
    if move == NEW_ROUTE:
        _start_route(tables, state, tools, seed)
    elif move == FORCE_IN:
        reshape.force_in(tables, state, random, seed)
    elif move == STRINGS or not reshape.is_free(tables, state, seed):
        move = STRINGS
    elif move == JOIN:
        reshape.join_neighbours(tables, state, random, seed)
    elif move == MOVE_STRING:
        reshape.move_string(tables, state, random, seed)
    elif move == REVERSE_TRIP:
        reshape.reverse_trip(tables, state, seed)
    elif move == EMPTY_TRIP and state.routes[state.visits[seed].route].orders <= _LONGEST_EMPTIED:
        ruin.empty_trip(tables, state, seed)
    elif move == SWAP_TRUCKS:
        reshape.swap_trucks(tables, state, seed, _other_route(tables, state, tools, seed))
    elif move == MOVE_TRIP:
        reshape.move_trip(tables, state, random, seed, _other_route(tables, state, tools, seed))
    elif move == SPLIT_OR_JOIN:
        reshape.split_or_join_trips(tables, state, random, seed)
    if not repair(tables, state, _MOST_REPAIRS):
        return False
    if len(items(state.touched)) == 0 or move == NEW_ROUTE or uniform(random) < _STRINGS_TOO:
        ruin.remove_strings(tables, state, random, tools.cuts, seed)
        return repair(tables, state, _MOST_REPAIRS)
    return True


@inlined
def _spare_route(tables: Tables, state: State, tools: Tools) -> int:
    find_spare_trucks(tables, state, tools.shortlist)
    return tools.shortlist.spare[below(tools.random, len(tools.shortlist.spare))]


@inlined
def _other_route(tables: Tables, state: State, tools: Tools, seed: int) -> int:
    """A spare route, one nearby, or any that is in use."""
    way = uniform(tools.random)
    other = tables.near[seed, below(tools.random, tables.near.shape[1])]
    if way < 1 / 3:
        other = below(tools.random, len(tables.orders))
    if way > 2 / 3 or state.visits[other].route == NONE:
        return _spare_route(tables, state, tools)
    return state.visits[other].route


@inlined
def _start_route(tables: Tables, state: State, tools: Tools, seed: int) -> None:
    """Give an order a spare truck. For one order that seldom pays, but others may then join it."""
    number = _spare_route(tables, state, tools)
    if state.routes[number].orders == 0 and not tables.trucks[number].is_fixed:
        if state.visits[seed].route != NONE:
            unlink(tables, state, seed)
        link(tables, state, seed, state.routes[number].start)


@inner
def put_back(tables: Tables, state: State, tools: Tools, weights: Weights, manner: Manner, most_added: float) -> bool:
    """Insert the removed orders. Gives up as soon as the changes have added more than a value."""
    _sort_removed(tables, state, tools)
    find_spare_trucks(tables, state, tools.shortlist)
    for order in items(state.removed):
        if state.visits[order].route != NONE:
            continue
        worth = math.inf
        if tables.orders[order].is_optional:
            worth = manner.boldness * weights.cost * tables.orders[order].loss
        offer = Offer(order, weights, manner.blink, tools.random, tools.refused)
        is_served = insert(tables, state, tools.shortlist, offer, worth)
        if most_added < math.inf and not (is_served and added_value(tables, state, weights) <= most_added):
            return False
    return True


@inlined
def _sort_removed(tables: Tables, state: State, tools: Tools) -> None:
    """By rank, and then in one of several ways."""
    sequence = _SEQUENCES[below(tools.random, len(_SEQUENCES))]
    removed = items(state.removed)
    keys = tools.keys
    for at, order in enumerate(removed):
        key = _sort_key(tables, state, order, sequence, uniform(tools.random))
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
    size = visit.delivered.kg + visit.picked_up.kg + visit.delivered.m3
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
