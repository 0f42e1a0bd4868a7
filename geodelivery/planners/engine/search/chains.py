"""Chains of annealing on all cores: how hot each is, and what it weighs, as the search goes on."""

import math
from typing import Self

import numpy as np

from geodelivery.jit import random_numbers
from geodelivery.jit.compiled import layout
from geodelivery.model.problem import Problem
from geodelivery.planners.annealing import Cooling, cooling_of
from geodelivery.planners.budget_and_chains import Budget, run_chain, run_chains
from geodelivery.planners.engine.data.records import NONE, Link
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.moves.rebuild import Scratch
from geodelivery.planners.engine.search.route_lists import Routes, load_state, routes_of
from geodelivery.planners.engine.search.scenario_score import Scenarios
from geodelivery.planners.engine.search.step import Kept, Memory, Phase, run_phase
from geodelivery.planners.engine.simulate.objective import OBJECTIVE, Goal, Weights
from geodelivery.progress import Progress

HOT, WARM, _COLD = 1.0, 0.15, 0.02
"""Temperatures, as shares of the value of a mean drive."""

_MILD = 0.5
"""The first temperature of a day that is planned in parts, where each order gets few steps."""

_TIDY_FROM = 0.96
"""From this share of the search on, the objective is held, and what breaks a tie is improved."""

_QUENCH_FROM, _QUENCHED = 0.92, 1e-3
"""From this share on, the cheapest routes with flights are polished at this share of the temperature. A stop that only
several sorties pay for is lost far more easily than it is found."""

_STALLED_FROM = 0.5
"""Where a window sets the makespan, that is soon found. The search may then tidy from this share on, reheated."""

_MEETINGS = (0.5, 0.65, 0.8, _TIDY_FROM)
_LEAD = 12.0
"""Routes that end within this many temperatures of the makespan are pressed too, so that the runners-up make room."""

_EARLY_LEAD_SHARE = 0.1
"""With several trucks, the lead is at first at least this share of the makespan."""

_WORK_SHARE = 0.2
"""Beside a second of the makespan, or of paid time while tidying, a second of any truck's work counts this much."""

_FLIGHT_SHARE = 0.2
"""Beside a second of work, a second of flying counts this much. It keeps a drone from other orders."""

_HOLDING = 1e3
"""While the objective is held, it counts this much more than the work."""

_FIRST_PENALTY_FACTOR = 30.0
"""The first routes serve too many optional orders, since a search drops a route more easily than it finds one."""

_NO_STEPS = Phase(Cooling(0, 1.0, 1.0), 0.0, 0.0, False)


def goal_of(problem: Problem) -> Goal:
    for_cost = problem.settings.objective == "cost"
    balances = any(truck.type.balance for truck in problem.trucks)
    if problem.resumed is None:
        return Goal(for_cost, balances, 0.0, 0.0)
    return Goal(for_cost, balances, price_of_a_change(problem), float(problem.resumed.fixed_until_s))


def price_of_a_change(problem: Problem) -> float:
    """What it costs to give an order another assignment, in the unit of the objective."""
    change_s = float(problem.settings.replan.change_s)
    if problem.settings.objective != "cost":
        return change_s
    return change_s * float(np.mean([truck.type.cost_per_hour for truck in problem.trucks])) / 3600


def budget_for(tables: Tables, budget: Budget) -> Budget:
    """As much of a budget as the orders need. With drones, each has more ways to go."""
    return budget.for_orders(len(tables.orders) * (3 if tables.has_flights else 1))


def improve(
    tables: Tables,
    goal: Goal,
    start: Routes,
    budget: Budget,
    stage: str,
    progress: Progress,
    *,
    temperature: float = HOT,
    scenarios: Scenarios | None = None,
) -> tuple[Routes, bool]:
    """Routes that keep every rule, and are no worse than a start that does; and whether Ctrl-C cut the search short."""
    days = scenarios or Scenarios.none(tables)
    budget = budget_for(tables, budget)

    def new_chain(number: int) -> _Chain:
        return _Chain(
            tables, goal, days.for_one_chain(), start, random_numbers.stream(budget.seed, number), temperature
        )

    chain, interrupted = run_chains(new_chain, budget, _MEETINGS, stage, progress)
    chain.adopt(chain)
    chain.serve_the_rest(1.0)
    return chain.best, interrupted


