"""Clusters of customers, cut into ellipses whose foci are the anchors of a segment (sections IV-A-2 and IV-B-1)."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from geodelivery.planners.published.wang.instance import Area


class Size(NamedTuple):
    """The size of an ellipse, as shares of the drone's range."""

    foci: float  # how far apart they may be
    detour: float  # the longest way from one focus, by a customer, to the other


class Ellipse(NamedTuple):
    start: int
    end: int
    inside: list[int]


def clusters(area: Area, route: list[int]) -> list[list[int]]:
    """DBSCAN at the drone's range. With two points to a core, a cluster is a connected part of the pairs in range."""
    light = np.array([node for node in route if area.carried.takes[node]], int)
    if not len(light):
        return []
    in_range = area.carried.fly_s[np.ix_(light, light)] <= area.carried.usable_s
    count, labels = connected_components(in_range, directed=False)
    groups = [light[labels == label].tolist() for label in range(count)]
    return [group for group in groups if len(group) > 1]


def chains(area: Area, route: list[int], size: Size) -> list[list[Ellipse]]:
    """Rows of ellipses, each of which starts where the one before it ends."""
    groups = clusters(area, route)
    clustered = {node for group in groups for node in group}
    anchors = [node for node in route if node not in clustered and area.meets[node]]
    found = []
    for group in groups:
        cutter = _Cutter(area, size, group, anchors)
        chains = cutter.chains()
        _redistribute(area, [ellipse for chain in chains for ellipse in chain])
        found += chains
    return found


class _Cutter:
    """Cuts a cluster into ellipses.

    Uses up a cluster, and some of the `anchors`: the heavy and the lone customers, at whom the truck must stop.
    """

    def __init__(self, area: Area, size: Size, cluster: list[int], anchors: list[int]) -> None:
        self.area = area
        self.size = size
        self.left = sorted(cluster, key=area.weight_kg.__getitem__)
        self.anchors = anchors

    def chains(self) -> list[list[Ellipse]]:
        """Chains of ellipses. Each grows both ways from the heaviest parcel that is left."""
        found = []
        while self.left:
            first = self.left.pop()
            if self.area.meets[first]:
                onward = self._chain_from(first)
                backward = [Ellipse(end, start, inside) for start, end, inside in self._chain_from(first)]
                found.append(backward[::-1] + onward)
        return found

    def _chain_from(self, focus: int) -> list[Ellipse]:
        chain = []
        while self.left and (other := self._other_focus(focus)) is not None:
            (self.anchors if other in self.anchors else self.left).remove(other)
            inside = np.array(self.left, int)[self._covers(focus, [other])[0]].tolist()
            self.left = [node for node in self.left if node not in inside]
            chain.append(Ellipse(focus, other, inside))
            focus = other
        return chain

    def _other_focus(self, focus: int) -> int | None:
        """The nearest anchor in the circle, or else the focus of the fullest ellipse, or else the nearest in range."""
        away_s = self.area.carried.rows[focus]
        range_s = self.area.carried.usable_s
        radius_s = self.size.foci * range_s
        if anchors := [node for node in self.anchors if away_s[node] <= radius_s]:
            return min(anchors, key=away_s.__getitem__)
        in_range = [node for node in self.left if self.area.meets[node] and away_s[node] <= range_s]
        in_range.sort(key=away_s.__getitem__)
        if in_circle := [node for node in in_range if away_s[node] <= radius_s]:
            return in_circle[self._covers(focus, in_circle).sum(axis=1).argmax()]
        return next(iter(in_range), None)

    def _covers(self, focus: int, others: list[int]) -> np.ndarray:
        """For each other focus, which of the customers that are left lie in its ellipse."""
        fly_s = self.area.carried.fly_s
        detour_s = fly_s[focus, self.left] + fly_s[np.ix_(others, self.left)]
        return detour_s <= self.size.detour * self.area.carried.usable_s


def _redistribute(area: Area, ellipses: list[Ellipse]) -> None:
    """A customer who lies in several ellipses goes to the one with the nearest foci."""
    nodes = [node for ellipse in ellipses for node in ellipse.inside]
    starts = [ellipse.start for ellipse in ellipses]
    ends = [ellipse.end for ellipse in ellipses]
    for ellipse in ellipses:
        ellipse.inside.clear()
    for node in nodes:
        detour_s = area.carried.fly_s[starts, node] + area.carried.fly_s[node, ends]
        ellipses[detour_s.argmin()].inside.append(node)
