"""The search: in each round, every part goes through one stretch of the annealing."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from geodelivery.model.problem import Problem
from geodelivery.model.travel.atlas_protocol import Atlas, Block
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.divided.part_record import Part, Tasks
from geodelivery.planners.divided.part_resources import NO_MEANS, Refusals, resources_of
from geodelivery.planners.divided.repartition import regrouped
from geodelivery.planners.divided.scarce_trucks import Scarcity, scarce_first
from geodelivery.planners.divided.subproblem import Piece, as_tasks, part_after, piece_of
from geodelivery.planners.divided.truck_allocation import restaff
from geodelivery.planners.engine import anneal_through, build_tables, goal_of, load_state, score_of
from geodelivery.progress import Progress

Results = Callable[[Iterable[tuple[int, tuple[Callable[..., Any], tuple[Any, ...]]]], int, Progress], Iterator[Any]]
"""Runs so many numbered functions with their arguments, anywhere, and yields each number with its result."""

_ITERATION_S = 2e-5
"""A guess, which only sets the number of rounds."""
_S_PER_ORDER = 1e-4
"""The rounds grow with the root of the time for each order, in this unit. Each takes time of its own to set up."""
_MOST_ROUNDS = 40
_RESTAFFING_UNTIL = 0.4
_MOST_EXTRA_ROUNDS = 10
"""Where trucks differ, an order that is left over after the last round may still find room in another part."""
_EXTRA_ROUNDS_IN_VAIN = 3
"""A scarce order takes a round to get its truck, and those that it displaces take one or two to find another."""
_EXTRA_ROUND_SHARE = 0.1
"""Of an ordinary round's budget, since these come on top of it."""


class Stretch(NamedTuple):
    """What one part may spend, to go from one share of the search's course to another, and what it serves first."""

    seconds: float
    iterations: int | None
    seed: int
    start: float
    end: float
    levels: np.ndarray  # of its orders, as in Scarcity


class Annealed(NamedTuple):
    routes: list[Tasks]
    finishes_s: list[float]
    objective: float  # without penalties
    impossible: list[int]  # the orders that nothing in the part can serve


def anneal_piece(atlas: Atlas[Block], piece: Piece, stretch: Stretch) -> Annealed:
    problem = atlas.block(piece.problem, piece.places, piece.flown, final=False).problem
    tables = scarce_first(build_tables(problem), stretch.levels)
    goal = goal_of(problem)
    budget = Budget(stretch.seconds, stretch.iterations, stretch.seed, 1)
    routes = anneal_through(tables, goal, piece.start(tables), budget, stretch.start, stretch.end)
    state = load_state(tables, routes)
    objective = score_of(tables, goal, routes)[-2] - (state.missing[-1] if goal.for_cost else 0.0)
    impossible = np.flatnonzero(~tables.orders["is_possible"]).tolist()
    return Annealed(as_tasks(tables, routes), state.routes["totals"]["finish_s"].tolist(), float(objective), impossible)


