"""Taking a customer out of a segment, putting one in, and exchanging two."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

from geodelivery.planners.published.wang.instance import Area, Nodes, Segment
from geodelivery.planners.published.wang.solution_state import Change, Schedule


def without(nodes: Nodes, node: int) -> Nodes:
    at = nodes.index(node)
    return nodes[:at] + nodes[at + 1 :]


def inserted(rows: list[Any], path: Nodes, node: int) -> Nodes:
    """The path with a node between the two of its own where that adds least."""
    least = math.inf
    best = 1
    for at, (here, there) in enumerate(itertools.pairwise(path), 1):
        added = rows[here][node] + rows[node][there] - rows[here][there]
        if added < least:
            least = added
            best = at
    return (*path[:best], node, *path[best:])


def driven_to(area: Area, segment: Segment, node: int) -> Segment:
    return area.segment(segment.vehicle, inserted(area.drive_rows, segment.path, node), segment.flown)


def flown_to(area: Area, segment: Segment, node: int) -> Segment:
    flight = (segment.path[0], *segment.flown, segment.path[-1])
    flight = inserted(area.aircraft_of(segment.vehicle).rows, flight, node)
    return area.segment(segment.vehicle, segment.path, flight[1:-1])


def taken_from(area: Area, segment: Segment, node: int) -> Segment:
    if node in segment.flown:
        return area.segment(segment.vehicle, segment.path, without(segment.flown, node))
    return area.segment(segment.vehicle, without(segment.path, node), segment.flown)


def swapped(area: Area, segment: Segment, one: int, other: int) -> Segment:
    """The segment with each of two nodes in the place of the other. It need not hold both."""
    partner = {one: other, other: one}
    path = tuple(map(partner.get, segment.path, segment.path))
    flown = tuple(map(partner.get, segment.flown, segment.flown))
    return area.segment(segment.vehicle, path, flown)


def removal(schedule: Schedule, node: int) -> Change:
    """The change that takes a customer out. Without the anchor between them, two segments become one."""
    old = tuple(schedule.holding[node])
    if len(old) == 1:
        return Change(old, (taken_from(schedule.area, old[0], node),))
    before, after = sorted(old, key=lambda segment: segment.path[0] == node)
    merged = schedule.area.segment(before.vehicle, before.path[:-1] + after.path[1:], before.flown + after.flown)
    return Change(old, (merged,))


def with_customer(area: Area, segment: Segment, node: int) -> Iterator[Segment]:
    """The segment with one more customer for its truck, and with one more for its drone."""
    if area.is_truck(segment.vehicle) and area.by_truck[node]:
        yield driven_to(area, segment, node)
    if area.aircraft_of(segment.vehicle).takes[node]:
        yield flown_to(area, segment, node)


def insertions(schedule: Schedule, node: int, targets: Iterable[Segment]) -> Iterator[Change]:
    """The ways to move a customer into one of some segments, or into what is left of its own."""
    taken = removal(schedule, node)
    for longer in with_customer(schedule.area, taken.new[0], node):
        yield Change(taken.old, (longer,))
    if taken.new[0].time_s == math.inf:
        return
    for target in targets:
        if target not in taken.old:
            for longer in with_customer(schedule.area, target, node):
                yield Change((*taken.old, target), (*taken.new, longer))


def exchange(schedule: Schedule, one: int, other: int) -> Change:
    old = tuple(dict.fromkeys(schedule.holding[one] + schedule.holding[other]))
    return Change(old, tuple(swapped(schedule.area, segment, one, other) for segment in old))


def with_loops_to_unserved(schedule: Schedule) -> Schedule:
    """A copy in which a truck waits at a stop while its drone flies to a customer whom no route could take in.

    No other move can be made after this one, since they take an anchor to be in two segments.
    """
    area = schedule.area
    whole = Schedule(area, schedule.segments)
    stops = dict.fromkeys(
        (segment.vehicle, segment.path[0]) for segment in whole.segments if area.is_truck(segment.vehicle)
    )
    for node in whole.unserved():
        whole.apply_best(Change((), (area.segment(truck, (stop, stop), (node,)),)) for truck, stop in stops)
    return whole
