"""Joining a truck's segments and its other customers into one route (section IV-B-3)."""

import itertools

import numpy as np

from geodelivery.planners.published.routing_heuristics import UNREACHABLE, insertion_path, two_opt
from geodelivery.planners.published.wang.instance import DEPOT, Area, Segment
from geodelivery.planners.published.wang.solution_state import total_s


def joined(area: Area, truck: int, route: list[int], chains: list[list[Segment]]) -> list[Segment]:
    """Join a truck's chains and its other customers into one route.

    Each chain counts as its end that is farther from the depot. The order is then improved, and chains turned.
    """
    runs: dict[tuple[int, int], list[Segment]] = {}
    for chain in chains:
        start = chain[0].path[0]
        end = chain[-1].path[-1]
        runs[start, end] = chain
        runs[end, start] = [area.segment(truck, segment.path[::-1], segment.flown[::-1]) for segment in reversed(chain)]
    chained = {node for chain in chains for segment in chain for node in segment.path + segment.flown}
    parts: dict[int, tuple[int, ...]] = {node: (node,) for node in route if node not in chained}
    for chain in chains:
        ends = (chain[0].path[0], chain[-1].path[-1])
        parts[max(ends, key=area.drive_rows[DEPOT].__getitem__)] = ends
    order = insertion_path(area.drive_s, DEPOT, list(parts), DEPOT)
    nodes = [DEPOT, *(node for far in order[1:-1] for node in parts[far])]

    row_of = {node: row for row, node in enumerate(nodes)}
    cost_s = area.drive_s[np.ix_(nodes, nodes)]
    tied_to = np.full(len(nodes), -1)
    for (start, end), run in runs.items():
        cost_s[row_of[start], row_of[end]] = min(total_s(run), UNREACHABLE)
        tied_to[row_of[start]] = row_of[end]
    path = [nodes[row] for row in two_opt(cost_s, [*range(len(nodes)), 0], tied_to)]
    return [segment for pair in itertools.pairwise(path) for segment in runs.get(pair) or area.drives(truck, pair)]
