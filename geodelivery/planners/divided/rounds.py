"""The search: in each round, every part goes through one stretch of the annealing."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from geodelivery.model.atlas import Atlas, Block
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners.budget import Budget
from geodelivery.planners.divided.means import NO_MEANS, Refusals, means_of
from geodelivery.planners.divided.parts import Part, Tasks
from geodelivery.planners.divided.pieces import Piece, as_tasks, part_after, piece_of
from geodelivery.planners.divided.regrouping import regrouped
from geodelivery.planners.divided.staffing import restaff
from geodelivery.planners.engine.routes import load_state
from geodelivery.planners.engine.search import anneal_through, goal_of, score_of
from geodelivery.planners.engine.tables import build_tables

Results = Callable[[Iterable[tuple[int, tuple[Callable[..., Any], tuple[Any, ...]]]], int, Progress], Iterator[Any]]
"""Runs so many numbered functions with their arguments, anywhere, and yields each number with its result."""

_ITERATION_S = 2e-5
"""A guess, which only sets the number of rounds."""
_S_PER_ORDER = 1e-4
"""The rounds grow with the root of the time for each order, in this unit. Each takes time of its own to set up."""
_MOST_ROUNDS = 40
_RESTAFFING_UNTIL = 0.4


class Stretch(NamedTuple):
    """What one part may spend, to go from one share of the search's course to another."""

    seconds: float
    iterations: int | None
    seed: int
    start: float
    end: float


class Annealed(NamedTuple):
    routes: list[Tasks]
    finishes_s: list[float]
    objective: float  # without penalties
    impossible: list[int]  # the orders that nothing in the part can serve


def anneal_piece(atlas: Atlas[Block], piece: Piece, stretch: Stretch) -> Annealed:
    problem = atlas.block(piece.problem, piece.places, piece.flown, final=False).problem
    tables = build_tables(problem)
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
        try:
            for number in range(rounds):
                if any(tour.tasks for part in parts for tour in part.tours):
                    parts = regrouped(problem, self.atlas.xy, parts, self.refusals, self.random)
                    if number and number / rounds < _RESTAFFING_UNTIL:
                        restaff(problem, parts)
                self._round(problem, parts, budget, number, rounds, stage)
                best = min(parts, best or parts, key=lambda own: _rank(problem, own))
        except KeyboardInterrupt:
            self.interrupted = True
        return best or parts

    def _round(self, problem: Problem, parts: list[Part], budget: Budget, number: int, rounds: int, stage: str) -> None:
        """Each part is replaced as soon as it is done. The largest go first, so that the cores end together."""
        sizes = np.array([len(part.served) + len(part.unserved) for part in parts])
        seeds = self.random.integers(2**31, size=len(parts)).tolist()
        pieces: dict[int, Piece] = {}

        def task(at: int) -> tuple[Callable[..., Any], tuple[Any, ...]]:
            own = budget.share(min(1.0, budget.chains * sizes[at] / sizes.sum()) / rounds)
            seconds = float(own.seconds) if own.iterations is None else 0.0
            stretch = Stretch(seconds, own.iterations, seeds[at], number / rounds, (number + 1) / rounds)
            pieces[at] = piece_of(problem, self.atlas.xy, parts[at])
            return anneal_piece, (self.atlas, pieces[at], stretch)

        def progress(_: str, done: float) -> None:
            self.progress(stage, (number + done) / rounds)

        in_turn = [at for at in np.argsort(-sizes, kind="stable").tolist() if sizes[at]]
        for at, annealed in self.results(((at, task(at)) for at in in_turn), len(in_turn), progress):
            piece = pieces.pop(at)
            parts[at] = part_after(parts[at], piece, annealed.routes, annealed.finishes_s, annealed.objective)
            means = means_of(problem, parts[at])
            for order in piece.orders[annealed.impossible].tolist():
                self.refusals[order] = self.refusals.get(order, NO_MEANS) | means


def _count_of_rounds(orders: int, budget: Budget) -> int:
    chain_s = budget.seconds if budget.iterations is None else budget.iterations * _ITERATION_S
    return min(2 + int(math.sqrt(chain_s * budget.chains / orders / _S_PER_ORDER)), _MOST_ROUNDS)


def _rank(problem: Problem, parts: list[Part]) -> tuple[float, ...]:
    """As the engine's score: the unserved orders of each priority, and then the objective."""
    for_cost = problem.settings.objective == "cost"
    unserved = [problem.deliveries[order] for part in parts for order in (*part.unserved, *part.waiting)]
    missing = Counter(item.urgency for item in unserved if item.penalty is None or not for_cost)
    urgencies = sorted({item.urgency for item in problem.deliveries}, reverse=True)
    objectives = [part.objective for part in parts]
    objective = sum(objectives) + sum(item.penalty or 0 for item in unserved) if for_cost else max(objectives)
    return *(missing[urgency] for urgency in urgencies), objective
