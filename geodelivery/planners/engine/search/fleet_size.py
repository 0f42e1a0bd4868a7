"""How many drones are worth their price.

No step of the search pays for a drone with one parcel, or frees one of its last. So the routes are first found as if
drones were free, and then again for fewer and fewer of them. The search goes on from those that truly cost least.
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.engine.data.drone_tables import REMOTE
from geodelivery.planners.engine.data.records import LAUNCH, ROUND_TRIP
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.search.chains import WARM, budget_for, completed, improve, score_of
from geodelivery.planners.engine.search.route_lists import Routes, load_state, routes_of
from geodelivery.planners.engine.simulate.objective import OBJECTIVE, Goal
from geodelivery.progress import Progress, part_of

_FREE_SHARE = 0.2
_THINNING_SHARE = 0.3
"""Of the budget. What the smaller fleets do not need is left for the end."""

_THINNED_BY = 0.25
"""Each fleet has this share of its drones fewer than the last, and at least one."""

_BASES_TRIED = 4


class _Base(NamedTuple):
    """Where drones belong: a route, or the place of a depot that a truck supplies."""

    is_depot: bool
    number: int


_Fleet = dict[_Base, list[float]]
"""For how long each drone of each base is away."""


class Sized(NamedTuple):
    routes: Routes
    interrupted: bool
    nearest_to_paying: Routes | None  # of the fleets tried, the one that saves most for each drone


class _Trial(NamedTuple):
    """The routes for one fleet, and their score if its drones were free."""

    routes: Routes
    drones: int
    score: tuple[float, ...]


def has_a_choice(tables: Tables, goal: Goal) -> bool:
    """Whether fewer drones may be better: for their price, or for their pilots where a window sets the makespan."""
    spares_pilots = tables.pilot_cost > 0 and tables.has_waits and not goal.balances
    return tables.has_flights and (spares_pilots or bool(tables.trucks["air"]["spares_drones"].any()))


def improve_with_fleet_size(
    tables: Tables, goal: Goal, start: Routes, budget: Budget, stage: str, progress: Progress, *, temperature: float
) -> Sized:
    """Improve some routes, with as many of the drones as are worth their price."""
    budget = budget_for(tables, budget)
    spent = 0.0
    interrupted = budget.interrupted

    def search(limited_tables: Tables, routes: Routes, share: float, temperature: float) -> Routes:
        nonlocal spent, interrupted
        part = budget.after(0, interrupted).share(share)
        routes, stopped = improve(
            limited_tables, goal, routes, part, stage, part_of(progress, spent, share), temperature=temperature
        )
        spent += share
        interrupted |= stopped
        return routes

    limited = _with_free_drones(tables)
    routes = search(limited, start, _FREE_SHARE, temperature)
    best = min((score_of(tables, goal, candidate), candidate) for candidate in (start, routes))
    share = _THINNING_SHARE / _count_of_fleets(_size(_fleet_of(limited, routes)))
    tried = []
    while True:
        fleet = _fleet_of(limited, routes)
        tried.append(_Trial(routes, _size(fleet), score_of(limited, goal, routes)))
        has_time = not interrupted and spent + share <= _FREE_SHARE + _THINNING_SHARE + 1e-9
        # Fewer drones would serve no more, and leave no less for the trucks to do.
        if not has_time or not fleet or tried[-1].score >= best[0]:
            break
        limited, routes = _thinned(limited, goal, routes, fleet)
        routes = search(limited, routes, share, WARM)
        best = min(best, (score_of(tables, goal, routes), routes))
    routes = search(tables, best[1], 1 - spent, temperature)
    is_grounded = goal.for_cost and not _fleet_of(tables, routes)
    nearest = _nearest_to_paying(score_of(tables, goal, routes), tried) if is_grounded else None
    return Sized(routes, interrupted, nearest)


def _nearest_to_paying(grounded: tuple[float, ...], tried: list[_Trial]) -> Routes | None:
    """Of routes with free drones, those that save most for each drone against the score of a day without any."""
    savings = [
        ((grounded[OBJECTIVE] - score[OBJECTIVE]) / drones, routes)
        for routes, drones, score in tried
        if drones and score[:OBJECTIVE] == grounded[:OBJECTIVE] and score[OBJECTIVE] < grounded[OBJECTIVE]
    ]
    return max(savings)[1] if savings else None


def _with_free_drones(tables: Tables) -> Tables:
    trucks, types = tables.trucks.copy(), tables.air.types.copy()
    trucks["air"]["spares_drones"] = False
    types["cost_per_use"] = 0.0
    return tables._replace(trucks=trucks, air=tables.air._replace(types=types), pilot_cost=0.0)


def _fleet_of(tables: Tables, routes: Routes) -> _Fleet:
    state = load_state(tables, routes)
    away_s: dict[_Base, dict[int, float]] = {}
    for number, route in enumerate(routes_of(state)):
        for task in (task for task in route if task.kind in (ROUND_TRIP, LAUNCH)):
            is_kept = tables.air.pads["kind"][task.place] >= REMOTE and not tables.trucks["is_station"][number]
            base = _Base(True, task.place) if task.kind == ROUND_TRIP and is_kept else _Base(False, number)
            drone, seconds = state.sorties[["drone", "away_s"]][task.visit].tolist()
            drones = away_s.setdefault(base, {})
            drones[drone] = drones.get(drone, 0.0) + seconds
    return {base: sorted(drones.values(), reverse=True) for base, drones in away_s.items()}


def _size(fleet: _Fleet) -> int:
    return sum(map(len, fleet.values()))


def _fewer(drones: int) -> int:
    return drones - max(1, math.floor(_THINNED_BY * drones))


def _count_of_fleets(drones: int) -> int:
    return 1 if drones <= 1 else 1 + _count_of_fleets(_fewer(drones))


def _thinned(tables: Tables, goal: Goal, routes: Routes, fleet: _Fleet) -> tuple[Tables, Routes]:
    """The next smaller fleet, with routes for it. The least busy drones go, and the last is the one least missed."""

    def idlest() -> list[_Base]:
        return sorted((base for base in fleet if fleet[base]), key=lambda base: fleet[base][-1])

    for _ in range(_size(fleet) - _fewer(_size(fleet)) - 1):
        fleet[idlest()[0]].pop()
    tried = []
    for base in idlest()[:_BASES_TRIED]:
        limited = _limited_to(tables, fleet | {base: fleet[base][:-1]})
        trial = completed(limited, goal, routes)
        tried.append((score_of(limited, goal, trial), limited, trial))
    return min(tried, key=lambda entry: entry[0])[1:]


def _limited_to(tables: Tables, fleet: _Fleet) -> Tables:
    trucks, pads = tables.trucks.copy(), tables.air.pads.copy()
    trucks["air"]["drones"] = 0
    pads["drones"] = 0
    for base, drones in fleet.items():
        counts: np.ndarray = pads["drones"] if base.is_depot else trucks["air"]["drones"]
        counts[base.number] = len(drones)
    return tables._replace(trucks=trucks, air=tables.air._replace(pads=pads))
