"""How good routes are over many days of traffic. With any such days, that takes the place of a search's objective."""

from typing import NamedTuple

import numpy as np

from geodelivery.jit.by_reference import by_reference
from geodelivery.jit.compiled import inlined, inner, layout
from geodelivery.planners.engine.data.records import LAUNCH, Route, is_order
from geodelivery.planners.engine.data.spans import TOLERANCE
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.data.truck_limits import Truck
from geodelivery.planners.engine.simulate.objective import cost_of, shared_cost
from geodelivery.planners.engine.simulate.route import simulate
from geodelivery.planners.engine.simulate.traffic_replay import Handed, note_launches, overtime_s, replay

_BLUR = 0.02
"""A time is taken to be uncertain by this share of the route's time so far, as other days will differ from these."""

_TOO_DEAR = 1e8
_UNSAFE = 1e9
"""What is added for exceeding an allowance, and for each sortie that fails too often. Nothing else outweighs them."""


class Allowance(NamedTuple):
    """What a robust plan may give up, in the unit of the objective."""

    most_usual: float  # at the mean speeds
    most_mean: float  # over the days
    price: float  # of one miss a day


class Played:
    """A route on one day."""

    end_s: float
    cost: float


class Misses:
    """A route over all days."""

    late: float  # windows and shifts, on a mean day
    unsafe: int  # sorties


@by_reference
class Scenarios(NamedTuple):
    """Days of traffic to judge routes on.

    With `best_s`, a search minimises a mean of the regrets. Without, it minimises lateness within an allowance.
    """

    drive_s: np.ndarray  # by day and roads, and from place to place
    most_failures: int  # days on which a sortie may run out of battery
    best_s: np.ndarray  # each day's own best makespan
    weights: np.ndarray  # of the regrets, from the worst down
    allowance: Allowance

    played: np.ndarray  # by route and day
    misses: np.ndarray  # by route
    orders: np.ndarray  # a Handed for each, on the day in hand
    failures: np.ndarray  # by launch
    regrets_s: np.ndarray

    @staticmethod
    def none(tables: Tables) -> "Scenarios":
        return Scenarios.of(tables, np.empty((0, 0, 0, 0)), 0.0)

    @staticmethod
    def of(tables: Tables, drive_s: np.ndarray, battery_risk: float) -> "Scenarios":
        days, routes, orders = len(drive_s), len(tables.trucks), len(tables.orders)
        return Scenarios(
            drive_s=np.ascontiguousarray(drive_s, np.float32),
            most_failures=int(battery_risk * days),
            best_s=np.empty(0),
            weights=np.empty(0),
            allowance=Allowance(0.0, 0.0, 0.0),
            played=np.zeros((routes, days), layout(Played)),
            misses=np.zeros(routes, layout(Misses)),
            orders=np.zeros(orders, layout(Handed)),
            failures=np.zeros(orders, np.int64),
            regrets_s=np.zeros(days),
        )

    def for_regret(self, best_s: np.ndarray, share: float) -> "Scenarios":
        """The same days for a search that minimises the mean regret over the worst `share` of them."""
        counted = np.clip(share * len(best_s) - np.arange(len(best_s)), 0, 1)
        return self._replace(best_s=best_s, weights=counted / counted.sum())

    def for_one_chain(self) -> "Scenarios":
        written = ("played", "misses", "orders", "failures", "regrets_s")
        return self._replace(**{name: getattr(self, name).copy() for name in written})


@inner
def objective_over(tables: Tables, state: State, scenarios: Scenarios, for_cost: bool, usual: float) -> float:
    """The objective of some routes over all days. `usual` is the objective at the mean speeds."""
    late = 0.0
    unsafe = 0
    for number, route in enumerate(state.routes):
        if not route.is_replayed:
            _replay_days(tables, state, scenarios, number)
        late += scenarios.misses[number].late
        unsafe += scenarios.misses[number].unsafe
    if len(scenarios.best_s) > 0:
        return _weighted_regret_s(scenarios) + _UNSAFE * unsafe
    allowance = scenarios.allowance
    mean = _mean_objective(tables, state, scenarios, for_cost)
    if usual > allowance.most_usual or mean > allowance.most_mean:
        return mean + _TOO_DEAR + _UNSAFE * unsafe
    return mean + allowance.price * late + _UNSAFE * unsafe


