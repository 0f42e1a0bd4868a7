"""From a greedy schedule to a proven bound, through the integer programs."""

import time
from typing import Any

import numpy as np

from geodelivery.model.progress import Progress
from geodelivery.planners.budget import Budget
from geodelivery.planners.mothership.construct import construct
from geodelivery.planners.mothership.day import Day, Schedule
from geodelivery.planners.mothership.exact import exact_program, exact_start, schedule_of
from geodelivery.planners.mothership.polish import polish
from geodelivery.planners.mothership.pooled import pooled_program, roster_of
from geodelivery.planners.mothership.program import Program, Solution
from geodelivery.planners.mothership.timeless import add_cuts, route_along, timeless_program, timeless_start

PROVEN_GAP = 1e-6
_MOST_EXACT_VARIABLES = 3000
_HOT, _WARM = 0.4, 0.04
_MOVES_PER_S, _MOVES_PER_ITERATION = 40_000, 100
_MOST_ROUNDS, _MOST_CUT_ROUNDS = 8, 40
_ITERATIONS_PER_NODE = 10


class Optimiser:
    """`best` is always a schedule that can be carried out, and no schedule is worth less than `bound`."""

    def __init__(self, day: Day, budget: Budget, good_gap: float, progress: Progress) -> None:
        self.day, self.budget, self.good_gap, self.progress = day, budget, max(good_gap, PROVEN_GAP), progress
        self.began, self.best, self.bound, self.interrupted = (
            time.perf_counter(),
            construct(day, budget.seed),
            0.0,
            False,
        )

        self.rounds = 0

    @property
    def gap(self) -> float:
        value = self.day.value(self.best)
        return max(0.0, 1 - self.bound / value) if value > 1e-12 else 0.0

    def run(self) -> None:
        day = self.day
        if not day.drones or not day.reachable.any():
            self.bound = day.value(self.best)
            return
        self.best = self._polished(self.best, _HOT)
        self._tighten(timeless := timeless_program(day))
        is_small = np.isfinite(day.mission_wh).sum() * day.open_slots * day.drones <= _MOST_EXACT_VARIABLES
        for _ in range(_MOST_ROUNDS):
            found = self._solve(timeless, timeless_start(self.best), 0.8, 0.2)
            self.bound = max(self.bound, found.bound)
            if found.values is None:
                break
            self._follow(route_along(day, found.values))
            if self._is_done() or not add_cuts(timeless, day, found.values):
                break
        if is_small and not self._is_done():
            found = self._solve(exact_program(day), exact_start(self.best), 1.0, 0.5)
            self.bound = max(self.bound, found.bound)
            self.best = min(self.best, schedule_of(found.values) if found.values else self.best, key=day.value)
        while not self._is_done() and self.budget.iterations is None:
            self.best = self._polished(self.best, _WARM * (1 + self.rounds % 4))

    def _is_done(self) -> bool:
        return self.gap <= self.good_gap or self.interrupted or (self.budget.iterations is None and self._left_s() <= 0)

    def _left_s(self) -> float:
        return self.budget.seconds - (time.perf_counter() - self.began)

    def _tighten(self, timeless: Program) -> None:
        """Add cuts while the linear program breaks them, for at most a quarter of the time."""
        for _ in range(_MOST_CUT_ROUNDS):
            found = self._solve(timeless, None, 0.25, 0, relaxed=True)
            self.bound = max(self.bound, found.bound)
            is_late = self.budget.iterations is None and self._left_s() < 0.75 * self.budget.seconds
            if found.values is None or is_late or self.interrupted or not add_cuts(timeless, self.day, found.values):
                return

    def _follow(self, route: list[int]) -> None:
        """Fly the best runs along a route."""
        pooled = self._solve(pooled_program(self.day, route), None, 0.3, 0.02)
        if pooled.values:
            filled = self._solve(exact_program(self.day, route, roster_of(self.day, pooled.values)), None, 0.1, 0.02)
            if filled.values:
                self.best = min(self.best, self._polished(schedule_of(filled.values), _WARM), key=self.day.value)

    def _polished(self, schedule: Schedule, heat: float) -> Schedule:
        budget, self.rounds = self.budget, self.rounds + 1
        moves = (
            budget.iterations * _MOVES_PER_ITERATION if budget.iterations else _MOVES_PER_S * min(budget.seconds, 60)
        )
        self._tick()
        return polish(
            self.day, schedule, int(min(moves, _MOVES_PER_S * len(self.day.mission_s))), heat, budget.seed + self.rounds
        )

    def _tick(self) -> None:
        self.progress("Integer program", min(1.0, 1 - self._left_s() / self.budget.seconds))

    def _solve(
        self, program: Program, start: dict[Any, float] | None, share: float, gap_share: float, *, relaxed: bool = False
    ) -> Solution:
        """Spend a share of the time that is left, and stop at a share of the gap that is good enough."""
        budget = self.budget
        options: dict[str, Any] = {"mip_rel_gap": gap_share * self.good_gap, "random_seed": budget.seed}
        if budget.iterations is None or self.interrupted:
            options["time_limit"] = max(0.3, 0 if self.interrupted else share * self._left_s())
        else:
            options["mip_max_nodes"] = 1 + budget.iterations // _ITERATIONS_PER_NODE
        found = program.solve(options, start, self._tick, relaxed=relaxed)
        self.interrupted |= found.interrupted
        return found
