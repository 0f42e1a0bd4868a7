"""Sharing an ellipse's customers between the truck and its drone (section IV-B-2)."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from geodelivery.planners.published.routing_heuristics import insertion_path, two_opt
from geodelivery.planners.published.wang.customer_moves import (
    driven_to,
    flown_to,
    inserted,
    swapped,
    taken_from,
    without,
)
from geodelivery.planners.published.wang.ellipses import Ellipse
from geodelivery.planners.published.wang.instance import Area, Nodes, Segment
from geodelivery.planners.published.wang.solution_state import GAIN_S

_PERTURBATIONS = 3


def shared_out(area: Area, truck: int, ellipse: Ellipse, random: np.random.Generator) -> Segment:
    """A first division, improved by iterated local search. It has no sortie if none helps."""
    path = insertion_path(area.drive_s, ellipse.start, ellipse.inside, ellipse.end)
    best = _handed_to_drone(area, area.segment(truck, tuple(path)))
    if not best.flown:
        return best
    best = _descended(area, best)
    for _ in range(_PERTURBATIONS):
        if best.flown and len(best.path) > 2:
            shaken = swapped(area, best, int(random.choice(best.path[1:-1])), int(random.choice(best.flown)))
            best = min(best, _descended(area, shaken), key=lambda segment: segment.time_s)
    return best


def _handed_to_drone(area: Area, driven: Segment) -> Segment:
    """A truck's segment with some of its customers flown.

    The drone takes the customers who save the truck most, until it is full or the slower of the two.
    """
    truck = driven.vehicle
    best = driven
    path = driven.path
    flight: Nodes = (path[0], path[-1])
    while True:
        for node in _by_saving(area, path):
            longer = inserted(area.carried.rows, flight, node)
            sortie_s = area.sortie_s(truck, path[0], longer[1:-1], path[-1])
            if sortie_s < math.inf:
                break
        else:
            return best
        flight = longer
        path = tuple(two_opt(area.drive_s, without(path, node)))
        best = min(best, area.segment(truck, path, flight[1:-1]), key=lambda segment: segment.time_s)
        if sortie_s >= best.time_s:
            return best


def _by_saving(area: Area, path: Nodes) -> list[int]:
    rows = area.drive_rows
    saving_s = {}
    for before, node, after in zip(path, path[1:], path[2:]):
        saving_s[node] = rows[before][node] + rows[node][after] - rows[before][after]
    return sorted(saving_s, key=saving_s.__getitem__, reverse=True)


def _descended(area: Area, segment: Segment) -> Segment:
    while True:
        best = min(_neighbours(area, segment), key=lambda other: other.time_s, default=segment)
        if best.time_s >= segment.time_s - GAIN_S:
            return segment
        segment = best


def _neighbours(area: Area, segment: Segment) -> Iterator[Segment]:
    """Insertions, swaps and exchanges of tails between the truck's route and the drone's."""
    truck, path, flown, _ = segment
    stops = path[1:-1]
    for node in stops:
        yield flown_to(area, taken_from(area, segment, node), node)
    for node in flown:
        yield driven_to(area, taken_from(area, segment, node), node)
    for stop, node in itertools.product(stops, flown):
        yield swapped(area, segment, stop, node)
    shortest_kept = max(0, len(stops) - area.carried.parcels)
    for kept, cut in itertools.product(range(shortest_kept, len(stops) + 1), range(len(flown) + 1)):
        yield area.segment(truck, (path[0], *stops[:kept], *flown[cut:], path[-1]), flown[:cut] + stops[kept:])
