"""Turn restrictions as runs of arcs that must not be driven one after the other."""

from collections.abc import Iterator

import numpy as np

from geodelivery.model.map_inputs import Restriction, RoadLinks
from geodelivery.model.plan import grouped
from geodelivery.roads.cut_at_junctions import Edges
from geodelivery.roads.directed_arcs import NONE, Arcs

Run = tuple[int, ...]


def banned_runs(arcs: Arcs, edges: Edges, links: RoadLinks) -> set[Run]:
    if not links.restrictions:
        return set()
    finder = _Finder(arcs, edges, links)
    return {run for restriction in links.restrictions for run in finder.banned_by(restriction)}


class _Finder:
    def __init__(self, arcs: Arcs, edges: Edges, links: RoadLinks) -> None:
        self.arcs, self.edges = arcs, edges
        self.way: list[str] = links.columns["osmid"].to_numpy()[arcs.link].tolist()
        self.of_way = grouped(range(len(self.way)), self.way.__getitem__)
        self.head_id = np.r_[edges.node_id, np.zeros(arcs.node_count - edges.node_count, int)][arcs.head]

    def banned_by(self, restriction: Restriction) -> Iterator[Run]:
        for first in (arc for way in restriction.starts for arc in self.of_way.get(way, ())):
            for run in self._runs_over_via(restriction, (first,)):
                meant = [arc for arc in self._after(run[-1]) if self._is_meant(restriction, run, arc)]
                if not restriction.is_only:
                    yield from ((*run, arc) for arc in meant)
                elif meant or self._binds_with_no_way_on(restriction, run):
                    yield from self._leaving(run, meant)

    def _after(self, arc: int) -> range:
        return self.arcs.leaving(self.arcs.head[arc])

    def _runs_over_via(self, restriction: Restriction, run: Run) -> Iterator[Run]:
        """The ways to go on from a run until all of the via is behind it."""
        if not restriction.via_ways:
            if self.arcs.head[run[-1]] < self.edges.node_count and self.head_id[run[-1]] == restriction.via_node:
                yield run
            return
        if {self.way[arc] for arc in run[1:]} == set(restriction.via_ways):
            yield run
        for arc in self._after(run[-1]):
            if self.way[arc] in restriction.via_ways and arc not in run and self.arcs.twin[arc] not in run:
                yield from self._runs_over_via(restriction, (*run, arc))

    def _is_meant(self, restriction: Restriction, run: Run, arc: int) -> bool:
        """Whether a restriction means an arc. From a way onto itself means turning round, not going on along it."""
        if self.way[arc] not in restriction.ends:
            return False
        return self.way[arc] != self.way[run[-1]] or arc == self.arcs.twin[run[-1]] or self.arcs.twin[run[-1]] == NONE

    def _binds_with_no_way_on(self, restriction: Restriction, run: Run) -> bool:
        """Whether a restriction holds though its way on is missing.

        The only way on may be barred to this truck, or off the map. If it just lies elsewhere, the map is wrong.
        """
        via = self.arcs.head[run[-1]]
        arcs = [arc for way in restriction.ends for arc in self.of_way.get(way, ())]
        return not restriction.via_ways and (not arcs or via in self.arcs.head[arcs])

    def _leaving(self, run: Run, meant: list[int]) -> Iterator[Run]:
        """Every way of straying from a run that must be followed to one of the `meant` arcs."""
        for length in range(1, len(run) + 1):
            allowed = meant if length == len(run) else [run[length]]
            yield from ((*run[:length], arc) for arc in self._after(run[length - 1]) if arc not in allowed)
