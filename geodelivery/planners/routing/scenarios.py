"""Routes under traffic scenarios: the same stops in the same order, by each day's own fastest roads."""

import numpy as np

from geodelivery.model.compiled import kernel
from geodelivery.planners.routing.state import State, load_state, measure
from geodelivery.planners.routing.tables import Routes, Tables


def with_scenarios(tables: Tables, drive_s: np.ndarray, best_s: np.ndarray, share: float) -> Tables:
    """Tables whose objective is the mean regret over the worst `share` of the scenarios, plus their mean best."""
    counted = np.clip(share * len(best_s) - np.arange(len(best_s)), 0, 1)
    return tables._replace(scenarios=drive_s, scenario_terms=np.array([best_s, counted / counted.sum()]))


def makespans(tables: Tables, routes: Routes, drive_s: np.ndarray) -> np.ndarray:
    """The makespan in each scenario. A late truck goes on, and a truck that is early waits for the window."""
    found = np.empty(len(drive_s))
    _makespans(load_state(tables, routes), drive_s, found)
    return found


@kernel
def _makespans(state: State, drive_s: np.ndarray, found: np.ndarray) -> None:
    for scenario in range(len(drive_s)):
        last = 0.0
        for route in range(len(state.routes)):
            now = 0.0
            for at in range(1, state.routes[route].size - 1):
                visit = state.visits[route, at]
                now = max(now + drive_s[scenario, visit.came_from, visit.place] + visit.stay, visit.ready)
                last = max(last, now, now + visit.tail, visit.tail_end)
        found[scenario] = last


@kernel
def judge(tables: Tables, state: State) -> tuple[float, float, float]:
    """As `measure`, but by the scenarios if the tables have any."""
    unserved, objective, price = measure(tables, state)
    count = len(tables.scenarios)
    if count == 0 or unserved == np.inf:
        return unserved, objective, price
    best, weights, regrets = tables.scenario_terms[0], tables.scenario_terms[1], state.scratch
    _makespans(state, tables.scenarios, regrets)
    for scenario in range(count):  # Sorted as they come, the worst first.
        regret, at = regrets[scenario] - best[scenario], scenario
        while at and regrets[at - 1] < regret:
            regrets[at], at = regrets[at - 1], at - 1
        regrets[at] = regret
    objective = 0.0
    for scenario in range(count):
        objective += weights[scenario] * regrets[scenario] + best[scenario] / count
    return unserved, objective, price
