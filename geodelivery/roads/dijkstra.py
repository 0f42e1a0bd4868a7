"""The best drives from one stop: first the fewest entries into roads for access only, and then the fastest.

So such a road is used only to reach or leave what lies on it or behind it, however much time it would save.
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, kernel
from geodelivery.roads.directed_arcs import NONE
from geodelivery.roads.turn_graph import Moves

PER_ENTRY = float(1 << 26)
"""A cost is seconds, plus this for each entry. No drive takes as long."""


class Weights(NamedTuple):
    """What it takes to drive the arc of each state."""

    time_s: np.ndarray
    length_m: np.ndarray


class Tree(NamedTuple):
    """The best drive to each state. Those that were reached wait in a binary heap of `keys` and `queued` states."""

    cost: np.ndarray
    time_s: np.ndarray
    length_m: np.ndarray
    previous: np.ndarray
    keys: np.ndarray
    queued: np.ndarray

    @classmethod
    def over(cls, moves: Moves) -> "Tree":
        states, room = len(moves.arc), len(moves.to) + 2 * len(moves.arc)
        return cls(*np.empty((3, states)), np.empty(states, np.int32), np.empty(room), np.empty(room, np.int32))  # type: ignore[call-arg]


@inlined
def _push(tree: Tree, size: int, state: int) -> int:
    key = tree.cost[state]
    at = size
    while at > 0 and tree.keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        tree.keys[at] = tree.keys[parent]
        tree.queued[at] = tree.queued[parent]
        at = parent
    tree.keys[at] = key
    tree.queued[at] = state
    return size + 1


@inlined
def _drop_first(tree: Tree, size: int) -> int:
    size -= 1
    key = tree.keys[size]
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and tree.keys[child + 1] < tree.keys[child]:
            child += 1
        if tree.keys[child] >= key:
            break
        tree.keys[at] = tree.keys[child]
        tree.queued[at] = tree.queued[child]
        at = child
    tree.keys[at] = key
    tree.queued[at] = tree.queued[size]
    return size


@inlined
def _reach(tree: Tree, weights: Weights, state: int, before: int, cost: float, wait_s: float) -> None:
    tree.cost[state] = cost
    tree.time_s[state] = tree.time_s[before] + wait_s + weights.time_s[state]
    tree.length_m[state] = tree.length_m[before] + weights.length_m[state]
    tree.previous[state] = before


@kernel
def grow(
    tree: Tree, moves: Moves, weights: Weights, starts: np.ndarray, twins: np.ndarray, u_turn_s: float, most_s: float
) -> None:
    """Dijkstra's search from a stop in any of the states in `starts`, for drives of up to `most_s`.

    The truck may first turn round, onto that state's twin.
    """
    for state in range(len(tree.cost)):
        tree.cost[state] = math.inf
    size = 0
    for state in starts:
        tree.cost[state] = tree.time_s[state] = tree.length_m[state] = 0.0
        tree.previous[state] = NONE
        size = _push(tree, size, state)
    for state in starts:
        twin = twins[state]
        if twin != NONE and u_turn_s + weights.time_s[twin] < tree.cost[twin]:
            _reach(tree, weights, twin, state, u_turn_s + weights.time_s[twin], u_turn_s)
            size = _push(tree, size, twin)
    while size:
        cost = tree.keys[0]
        state = tree.queued[0]
        size = _drop_first(tree, size)
        if cost > tree.cost[state] or tree.time_s[state] > most_s:
            continue
        for move in range(moves.first[state], moves.first[state + 1]):
            following = moves.to[move]
            reached = cost + weights.time_s[following] + PER_ENTRY * moves.entries[move]
            if reached < tree.cost[following]:
                _reach(tree, weights, following, state, reached, 0.0)
                size = _push(tree, size, following)


@kernel
def pick_best(tree: Tree, first: np.ndarray, states: np.ndarray, best: np.ndarray) -> None:
    """For each group of states, from its `first` up to the next group's, the one that is reached best, or NONE."""
    for group in range(len(best)):
        best[group] = NONE
        least = math.inf
        for state in states[first[group] : first[group + 1]]:
            if tree.cost[state] < least:
                least = tree.cost[state]
                best[group] = state
