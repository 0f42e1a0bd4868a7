"""Plain routing heuristics for the published methods. Routes list rows of a matrix, and row 0 is the depot."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from geodelivery.jit.compiled import inlined, kernel

UNREACHABLE = 1e12
"""The cost of a leg that does not exist. It is finite, so that differences can be taken."""

_GAIN_SHARE = 1 - 1e-10
_NO_TIES = np.zeros(0, int)
_TABU_ROUNDS = 300
_TABU_TENURE = 15
_TABU_PAIRS = 5
_TABU_NODES = 4
_TABU_CLOSEST = 25
"""A round draws `_TABU_PAIRS` of routes, and for each `_TABU_NODES` from among this many."""

_ROUTES_REMEMBERED = 4096

Route = tuple[int, ...]


def length(cost: np.ndarray, path: Sequence[int]) -> float:
    nodes = np.array(path)
    return float(cost[nodes[:-1], nodes[1:]].sum())


def insertion_path(cost: np.ndarray, start: int, inside: list[int], end: int) -> list[int]:
    """A path by farthest insertion, improved by reversals."""
    path = [start, end]
    for node in sorted(inside, key=lambda node: -cost[start, node]):
        path.insert(1 + int(_detours(cost, path, node).argmin()), node)
    return two_opt(cost, path)


def _detours(cost: np.ndarray, path: list[int], node: int) -> np.ndarray:
    """What a node would add to each leg of a path."""
    return cost[path[:-1], node] + cost[node, path[1:]] - cost[path[:-1], path[1:]]


def two_opt(cost: np.ndarray, path: Sequence[int], tied_to: np.ndarray = _NO_TIES) -> list[int]:
    """Reverse stretches of a path while that shortens it. A node stays beside the one that it is `tied_to`."""
    nodes = np.array(path)
    while _reverse_stretches(cost, nodes, tied_to):
        pass
    return nodes.tolist()


@kernel
def _reverse_stretches(cost: np.ndarray, path: np.ndarray, tied_to: np.ndarray) -> bool:
    """One pass over the path. Returns whether it changed."""
    has_ties = len(tied_to) > 0
    changed = False
    for first in range(1, len(path) - 2):
        before = path[first - 1]
        if has_ties and tied_to[before] == path[first]:
            continue
        along = 0.0
        against = 0.0
        for last in range(first + 1, len(path) - 1):
            along += cost[path[last - 1], path[last]]
            against += cost[path[last], path[last - 1]]
            after = path[last + 1]
            if has_ties and tied_to[after] == path[last]:
                continue
            old = cost[before, path[first]] + along + cost[path[last], after]
            new = cost[before, path[last]] + against + cost[path[first], after]
            if new < old * _GAIN_SHARE:
                _reverse(path, first, last)
                changed = True
                break
    return changed


@inlined
def _reverse(path: np.ndarray, first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        node = path[first + step]
        path[first + step] = path[last - step]
        path[last - step] = node


def savings_routes(
    cost: np.ndarray, nodes: list[int], weights: np.ndarray, trucks: int, capacity: float
) -> list[list[int]]:
    """Clarke and Wright's merges, until there is a route for each truck. Any routes beyond that are shared out."""
    route_of = {node: [node] for node in nodes if weights[node] <= capacity}
    pairs = sorted(
        itertools.permutations(route_of, 2), key=lambda pair: cost[pair] - cost[pair[0], 0] - cost[0, pair[1]]
    )
    count = len(route_of)
    # Merging without a limit would leave one long route and several stubs.
    for most in (1.1 * count / trucks, count):
        for tail, head in pairs:
            first, second = route_of[tail], route_of[head]
            if (
                count > trucks
                and first is not second
                and first[-1] == tail
                and second[0] == head
                and len(first) + len(second) <= most
                and weights[first + second].sum() <= capacity
            ):
                first += second
                route_of.update(dict.fromkeys(second, first))
                count -= 1
    routes = sorted({id(route): route for route in route_of.values()}.values(), key=len, reverse=True)
    kept = routes[:trucks] + [[] for _ in range(trucks - len(routes))]
    for node in sorted(itertools.chain(*routes[trucks:]), key=weights.__getitem__, reverse=True):
        _insert_where_room(cost, kept, node, weights, capacity)
    return kept


