"""How good a set of routes is.

The score is what the user asked for, and picks the best plan. The value guides the search. It is a sum over the routes,
so a change is judged by the routes that it touches. It stands in for a makespan by charging each route's overtime.
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.jit.lists import items
from geodelivery.planners.engine.data.records import Totals
from geodelivery.planners.engine.data.spans import TOLERANCE
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.data.truck_limits import Truck

BETTER, EQUAL, WORSE = -1, 0, 1

OBJECTIVE, TIE_BREAK = -2, -1
"""The last two entries of a score. Those before them count the unserved orders of each rank."""

DRIVE_S = 0.01
"""Each drive counts as this much work, so that a truck does not stop twice where once would do."""

_PAID_BEFORE_WORK = 1e4
"""In a score, a second of paid time outweighs this many of work."""


class Goal(NamedTuple):
    for_cost: bool
    balances: bool
    change: float  # what an order adds to the objective if it does not keep its assignment
    least_s: float  # no makespan is shorter, for what is fixed already


class Weights(NamedTuple):
    """What the parts of a route add to its value."""

    cost: float = 0.0
    work: float = 0.0  # for a second
    squared_work: float = 0.0
    flight: float = 0.0  # for a second of flying
    overtime: float = 0.0  # for a second after `target_s`
    target_s: float = 0.0
    ramp_s: float = 1.0  # overtime reaches its full weight only this long after the target
    change: float = 0.0
    paid: float = 0.0  # for a second for which a truck is paid


@inlined
def is_used(truck: Truck, totals: Totals) -> bool:
    """Whether a truck must be paid for: it drives, or its driver launches drones from where it stands."""
    return totals.drives > 0 or (totals.flight_s > 0 and not truck.is_station)


@inlined
def cost_of(truck: Truck, totals: Totals) -> float:
    if not is_used(truck, totals):
        return totals.flight_cost
    driving = truck.cost_per_use + truck.cost_per_m * totals.drive_m + truck.cost_per_s * totals.paid_s
    return driving + totals.flight_cost


@inlined
def paid_s(truck: Truck, totals: Totals) -> float:
    return totals.paid_s if is_used(truck, totals) else 0.0


@inlined
def drones_used(tables: Tables, state: State) -> int:
    drones = 0
    for number, route in enumerate(state.routes):
        drones += route.totals.drones + tables.trucks[number].so_far.known_drones
    return drones


@inlined
def shared_cost(tables: Tables, state: State) -> float:
    """What belongs to no route: the penalties, and the share of the last pilot that no drone takes up."""
    cost = state.missing[-1]
    if tables.pilot_cost > 0 and tables.drones_per_pilot > 1:
        cost += tables.pilot_cost * (-drones_used(tables, state) % tables.drones_per_pilot) / tables.drones_per_pilot
    return cost


@inlined
def work_s(totals: Totals) -> float:
    return totals.busy_s + totals.waited_s + DRIVE_S * totals.drives


@inlined
def value_of(weights: Weights, truck: Truck, totals: Totals) -> float:
    value = weights.cost * cost_of(truck, totals)
    value += work_s(totals) * (weights.work + weights.squared_work * work_s(totals))
    value += weights.flight * totals.flight_s + weights.change * totals.changes + weights.paid * paid_s(truck, totals)
    overtime_s = totals.finish_s - weights.target_s
    if overtime_s > weights.ramp_s:
        value += weights.overtime * (overtime_s - weights.ramp_s / 2)
    elif overtime_s > 0:
        value += weights.overtime * overtime_s**2 / (2 * weights.ramp_s)
    return value


@inlined
def least_per_second(weights: Weights, truck: Truck, totals: Totals) -> float:
    """The least that a second more of work adds to a route's value."""
    per_second = weights.work + 2 * weights.squared_work * totals.busy_s
    if totals.paid_s > totals.busy_s + totals.waited_s + TOLERANCE or totals.finish_s > totals.end_s:
        # The work may take the place of waiting.
        return per_second
    overtime_s = min(max(totals.end_s - weights.target_s, 0.0), weights.ramp_s)
    if not truck.is_station:
        per_second += weights.cost * truck.cost_per_s + weights.paid
    return per_second + weights.overtime * overtime_s / weights.ramp_s


@inlined
def added_value(tables: Tables, state: State, weights: Weights) -> float:
    """What the changes in the journal have added to the value of the routes."""
    added = 0.0
    for number in items(state.touched):
        route = state.routes[number]
        truck = tables.trucks[number]
        added += value_of(weights, truck, route.totals) - value_of(weights, truck, route.saved)
    return added


@inlined
def makespan_s(state: State) -> float:
    latest_s = 0.0
    for route in state.routes:
        latest_s = max(latest_s, route.totals.finish_s)
    return latest_s


@inner
def write_score(tables: Tables, state: State, goal: Goal, score: np.ndarray) -> None:
    """Score the routes.

    A score is what is missing in each rank, then the objective, and then what breaks a tie.

    That is how unevenly the work is shared, if it should be even. Else it is the work, but for a makespan the paid time
    comes before that. Pilots who have a wage are paid for the whole day.
    """
    ranks = len(state.missing) - 1
    for rank in range(ranks):
        score[rank] = state.missing[rank]
    cost = shared_cost(tables, state)
    work = 0.0
    changes = 0
    for number, route in enumerate(state.routes):
        cost += cost_of(tables.trucks[number], route.totals)
        changes += route.totals.changes
        if goal.balances:
            work += work_s(route.totals) ** 2
        else:
            work += work_s(route.totals) + route.totals.flight_s
            work += 0.0 if goal.for_cost else _PAID_BEFORE_WORK * paid_s(tables.trucks[number], route.totals)
    if tables.pilot_cost > 0 and not goal.for_cost and not goal.balances:
        pilots = math.ceil(drones_used(tables, state) / tables.drones_per_pilot)
        work += _PAID_BEFORE_WORK * pilots * makespan_s(state)
    score[OBJECTIVE] = cost if goal.for_cost else max(makespan_s(state), goal.least_s)
    score[OBJECTIVE] += goal.change * changes
    score[TIE_BREAK] = work


@inlined
def compare(first: np.ndarray, second: np.ndarray) -> int:
    """Which of two scores is better. The first entry in which two scores differ decides."""
    for entry in range(len(first)):
        if abs(first[entry] - second[entry]) > TOLERANCE + 1e-12 * first[entry]:
            return BETTER if first[entry] < second[entry] else WORSE
    return EQUAL
