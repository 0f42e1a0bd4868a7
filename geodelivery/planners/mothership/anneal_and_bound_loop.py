"""From a greedy schedule to a proven bound: annealing lowers the one, and branching raises the other."""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from geodelivery.jit import random_numbers
from geodelivery.planners.budget_and_chains import Budget, run_chains
from geodelivery.planners.mothership.aggregated_bound import add_cuts, timeless_program, urgency
from geodelivery.planners.mothership.annealing_chain import RESEATING, SETTLING, SWAPPING, AnnealParams, Polish
from geodelivery.planners.mothership.branch_and_cut import Tree
from geodelivery.planners.mothership.full_integer_program import exact_program, exact_start, schedule_of
from geodelivery.planners.mothership.greedy import construct
from geodelivery.planners.mothership.slot_model import Day, Schedule
from geodelivery.progress import Progress

PROVEN_GAP = 1e-6
_STAGE = "Integer program"
_MOST_EXACT_VARIABLES = 3000
_ROUNDS_IN_ITERATIONS = 4
_ITERATIONS_PER_NODE = 10
_ROUND_S_PER_PAIR = 1e-3
"""A round of annealing takes this long for each pair of parcels, unless that is too much of the time."""
_MOST_SHARE_OF_ROUND = 0.15
_BRANCHING_PER_ANNEALING = 1.5
_SAFE_SHARE_OF_GAP = 0.99
_LEAST_S = 0.3
_PARAMS_IN_TURN = (RESEATING, RESEATING, RESEATING, SWAPPING, RESEATING)