def anneal_through(tables: Tables, goal: Goal, start: Routes, budget: Budget, first: float, last: float) -> Routes:
    """One chain from one share of a search's course to another. It gives its best routes only at the course's end."""
    chain = _Chain(
        tables, goal, Scenarios.none(tables), start, random_numbers.stream(budget.seed, 0), _MILD, (first, last)
    )
    if first > 0:
        chain.serve_the_rest(1.0)
    run_chain(chain, budget)
    if last < 1:
        return routes_of(chain.state)
    chain.adopt(chain)
    chain.serve_the_rest(1.0)
    return chain.best


def completed(tables: Tables, goal: Goal, routes: Routes) -> Routes:
    """The routes without what breaks a rule, and with each order that then has none put where it adds least."""
    chain = _Chain(tables, goal, Scenarios.none(tables), routes, random_numbers.stream(0, 0), HOT)
    chain.serve_the_rest(1.0)
    return chain.best


def score_of(tables: Tables, goal: Goal, routes: Routes, scenarios: Scenarios | None = None) -> tuple[float, ...]:
    """The score of routes, once they have lost what breaks a rule. Less is better."""
    return _Chain(tables, goal, scenarios or Scenarios.none(tables), routes, random_numbers.stream(0, 0), HOT).rank()


def best_of(problem: Problem, tables: Tables, candidates: list[Routes]) -> Routes:
    return min(candidates, key=lambda routes: score_of(tables, goal_of(problem), routes))


