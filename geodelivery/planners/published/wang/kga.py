"""KGA: k-means places a truck's stops, and a genetic algorithm orders them. At each, the truck waits for its drone."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from geodelivery.planners.published.genetic_tsp import evolved_tour
from geodelivery.planners.published.routing_heuristics import length, two_opt
from geodelivery.planners.published.wang.customer_moves import flown_to, with_loops_to_unserved
from geodelivery.planners.published.wang.instance import DEPOT, Area, Segment
from geodelivery.planners.published.wang.solution_state import Schedule, total_s
from geodelivery.progress import Progress

_CLUSTERS_PER_CUSTOMER = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95)
_RESTARTS = 5
_MOST_STEPS = 20
_FINALISTS = 4
"""So many clusterings, the best by a quick tour, get a run of the genetic algorithm."""


def schedules(
    routes: list[list[int]], area: Area, random: np.random.Generator, progress: Progress
) -> Iterator[Schedule]:
    """The schedules of KGA.

    The method is for one truck. Each of several serves the customers of its route among those of trucks alone.
    """
    progress("KGA", 0.0)
    work = [area.drives(truck, [DEPOT, *route, DEPOT]) for truck, route in enumerate(routes)]
    for truck, route in enumerate(routes):
        if route:
            work[truck] = _clustered(area, truck, route, random)
        yield with_loops_to_unserved(Schedule(area, [segment for segments in work for segment in segments]))
        progress("KGA", (truck + 1) / len(routes))


def _clustered(area: Area, truck: int, route: list[int], random: np.random.Generator) -> list[Segment]:
    """The best of several clusterings, each with all its sorties and with those that pay. At worst, none is flown."""
    tour = min(evolved_tour(area.drive_s, route, random), [DEPOT, *route, DEPOT], key=partial(length, area.drive_s))

    def estimate_s(loops: list[Segment]) -> float:
        return total_s(loops) + length(area.drive_s, two_opt(area.drive_s, _not_flown(tour, loops)))

    options = []
    if any(area.carried.takes[node] for node in route):
        for count in sorted({math.ceil(share * len(route)) for share in _CLUSTERS_PER_CUSTOMER}):
            for _ in range(_RESTARTS):
                clusters = k_means(area.carried.fly_s, route, count, random)
                loops = [loop for stop, cluster in clusters.items() for loop in _loops(area, truck, stop, cluster)]
                options += [loops, _paying(area, tour, loops)]
    works = [area.drives(truck, tour)]
    for loops in sorted(filter(None, options), key=estimate_s)[:_FINALISTS]:
        for stops in (evolved_tour(area.drive_s, _not_flown(route, loops), random), _not_flown(tour, loops)):
            works.append(loops + area.drives(truck, stops))
    return min(works, key=total_s)


def _not_flown(nodes: list[int], loops: list[Segment]) -> list[int]:
    flown = {node for loop in loops for node in loop.flown}
    return [node for node in nodes if node not in flown]


def _paying(area: Area, tour: list[int], loops: list[Segment]) -> list[Segment]:
    """The sorties that save more driving than the truck waits for them. k-means sees only who is near whom."""
    paying = []
    for loop in loops:
        shorter = _not_flown(tour, [loop])
        if length(area.drive_s, shorter) + loop.time_s < length(area.drive_s, tour):
            paying.append(loop)
            tour = shorter
    return paying


def k_means(apart: np.ndarray, nodes: list[int], count: int, random: np.random.Generator) -> dict[int, list[int]]:
    """Each centre with the other nodes of its cluster. A truck needs a road, so a centre is one of the nodes."""
    squares = apart[np.ix_(nodes, nodes)] ** 2
    centres = _spread_out(squares, count, random)
    for _ in range(_MOST_STEPS):
        cluster_of = squares[centres].argmin(axis=0)
        cluster_of[centres] = range(len(centres))
        scatter = np.where(cluster_of[:, None] == cluster_of, squares, 0).sum(axis=1)
        members = [np.flatnonzero(cluster_of == cluster) for cluster in range(len(centres))]
        former = centres
        centres = [int(cluster[scatter[cluster].argmin()]) for cluster in members]
        if centres == former:
            break
    return {nodes[centre]: [nodes[at] for at in cluster if at != centre] for centre, cluster in zip(centres, members)}


def _spread_out(squares: np.ndarray, count: int, random: np.random.Generator) -> list[int]:
    """The first centres, as in k-means++: the farther a node is from those so far, the likelier it is next."""
    centres = [int(random.integers(len(squares)))]
    nearest = squares[centres[0]]
    while len(centres) < count and nearest.any():
        centres.append(int(np.searchsorted(nearest.cumsum(), random.random() * nearest.sum(), side="right")))
        nearest = np.minimum(nearest, squares[centres[-1]])
    return centres


def _loops(area: Area, truck: int, stop: int, nodes: list[int]) -> list[Segment]:
    """The sorties from a stop, by farthest insertion. A customer whom the drone cannot serve is left to the truck."""
    loops = [area.segment(truck, (stop, stop))]
    for node in sorted(nodes, key=area.carried.rows[stop].__getitem__, reverse=True):
        longer = [flown_to(area, loop, node) for loop in loops]
        added_s = [new.time_s - old.time_s for new, old in zip(longer, loops)]
        best = int(np.argmin(added_s))
        if added_s[best] == math.inf:
            continue
        if loops[best].flown:
            loops[best] = longer[best]
        else:
            loops.append(longer[best])
    return loops[1:]