class Optimiser:
    """Closes the gap between a schedule and a bound.

    `best` is always a schedule that can be carried out, and no schedule is worth less than `bound`.
    """

    def __init__(self, day: Day, budget: Budget, good_gap: float, progress: Progress) -> None:
        self.day = day
        self.budget = budget
        self.good_gap = max(good_gap, PROVEN_GAP)
        self.progress = progress
        self.began = time.perf_counter()
        self.best = construct(day, budget.seed)
        self.bound = sum(min(0.0, price * day.ceilings[name]) for name, price in day.prices.items())
        self.interrupted = budget.interrupted
        self.chains = itertools.count()
        self.turns = itertools.count()
        pairs = int(day.reachable.sum()) ** 2
        self.round_s = min(_ROUND_S_PER_PAIR * pairs, _MOST_SHARE_OF_ROUND * budget.seconds)

    @property
    def gap(self) -> float:
        value = self.day.value(self.best)
        return max(0.0, (value - self.bound) / abs(value)) if abs(value) > 1e-12 else float(self.bound < -1e-12)

    def run(self) -> None:
        if not self.day.drones or not self.day.reachable.any():
            self.bound = self.day.value(self.best)
            return
        try:
            self._search()
        except KeyboardInterrupt:
            self.interrupted = True

    def _search(self) -> None:
        day = self.day
        before = time.perf_counter()
        Polish(day, self.best, day.open_slots, RESEATING, random_numbers.stream(0, 0)).advance(0, 0.0, 0.0)
        self.began += time.perf_counter() - before  # Compiling is not searching.
        self._anneal(self.best, [day.open_slots], 0.5)
        if self.interrupted:
            return
        program = timeless_program(day)
        tree = Tree(program, urgency, partial(add_cuts, program, day))
        self._branch_once(tree)
        is_small = np.isfinite(day.mission_wh).sum() * day.open_slots * day.drones <= _MOST_EXACT_VARIABLES
        rounds = 0
        while not self._is_done() and (self.budget.iterations is None or rounds < _ROUNDS_IN_ITERATIONS):
            rounds += 1
            self._anneal(self.best, self._lengths(tree), 1.0)
            self._branch(tree)
            if is_small and not self._is_done() and (tree.is_exhausted or rounds == _ROUNDS_IN_ITERATIONS):
                is_small = False
                self._solve_exactly()

    def _is_done(self) -> bool:
        return self.gap <= self.good_gap or self.interrupted or self._left_s() <= 0

    def _left_s(self) -> float:
        if self.budget.iterations is not None:
            return math.inf
        return self.budget.seconds - (time.perf_counter() - self.began)

    def _tick(self) -> None:
        self.progress(_STAGE, min(1.0, (time.perf_counter() - self.began) / self.budget.seconds))

    def _offer(self, schedule: Schedule) -> None:
        self.best = min(self.best, schedule, key=self.day.value)

    def _lengths(self, tree: Tree) -> list[int]:
        """The numbers of slots to try. Annealing seldom empties a whole slot by itself."""
        day = self.day
        if not day.prices["time"] or day.missed(self.best):
            return [day.open_slots]
        hoped = math.ceil(tree.root.get(("length",), day.open_slots) - 1e-6)
        last = self.best.last_slot
        return [min(max(1, slots), day.open_slots) for slots in (hoped, last, max(hoped - 1, last - 1), last + 1)]

    def _anneal(self, start: Schedule, lengths: list[int], effort: float) -> None:
        """Improve a schedule by annealing. The chains take turns with the lengths, and with the parameters."""

        def roaming(_: int) -> Polish:
            turn = next(self.turns)
            return self._chain(start, lengths[turn % len(lengths)], _PARAMS_IN_TURN[turn % len(_PARAMS_IN_TURN)])

        def settling(_: int) -> Polish:
            return self._chain(found, len(roamed.walk.grid.route), SETTLING)

        roamed = self._run_chains(roaming, 0.85 * effort)
        found = roamed.best
        if not self.interrupted:
            self._run_chains(settling, 0.15 * effort)

    def _chain(self, start: Schedule, slots: int, params: AnnealParams) -> Polish:
        return Polish(self.day, start, slots, params, random_numbers.stream(self.budget.seed, next(self.chains)))

    def _run_chains(self, make: Callable[[int], Polish], effort: float) -> Polish:
        budget = replace(self.budget, seconds=self.round_s).share(effort)
        budget = replace(budget, seconds=max(1e-3, min(budget.seconds, self._left_s())))
        chain, interrupted = run_chains(make, budget, (), _STAGE, lambda *_: self._tick())
        self.interrupted |= interrupted
        self._offer(chain.best)
        return chain

    def _branch(self, tree: Tree) -> None:
        iterations = self.budget.iterations
        until = time.perf_counter() + _BRANCHING_PER_ANNEALING * self.round_s
        nodes = 0
        while not tree.is_exhausted and not self._is_done():
            self._branch_once(tree)
            nodes += 1
            if nodes * _ITERATIONS_PER_NODE >= iterations if iterations else time.perf_counter() > until:
                return

    def _branch_once(self, tree: Tree) -> None:
        value = self.day.value(self.best)
        cutoff = value - _SAFE_SHARE_OF_GAP * self.good_gap * abs(value)
        try:
            tree.step(cutoff, max(_LEAST_S, self._left_s()), self._tick)
        finally:
            self.bound = max(self.bound, min(value, tree.bound))
        self._tick()

    def _solve_exactly(self) -> None:
        """Solve the whole integer program.

        The tree's bound is hopeful about single batteries, and only this program closes that gap.
        """
        options: dict[str, float] = {"mip_rel_gap": 0.5 * self.good_gap, "random_seed": self.budget.seed}
        if self.budget.iterations is None:
            options["time_limit"] = max(_LEAST_S, self._left_s())
        else:
            options["mip_max_nodes"] = 1 + self.budget.iterations // _ITERATIONS_PER_NODE
        found = exact_program(self.day).solve(options, exact_start(self.best), self._tick)
        self.interrupted |= found.interrupted
        self.bound = max(self.bound, found.bound)
        if found.values:
            self._offer(schedule_of(found.values))
