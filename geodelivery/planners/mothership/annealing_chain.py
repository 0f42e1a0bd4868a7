"""Improve a schedule by simulated annealing."""

import math
from typing import NamedTuple, Self

import numpy as np

from geodelivery.jit.compiled import inlined, inner, kernel, layout
from geodelivery.planners.annealing import Cooling, anneal, cooling_of
from geodelivery.planners.mothership.grid_moves import MoveWeights, make_move
from geodelivery.planners.mothership.parcels_to_flights import Seating, keep_seating, new_seating, reseat
from geodelivery.planners.mothership.schedule_grid import (
    Grid,
    Rules,
    copy_grid,
    count_served,
    driving_value,
    grid_of,
    judge_flying,
    rules_of,
    schedule_from,
)
from geodelivery.planners.mothership.slot_model import Day, Schedule


class AnnealParams(NamedTuple):
    """How a walk goes. Its temperatures are in parcels' shares of the value."""

    reseats: bool  # whether each move is followed by the best choice of parcels for the seats
    moves: MoveWeights
    first_temperature: float
    last_temperature: float
    moves_per_iteration: int


_SEAT_MOVES = MoveWeights(
    swap_near=10,
    swap_anywhere=5,
    move_flight=25,
    trade_days=15,
    reverse_slots=8,
    shift_slots=12,
    shift_stop=10,
    stay_longer=5,
    change_stop=10,
    change_stay=5,
)
_PARCEL_MOVES = MoveWeights(
    swap_near=45,
    swap_anywhere=20,
    trade_days=15,
    reverse_slots=4,
    shift_slots=6,
    stay_longer=5,
    change_stop=3,
    change_stay=2,
)
RESEATING = AnnealParams(True, _SEAT_MOVES, 0.3, 0.03, 5)
"""Finds good routes, since a new stop is judged with the parcels that suit it."""
SWAPPING = AnnealParams(False, _PARCEL_MOVES, 0.4, 0.02, 40)
"""Finds a way where batteries or the capacity bind, of which reseating knows nothing."""
SETTLING = AnnealParams(False, _PARCEL_MOVES, 0.06, 0.003, 40)

# On the way, rules may be broken at these prices, in parcels' shares of the value.
_PER_MISSED = 10.0
_PER_OVERDRAFT = 0.1
_PER_BATTERY_OVERDRAWN = 6.0
_LEAST_VALUE = 0.01


class _Standing:
    kept: float  # the value with its charges
    best: float


class _Walk(NamedTuple):
    rules: Rules
    params: AnnealParams
    grid: Grid
    kept: Grid
    best: Grid  # of those that overdraw no battery
    seating: Seating
    standing: np.ndarray  # one _Standing
    share: float  # one parcel's share of the value
    random: np.ndarray


class Polish:
    """One chain, which rearranges a schedule within its first `slots`."""

    def __init__(self, day: Day, schedule: Schedule, slots: int, params: AnnealParams, random: np.ndarray) -> None:
        self.day = day
        rules = rules_of(day)
        grid, kept, best = (grid_of(day, schedule, slots) for _ in range(3))
        share = max(abs(day.value(schedule) - day.per_missed * day.missed(schedule)), _LEAST_VALUE)
        self.walk = _Walk(
            rules=rules,
            params=params._replace(moves=params.moves.thresholds()),
            grid=grid,
            kept=kept,
            best=best,
            seating=new_seating(rules),
            standing=np.array([(math.inf, math.inf)], layout(_Standing)),
            share=share / max(1, len(schedule.missions)),
            random=random,
        )

    @property
    def best(self) -> Schedule:
        """The best schedule. It is empty, until a grid has kept every rule."""
        return schedule_from(self.day, self.walk.best) if self.rank() < (math.inf,) else Schedule()

    def advance(self, iterations: int, start: float, end: float) -> None:
        params, share = self.walk.params, self.walk.share
        steps = max(1, iterations * params.moves_per_iteration)
        _anneal(
            self.walk, cooling_of(steps, share * params.first_temperature, share * params.last_temperature, start, end)
        )

    def rank(self) -> tuple[float, ...]:
        return (float(self.walk.standing[0]["best"]),)

    def adopt(self, other: Self) -> None:
        """Do nothing: chains go their own ways, since each tries another number of slots or other parameters."""


@kernel
def _anneal(walk: _Walk, cooling: Cooling) -> None:
    if walk.standing[0].kept == math.inf:
        _keep_or_undo(walk, math.inf)
    anneal(_step, walk, cooling, walk.random)


@inlined
def _step(walk: _Walk, allowed: float) -> None:
    make_move(walk.grid, len(walk.rules.drive_wh), walk.params.moves, walk.random)
    _keep_or_undo(walk, allowed)


@inner
def _keep_or_undo(walk: _Walk, allowed: float) -> None:
    standing = walk.standing[0]
    most = standing.kept + allowed
    charged = _judge(walk, most)
    if charged >= most:
        copy_grid(walk.kept, walk.grid)
        return
    standing.kept = charged
    copy_grid(walk.grid, walk.kept)
    if walk.params.reseats:
        keep_seating(walk.seating)


@inlined
def _judge(walk: _Walk, most: float) -> float:
    """The grid's value with its charges, or infinity if that is above `most`. Notes the grid if it is the best yet."""
    rules = walk.rules
    params = walk.params
    served, last_slot = count_served(walk.grid)
    missed = max(0, rules.wanted - served)
    value = driving_value(rules, walk.grid, last_slot) - rules.prices.served * served
    charges = walk.share * _PER_MISSED * missed
    if value == math.inf:
        return math.inf
    if params.reseats and not reseat(rules, walk.grid, walk.seating, most - value - charges):
        return math.inf
    flying = judge_flying(rules, walk.grid)
    value += flying.value
    if flying.overdrawn_wh > 0:
        batteries = flying.overdrawn_wh / rules.usable_wh
        charges += walk.share * (_PER_OVERDRAFT + _PER_BATTERY_OVERDRAWN * batteries)
    elif value + rules.per_missed * missed < walk.standing[0].best:
        walk.standing[0].best = value + rules.per_missed * missed
        copy_grid(walk.grid, walk.best)
    return value + charges