@inlined
def _replay_days(tables: Tables, state: State, scenarios: Scenarios, number: int) -> None:
    route = state.routes[number]
    truck = tables.trucks[number]
    misses = scenarios.misses[number]
    misses.late = 0.0
    misses.unsafe = 0
    is_used = route.totals.finish_s > 0
    if is_used:
        note_launches(tables, state, route, truck)
    for day, drive_s in enumerate(scenarios.drive_s):
        if is_used:
            replay(tables, state, route, truck, drive_s, scenarios.orders)
            misses.late += _late(state, route, truck, scenarios.orders) / len(scenarios.drive_s)
            misses.unsafe += _count_failures(state, route, scenarios, day)
        scenarios.played[number, day].end_s = route.totals.finish_s
        scenarios.played[number, day].cost = cost_of(truck, route.totals)
    simulate(tables, state, number)
    route.is_replayed = True


@inlined
def _late(state: State, route: Route, truck: Truck, orders: np.ndarray) -> float:
    """How many windows and shifts a replayed route misses. A near miss counts in part."""
    blur = _BLUR if route.totals.drives > 0 else 0.0
    leave_s = state.visits[route.start].depart_s
    late = _share_late(overtime_s(state, route, truck), blur * route.totals.out_s)
    at = route.start
    while at != route.end:
        visit = state.visits[at]
        if is_order(visit.kind):
            late += _share_late(orders[at].overdue_s, blur * (visit.begin_s - leave_s))
        at = visit.next
    return late


@inlined
def _share_late(overdue_s: float, blur_s: float) -> float:
    if overdue_s <= TOLERANCE - blur_s:
        return 0.0
    if overdue_s >= blur_s:
        return 1.0
    return 0.5 + overdue_s / (2 * blur_s)


@inlined
def _count_failures(state: State, route: Route, scenarios: Scenarios, day: int) -> int:
    """Count the sorties that fail on a day, and return how many now fail once too often."""
    unsafe = 0
    at = route.start
    while at != route.end and route.flown > 0:
        if state.visits[at].kind == LAUNCH:
            if day == 0:
                scenarios.failures[at] = 0
            if scenarios.orders[at].spare_wh < -TOLERANCE:
                scenarios.failures[at] += 1
                unsafe += int(scenarios.failures[at] == scenarios.most_failures + 1)
        at = state.visits[at].next
    return unsafe


@inlined
def _makespan_s(scenarios: Scenarios, day: int) -> float:
    latest_s = 0.0
    for routes in scenarios.played:
        latest_s = max(latest_s, routes[day].end_s)
    return latest_s


@inlined
def _mean_objective(tables: Tables, state: State, scenarios: Scenarios, for_cost: bool) -> float:
    total = 0.0
    for day in range(len(scenarios.drive_s)):
        if for_cost:
            total += shared_cost(tables, state)
            for routes in scenarios.played:
                total += routes[day].cost
        else:
            total += _makespan_s(scenarios, day)
    return total / len(scenarios.drive_s)


@inlined
def _weighted_regret_s(scenarios: Scenarios) -> float:
    regrets_s = scenarios.regrets_s
    for day, best_s in enumerate(scenarios.best_s):  # Sorted as they come, the worst first.
        regret_s = _makespan_s(scenarios, day) - best_s
        at = day
        while at > 0 and regrets_s[at - 1] < regret_s:
            regrets_s[at] = regrets_s[at - 1]
            at -= 1
        regrets_s[at] = regret_s
    total_s = 0.0
    for at, weight in enumerate(scenarios.weights):
        total_s += weight * regrets_s[at]
    return total_s
