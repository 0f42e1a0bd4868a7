"""What a fleet costs over a year, beside the same trucks without drones."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from geodelivery.analysis.day_sampling import Sample
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.totals import totals, trucks_day_cost
from geodelivery.settings.drone import Drone
from geodelivery.settings.project_sections import Settings

_LEAST_GAIN = 1e-6


class Work(NamedTuple):
    """A day's figures. `running` is its cost without what is paid whether or not anything moves."""

    running: float
    trucks_cost: float
    trucks: float
    parcels: float
    left_out: float
    by_drone: float
    drones: float
    hours: float


def work_of(*parts: tuple[Problem, Plan]) -> Work:
    """The work of a plan, and of any second one for the orders that the first leaves out."""
    figures, (last, final) = [totals(*part) for part in parts], parts[-1]
    problem, plan = parts[0]
    kinds = {leg.vehicle: leg.drone_type for leg in plan.flights}
    trucks_cost = sum(trucks_day_cost(*part) for part in parts)
    standing = trucks_cost + sum(problem.fleet[kind].cost_per_vehicle for kind in kinds.values())
    if problem.settings.year.pilots == "employed":
        standing += figures[0]["pilots"] * problem.settings.pilots.cost_per_day
    running = sum(day["cost"] for day in figures) - standing - figures[0]["penalty_cost"] * (len(parts) - 1)
    left_out = sum(
        not outcome.served_by and item.penalty is None for item, outcome in zip(last.deliveries, final.outcomes)
    )
    trucks, parcels = (sum(day[name] for day in figures) for name in ("trucks_used", "served"))
    hours = max(day["makespan_s"] for day in figures) / 3600
    return Work(running, trucks_cost, trucks, parcels, left_out, figures[0]["served_by_drone"], len(kinds), hours)


def owned_by(problem: Problem) -> Counter[str] | None:
    """How many drones of each type there are, or None if some place has no limit."""
    settings = problem.settings
    if problem.own_fleet:
        return Counter(aircraft.drone_type for aircraft in problem.own_fleet.aircraft)
    keeps = {"hubs": ("depot", "remote_depot"), "tandem": ("depot",)}.get(settings.mode, ())
    counts = [("drone", problem.drones_on(truck)) for truck in problem.trucks]
    at_sites = "depot_drone" if settings.rules.meets else "drone"
    counts += [(at_sites, problem.drones_at(site)) for site in problem.sites if site.kind in keeps]
    if any(count is None for _, count in counts):
        return None
    return sum((Counter({kind: count or 0}) for kind, count in counts), Counter())


def yearly_cost(drone: Drone, working_days: float) -> float:
    return drone.cost_per_vehicle * working_days if drone.price is None else drone.price / drone.life_years


def at_daily_rates(problem: Problem, working_days: float) -> Problem:
    """What is paid anyhow must not keep a drone on the ground. With no limit, each has a day's share of its cost."""
    settings, is_owned = problem.settings, owned_by(problem) is not None
    changes: dict[str, float] = {
        f"{kind}.cost_per_vehicle": 0.0 if is_owned else yearly_cost(drone, working_days) / working_days
        for kind, drone in settings.drone_types.items()
    }
    if is_owned and settings.year.pilots == "employed":
        changes["pilots.cost_per_day"] = 0.0
    return replace(problem, settings=settings.changed(changes))


@dataclass(frozen=True, eq=False)
class Accounts:
    """The costs of a year, with drones and without.

    `flying` and `alone` have a `Work` for each day of the sample and each seed, as arrays of that shape.

    `sites_cost` is for a day, and that of `depots_cost` is paid without drones too.
    """

    settings: Settings
    sample: Sample
    scale: float
    flying: Any
    alone: Any
    owned: list[Drone]
    sites_cost: float
    depots_cost: float

    @property
    def working_days(self) -> float:
        return float(self.sample.sizes.sum()) * self.scale

    def _year(self, values: np.ndarray) -> float:
        return self.sample.total(values) * self.scale

    def _daily(self, work: Any, others: float) -> np.ndarray:
        """Each day's cost. The trucks of the day that needs most are paid for on every day."""
        return work.running + work.trucks_cost.min(axis=1).max() + others

    @property
    def _pilots(self) -> int:
        return self.settings.pilots.needed_for(len(self.owned))

    @property
    def _ownership(self) -> float:
        return sum(yearly_cost(drone, self.working_days) for drone in self.owned)

    @property
    def costs(self) -> tuple[np.ndarray, np.ndarray]:
        """The cost of each day with all its share of the year's, with drones and without."""
        wages = self._pilots * self.settings.pilots.cost_per_day * (self.settings.year.pilots == "employed")
        standing = self.sites_cost + wages + self._ownership / self.working_days
        return self._daily(self.flying, standing), self._daily(self.alone, self.depots_cost)

    def figures(self) -> dict[str, Any]:
        """The figures of the year. An order that only one side serves is worth what a parcel costs the trucks alone."""
        (cost, alone), year, sample = self.costs, self._year, self.sample
        per_parcel = year(alone) / (year(self.alone.parcels) or math.nan)
        served_more = np.nan_to_num(per_parcel) * (self.alone.left_out - self.flying.left_out)
        savings = alone - cost + served_more
        saving, error = year(savings), sample.error(savings) * self.scale
        by_seed = [year(of_seed[:, None]) for of_seed in savings.T]
        is_tie = abs(saving) <= max(error, _LEAST_GAIN * year(alone))
        return {
            "verdict": "tie" if is_tie else "buy" if saving > 0 else "do not buy",
            "saving": saving,
            "saving_error": error,
            "saving_by_orders": year(served_more),
            "cost": year(cost),
            "cost_error": sample.error(cost) * self.scale,
            "cost_per_parcel": year(cost) / (year(self.flying.parcels) or math.nan),
            "parcels": year(self.flying.parcels),
            "unserved": year(self.flying.left_out),
            "by_drone": year(self.flying.by_drone),
            "trucks": self.flying.trucks.min(axis=1).max(),
            "drones": len(self.owned),
            "pilots": self._pilots,
            "ownership_cost": self._ownership,
            "sites_cost": self.sites_cost * self.working_days,
            "truck_alone_cost": year(alone),
            "truck_alone_cost_error": sample.error(alone) * self.scale,
            "truck_alone_cost_per_parcel": per_parcel,
            "truck_alone_parcels": year(self.alone.parcels),
            "truck_alone_unserved": year(self.alone.left_out),
            "truck_alone_trucks": self.alone.trucks.min(axis=1).max(),
            **self._investment(saving + self._ownership, error),
            **{f"day_saving_p{share:02d}": sample.quantile(savings, share / 100) for share in (5, 95)},
            "seed_saving_least": min(by_seed),
            "seed_saving_most": max(by_seed),
        }

    def _investment(self, earned: float, error: float) -> dict[str, float]:
        """The break-even price of the drones, and the years until they pay back.

        `earned` is what the drones save in a year before they are paid for. They never pay back what they lose.
        """
        worn = sum(1 / drone.life_years for drone in self.owned) or math.nan
        price = sum(math.nan if drone.price is None else drone.price for drone in self.owned)
        ends = {"": earned, "_least": earned + error, "_most": earned - error}
        paybacks = {
            f"payback_years{end}": price / saving if saving > 0 and self.owned else math.nan
            for end, saving in ends.items()
        }
        return {"break_even_price": earned / worn, "break_even_error": error / worn, **paybacks}
