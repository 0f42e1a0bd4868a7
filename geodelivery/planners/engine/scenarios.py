"""Routes under other traffic: the same departures, stops and breaks, with each day's own driving times."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.model.by_reference import by_reference
from geodelivery.model.compiled import inlined, inner, kernel
from geodelivery.planners.engine.driving import drive
from geodelivery.planners.engine.records import ANYWHERE, NONE, ROUND_TRIP, SERVE, Route
from geodelivery.planners.engine.simulate import simulate
from geodelivery.planners.engine.state import State
from geodelivery.planners.engine.tables import Tables
from geodelivery.planners.engine.trucks import Truck


@by_reference
class Scenarios(NamedTuple):
    """With any of these, a search minimises a mean of the regrets in place of the makespan."""

    drive_s: np.ndarray  # by day and roads, and from place to place
    best_s: np.ndarray  # each day's own best makespan
    weights: np.ndarray  # of the regrets, from the worst down
    end_s: np.ndarray  # by route and day
    regrets_s: np.ndarray

    @staticmethod
    def of(tables: Tables, drive_s: np.ndarray, best_s: np.ndarray, share: float = 1.0) -> "Scenarios":
        """The mean is over the worst `share` of the days."""
        days = len(drive_s)
        counted = np.clip(share * days - np.arange(days), 0, 1)
        weights = counted / max(counted.sum(), 1e-9)
        end_s = np.zeros((len(tables.trucks), days))
        return Scenarios(np.ascontiguousarray(drive_s, np.float32), best_s, weights, end_s, np.zeros(days))

    @staticmethod
    def none(tables: Tables) -> "Scenarios":
        return Scenarios.of(tables, np.empty((0, 0, 0, 0)), np.empty(0))

    def for_one_chain(self) -> "Scenarios":
        return self._replace(end_s=self.end_s.copy(), regrets_s=self.regrets_s.copy())


@inner
def _replay(tables: Tables, state: State, route: Route, truck: Truck, drive_s: np.ndarray) -> None:
    """Time a simulated route with other drives. A late truck goes on, and an early one waits for the window."""
    visits = state.visits
    at = route.start
    while at != route.end:
        visit = visits[visits[at].next]
        if visit.place != ANYWHERE:
            visit.free_s = drive_s[truck.roads, visits[at].place, visit.place]
            visit.drive_s = visit.free_s
        visit.came_from = NONE
        at = visits[at].next
    drive(tables, state, route, truck, visits[route.start].depart_s, math.inf)


@inner
def _replay_all(tables: Tables, state: State, scenarios: Scenarios) -> None:
    """Bring `end_s` up to date."""
    for number, route in enumerate(state.routes):
        if route.is_replayed:
            continue
        for day, drive_s in enumerate(scenarios.drive_s):
            if route.totals.finish_s > 0:
                _replay(tables, state, route, tables.trucks[number], drive_s)
            scenarios.end_s[number, day] = route.totals.finish_s
        simulate(tables, state, number)
        route.is_replayed = True


@inlined
def weighted_regret_s(tables: Tables, state: State, scenarios: Scenarios) -> float:
    _replay_all(tables, state, scenarios)
    regrets_s = scenarios.regrets_s
    for day, best_s in enumerate(scenarios.best_s):  # Sorted as they come, the worst first.
        regret_s = -best_s
        for end_s in scenarios.end_s[:, day]:
            regret_s = max(regret_s, end_s - best_s)
        at = day
        while at > 0 and regrets_s[at - 1] < regret_s:
            regrets_s[at] = regrets_s[at - 1]
            at -= 1
        regrets_s[at] = regret_s
    total_s = 0.0
    for at, weight in enumerate(scenarios.weights):
        total_s += weight * regrets_s[at]
    return total_s


@kernel
def play_days(tables: Tables, state: State, drive_s: np.ndarray, end_s: np.ndarray, delivered_s: np.ndarray) -> None:
    """Fill in each day's makespan, and when each served order is handed over on it."""
    for number, route in enumerate(state.routes):
        for day in range(len(drive_s) if route.totals.finish_s > 0 else 0):
            _replay(tables, state, route, tables.trucks[number], drive_s[day])
            end_s[day] = max(end_s[day], route.totals.finish_s)
            at = route.start
            while at != route.end:
                visit = state.visits[at]
                if visit.kind == SERVE:
                    delivered_s[day, at] = visit.begin_s + visit.timing.service_s
                elif visit.kind == ROUND_TRIP:
                    service_s = tables.air.parcels[tables.trucks[number].drone, at].timing.service_s
                    delivered_s[day, at] = state.sorties[at].takeoff_s + state.sorties[at].out_s + service_s
                at = visit.next
