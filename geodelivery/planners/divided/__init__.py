"""A day that is too large for one dense problem, planned in parts.

The orders are cut into parts, each with its own trucks. The engine anneals each part through a stretch of its course.
Then neighbouring routes are grouped into other parts, which go through the next stretch, so no border lasts.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, TypeVar

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.totals import rank
from geodelivery.model.travel.atlas_protocol import Atlas, Block
from geodelivery.planners import require_support
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.comparison_without_drones import (
    is_compared,
    is_outdone,
    stage_of,
    with_trucks_alone,
    without_drones,
)
from geodelivery.planners.divided.first_partition import first_parts
from geodelivery.planners.divided.joining import Finisher
from geodelivery.planners.divided.part_record import Part
from geodelivery.planners.divided.search_rounds import Results, Search
from geodelivery.planners.engine import TURNS_SHARE
from geodelivery.progress import Progress
from geodelivery.settings.project_sections import OBJECTIVES

B = TypeVar("B", bound=Block)
D = TypeVar("D")

_START_SHARE = 0.15
"""Of the budget, for the truck routes that a search with drones starts from if nothing is compared."""
_LEAST_S_PER_ORDER = 0.004
"""Of one core. With less, the plan is little better than the first routes."""


def solve(
    problem: Problem, atlas: Atlas[B], results: Results, progress: Progress, draw: Callable[[B, Plan], D]
) -> tuple[Plan, list[D]]:
    """The plan, and what `draw` has made of each of its parts, in the order of their drives and flights."""
    require_support(problem)
    day = _Day(problem, atlas, results, progress)
    if not problem.settings.rules.flies:
        plan, drawn = day.finish(problem, day.search(problem, None, 1.0, "Truck routes"), draw)
    elif is_compared(problem.settings):
        plan, drawn = _beside_trucks_alone(problem, day, draw)
    else:
        routed = day.search(without_drones(problem, problem.settings.objective), None, _START_SHARE, "Truck routes")
        plan, drawn = day.finish(problem, day.search(problem, routed, 1 - _START_SHARE, "Search"), draw)
    return replace(plan, interrupted=day.interrupted, notes=_notes(problem, day.budget)), drawn


class _Day(Generic[B]):
    """Searches and their timing. After Ctrl-C in one, the others do only what a plan needs."""

    def __init__(self, problem: Problem, atlas: Atlas[B], results: Results, progress: Progress) -> None:
        self.atlas = atlas
        self.results = results
        self.progress = progress
        self.budget = Budget.of(problem.settings.search)
        self.turns_share = TURNS_SHARE if any(truck.type.u_turn_s for truck in problem.trucks) else 0.0
        self.interrupted = False

    def search(self, problem: Problem, start: list[Part] | None, share: float, stage: str) -> list[Part]:
        search = Search(self.atlas, self.results, self.progress, self.budget.seed)
        search.interrupted = self.interrupted
        budget = self.budget.share(share * (1 - self.turns_share))
        parts = search.run(problem, start or first_parts(problem, self.atlas.xy), budget, stage)
        self.interrupted = search.interrupted
        return parts

    def finish(
        self, problem: Problem, parts: list[Part], draw: Callable[[B, Plan], D], stage: str = "Checking"
    ) -> tuple[Plan, list[D]]:
        drawn: list[D] = []
        finisher = Finisher(problem, self.atlas, self.budget.share(self.turns_share), self.interrupted)
        plan = finisher.plan(
            parts, lambda _, done: self.progress(stage, 0.9 * done), lambda *part: drawn.append(draw(*part))
        )
        self.interrupted = finisher.interrupted
        return plan, drawn


def _beside_trucks_alone(problem: Problem, day: _Day[B], draw: Callable[[B, Plan], D]) -> tuple[Plan, list[D]]:
    """The search with drones starts from the day without them, which takes its place if that stays the better."""
    trucks = {objective: without_drones(problem, objective) for objective in OBJECTIVES}
    chosen_objective: str = problem.settings.objective
    routed = {chosen_objective: day.search(trucks[chosen_objective], None, 1.0, stage_of(problem, chosen_objective))}
    parts = day.search(problem, routed[chosen_objective], 1.0, "Search")
    routed |= {
        name: day.search(trucks[name], None, 1.0, stage_of(problem, name))
        for name in trucks
        if name != chosen_objective
    }
    if day.interrupted:
        return day.finish(problem, parts, draw)
    alone = {name: day.finish(trucks[name], routed[name], lambda *_: None, "Timing trucks alone")[0] for name in trucks}
    plan, drawn = day.finish(problem, parts, draw)
    best = min(alone, key=lambda objective: rank(problem, alone[objective]))
    if is_outdone(problem, plan, alone[best]):
        plan, drawn = day.finish(trucks[best], routed[best], draw)
        alone[best] = plan
    return with_trucks_alone(problem, plan, alone.values()), drawn


def _notes(problem: Problem, budget: Budget) -> list[str]:
    wanted_s = _LEAST_S_PER_ORDER * len(problem.deliveries) / budget.threads
    if budget.iterations is not None or budget.seconds >= wanted_s:
        return []
    return [
        f"{budget.seconds:g} s are little for {len(problem.deliveries):,} deliveries. "
        f"A search.time_limit_s of {math.ceil(wanted_s)} or more should give a better plan."
    ]
