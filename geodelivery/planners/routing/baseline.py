"""Truck routes from PyVRP."""

import math
import time
import warnings

import numpy as np
import pyvrp

from geodelivery.model.progress import Progress
from geodelivery.planners.budget import Budget
from geodelivery.planners.routing.tables import Routes, Tables, Visit

_TICKS_PER_S = 10
_GRAMS_PER_KG = 1000
_NEVER = 1 << 40
_NO_WAY = 1 << 27
_STALL_PER_PARCEL = 200
_ITERATIONS_PER_OURS = 0.1


def pyvrp_routes(tables: Tables, budget: Budget, progress: Progress) -> tuple[Routes | None, bool]:
    """Routes of least travel, or None if none was found; and whether Ctrl-C was pressed."""
    parcels = np.flatnonzero(tables.parcels["by_truck"] & (tables.parcels["begin_by"] >= 0))
    if not len(parcels):
        return None, False
    stop = _Stop(budget, _STALL_PER_PARCEL * len(parcels), progress)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns when parcels do not fit, which the plan reports in its own words.
        try:
            solution = pyvrp.solve(_data(tables, parcels), stop, seed=budget.seed, collect_stats=False).best
        except KeyboardInterrupt:
            return None, True
    routes: Routes = [[] for _ in range(tables.rules[0]["trucks"] + 1)]
    for visits, route in zip(routes, solution.routes()):
        by_place: dict[int, Visit] = {}
        for parcel in (int(parcels[activity.idx]) for activity in route if activity.is_client()):
            place = int(tables.parcels["place"][parcel])
            by_place.setdefault(place, Visit(place)).own.append(parcel)
        visits += by_place.values()
    return routes if solution.is_feasible() else None, stop.interrupted


def _data(tables: Tables, parcels: np.ndarray) -> pyvrp.ProblemData:
    """PyVRP counts in integers. All rounding is to the safe side."""
    rules, info = tables.rules[0], tables.parcels[parcels]
    places, location = np.unique(np.r_[rules["depot"], info["place"]], return_inverse=True)
    among = np.ix_(places, places)
    # A drive that is impossible takes longer than any shift, and PyVRP gives no route that has one.
    is_way = np.isfinite(tables.drive[among])
    duration = np.ceil(np.where(is_way, tables.drive[among] * _TICKS_PER_S, _NO_WAY)).astype(np.int64)
    price = np.where(is_way, tables.price[among], 0)
    np.fill_diagonal(duration, 0)
    distance, per_tick, per_truck = duration, 0, 0
    if rules["for_cost"]:
        # One tick costs 10 units, or else a typical drive costs 10,000.
        unit = rules["per_second"] / _TICKS_PER_S / 10 or price.mean() / 10_000 or 1.0
        distance = np.round(price / unit).astype(np.int64) + (
            0 if rules["timed"] else 10 * duration * (rules["per_second"] > 0)
        )
        distance[~is_way] = _NO_WAY
        np.fill_diagonal(distance, 0)
        per_tick, per_truck = 10 * bool(rules["timed"] and rules["per_second"]), round(rules["per_truck"] / unit)
    elif rules["timed"]:
        per_tick = 1

    def ticks(seconds: float) -> int:
        return math.floor(min(seconds * _TICKS_PER_S, _NEVER))

    limited = rules["capacity"] < math.inf
    clients = [
        pyvrp.Client(
            int(at),
            delivery=[math.ceil(parcel["weight"] * _GRAMS_PER_KG - 1e-6)] * bool(limited),
            service_duration=math.ceil(parcel["service"] * _TICKS_PER_S),
            tw_early=min(math.ceil(max(parcel["begin_from"], 0) * _TICKS_PER_S), ticks(parcel["begin_by"])),
            tw_late=ticks(parcel["begin_by"]),
        )
        for at, parcel in zip(location[1:], info)
    ]
    trucks = pyvrp.VehicleType(
        int(rules["trucks"]),
        capacity=[math.floor(rules["capacity"] * _GRAMS_PER_KG + 1e-6)] if limited else [],
        fixed_cost=per_truck,
        tw_late=ticks(rules["shift"]) if is_way.all() else min(ticks(rules["shift"]), _NO_WAY - 1),
        start_late=0,
        unit_duration_cost=per_tick,
    )
    locations = [pyvrp.Location(0, 0) for _ in places]
    return pyvrp.ProblemData(locations, clients, [pyvrp.Depot(int(location[0]))], [trucks], [distance], [duration])  # type: ignore[list-item]


class _Stop:
    """Ends PyVRP's search when the budget is spent, when it has stalled, or on Ctrl-C."""

    def __init__(self, budget: Budget, patience: int, progress: Progress) -> None:
        self.budget, self.patience, self.progress = budget, patience, progress
        self.began, self.calls, self.best, self.best_at = time.perf_counter(), 0, math.inf, 0
        self.interrupted = False

    def __call__(self, best_cost: float) -> bool:
        self.calls += 1
        if best_cost < self.best:
            self.best, self.best_at = best_cost, self.calls
        if self.budget.iterations is None:
            done = (time.perf_counter() - self.began) / self.budget.seconds
        else:
            done = self.calls / (self.budget.iterations * _ITERATIONS_PER_OURS + 1)
        self.progress("Truck routes", min(done, 1.0))
        return done >= 1 or self.calls - self.best_at > self.patience
