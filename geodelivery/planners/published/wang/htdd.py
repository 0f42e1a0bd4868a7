"""HTDD: truck routes, flight segments along each, the depot's drones, and a local search over all three."""

import itertools
from collections.abc import Iterator

import numpy as np

from geodelivery.planners.published.wang import depot_drone_share
from geodelivery.planners.published.wang.customer_moves import with_loops_to_unserved
from geodelivery.planners.published.wang.ellipses import Size, chains
from geodelivery.planners.published.wang.instance import DEPOT, Area, Segment
from geodelivery.planners.published.wang.join_segments import joined
from geodelivery.planners.published.wang.local_search import MOST_PERTURBATIONS, LocalSearch
from geodelivery.planners.published.wang.solution_state import Schedule, total_s
from geodelivery.planners.published.wang.truck_or_drone import shared_out
from geodelivery.progress import Progress

_SIZES = [Size(foci * detour, detour) for detour in (1.0, 0.8, 0.6, 0.45, 0.3, 0.2, 0.1, 0.05) for foci in (0.5, 0.8)]
_BUILDING_SHARE = 0.3


def schedules(area: Area, random: np.random.Generator, progress: Progress) -> Iterator[Schedule]:
    progress("HTDD", 0.0)
    rounds = depot_drone_share.balanced(area, lambda truck, route: segmented(area, truck, route, random), random)
    for done, built in enumerate(rounds, 1):
        yield with_loops_to_unserved(built)
        progress("HTDD", _BUILDING_SHARE * done / depot_drone_share.ROUNDS)
    for done, improved in enumerate(LocalSearch(area).iterate(built, random)):
        yield with_loops_to_unserved(improved)
        progress("HTDD", _BUILDING_SHARE + (1 - _BUILDING_SHARE) * done / MOST_PERTURBATIONS)


def segmented(area: Area, truck: int, route: list[int], random: np.random.Generator) -> list[Segment]:
    """A truck's work with the best size of ellipse. If none gives a gain, the route stays as it is."""
    options = [area.drives(truck, [DEPOT, *route, DEPOT])]
    for size in _SIZES:
        flying = []
        for chain in chains(area, route, size):
            segments = [shared_out(area, truck, ellipse, random) for ellipse in chain]
            flying += [
                list(run) for flies, run in itertools.groupby(segments, lambda segment: bool(segment.flown)) if flies
            ]
        if flying:
            options.append(joined(area, truck, route, flying))
    return min(options, key=total_s)
