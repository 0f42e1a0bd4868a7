"""HTDD (Wang et al. 2019, section IV) and its two baselines, kept for comparison.

`pdstsp` has depot drones only. `kga` drives to the centres of clusters and flies loops from them; a centre is an
address, since a truck needs a road. Distances are travel times, so that all three work on real maps. The paper gives
no size for its ellipses or its searches; those below are ours.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners import support
from geodelivery.planners.logbook import Logbook, Sortie
from geodelivery.planners.published.tours import insertion_path, length, savings_routes, tabu_search, two_opt
from geodelivery.planners.tandem.tables import Tables, start_item
from geodelivery.planners.tandem.tours import Operation, Tour

SUPPORTS = (
    (support.PUBLISHED - {"drone.power", "depot_drone.power"})
    | support.keys("truck", "count capacity_kg")
    | support.keys("tandem", "loops preloaded nearest_meetings min_flights")
)
METHODS = ("htdd", "pdstsp", "kga")

_FOCI_SHARE, _ELLIPSE_SHARE = 0.5, 0.9
_SEGMENT_SIZES = (3, 4, 6)
_PERTURBATIONS = 5


@dataclass
class _Segment:
    """The truck's path between two anchors, and the parcels that its drone flies meanwhile."""

    path: list[int]
    flown: list[int]
    time_s: float


def plan(problem: Problem, tables: Tables, progress: Progress) -> list[Tour]:
    return _Method(problem, tables, problem.settings.search.method).run(progress)


