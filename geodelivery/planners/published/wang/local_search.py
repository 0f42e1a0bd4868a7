"""The iterated local search over all routes, with which HTDD ends (section IV-C-2)."""

from collections.abc import Iterable, Iterator

import numpy as np

from geodelivery.planners.published.wang.customer_moves import exchange, insertions
from geodelivery.planners.published.wang.instance import AT_DEPOT, DEPOT, Area, Segment
from geodelivery.planners.published.wang.solution_state import Change, Schedule

MOST_PERTURBATIONS = 200
_PATIENCE = 50
"""The search ends after this many perturbations in a row that lead to nothing better."""

_NEIGHBOURS = 8
_EXCHANGES = 3
_TRIES = 60
"""A perturbation makes `_EXCHANGES`, if it finds that many that keep the rules in so many tries."""


class LocalSearch:
    """Moves and exchanges customers between the routes of the trucks, of their drones and of the depot's drones."""

    def __init__(self, area: Area) -> None:
        self.area = area
        apart_s = np.minimum(area.drive_s, np.minimum(area.carried.fly_s, area.at_depot.fly_s))
        apart_s[:, DEPOT] = np.inf
        np.fill_diagonal(apart_s, np.inf)
        count = min(_NEIGHBOURS, len(area.customers) - 1)
        self._near: list[list[int]] = apart_s.argsort(axis=1, kind="stable")[:, :count].tolist()

    def iterate(self, schedule: Schedule, random: np.random.Generator) -> Iterator[Schedule]:
        """The best schedule so far: the first local optimum, and then one after each perturbation."""
        best = Schedule(self.area, schedule.segments)
        self.descend(best, self.area.customers)
        yield best
        failures = 0
        for _ in range(MOST_PERTURBATIONS):
            trial = Schedule(self.area, best.segments)
            self.descend(trial, self._perturb(trial, random))
            failures += 1
            if trial.score.beats(best.score):
                best = trial
                failures = 0
            yield best
            if failures == _PATIENCE:
                return

    def descend(self, schedule: Schedule, nodes: Iterable[int]) -> None:
        """Improve around some customers, and then on the route that ends last, for as long as that helps."""
        self._improve_around(schedule, nodes)
        while self._improve_around(schedule, schedule.served_by(schedule.last_home)):
            pass

    def _improve_around(self, schedule: Schedule, nodes: Iterable[int]) -> bool:
        waiting = dict.fromkeys(nodes)
        improved = False
        while waiting:
            node, _ = waiting.popitem()
            if schedule.holding[node] and (change := self._best_change(schedule, node)):
                schedule.apply(change)
                waiting |= dict.fromkeys(_touched(change))
                improved = True
        return improved

    def _best_change(self, schedule: Schedule, node: int) -> Change | None:
        near = [other for other in self._near[node] if schedule.holding[other]]
        changes = list(insertions(schedule, node, self._targets(schedule, node, near)))
        changes += [exchange(schedule, node, other) for other in near]
        best = None
        best_score = schedule.score
        for change in changes:
            score = schedule.score_after(change)
            if score.beats(best_score) and schedule.allows(change):
                best = change
                best_score = score
        return best

    def _targets(self, schedule: Schedule, node: int, near: list[int]) -> Iterable[Segment]:
        """The neighbours' segments and the empty ones. A depot drone's customer may also begin or end a truck's day."""
        targets = [segment for other in near for segment in schedule.holding[other]]
        is_flown_from_depot = not self.area.is_truck(schedule.holding[node][0].vehicle)
        for segment in schedule.holding[DEPOT]:
            is_empty = segment.path == AT_DEPOT and not segment.flown
            if is_empty or (is_flown_from_depot and self.area.is_truck(segment.vehicle)):
                targets.append(segment)
        return dict.fromkeys(targets)

    def _perturb(self, schedule: Schedule, random: np.random.Generator) -> list[int]:
        """Exchange a few customers with their neighbours, whatever that costs. Returns the customers around them."""
        changes: list[Change] = []
        for _ in range(_TRIES):
            if len(changes) == _EXCHANGES or len(self.area.customers) < 2:
                break
            node = int(random.integers(1, len(self._near)))
            other = int(random.choice(self._near[node]))
            if schedule.holding[node] and schedule.holding[other]:
                change = exchange(schedule, node, other)
                if schedule.allows(change):
                    schedule.apply(change)
                    changes.append(change)
        return [node for change in changes for node in _touched(change)]


def _touched(change: Change) -> list[int]:
    return [node for segment in change.new for node in segment.path + segment.flown if node != DEPOT]
