"""Driving times among any few of very many places, without a search of all the roads from each.

The times are those of `Network.matrices` with no headings. Two sweeps find them: up from the origin, and down to the
places, each over only the links that those places need (Delling, Goldberg and Werneck 2011).
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, kernel
from geodelivery.roads.contraction import Links, contract
from geodelivery.roads.dijkstra import PER_ENTRY, Weights
from geodelivery.roads.turn_graph import Moves

_LANES = 32
"""So many origins are swept at once, which the processor does side by side."""


class Ends(NamedTuple):
    """Each `place`'s states to leave or to arrive in, and what it takes to get from the place to that state."""

    place: np.ndarray
    state: np.ndarray
    cost: np.ndarray
    length_m: np.ndarray

    def among(self, places: np.ndarray) -> "Ends":
        """The ends of some places in ascending order, which are numbered anew."""
        chosen = np.isin(self.place, places)
        kept = Ends._make(values[chosen] for values in self)
        return kept._replace(place=np.searchsorted(places, kept.place))


class Hierarchy:
    def __init__(self, moves: Moves, weights: Weights, starts: Ends, ends: Ends) -> None:
        self.count = len(moves.arc)
        self.starts = starts
        self.ends = ends
        tail = np.repeat(np.arange(self.count), np.diff(moves.first))
        head = moves.to.astype(np.int64)
        cost = weights.time_s[head] + PER_ENTRY * moves.entries
        self.rising, self.falling = contract(self.count, tail, head, cost, weights.length_m[head])

    def matrices(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Seconds and metres from each to each of some places, which are in ascending order."""
        starts, ends = self.starts.among(places), self.ends.among(places)
        rising, falling = self._above(self.rising, starts), self._above(self.falling, ends)
        used = np.unique(np.concatenate([starts.state, ends.state, rising.higher, falling.higher]))
        rising, falling = (
            links._replace(lower=np.searchsorted(used, links.lower), higher=np.searchsorted(used, links.higher))
            for links in (rising, falling)
        )
        starts, ends = (side._replace(state=np.searchsorted(used, side.state)) for side in (starts, ends))
        time_s, length_m = np.full((2, len(places), len(places)), np.inf)
        _sweep(rising, falling, starts, ends, np.empty((len(used), 2, _LANES)), time_s, length_m)
        return time_s, length_m

    def _above(self, links: Links, ends: Ends) -> Links:
        is_reached = np.zeros(self.count, bool)
        is_reached[ends.state] = True
        _mark_above(links, is_reached)
        chosen = np.flatnonzero(is_reached[links.lower])
        return Links._make(values[chosen] for values in links)


@kernel
def _mark_above(links: Links, is_reached: np.ndarray) -> None:
    for link in range(len(links.lower)):
        is_reached[links.higher[link]] |= is_reached[links.lower[link]]


@kernel
def _sweep(
    rising: Links, falling: Links, starts: Ends, ends: Ends, best: np.ndarray, time_s: np.ndarray, length_m: np.ndarray
) -> None:
    """Find the drives from several origins at once, up the hierarchy and down again.

    `best` has room for each state's cost and length in each lane.
    """
    start = 0
    for first in range(0, len(time_s), _LANES):
        for state in range(len(best)):
            for lane in range(_LANES):
                best[state, 0, lane] = math.inf
        while start < len(starts.place) and starts.place[start] < first + _LANES:
            _offer(best, starts.state[start], starts.place[start] - first, starts.cost[start], starts.length_m[start])
            start += 1
        for link in range(len(rising.lower)):
            _follow(best, rising, link, rising.lower[link], rising.higher[link])
        for link in range(len(falling.lower) - 1, -1, -1):
            _follow(best, falling, link, falling.higher[link], falling.lower[link])
        for origin in range(first, min(first + _LANES, len(time_s))):
            for end in range(len(ends.place)):
                if best[ends.state[end], 0, origin - first] < time_s[origin, ends.place[end]]:
                    time_s[origin, ends.place[end]] = best[ends.state[end], 0, origin - first]
                    length_m[origin, ends.place[end]] = best[ends.state[end], 1, origin - first]
            for place in range(len(time_s)):
                if PER_ENTRY <= time_s[origin, place] < math.inf:
                    time_s[origin, place] -= PER_ENTRY * math.floor(time_s[origin, place] / PER_ENTRY)


@inlined
def _follow(best: np.ndarray, links: Links, link: int, before: int, after: int) -> None:
    cost = links.cost[link]
    length_m = links.length_m[link]
    for lane in range(best.shape[2]):
        _offer(best, after, lane, best[before, 0, lane] + cost, best[before, 1, lane] + length_m)


@inlined
def _offer(best: np.ndarray, state: int, lane: int, cost: float, length_m: float) -> None:
    """Keep a cost and its length if that is the least so far.

    Both values are always written, since a branch would keep the lanes apart.
    """
    old_cost = best[state, 0, lane]
    old_m = best[state, 1, lane]
    best[state, 0, lane] = cost if cost < old_cost else old_cost
    best[state, 1, lane] = length_m if cost < old_cost else old_m
