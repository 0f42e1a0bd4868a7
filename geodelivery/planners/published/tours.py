"""Plain routing heuristics for the published methods. Routes list rows of a matrix, and row 0 is the depot."""

import itertools
import math
from functools import lru_cache

import numpy as np

_TABU_ROUNDS, _TABU_SAMPLE, _TABU_TENURE = 300, 40, 15
_ROUTES_REMEMBERED = 4096


def length(cost: np.ndarray, path: list[int]) -> float:
    nodes = np.array(path)
    return float(cost[nodes[:-1], nodes[1:]].sum())


def insertion_path(cost: np.ndarray, start: int, inside: list[int], end: int) -> list[int]:
    """A path by farthest insertion, improved by reversals."""
    path = [start, end]
    for node in sorted(inside, key=lambda node: -cost[start, node]):
        path.insert(1 + int(np.argmin(cost[path[:-1], node] + cost[node, path[1:]] - cost[path[:-1], path[1:]])), node)
    return two_opt(cost, path)


def two_opt(cost: np.ndarray, path: list[int]) -> list[int]:
    while len(path) > 3:
        nodes = np.array(path)
        along, against = cost[nodes[:-1], nodes[1:]], cost[nodes[1:], nodes[:-1]]
        turned = np.r_[0, np.cumsum(against - along)]
        gain = cost[np.ix_(nodes[:-1], nodes[:-1])] + cost[np.ix_(nodes[1:], nodes[1:])] - along[:, None] - along
        gain = np.triu(gain + turned[:-1] - turned[1:, None], 2)
        first, last = np.unravel_index(gain.argmin(), gain.shape)
        if gain[first, last] > -1e-7:
            break
        path[first + 1 : last + 1] = path[last:first:-1]
    return path


def savings_routes(
    cost: np.ndarray, nodes: list[int], weights: np.ndarray, trucks: int, capacity: float
) -> list[list[int]]:
    """Clarke and Wright's merges, until there is a route for each truck. Any routes beyond that are dropped."""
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
    routes = sorted({id(route): route for route in route_of.values()}.values(), key=len, reverse=True)[:trucks]
    return routes + [[] for _ in range(trucks - len(routes))]


def tabu_search(
    cost: np.ndarray, routes: list[list[int]], weights: np.ndarray, capacity: float, random: np.random.Generator
) -> list[list[int]]:
    """Move, swap and exchange tails between routes, by the longest route and then the sum; reverse within them."""

    # A move leaves most routes as they are, and the search often comes back to those that it has tried.
    @lru_cache(_ROUTES_REMEMBERED)
    def round_trip(route: tuple[int, ...]) -> float:
        return length(cost, [0, *route, 0])

    @lru_cache(_ROUTES_REMEMBERED)
    def fits(route: tuple[int, ...]) -> bool:
        return weights[list(route)].sum() <= capacity

    def score(candidate: list[list[int]]) -> float:
        lengths = [round_trip(tuple(route)) for route in candidate]
        return max(lengths) + sum(lengths) / len(lengths)

    def tidy(candidate: list[list[int]]) -> list[list[int]]:
        return [two_opt(cost, [0, *route, 0])[1:-1] for route in candidate]

    best = routes = tidy(routes)
    tabu_until: dict[int, int] = {}
    for now in range(_TABU_ROUNDS if len(routes) > 1 and any(routes) else 0):
        options = []
        for _ in range(_TABU_SAMPLE):
            one, other = random.choice(len(routes), 2, replace=False).tolist()
            first, second = routes[one], routes[other]
            if not first or tabu_until.get(node := first[at := int(random.integers(len(first)))], 0) > now:
                continue
            to = int(cost[node].take(second).argmin()) if second else 0
            moved = first[:at] + first[at + 1 :], [*second[:to], node, *second[to:]]
            swapped = first[:at] + second[to : to + 1] + first[at + 1 :], [*second[:to], node, *second[to + 1 :]]
            for pair in (moved, swapped, (first[:at] + second[to:], second[:to] + first[at:])):
                if capacity == math.inf or all(fits(tuple(route)) for route in pair):
                    changed = list(routes)
                    changed[one], changed[other] = pair
                    options.append((node, changed))
        if options:
            node, routes = min(options, key=lambda option: score(option[1]))
            tabu_until[node] = now + _TABU_TENURE
            best = min(best, routes, key=score)
    return tidy(best)
