"""Simulated annealing over visiting orders. Each order is judged by its best split into truck and drone work."""

import math
from typing import Self

import numpy as np

from geodelivery.model.compiled import inlined, kernel
from geodelivery.model.progress import Progress
from geodelivery.planners import chance
from geodelivery.planners.budget import Budget, run_chains
from geodelivery.planners.chance import below, uniform
from geodelivery.planners.tandem import split
from geodelivery.planners.tandem.moves import CHANGE, placed, propose, undo
from geodelivery.planners.tandem.split import NOWHERE, State
from geodelivery.planners.tandem.tables import Tables, Tours

_HOT, _COLD = 0.35, 0.02
"""Temperatures, as shares of the time that a vehicle spends on one parcel."""
_MEETINGS = (0.4, 0.55, 0.7, 0.85)
_MOVES_PER_ITERATION = 50
_TRIES_TO_SERVE = 400
_BLUR = 4.0
_PER_UNSERVED = 1e9


def improve(tables: Tables, orders: list[list[int]], budget: Budget, progress: Progress) -> tuple[Tours, bool]:
    """Tours that are no worse than the split of feasible orders, and whether Ctrl-C cut the search short."""
    chain, interrupted = run_chains(
        lambda number: _Chain(tables, orders, budget.seed, number), budget, _MEETINGS, "Search", progress
    )
    chain.adopt(chain)
    return split.tours_of(tables, chain.state), interrupted


class _Chain:
    """`best` holds orders after their sizes. `record` is their unserved parcels, makespan and sum of times."""

    def __init__(self, tables: Tables, orders: list[list[int]], seed: int, number: int) -> None:
        self.tables, self.random, self.changes = tables, chance.stream(seed, number), np.zeros(2, CHANGE)
        self.state, self.record = split.new_state(tables), np.full(3, np.inf)
        self.best = np.zeros((len(orders), self.state.order.shape[1] + 1), np.int64)
        split.load_orders(tables, self.state, orders)
        self._anneal(0, 0.0, NOWHERE)
        items = tables.items[: tables.rules[0]["parcels"]]
        for parcel in np.flatnonzero(
            (self.state.seats["route"][: len(items)] == NOWHERE) & (items["flies"] | items["flies_alone"] > 0)
        ):
            self._anneal(_TRIES_TO_SERVE, 0.0, int(parcel))

    def _anneal(self, moves: int, temperature: float, only: int) -> None:
        _anneal(self.tables, self.state, self.changes, self.random, self.best, self.record, moves, temperature, only)

    def advance(self, iterations: int, start: float, end: float) -> None:
        scale = self.record[2] / max(1, self.tables.rules[0]["parcels"] - self.record[0])
        self._anneal(iterations * _MOVES_PER_ITERATION, scale * _HOT * (_COLD / _HOT) ** end, NOWHERE)

    def rank(self) -> tuple[float, ...]:
        return tuple(self.record)

    def adopt(self, other: Self) -> None:
        self.best[:], self.record[:] = other.best, other.record
        split.load_orders(self.tables, self.state, [row[2 : row[0]].tolist() for row in self.best])


@inlined
def _energy(times: np.ndarray, temperature: float) -> float:
    """The makespan, as a soft maximum so that the runners-up count too, and a little of everyone's time."""
    if len(times) == 1:
        return times[0]
    latest = crowd = total = 0.0
    for time in times:
        latest, total = max(latest, time), total + time
    blur = max(_BLUR * temperature, 1e-9)
    for time in times:
        crowd += math.exp((time - latest) / blur)
    return len(times) * (latest + blur * math.log(crowd)) + 0.1 * total if latest < math.inf else latest


@kernel
def _try(tables: Tables, state: State, changes: np.ndarray, times: np.ndarray) -> bool:
    """Put the changed routes' times into `times`. False if a capacity or the shift is broken."""
    rules = tables.rules[0]
    for change in changes:
        if rules.capacity < math.inf and change.route < rules.trucks:
            load = state.routes[change.route].load
            for item in state.order[change.route, change.first : change.intact]:
                load += tables.items[item].weight
            for item in state.kept[change.route, change.first : change.was]:
                load -= tables.items[item].weight
            if load > rules.capacity + 1e-9:
                return False
        if rules.recharge == math.inf:
            times[change.route] = split.trial_time(tables, state, change.route, change.first, change.intact)
        else:
            split.relist(tables, state, change.route)
            times[change.route] = split.labelled_time(tables, state, change.route)
        if times[change.route] > rules.shift or times[change.route] == math.inf:
            return False
    return True


@kernel
def _note_if_best(state: State, best: np.ndarray, record: np.ndarray, unserved: int) -> None:
    latest = total = 0.0
    for route in range(len(state.routes)):
        latest, total = max(latest, state.routes[route].time), total + state.routes[route].time
    sooner = latest < record[1] - 1e-7 or (latest <= record[1] + 1e-7 and total < record[2] - 1e-7)
    if unserved < record[0] or (unserved == record[0] and sooner):
        record[0], record[1], record[2] = unserved, latest, total
        for route in range(len(state.routes)):
            best[route, 0] = state.routes[route].kept_size
            for at in range(best[route, 0]):
                best[route, at + 1] = state.kept[route, at]


@kernel
def _anneal(
    tables: Tables,
    state: State,
    changes: np.ndarray,
    random: np.ndarray,
    best: np.ndarray,
    record: np.ndarray,
    moves: int,
    temperature: float,
    only: int,
) -> None:
    rules, times, unserved = tables.rules[0], state.trial_times, 0
    for parcel in range(rules.parcels):
        unserved += placed(tables, state, parcel) == NOWHERE
    for route in range(rules.routes):
        times[route] = state.routes[route].time
    energy = _energy(times, temperature)
    _note_if_best(state, best, record, unserved)
    for _ in range(moves):
        count, gained = propose(
            tables, state, changes, random, below(random, rules.parcels + rules.sites) if only == NOWHERE else only
        )
        state.relisted[-1] = 0
        proposed = _energy(times, temperature) if _try(tables, state, changes[:count], times) else math.inf
        if proposed - _PER_UNSERVED * gained < energy - temperature * math.log(uniform(random)):
            for change in changes[: count * (rules.recharge == math.inf)]:
                split.relist(tables, state, change.route)
            for change in changes[:count]:
                split.keep(tables, state, change.route)
            energy, unserved = proposed, unserved - gained
            _note_if_best(state, best, record, unserved)
        else:
            for change in changes[:count]:
                undo(state, change)
            split.restore_steps(tables, state)
        for change in changes[:count]:
            times[change.route] = state.routes[change.route].time