def _insert_where_room(
    cost: np.ndarray, routes: list[list[int]], node: int, weights: np.ndarray, capacity: float
) -> None:
    """Put a node where it adds least. It is left out if no route can carry it."""
    with_room = [route for route in routes if weights[[*route, node]].sum() <= capacity]
    if with_room:
        route = min(with_room, key=lambda route: _detours(cost, [0, *route, 0], node).min())
        route.insert(int(_detours(cost, [0, *route, 0], node).argmin()), node)


def tabu_search(
    cost: np.ndarray, routes: list[list[int]], weights: np.ndarray, capacity: float, random: np.random.Generator
) -> list[list[int]]:
    """Move, swap and exchange tails between routes, by the longest route and then the mean; reverse within them."""

    # A move leaves most routes as they are, and the search often comes back to those that it has tried.
    @lru_cache(_ROUTES_REMEMBERED)
    def round_trip(route: Route) -> float:
        return length(cost, (0, *route, 0)) if weights[np.array(route, int)].sum() <= capacity else math.inf

    def score(candidate: list[Route]) -> float:
        lengths = [round_trip(route) for route in candidate]
        return max(lengths) + sum(lengths) / len(lengths)

    def tidy(candidate: list[Route]) -> list[Route]:
        return [tuple(two_opt(cost, [0, *route, 0])[1:-1]) for route in candidate]

    best = current = tidy([tuple(route) for route in routes])
    tabu_until: dict[int, int] = {}
    rounds = min(_TABU_ROUNDS, 3 * sum(map(len, routes))) if len(routes) > 1 else 0
    for now in range(rounds):
        options = [
            (node, changed)
            for node, changed in _sampled_moves(cost, current, random)
            if tabu_until.get(node, 0) <= now and score(changed) < math.inf
        ]
        if options:
            node, changed = min(options, key=lambda option: score(option[1]))
            current = tidy(changed)
            tabu_until[node] = now + _TABU_TENURE
            best = min(best, current, key=score)
    return [list(route) for route in best]


def _sampled_moves(
    cost: np.ndarray, routes: list[Route], random: np.random.Generator
) -> Iterator[tuple[int, list[Route]]]:
    """For two routes drawn at random, the moves of some nodes that are close to the other route."""
    for _ in range(_TABU_PAIRS):
        one, other = random.permutation(len(routes))[:2].tolist()
        first = routes[one]
        second = routes[other]
        apart = cost[np.ix_(first, (0, *second))]
        closest = apart.min(axis=1).argsort(kind="stable")[:_TABU_CLOSEST]
        for at in random.permutation(closest)[:_TABU_NODES].tolist():
            for pair in _exchanges(first, at, second, int(apart[at].argmin())):
                changed = list(routes)
                changed[one], changed[other] = pair
                yield first[at], changed


def _exchanges(first: Route, at: int, second: Route, cut: int) -> Iterator[tuple[Route, Route]]:
    """The two routes with the node `at` some position of the first next to the one before a `cut` in the second."""
    head = first[:at]
    node = first[at : at + 1]
    tail = first[at + 1 :]
    yield head + tail, second[:cut] + node + second[cut:]
    yield head + second[cut:], second[:cut] + node + tail
    yield tail[::-1] + second[cut:], second[:cut] + node + head[::-1]
    if cut:
        yield head + tail, second[: cut - 1] + node + second[cut - 1 :]
        yield head + second[cut - 1 : cut] + tail, second[: cut - 1] + node + second[cut:]
