"""Legal drives between places."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from geodelivery.jit.compiled import cores, in_threads
from geodelivery.model.map_inputs import Access, RoadLinks
from geodelivery.model.plan import Drive
from geodelivery.model.travel.headings import Turning
from geodelivery.progress import Progress, silent
from geodelivery.roads.cut_at_junctions import Edges, cut_at_junctions
from geodelivery.roads.dijkstra import PER_ENTRY, Tree, Weights, grow, pick_best
from geodelivery.roads.directed_arcs import NONE, build_arcs
from geodelivery.roads.hierarchy_queries import Ends, Hierarchy
from geodelivery.roads.snap import Snaps, snap
from geodelivery.roads.turn_graph import build_moves

_NUDGE_M = 0.02
_SEARCHES_PER_TASK = 64
_SLACK_S = 0.1


class _Start(NamedTuple):
    """The states in which a truck may stand at a place, and its time to turn round there."""

    states: np.ndarray
    turn_s: float


class _Groups:
    """Lists of states, laid end to end for the kernels."""

    def __init__(self, groups: Sequence[np.ndarray]) -> None:
        self.first = np.r_[0, np.cumsum([len(group) for group in groups])].astype(np.int64)
        self.states = np.concatenate([np.empty(0, np.int64), *groups])

    def as_ends(self) -> Ends:
        place = np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))
        return Ends(place, self.states, np.zeros(len(place)), np.zeros(len(place)))

    def best_in(self, tree: Tree) -> np.ndarray:
        best = np.empty(len(self.first) - 1, np.int64)
        pick_best(tree, self.first, self.states, best)
        return best


class Kerbs(NamedTuple):
    """The roads, and where each place is tied to them."""

    links: RoadLinks
    edges: Edges
    snaps: Snaps
    has_yard: np.ndarray

    @classmethod
    def of(
        cls, links: RoadLinks, xy: np.ndarray, depots: Sequence[int], yards: Sequence[int], max_walk_m: float
    ) -> "Kerbs":
        edges = cut_at_junctions(links)
        snaps = snap(edges, links, xy, depots, yards, max_walk_m)
        return cls(links, edges, snaps, np.isin(np.arange(len(xy)), [*depots, *yards]))

    def among(self, places: np.ndarray) -> "Kerbs":
        return self._replace(snaps=self.snaps.among(places), has_yard=self.has_yard[places])


class Network:
    """The roads, split at every place.

    A heading is a way of standing at a place: the arc by which the truck came. In a yard it turns freely, so such a
    place has one heading that stands for all. Headings are numbered through all the places, as `Turning` has them.
    """

    def __init__(self, kerbs: Kerbs) -> None:
        self.kerbs = kerbs
        self.links, self.edges, self.snaps, has_yard = kerbs
        links = self.links
        cuts, self.node = self._stops()
        self.arcs = build_arcs(self.edges, links, self.snaps.drivable, cuts)
        self.moves = build_moves(self.arcs, self.edges, links)
        standing = self._standing_states()
        self._twins = np.where(self.arcs.twin == NONE, NONE, standing[self.arcs.twin])[self.moves.arc]
        # In this order, a place's headings are the same in every network that has it.
        arriving = np.lexsort((self.arcs.against, self.arcs.edge, self.arcs.head))
        firsts, ends = (np.searchsorted(self.arcs.head[arriving], self.node, side) for side in ("left", "right"))
        ends = np.where(self.snaps.on_road, ends, firsts)
        self._arrivals = [standing[arriving[first:end]] for first, end in zip(firsts, ends)]
        by_place = [
            [arrivals] if is_yard or not len(arrivals) else list(arrivals[:, None])
            for arrivals, is_yard in zip(self._arrivals, has_yard)
        ]
        self._headings = [heading for headings in by_place for heading in headings]
        self.first_heading = np.r_[0, np.cumsum([len(headings) for headings in by_place])]
        self._is_in_yard = np.repeat(has_yard, np.diff(self.first_heading))

    def _standing_states(self) -> np.ndarray:
        """The state in which a truck leaves a stop at the end of each arc.

        A stop does not lift a restriction by way. So amid a run that one watches, a truck leaves as if it had driven
        that run, and may not arrive by the run of another.
        """
        standing, count = np.arange(len(self.arcs.edge)), len(self.arcs.edge)
        standing[self.moves.arc[count:]] = np.arange(count, len(self.moves.arc))
        return standing

    def _stops(self) -> tuple[np.ndarray, np.ndarray]:
        """Where edges are cut, and each place's node.

        A truck could leave a stop at a junction by any road. Where a rule binds at the junction, it stops just short.
        """
        edges, snaps, links = self.edges, self.snaps, self.links
        junction = np.where(snaps.along < 0.5, edges.tail[snaps.edge], edges.head[snaps.edge])
        is_ruled = edges.is_gate.copy()
        access = links.access[edges.link]
        watched = {way for restriction in links.restrictions for way in (*restriction.starts, *restriction.via_ways)}
        has_rule = ((access != Access.OPEN) & (access != Access.BARRED)).any(axis=1)
        if watched:
            has_rule |= links.columns["osmid"].isin(watched).to_numpy()[edges.link]
        is_ruled[edges.tail[has_rule]] = is_ruled[edges.head[has_rule]] = True
        least = np.minimum(_NUDGE_M / np.maximum(shapely.length(edges.lines[snaps.edge]), 1e-9), 0.5)
        along = np.where(is_ruled[junction], snaps.along.clip(least, 1 - least), snaps.along)
        inside = snaps.on_road & (along > 1e-9) & (along < 1 - 1e-9)
        cuts, cut_of = np.unique(np.column_stack([snaps.edge, along])[inside], axis=0, return_inverse=True)
        junction[inside] = edges.node_count + cut_of.ravel()
        return cuts, junction

    def speeds_kmh(self, fixed_kmh: float | None) -> np.ndarray:
        return self.links.speeds_kmh(fixed_kmh)

    def _weights(self, speed_kmh: np.ndarray) -> Weights:
        arcs, arc = self.arcs, self.moves.arc
        with np.errstate(divide="ignore", invalid="ignore"):
            time_s = arcs.length_m * 3.6 / speed_kmh[arcs.link, arcs.against]
        return Weights(np.nan_to_num(time_s, nan=np.inf, posinf=np.inf)[arc], arcs.length_m[arc])

    def _ends(self, starts: Sequence[_Start]) -> _Groups:
        """For each list of states to leave in, those to arrive in: the same, and their arcs outside any run."""
        return _Groups([np.union1d(start.states, self.moves.arc[start.states]) for start in starts])

    def _starts(self, headings: Sequence[int] | None, u_turn_s: float) -> list[_Start]:
        """The start of a search in each heading.

        Turning round takes time only where a truck has a heading to turn from, and no yard to turn in.
        """
        if headings is None:
            return [_Start(states, 0.0) for states in self._arrivals]
        turn_s = np.where(self._is_in_yard, 0.0, u_turn_s)
        return [_Start(self._headings[heading], float(turn_s[heading])) for heading in headings]

    def _grow(self, tree: Tree, weights: Weights, start: _Start, most_s: float) -> None:
        grow(tree, self.moves, weights, start.states, self._twins, start.turn_s, most_s)

    def matrices(
        self,
        speed_kmh: np.ndarray,
        headings: Sequence[int] | None = None,
        u_turn_s: float = 0,
        progress: Progress = silent,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Seconds and metres from each place to each, in the given headings or else in whichever are best."""
        return self._between(self._starts(headings, u_turn_s), speed_kmh, np.float64, progress)

    def turning(self, speed_kmh: np.ndarray, u_turn_s: float, progress: Progress = silent) -> Turning:
        """Seconds and metres from each heading to each."""
        starts = self._starts(range(len(self._headings)), u_turn_s)
        return Turning(self.first_heading, *self._between(starts, speed_kmh, np.float32, progress, True))

    def times_to_all(self, origins: Sequence[int], speed_kmh: np.ndarray, progress: Progress) -> np.ndarray:
        """The seconds from each of some places to every place."""
        return self._between(self._starts(None, 0.0), speed_kmh, np.float64, progress, origins=origins)[0]

    def times_from(self, origins: Sequence[int], speed_kmh: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each of some places: the seconds to every place, and to the start and the end of every arc."""
        weights, tree, starts = self._weights(speed_kmh), Tree.over(self.moves), self._starts(None, 0.0)
        ends, count = self._ends(starts), len(self.arcs.edge)
        before = np.repeat(np.arange(len(self.moves.arc)), np.diff(self.moves.first))
        for origin in origins:
            self._grow(tree, weights, starts[origin], np.inf)
            best = ends.best_in(tree)
            # An arc is timed by the moves onto it, since the truck only stands on the one that ends at its start.
            cost = tree.cost[before] + PER_ENTRY * self.moves.entries
            moves = np.flatnonzero(np.isfinite(cost))
            moves = moves[np.argsort(-cost[moves])]  # Of those onto one arc, the best is written last.
            entered_s = np.full(count, np.inf)
            entered_s[self.moves.arc[self.moves.to[moves]]] = tree.time_s[before[moves]]
            twins = self._twins[starts[origin].states]
            entered_s[self.moves.arc[twins[twins != NONE]]] = 0.0
            arc_s = np.column_stack([entered_s, entered_s + weights.time_s[:count]])
            yield np.where(best == NONE, np.inf, tree.time_s[best]), arc_s

    def hierarchy(self, speed_kmh: np.ndarray) -> Hierarchy:
        weights, starts = self._weights(speed_kmh), self._starts(None, 0.0)
        standing = _Groups([start.states for start in starts]).as_ends()
        turned = Ends._make(values[self._twins[standing.state] != NONE] for values in standing)
        twins = self._twins[turned.state]
        turned = Ends(turned.place, twins, weights.time_s[twins], weights.length_m[twins])
        in_turn = np.argsort(np.r_[standing.place, turned.place], kind="stable")
        leaving = Ends._make(np.concatenate(both)[in_turn] for both in zip(standing, turned))
        return Hierarchy(self.moves, weights, leaving, self._ends(starts).as_ends())

    def _between(
        self,
        starts: list[_Start],
        speed_kmh: np.ndarray,
        dtype: Any,
        progress: Progress,
        by_heading: bool = False,
        origins: Sequence[int] | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        weights, ends = self._weights(speed_kmh), self._ends(starts)
        starts = starts if origins is None else [starts[origin] for origin in origins]
        time_s, length_m = np.full((2, len(starts), len(ends.first) - 1), np.inf, dtype)
        sizes = np.diff(self.first_heading)

        def from_some(rows: range) -> None:
            progress("Driving times", rows.start / len(starts))
            tree = Tree.over(self.moves)
            for row in (row for row in rows if len(starts[row].states)):
                self._grow(tree, weights, starts[row], np.inf)
                best = ends.best_in(tree)
                cost = np.where(best == NONE, np.inf, tree.cost[best])
                if by_heading:  # No truck may turn in someone's drive just to arrive the other way round.
                    least = np.repeat(np.minimum.reduceat(cost, self.first_heading[:-1]), sizes)
                    cost[cost > least + PER_ENTRY / 2] = np.inf
                reached = np.flatnonzero(np.isfinite(cost))
                time_s[row, reached], length_m[row, reached] = tree.time_s[best[reached]], tree.length_m[best[reached]]

        step = min(_SEARCHES_PER_TASK, -(-len(starts) // cores()))
        in_threads(from_some, [range(first, min(first + step, len(starts))) for first in range(0, len(starts), step)])
        return time_s, length_m

    def lines(
        self,
        drives: Sequence[Drive],
        speed_kmh: np.ndarray,
        headings: Sequence[int] | None,
        u_turn_s: float,
        *,
        timed: bool,
    ) -> list[tuple[Any, float] | None]:
        """Each drive along the roads as they are drawn, and the time that it begins with for turning round.

        None where there is no way. If the drives are `timed` on these roads, no search goes farther than its drive.
        """
        weights, tree, starts = self._weights(speed_kmh), Tree.over(self.moves), self._starts(headings, u_turn_s)
        ends, found = self._ends(starts), list[tuple[Any, float] | None]()
        for drive in drives:
            start, most_s = starts[drive.from_no], drive.free_s + _SLACK_S if timed else np.inf
            self._grow(tree, weights, start, most_s)
            candidates = ends.states[ends.first[drive.to_no] : ends.first[drive.to_no + 1]]
            candidates = candidates[np.isfinite(tree.cost[candidates]) & (tree.time_s[candidates] <= most_s)]
            found.append(
                self._traced(tree, weights, candidates[tree.cost[candidates].argmin()]) if len(candidates) else None
            )
        return found

    def _traced(self, tree: Tree, weights: Weights, end: int) -> tuple[Any, float]:
        states = [end]
        while tree.previous[states[-1]] != NONE:
            states.append(tree.previous[states[-1]])
        start, *driven = states[::-1]
        turn_s = abs(tree.time_s[end] - weights.time_s[driven].sum())
        parts = [self._drawing(state) for state in driven] or [self._drawing(start)[[-1, -1]]]
        return shapely.LineString(np.concatenate([parts[0], *(part[1:] for part in parts[1:])])), round(turn_s, 6)

    def heading_along(self, place: int, line: np.ndarray) -> int:
        """The heading at a place that is most like the end of a line."""
        headings = range(self.first_heading[place], self.first_heading[place + 1])
        if len(headings) == 1:
            return int(headings[0])
        return int(
            max(headings, key=lambda at: _last_direction(self._drawing(self._headings[at][0])) @ _last_direction(line))
        )

    def kerb(self, place: int) -> np.ndarray:
        """Where a truck stops for a place."""
        return self._drawing(self._arrivals[place][0])[-1]

    def _drawing(self, state: int) -> np.ndarray:
        arc = self.moves.arc[state]
        line, (start, end) = self.edges.lines[self.arcs.edge[arc]], self.arcs.span[arc]
        if abs(end - start) == 1:
            return shapely.get_coordinates(line)[:: int(end - start)]
        xy = shapely.get_coordinates(substring(line, start, end, normalized=True))
        return xy if len(xy) > 1 else xy.repeat(2, axis=0)


def _last_direction(line: np.ndarray) -> np.ndarray:
    steps = np.diff(line, axis=0)
    lengths = np.hypot(*steps.T)
    last = np.flatnonzero(lengths > 1e-9)
    return steps[last[-1]] / lengths[last[-1]] if len(last) else np.zeros(2)