class _Chain:
    def __init__(
        self,
        tables: Tables,
        goal: Goal,
        scenarios: Scenarios,
        start: Routes,
        random: np.ndarray,
        temperature: float,
        course: tuple[float, float] = (0.0, 1.0),
    ) -> None:
        self.course = course
        self.tables = tables
        self.goal = goal
        self.scenarios = scenarios
        self.temperature = temperature
        self.scratch = Scratch.of(tables, random)
        self.is_built = False
        self.has_ties_to_break = goal.balances or not goal.for_cost
        self.is_ending = False  # The last phase starts from the best routes, and tidies them or quenches them.
        self.reheated_at = 0.0  # these two are shares of the course
        self.improved_at = 0.0
        self.reached: tuple[float, ...] = ()  # the score without its last entry, since then
        self._start_from(start)

    def _start_from(self, routes: Routes) -> None:
        self.state = load_state(self.tables, routes)
        best_score = np.full(len(self.state.missing) + 1, math.inf)
        best = np.zeros(len(self.state.visits), layout(Link))
        self.memory = Memory(best, best_score, best_score.copy(), self.state.missing.copy(), np.zeros(1, layout(Kept)))
        self._anneal(self._building_weights(), _NO_STEPS)

    def _anneal(self, weights: Weights, phase: Phase) -> None:
        per_objective = weights.cost if self.goal.for_cost else weights.overtime
        weights = weights._replace(change=self.goal.change * per_objective)
        run_phase(self.tables, self.state, self.scratch, self.memory, self.scenarios, self.goal, weights, phase)

    @property
    def best(self) -> Routes:
        return routes_of(self.state, self.memory.best)

    @property
    def is_tidying(self) -> bool:
        return self.is_ending and self.has_ties_to_break

    def rank(self) -> tuple[float, ...]:
        return tuple(self.memory.best_score.round(5).tolist())

    def adopt(self, other: Self) -> None:
        self._start_from(other.best)

    def serve_the_rest(self, penalty_factor: float) -> None:
        self._anneal(self._building_weights(), _NO_STEPS._replace(penalty_factor=penalty_factor))
        self.is_built = True

    def advance(self, iterations: int, start: float, end: float) -> None:
        first, last = self.course
        start = first + start * (last - first)
        end = first + end * (last - first)
        if not self.is_built:
            self.serve_the_rest(_FIRST_PENALTY_FACTOR)
        if not self.is_ending and self._begins_to_end(start):
            self.is_ending = True
            self.adopt(self)
            if self.is_tidying and start < _TIDY_FROM:
                self.reheated_at = start
        drive_s, drive_cost = self._mean_drive()
        unit = drive_cost if self.goal.for_cost and not self.is_tidying else drive_s
        if self.is_ending and not self.is_tidying:
            unit *= _QUENCHED
        cooled = ((share - self.reheated_at) / (1 - self.reheated_at) for share in (start, end))
        cooling = cooling_of(iterations, unit * self.temperature, unit * _COLD, *cooled)
        lead_s = max(_LEAD * cooling.first_temperature, (1 - start / _TIDY_FROM) * self._early_lead_s())
        phase = Phase(cooling, 0.0, lead_s, self.is_tidying)
        self._anneal(self._weights(drive_s, drive_cost, lead_s), phase)

    def _begins_to_end(self, now: float) -> bool:
        if not self.has_ties_to_break:
            return self.tables.has_flights and now >= _QUENCH_FROM
        return not len(self.scenarios.drive_s) and (now >= _TIDY_FROM or self._waits_for_a_window(now))

    def _waits_for_a_window(self, now: float) -> bool:
        """Whether some order cannot be served early, and even the heated routes have long had the best makespan."""
        if self.rank()[:-1] != self.reached:
            self.reached, self.improved_at = self.rank()[:-1], now
        if self.goal.for_cost or self.course != (0.0, 1.0) or now < max(_STALLED_FROM, 2 * self.improved_at):
            return False
        return self.tables.has_waits and math.isclose(
            self.memory.kept["objective"][0], self.memory.best_score[OBJECTIVE]
        )

    def _early_lead_s(self) -> float:
        """The lead of the overtime target at the start of a search.

        It reaches well below the mean, so that all late trucks pass work on at once, and not the last alone.
        """
        finish_s = self.state.routes["totals"]["finish_s"]
        finish_s = finish_s[(finish_s > 0) & ~self.tables.trucks["is_station"]]
        if len(finish_s) < 2:
            return 0.0
        return float(max(2 * (finish_s.max() - finish_s.mean()), _EARLY_LEAD_SHARE * finish_s.max()))

    def _mean_drive(self) -> tuple[float, float]:
        """The seconds and the cost of a mean drive of the routes, or of a mean flight if none drives. Neither is 0."""
        visits = self.state.visits
        driven = np.flatnonzero((visits["route"] != NONE) & (visits["drive_s"] > 0))
        trucks = self.tables.trucks
        numbers = visits["route"][driven]
        drive_s = visits["drive_s"][driven]
        costs = visits["drive_m"][driven] * trucks["cost_per_m"][numbers] + drive_s * trucks["cost_per_s"][numbers]
        if len(driven):
            return max(drive_s.mean(), 1e-6), max(costs.mean(), 1e-9)
        routes = self.state.routes
        legs = max(2 * routes["flown"].sum(), 1)
        flight_s = routes["totals"]["flight_s"]
        wages = (flight_s * trucks["cost_per_s"])[~trucks["is_station"]]  # of the drivers who stand by
        return max(flight_s.sum() / legs, 1e-6), max((routes["totals"]["flight_cost"].sum() + wages.sum()) / legs, 1e-9)

    def _building_weights(self) -> Weights:
        """The weights for building the first routes.

        With no makespan yet to go by, the later a route ends, the more it is pressed.
        """
        if self.goal.for_cost:
            return Weights(cost=1.0, work=1e-9, flight=1e-9)
        # The ramp is longer than any day, so the press grows all the way: a second at 1,000 s weighs as one of work.
        return Weights(work=1.0, flight=_FLIGHT_SHARE, overtime=1e4, ramp_s=1e7)

    def _weights(self, drive_s: float, drive_cost: float, lead_s: float) -> Weights:
        totals = self.state.routes["totals"]
        trucks = max(float(np.count_nonzero(totals["finish_s"])), 1.0)
        if self.is_tidying and self.goal.for_cost:
            weights = Weights(cost=_HOLDING * drive_s / drive_cost, work=1.0, flight=1.0)
        elif self.is_tidying and self.goal.balances:
            weights = Weights(work=1.0, flight=1.0, overtime=_HOLDING, ramp_s=1e-3)
        elif self.is_tidying:
            weights = Weights(work=_WORK_SHARE, flight=_WORK_SHARE, overtime=_HOLDING, ramp_s=1e-3, paid=1.0)
        elif self.goal.for_cost:
            weights = Weights(cost=1.0, work=1e-4 * drive_cost / drive_s)
        else:
            weights = Weights(
                work=_WORK_SHARE, flight=_WORK_SHARE * _FLIGHT_SHARE, overtime=trucks, ramp_s=trucks * lead_s
            )
        if not self.goal.balances:
            return weights
        mean_work_s = max(totals["busy_s"].sum() / trucks, drive_s)
        return weights._replace(work=0.0, squared_work=weights.work / (2 * mean_work_s))
