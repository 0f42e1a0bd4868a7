"""A genetic algorithm for one round trip from the depot, which is row 0 of the matrix."""

import numpy as np

from geodelivery.planners.published.routing_heuristics import length, two_opt

_POPULATION = 30
_MOST_GENERATIONS = 60
_PATIENCE = 10
"""The run ends after this many generations in a row without a shorter tour."""

_MUTATION = 0.2

Tour = tuple[int, ...]


def evolved_tour(cost: np.ndarray, nodes: list[int], random: np.random.Generator) -> list[int]:
    """A tour found by a genetic algorithm.

    Tournaments choose the parents, reversals improve each child, and the best distinct tours survive.
    """
    if len(nodes) < 2:
        return [0, *nodes, 0]
    lengths = dict(_improved(cost, random.permutation(nodes).tolist()) for _ in range(_POPULATION))
    failures = 0
    for _ in range(_MOST_GENERATIONS):
        ranked = sorted(lengths, key=lengths.__getitem__)[:_POPULATION]
        lengths = {tour: lengths[tour] for tour in ranked}
        winners = random.integers(len(ranked), size=(_POPULATION, 2, 2)).min(axis=2)
        for mother, father in winners.tolist():
            child = _crossed(ranked[mother], ranked[father], random)
            if random.random() < _MUTATION:
                _mutate(child, random)
            tour, tour_length = _improved(cost, child)
            lengths[tour] = tour_length
        failures = 0 if min(lengths.values()) < lengths[ranked[0]] else failures + 1
        if failures == _PATIENCE:
            break
    return [0, *min(lengths, key=lengths.__getitem__), 0]


def _improved(cost: np.ndarray, stops: list[int]) -> tuple[Tour, float]:
    path = two_opt(cost, [0, *stops, 0])
    return tuple(path[1:-1]), length(cost, path)


def _crossed(mother: Tour, father: Tour, random: np.random.Generator) -> list[int]:
    """Order crossover: a stretch of the mother's tour stays, and the other stops follow in the father's order."""
    first, last = sorted(random.integers(len(mother) + 1, size=2).tolist())
    stretch = mother[first:last]
    kept = set(stretch)
    others = [node for node in father if node not in kept]
    return [*others[:first], *stretch, *others[first:]]


def _mutate(stops: list[int], random: np.random.Generator) -> None:
    """Move one stop."""
    origin, destination = random.integers(len(stops), size=2).tolist()
    stops.insert(destination, stops.pop(origin))
