"""The same day without drones: the cheapest and the quickest, each as good as the truck mode would find it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.totals import rank
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.engine import Found, Routes, Tables, bare_routes, build_tables, goal_of, plan_of
from geodelivery.planners.truck import plan_trucks
from geodelivery.progress import Progress, part_of
from geodelivery.settings.project_sections import OBJECTIVES, Settings

_START_SHARE = 0.1
"""Of the budget, for the truck routes that a search with drones starts from if nothing is compared."""

_TRIAL_SHARES = (0.03, 0.06, 0.12)
"""Of the time limit. Annealing shows no sign of stalling before its end, so short searches are tried first."""

_STALLED = 1e-4
"""A longer search that ends within this share of the shorter ones has found nothing new."""

_OF_DRONES = {"drone", "depot", "depot_drone", "pilots", "hubs", "tandem", "mothership", "dispatch", "weather", "air"}
_NOT_FOR_TRUCKS = _OF_DRONES | {"mode", "objective", "currency", "robust", "replan", "locate", "year", "exposure"}
"""The settings that do not bear on a day without drones."""


def is_compared(settings: Settings) -> bool:
    return settings.rules.drives and settings.rules.flies and settings.search.compare


def without_drones(problem: Problem, objective: str) -> Problem:
    """A problem for trucks alone.

    The trucks choose their own stops. Problems that differ only in their drones and their sky come out equal.
    """
    free = problem.without_fixed_stops()
    changes = {"mode": "truck", "objective": objective, "truck.drones": None}
    if free.settings.search.method != "search":
        changes["search.method"] = "auto"
    settings = Settings.saved(free.settings.model_dump(exclude=_NOT_FOR_TRUCKS)).changed(changes)
    sites = (replace(site, kind="depot" if site.kind == "depot" else "hub", drones=None) for site in free.sites)
    trucks = (replace(truck, type=truck.type.model_copy(update={"drones": None})) for truck in free.own_trucks or ())
    items = free.deliveries
    if problem.settings.rules.slots:  # That mode serves as many orders as it can.
        items = tuple(replace(item, priority=0.0, penalty=None) for item in items)
    return Problem(settings, tuple(sites), items, own_trucks=tuple(trucks) or None, roads=free.roads)


def stage_of(problem: Problem, objective: str) -> str:
    """The name of a search without drones. That for the problem's own objective gives the first routes."""
    return "Truck routes" if objective == problem.settings.objective else "Trucks alone"


def search_until_stalled(trucks: Problem, stage: str, progress: Progress) -> Found:
    """Plan a day without drones by the search of the truck mode, unless several short searches all end alike.

    The cheapest day always gets the whole search. Emptying a truck is so rare a step that short ones may all miss it.
    """
    budget = Budget.of(trucks.settings.search)
    if budget.iterations is not None or trucks.settings.objective == "cost":
        return plan_trucks(trucks, budget, stage, progress)
    found: list[Found] = []

    def search(share: float, seed: int) -> Plan:
        spent, whole = sum(_TRIAL_SHARES[: len(found)]), 1 + sum(_TRIAL_SHARES)
        short_budget = replace(budget.share(share), seed=seed)
        found.append(plan_trucks(trucks, short_budget, stage, part_of(progress, spent / whole, share / whole)))
        return found[-1].plan

    for number, share in enumerate(_TRIAL_SHARES, 1):
        plan = search(share, budget.seed + number)
        if plan.interrupted or plan.status == "optimal":
            break
        if not _is_as_good(trucks, plan, found[0].plan):
            plan = search(1.0, budget.seed)
            break
    best = min(found, key=lambda found: rank(trucks, found.plan))
    return best._replace(plan=replace(best.plan, interrupted=plan.interrupted))


def _is_as_good(problem: Problem, first: Plan, second: Plan) -> bool:
    one, other = rank(problem, first), rank(problem, second)
    return one.left_out == other.left_out and math.isclose(one.objective, other.objective, rel_tol=_STALLED)


