"""AROnGA, the nested genetic algorithm of Kouretas (2023, section 3.3.3), kept for comparison.

The outer algorithm has a gene for each parcel: the place that serves it. For each such assignment, an inner one orders
the stops by random keys. Both use rank selection, one-point crossover and random mutation. The rates are the lower
ones of the thesis's calibration. It does not say who survives, so the best of each generation does.
"""

import math

import numpy as np

from geodelivery.model.compiled import allocating_kernel, kernel
from geodelivery.model.progress import Progress
from geodelivery.planners import chance
from geodelivery.planners.chance import below, uniform
from geodelivery.planners.routing.state import load_state
from geodelivery.planners.routing.tables import TRIP, Routes, Tables, Visit

_GENERATIONS = 100
_OUTER_SIZE, _INNER_SIZE = 10, 5
_CROSSOVER, _OUTER_MUTATION, _INNER_MUTATION = 0.1, 0.2, 0.1


def aronga(tables: Tables, seed: int, progress: Progress) -> Routes:
    options = {parcel: nodes for parcel in range(len(tables.parcels)) if (nodes := _service_nodes(tables, parcel))}
    random = chance.stream(seed, 0)
    population = np.random.default_rng(seed).random((_OUTER_SIZE, len(options)))
    best: tuple[float, Routes] = (math.inf, [[], []])
    for generation in range(_GENERATIONS):
        progress("AROnGA", generation / _GENERATIONS)
        scored = [_route(tables, options, genes, random) for genes in population]
        best = min([best, *scored], key=lambda entry: entry[0])
        population = _breed(population, np.array([makespan for makespan, _ in scored]), _OUTER_MUTATION, random)
    return best[1]


def _service_nodes(tables: Tables, parcel: int) -> list[int]:
    info = tables.parcels[parcel]
    return [int(info["place"])] * int(info["by_truck"]) + np.flatnonzero(
        np.isfinite(tables.flight[parcel, :, TRIP])
    ).tolist()


def _route(
    tables: Tables, options: dict[int, list[int]], genes: np.ndarray, random: np.ndarray
) -> tuple[float, Routes]:
    """The makespan and routes of an assignment, in the best order that the inner algorithm finds."""
    start, end = (Visit(int(tables.rules[0][name])) for name in ("start_node", "end_node"))
    visits = {start.node: start, end.node: end}
    for (parcel, nodes), gene in zip(options.items(), genes):
        node = nodes[int(gene * len(nodes))]
        visit = visits.setdefault(node, Visit(node))
        (visit.own if node == tables.parcels["place"][parcel] else visit.flown).append(parcel)
    stops = list(visits.values())[2:]
    state = load_state(tables, [[*stops, end], [start]])
    makespan, order = _order(tables.drive, state.visits[0, 1 : len(stops) + 2], random)
    return max(makespan, state.routes["finish"][1]), [[*(stops[at] for at in order), end], [start]]


@allocating_kernel
def _order(drive: np.ndarray, visits: np.ndarray, random: np.ndarray) -> tuple[float, np.ndarray]:
    population, makespans = np.empty((_INNER_SIZE, len(visits) - 1)), np.empty(_INNER_SIZE)
    for at in range(population.size):
        population.flat[at] = uniform(random)
    for generation in range(_GENERATIONS):
        if generation:
            population = _breed(population, makespans, _INNER_MUTATION, random)
        for member in range(_INNER_SIZE):
            makespans[member] = _makespan(drive, visits, np.argsort(population[member]))
    return makespans.min(), np.argsort(population[makespans.argmin()])


@kernel
def _makespan(drive: np.ndarray, visits: np.ndarray, order: np.ndarray) -> float:
    now, last, place = 0.0, 0.0, visits[-1].place
    for step in range(len(visits)):
        visit = visits[order[step] if step < len(order) else step]
        now, place = now + drive[place, visit.place] + visit.stay, visit.place
        last = max(last, now, now + visit.tail)
    return last


@allocating_kernel
def _breed(population: np.ndarray, makespans: np.ndarray, mutation: float, random: np.ndarray) -> np.ndarray:
    """The next generation. A gene is a number from 0 to 1."""
    ranked, (size, genes) = np.argsort(makespans), population.shape
    children = np.empty_like(population)
    for child in range(size):
        # The chance to be a parent falls in a straight line from the best to the worst.
        mother = ranked[int(size * (1 - math.sqrt(uniform(random)))) if child else 0]
        father = ranked[int(size * (1 - math.sqrt(uniform(random))))]
        cut = below(random, genes) if child and uniform(random) < _CROSSOVER else genes
        for gene in range(genes):
            mutates = child > 0 and uniform(random) < mutation
            children[child, gene] = uniform(random) if mutates else population[mother if gene < cut else father, gene]
    return children
