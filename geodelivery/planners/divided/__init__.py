"""A day that is too large for one dense problem, planned in parts.

The orders are cut into parts, each with its own trucks. The engine anneals each part through a stretch of its course.
Then neighbouring routes are grouped into other parts, which go through the next stretch, so no border lasts.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from geodelivery.model.atlas import Atlas, Block
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners import require_support
from geodelivery.planners.budget import Budget
from geodelivery.planners.divided.finishing import Finisher
from geodelivery.planners.divided.first_cut import first_parts
from geodelivery.planners.divided.rounds import Results, Search
from geodelivery.planners.engine import turning
from geodelivery.planners.truck import without_drones

B = TypeVar("B", bound=Block)

_BASELINE_SHARE = 0.15
_LEAST_S_PER_ORDER = 0.004
"""Of one core. With less, the plan is little better than the first routes."""


def solve(
    problem: Problem, atlas: Atlas[B], results: Results, progress: Progress, each: Callable[[B, Plan], None]
) -> Plan:
    """`each` is called with every finished part, in the order of their drives and flights in the whole plan."""
    require_support(problem)
    budget = Budget.of(problem.settings.search)
    turns = any(truck.type.u_turn_s for truck in problem.trucks)
    for_turns = budget.share(turning.SHARE if turns else 0)
    for_rounds = budget.share(1 - turning.SHARE) if turns else budget
    search = Search(atlas, results, progress, budget.seed)
    alone = None
    if problem.settings.rules.flies:
        trucks = without_drones(problem)
        routed = search.run(trucks, first_parts(trucks, atlas.xy), for_rounds.share(_BASELINE_SHARE), "Truck routes")
        parts = search.run(problem, routed, for_rounds.share(1 - _BASELINE_SHARE), "Search")
        finisher = Finisher(trucks, atlas, for_turns.share(_BASELINE_SHARE), search.interrupted)
        alone = finisher.plan(routed, lambda _, done: progress("Checking", 0.3 * done), lambda *_: None)
        search.interrupted = finisher.interrupted
        for_turns = for_turns.share(1 - _BASELINE_SHARE)
    else:
        parts = search.run(problem, first_parts(problem, atlas.xy), for_rounds, "Truck routes")
    so_far = 0.3 if alone else 0.0
    finisher = Finisher(problem, atlas, for_turns, search.interrupted)
    plan = finisher.plan(parts, lambda _, done: progress("Checking", so_far + (0.9 - so_far) * done), each)
    return replace(plan, truck_alone=alone, interrupted=search.interrupted, notes=_notes(problem, budget))


def _notes(problem: Problem, budget: Budget) -> list[str]:
    wanted_s = _LEAST_S_PER_ORDER * len(problem.deliveries) / budget.threads
    if budget.iterations is not None or budget.seconds >= wanted_s:
        return []
    return [
        f"{budget.seconds:g} s are little for {len(problem.deliveries):,} deliveries. "
        f"A search.time_limit_s of {math.ceil(wanted_s)} or more should give a better plan."
    ]