def with_trucks_alone(problem: Problem, plan: Plan, alone: Iterable[Plan]) -> Plan:
    """Attach the cheapest and the quickest of some days without drones to a plan. One with no flights is such a day."""
    plans = [*alone, *([] if plan.flights else [plan])]
    best = {objective: min(plans, key=lambda day: rank(problem, day, objective)) for objective in OBJECTIVES}
    return replace(plan, trucks_alone=best)


def is_outdone(problem: Problem, plan: Plan, alone: Plan) -> bool:
    """Whether a plan without drones is the better answer to a problem."""
    if plan.status == "optimal" or _asks_for_more(problem):
        return False
    theirs, ours = rank(problem, alone), rank(problem, plan)
    if goal_of(problem).balances:  # Paid time then breaks no tie.
        return (theirs.left_out, theirs.objective) < (ours.left_out, ours.objective)
    return (theirs.left_out, theirs.objective, theirs.paid_s) < (ours.left_out, ours.objective, ours.paid_s)


def _asks_for_more(problem: Problem) -> bool:
    """Whether the user has asked for stops, flights or a method that a plan of the trucks alone would not keep to."""
    settings = problem.settings
    has_fixed_stops = any(truck.type.stops is not None for truck in problem.trucks)
    must_fly = settings.rules.slots or (settings.rules.meets and settings.tandem.min_flights > 0)
    return has_fixed_stops or must_fly or settings.search.method not in ("auto", "search")


class TrucksAlone:
    """A problem's days without drones. Each is searched for when it is first needed, unless it is `known`."""

    def __init__(self, problem: Problem, progress: Progress, known: Mapping[str, Found] | None = None) -> None:
        self.problem = problem
        self.progress = progress
        self.is_compared = is_compared(problem.settings)
        self.found = dict(known or {})

    @property
    def for_objective(self) -> Found:
        """The day without drones for the problem's own objective."""
        return self._search(self.problem.settings.objective)

    def _search(self, objective: str) -> Found:
        if objective not in self.found:
            trucks, stage = without_drones(self.problem, objective), stage_of(self.problem, objective)
            if self.is_compared:
                self.found[objective] = search_until_stalled(trucks, stage, self.progress)
            else:
                budget = Budget.of(trucks.settings.search).share(_START_SHARE)
                self.found[objective] = plan_trucks(trucks, budget, stage, self.progress)
        return self.found[objective]

    def start(self, tables: Tables) -> tuple[Routes, Budget]:
        """Where a search with drones starts, and what it may spend."""
        budget = Budget.of(self.problem.settings.search)
        budget = budget.after(0.0 if self.is_compared else _START_SHARE, self.for_objective.plan.interrupted)
        has_fixed_stops = tables.trucks["is_fixed"].any()
        return bare_routes(self.problem, tables) if has_fixed_stops else self.for_objective.routes, budget

    def is_final(self, tables: Tables) -> bool:
        """Whether no drone can fly, so that another search would only repeat the first."""
        return self.is_compared and not tables.has_flights and not _asks_for_more(self.problem)

    def as_plan(self, found: Found) -> Plan:
        """The same routes in the problem's own mode, whose reasons also say why no drone serves an order."""
        faced = self.problem.facing(found.plan.headings)
        return plan_of(faced, build_tables(faced), found.routes)

    def at_least_as_good(self, plan: Plan) -> Plan:
        """A plan with its comparison, or in its place a day without drones that is better."""
        plan = self.beside(plan)
        best = min(self.found.values(), key=lambda found: rank(self.problem, found.plan), default=None)
        if best is None or not is_outdone(self.problem, plan, best.plan):
            return plan
        return replace(
            self.as_plan(best),
            trucks_alone=plan.trucks_alone,
            nearest_to_paying=plan.nearest_to_paying,
            interrupted=plan.interrupted,
        )

    def beside(self, plan: Plan) -> Plan:
        """A plan with its comparison. After Ctrl-C it has none, since that would not be fair."""
        interrupted = plan.interrupted or any(found.plan.interrupted for found in self.found.values())
        for objective in OBJECTIVES if self.is_compared else ():
            interrupted = interrupted or self._search(objective).plan.interrupted
        if interrupted or not self.is_compared:
            return replace(plan, interrupted=interrupted)
        return with_trucks_alone(self.problem, plan, (found.plan for found in self.found.values()))
