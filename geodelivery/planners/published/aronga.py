"""AROnGA, the nested genetic algorithm of Kouretas (2023, section 3.3.3), kept for comparison.

The outer algorithm has a gene for each parcel: the place that serves it. For each such assignment, an inner one orders
the stops by random keys. Both use rank selection, one-point crossover and random mutation. The rates are the lower
ones of the thesis's calibration. It does not say who survives, so the best of each generation does.
"""

import heapq
import math

import numpy as np

from geodelivery.jit import random_numbers
from geodelivery.jit.compiled import allocating_kernel, kernel, record
from geodelivery.jit.random_numbers import below, uniform
from geodelivery.model.problem import Problem
from geodelivery.planners.engine import Routes, Tables
from geodelivery.planners.exact.kouretas_node_model import Nodes, Visit, as_routes, build_nodes, stay_and_tail_s
from geodelivery.progress import Progress

_STOP = record("stay tail", "place")

_GENERATIONS = 100
_OUTER_SIZE, _INNER_SIZE = 10, 5
_CROSSOVER, _OUTER_MUTATION, _INNER_MUTATION = 0.1, 0.2, 0.1


def aronga(problem: Problem, tables: Tables, seed: int, progress: Progress) -> Routes:
    nodes = build_nodes(problem, tables)
    options = {
        parcel: choices for parcel in range(len(tables.orders)) if (choices := _service_nodes(problem, nodes, parcel))
    }
    random = random_numbers.stream(seed, 0)
    population = np.random.default_rng(seed).random((_OUTER_SIZE, len(options)))
    best: tuple[float, list[Visit]] = (math.inf, [])
    for generation in range(_GENERATIONS):
        progress("AROnGA", generation / _GENERATIONS)
        scored = [_route(problem, nodes, options, genes, random) for genes in population]
        best = min([best, *scored], key=lambda entry: entry[0])
        population = _breed(population, np.array([makespan for makespan, _ in scored]), _OUTER_MUTATION, random)
    return as_routes(tables, nodes, best[1])


def _service_nodes(problem: Problem, nodes: Nodes, parcel: int) -> list[int]:
    by_truck = [problem.deliveries[parcel].place] if np.isfinite(nodes.service_s[parcel]) else []
    return by_truck + np.flatnonzero(np.isfinite(nodes.trip_s[parcel])).tolist()


def _route(
    problem: Problem, nodes: Nodes, options: dict[int, list[int]], genes: np.ndarray, random: np.ndarray
) -> tuple[float, list[Visit]]:
    """The makespan and visits of an assignment, in the best order that the inner algorithm finds."""
    start, end = Visit(nodes.start), Visit(nodes.end)
    visits = {start.node: start, end.node: end}
    for (parcel, choices), gene in zip(options.items(), genes):
        node = choices[int(gene * len(choices))]
        visit = visits.setdefault(node, Visit(node))
        (visit.handed if node == problem.deliveries[parcel].place else visit.flown).append(parcel)
    stops = list(visits.values())[2:]
    if end.flown and all(visit.node == problem.depot.place for visit in stops):  # A truck that never moves brings none.
        start.flown += end.flown
        end.flown = []
    timed = np.array([(*_times(nodes, visit), nodes.place[visit.node]) for visit in (*stops, end)], _STOP)
    makespan, order = _order(np.ascontiguousarray(problem.drive_s, float), timed, random)
    return max(makespan, _times(nodes, start)[1]), [start, *(stops[at] for at in order), end]


def _times(nodes: Nodes, visit: Visit) -> tuple[float, float]:
    """How long a truck stays at a node, and how long drones fly on after that.

    The longest trip goes first, to the drone that is free first.
    """
    free_s = [0.0] * min(len(visit.flown), nodes.drones[visit.node])
    for trip_s in sorted(nodes.trip_s[visit.flown, visit.node], reverse=True):
        heapq.heapreplace(free_s, free_s[0] + trip_s)
    own_s = nodes.service_s[visit.handed].sum()
    kind = nodes.kind[visit.node]
    return stay_and_tail_s(kind, nodes.unload_s, nodes.handling_s, own_s, len(visit.flown), max(free_s, default=0.0))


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