class _Method:
    """Node 0 is the depot, and node n is parcel n - 1."""

    def __init__(self, problem: Problem, tables: Tables, method: str) -> None:
        self.problem, self.tables, self.method, self.rules = problem, tables, method, tables.rules[0]
        self.log, self.random = Logbook(problem), np.random.default_rng(problem.settings.search.seed)
        self.info = tables.items[[start_item(self.rules, 0), *range(len(problem.deliveries))]]
        among = np.ix_(self.info["place"], self.info["place"])
        self.drive = np.nan_to_num(tables.drive[among], posinf=1e12) + self.info["service"]
        self.fly, self.fly_alone = (np.nan_to_num(matrix[among], posinf=1e12) for matrix in tables.fly)

    def run(self, progress: Progress) -> list[Tour]:
        """The depot drones work for as long as the trucks do: that time is found by halving, and the best is kept."""
        weights, capacity = self.info["weight"], self.rules["capacity"]
        best: tuple[tuple[int, float], list[Tour]] = ((0, math.inf), [])
        low_s, high_s, rounds = (
            0.0,
            0.0,
            5 if self.rules["routes"] > self.rules["trucks"] and self.method != "kga" else 1,
        )
        for turn in range(rounds):
            progress(self.method.upper(), turn / rounds)
            sorties, drones_s = self._depot_sorties((low_s + high_s) / 2)
            taken = {parcel + 1 for tour in sorties for step in tour for parcel in step.flown}
            nodes = [node for node in range(1, len(self.info)) if self.info["by_truck"][node] and node not in taken]
            routes = savings_routes(self.drive, nodes, weights, self.rules["trucks"], capacity)
            routes = tabu_search(self.drive, routes, weights, capacity, self.random)
            tours, times = zip(*(self._tour(number, route) for number, route in enumerate(routes)))
            best = min(
                best,
                ((-len(taken) - sum(map(len, routes)), max(drones_s, *times)), [*tours, *sorties]),
                key=lambda entry: entry[0],
            )
            middle_s = (low_s + high_s) / 2
            low_s, high_s = (
                (0.0, max(times)) if turn == 0 else (middle_s, high_s) if max(times) > middle_s else (low_s, middle_s)
            )
        return best[1]

    def _away_s(self, start: int, flown: list[int], end: int, driving_s: float, kind: str = "drone") -> float:
        """A sortie's time with its handling and recovery, or infinity if it cannot be flown."""
        drone, info, carried = self.problem.fleet[kind], self.info, kind == "drone"
        sortie = Sortie("", info["place"][start], [node - 1 for node in flown], info["place"][end], drone_type=kind)
        away_s, airborne_s = self.log.duration(sortie)
        fits = len(flown) <= drone.parcels and info["weight"][flown].sum() <= drone.payload_kg
        if carried:
            fits &= np.isfinite(
                self.tables.out[flown[0] - 1, sortie.origin] + self.tables.back[flown[-1] - 1, sortie.destination]
            )
            fits &= not info["bound"][flown[1:]].any()
            fits &= bool(self.rules["loops"] or sortie.origin != sortie.destination)
        fits &= airborne_s + max(0, driving_s - away_s) + drone.recovery_s * carried <= drone.usable_s
        return len(flown) * drone.handling_s + max(away_s, driving_s) + drone.recovery_s if fits else math.inf

    def _depot_sorties(self, until_s: float) -> tuple[list[Tour], float]:
        """Each sortie starts with the nearest parcel that is left, and grows by nearest insertion."""
        tours: list[Tour] = [[] for _ in range(self.rules["routes"] - self.rules["trucks"])]
        free_s = [0.0] * len(tours)
        left = sorted(
            np.flatnonzero(self.info["flies_alone"]).tolist(),
            key=lambda node: (self.info["by_truck"][node], self.fly_alone[0, node]),
        )
        while left and tours:
            flown, drone = [left.pop(0)], int(np.argmin(free_s))
            while left:
                node = min(left, key=lambda node: self.fly_alone[flown, node].min())
                longer = insertion_path(self.fly_alone, 0, [*flown, node], 0)[1:-1]
                if free_s[drone] + self._away_s(0, longer, 0, 0, "depot_drone") > until_s:
                    break
                flown = longer
                left.remove(node)
            if (done_s := free_s[drone] + self._away_s(0, flown, 0, 0, "depot_drone")) <= until_s:
                free_s[drone] = done_s
                tours[drone].append(Operation(tuple(node - 1 for node in flown)))
        return tours, max(free_s, default=0.0)

    def _tour(self, number: int, route: list[int]) -> tuple[list[Operation], float]:
        """A truck's work and its time, with the best of several sizes of segment."""
        if self.method == "kga" and self.rules["carries"]:
            return self._cluster_tour(number, route)
        sizes = _SEGMENT_SIZES if self.method == "htdd" and self.rules["carries"] else ()
        options = [self._joined(route, segments) for segments in ([], *(self._segments(route, size) for size in sizes))]
        parts, time_s = min(options, key=lambda option: option[1])
        tour = []
        for part in parts:
            tour.append(Operation((), (part.path[0] - 1,)))
            if part.flown:
                tour.append(
                    Operation(tuple(node - 1 for node in part.flown), tuple(node - 1 for node in part.path[1:]))
                )
        return [*tour, Operation((), (start_item(self.rules, number) + 1,))], time_s

    def _joined(self, route: list[int], segments: list[_Segment]) -> tuple[list[_Segment], float]:
        """Order the segments and the lone customers. Then, in turns, perturb the order and turn segments round."""
        inside = {node for segment in segments for node in segment.path + segment.flown}
        alone = [_Segment([node], [], 0.0) for node in route if node not in inside]
        depot = _Segment([0], [], 0.0)
        best = [depot, *sorted(segments + alone, key=lambda part: route.index(part.path[0])), depot]

        def time_s(parts: list[_Segment]) -> float:
            return sum(self.drive[one.path[-1], other.path[0]] + one.time_s for one, other in itertools.pairwise(parts))

        for _ in range(_PERTURBATIONS):
            between = self.drive[np.ix_([part.path[-1] for part in best], [part.path[0] for part in best])]
            order = insertion_path(
                between * self.random.uniform(0.95, 1.05, between.shape), 0, list(range(1, len(best) - 1)), 0
            )
            for parts in (list(best), [best[at] for at in two_opt(between, order)]):
                for at, part in enumerate(parts):
                    if part.flown:
                        path, flown = part.path[::-1], part.flown[::-1]
                        turned = _Segment(path, flown, self._away_s(path[0], flown, path[-1], length(self.drive, path)))
                        parts[at] = min(part, turned, key=lambda own: time_s([parts[at - 1], own, parts[at + 1]]))
                best = min(best, parts, key=time_s)
        return best[1:-1], time_s(best)

    def _segments(self, route: list[int], most: int) -> list[_Segment]:
        """With two points to a core, DBSCAN's clusters are the connected parts of the graph of pairs in range."""
        reach_s, segments = self.problem.settings.drone.usable_s, []
        cluster = connected_components(self.fly[np.ix_(route, route)] <= reach_s, directed=False)[1] if route else []
        left = dict(sorted(zip(route, cluster), key=lambda entry: -self.info["weight"][entry[0]]))
        while left:
            own = left.pop(first := next(iter(left)))
            near = sorted((node for node in left if left[node] == own), key=lambda node: self.fly[first, node])[
                : most - 1
            ]
            foci = [
                node for node in near if self.fly[first, node] <= _FOCI_SHARE * reach_s and self.info["meets"][node]
            ]
            ellipses = {
                second: [
                    node
                    for node in near
                    if node != second and self.fly[first, node] + self.fly[node, second] <= _ELLIPSE_SHARE * reach_s
                ]
                for second in foci
            }
            if ellipses and self.info["meets"][first]:
                second = max(reversed(ellipses), key=lambda node: len(ellipses[node]))
                # The truck must be through before the battery is, so the ellipse shrinks until a sortie fits.
                tries = (
                    self._share_out(first, ellipses[second][:size], second)
                    for size in range(len(ellipses[second]), 0, -1)
                )
                if segment := next((segment for segment in tries if segment.flown), None):
                    segments.append(segment)
                    for node in segment.path[1:] + segment.flown:
                        del left[node]
        return segments

    def _share_out(self, first: int, inside: list[int], second: int) -> _Segment:
        """Move customers from the truck to the drone, the greatest saving first, while that helps."""
        path = insertion_path(self.drive, first, inside, second)
        best = _Segment(path, [], length(self.drive, path))
        while True:
            options = [best]
            for node in (node for node in best.path[1:-1] if self.info["flies"][node]):
                path = insertion_path(self.drive, first, [other for other in best.path[1:-1] if other != node], second)
                flown = insertion_path(self.fly, first, [*best.flown, node], second)[1:-1]
                options.append(_Segment(path, flown, self._away_s(first, flown, second, length(self.drive, path))))
            if (choice := min(options, key=lambda segment: segment.time_s)) is best:
                return best
            best = choice

    def _cluster_tour(self, number: int, route: list[int]) -> tuple[list[Operation], float]:
        """The best of several counts of clusters."""
        options = []
        for count in sorted({math.ceil(len(route) * share) for share in (0.1, 0.2, 0.35, 0.5, 0.7, 0.85)}):
            centres = self.random.choice(route, count, replace=False).tolist()
            for _ in range(8 if route else 0):
                own = np.argmin(np.where(np.equal.outer(centres, route), 0, self.fly[np.ix_(centres, route)]), axis=0)
                groups = [np.array(route)[own == at] for at in range(len(centres))]
                centres = [
                    int(group[self.fly[np.ix_(group, group)].sum(axis=1).argmin()]) for group in groups if len(group)
                ]
            loops: dict[int, tuple[int, float]] = {}
            for node in (node for node in route if node not in centres and self.info["flies"][node]):
                time_s, centre = min(
                    (self._away_s(centre, [node], centre, 0), centre)
                    for centre in sorted(centres, key=lambda centre: self.fly[centre, node])[:2]
                )
                loops |= {node: (centre, time_s)} if time_s < math.inf else {}
            path, tour = insertion_path(self.drive, 0, [node for node in route if node not in loops], 0), []
            for stop in path[1:-1]:
                tour += [
                    Operation((), (stop - 1,)),
                    *(Operation((node - 1,)) for node in loops if loops[node][0] == stop),
                ]
            tour.append(Operation((), (start_item(self.rules, number) + 1,)))
            options.append((tour, length(self.drive, path) + sum(time_s for _, time_s in loops.values())))
        return min(options, key=lambda option: option[1])