class Search:
    def __init__(self, atlas: Atlas[Block], results: Results, progress: Progress, seed: int) -> None:
        self.atlas = atlas
        self.results = results
        self.progress = progress
        self.random = np.random.default_rng(seed)
        self.interrupted = False
        self.refusals: Refusals = {}

    def run(self, problem: Problem, parts: list[Part], budget: Budget, stage: str) -> list[Part]:
        """The parts of the best round. If Ctrl-C comes in the first, some are as they were."""
        if self.interrupted:
            return parts
        rounds = _count_of_rounds(len(problem.deliveries), budget)
        best: list[Part] | None = None
        parts = list(parts)
        self.refusals = {}
        scarcity = Scarcity(problem)
        last_gain = rounds - 1
        try:
            for number in range(rounds + _MOST_EXTRA_ROUNDS):
                impossible = set(self.refusals)
                favours_scarce = not scarcity.is_even and (not number or scarcity.has_room(parts, impossible))
                if number >= rounds:
                    is_missing = any(set(part.unserved) - impossible for part in best or ())
                    if not (favours_scarce and is_missing) or number > last_gain + _EXTRA_ROUNDS_IN_VAIN:
                        break
                if any(tour.tasks for part in parts for tour in part.tours):
                    parts = regrouped(problem, self.atlas.xy, parts, self.refusals, scarcity, self.random)
                    if number and number / rounds < _RESTAFFING_UNTIL:
                        restaff(problem, parts)
                    for part in parts if favours_scarce else ():
                        scarcity.make_room(part)
                self._round(problem, parts, scarcity.levels * favours_scarce, budget, number, rounds, stage)
                for part in parts:
                    scarcity.note_unserved(part)
                if best and _rank(problem, parts)[:-1] < _rank(problem, best)[:-1]:
                    last_gain = max(last_gain, number)
                best = min(parts, best or parts, key=lambda trial: _rank(problem, trial))
        except KeyboardInterrupt:
            self.interrupted = True
        return best or parts

    def _round(
        self,
        problem: Problem,
        parts: list[Part],
        levels: np.ndarray,
        budget: Budget,
        number: int,
        rounds: int,
        stage: str,
    ) -> None:
        """Anneal every part for one round.

        Each part is replaced as soon as it is done. The largest go first, so that the cores end together.
        """
        sizes = np.array([len(part.served) + len(part.unserved) for part in parts])
        seeds = self.random.integers(2**31, size=len(parts)).tolist()
        pieces: dict[int, Piece] = {}
        start, end = min(number / rounds, 1.0), min((number + 1) / rounds, 1.0)
        if number >= rounds:
            budget = budget.share(_EXTRA_ROUND_SHARE)

        def task(at: int) -> tuple[Callable[..., Any], tuple[Any, ...]]:
            part_budget = budget.share(min(1.0, budget.chains * sizes[at] / sizes.sum()) / rounds)
            seconds = float(part_budget.seconds) if part_budget.iterations is None else 0.0
            piece = pieces[at] = piece_of(problem, self.atlas.xy, parts[at])
            stretch = Stretch(seconds, part_budget.iterations, seeds[at], start, end, levels[piece.orders])
            return anneal_piece, (self.atlas, piece, stretch)

        def progress(_: str, done: float) -> None:
            self.progress(stage, min((number + done) / rounds, 1.0))

        in_turn = [at for at in np.argsort(-sizes, kind="stable").tolist() if sizes[at]]
        for at, annealed in self.results(((at, task(at)) for at in in_turn), len(in_turn), progress):
            piece = pieces.pop(at)
            parts[at] = part_after(parts[at], piece, annealed.routes, annealed.finishes_s, annealed.objective)
            resources = resources_of(problem, parts[at])
            for order in piece.orders[annealed.impossible].tolist():
                self.refusals[order] = self.refusals.get(order, NO_MEANS) | resources


def _count_of_rounds(orders: int, budget: Budget) -> int:
    chain_s = budget.seconds if budget.iterations is None else budget.iterations * _ITERATION_S
    return min(2 + int(math.sqrt(chain_s * budget.chains / orders / _S_PER_ORDER)), _MOST_ROUNDS)


def _rank(problem: Problem, parts: list[Part]) -> tuple[float, ...]:
    """The score of some parts, as the engine's: the unserved orders of each priority, and then the objective."""
    for_cost = problem.settings.objective == "cost"
    unserved = [problem.deliveries[order] for part in parts for order in (*part.unserved, *part.waiting)]
    missing = Counter(item.urgency for item in unserved if item.penalty is None or not for_cost)
    urgencies = sorted({item.urgency for item in problem.deliveries}, reverse=True)
    objectives = [part.objective for part in parts]
    objective = sum(objectives) + sum(item.penalty or 0 for item in unserved) if for_cost else max(objectives)
    return *(missing[urgency] for urgency in urgencies), objective
