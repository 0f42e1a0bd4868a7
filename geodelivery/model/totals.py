"""The headline figures of a plan."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem

LEAST_LOSS = 1e-3
"""For a makespan, an order is worth serving even if its penalty is 0."""


def totals(problem: Problem, plan: Plan) -> dict[str, Any]:
    """Distance, energy, emissions and cost, by the rates of each vehicle. The cost includes pilots and penalties."""
    trucks = _of_trucks(problem, plan)
    penalties = _penalties(problem, plan)
    drone_cost = drone_km = flying_s = drone_kwh = drone_co2_kg = 0.0
    for legs in grouped(sorted(plan.flights, key=lambda leg: leg.seq), lambda leg: leg.sortie).values():
        drone = problem.fleet[legs[0].drone_type]
        km, seconds = sum(leg.length_m for leg in legs) / 1000, sum(leg.end_s - leg.start_s for leg in legs)
        kwh = (legs[0].battery_start - legs[-1].battery_left) * drone.battery_wh / 1000
        drone_km, flying_s, drone_kwh = drone_km + km, flying_s + seconds, drone_kwh + kwh
        drone_co2_kg += kwh * drone.co2_kg_per_kwh
        drone_cost += km * drone.cost_per_km + seconds / 3600 * drone.cost_per_hour
    drones = {flight.vehicle: flight.drone_type for flight in plan.flights}
    pilots = problem.settings.pilots.needed_for(len(drones))
    drone_cost += sum(problem.fleet[kind].cost_per_vehicle for kind in drones.values())
    drone_cost += pilots * problem.settings.pilots.cost_per_day
    return {
        "makespan_s": plan.makespan_s,
        "served": plan.served,
        "unserved": len(plan.outcomes) - plan.served,
        "served_by_drone": sum(outcome.served_by == "drone" for outcome in plan.outcomes),
        "trucks_used": trucks.used,
        "drones_used": len(drones),
        "pilots": pilots,
        "most_aloft": _most_aloft(plan),
        "truck_km": trucks.km,
        "drone_km": drone_km,
        "travel_s": flying_s + sum(drive.end_s - drive.start_s for drive in plan.drives),
        "energy_kwh": trucks.kwh + drone_kwh,
        "co2_kg": trucks.co2_kg + drone_co2_kg,
        "cost": trucks.cost + drone_cost + penalties,
        "drone_cost": drone_cost,
        "penalty_cost": penalties,
    }


@dataclass
class _TruckTotals:
    used: int = 0
    paid_s: float = 0.0
    km: float = 0.0
    kwh: float = 0.0
    co2_kg: float = 0.0
    cost: float = 0.0
    day_cost: float = 0.0


def _of_trucks(problem: Problem, plan: Plan) -> _TruckTotals:
    """The trucks' totals. A truck that neither moves nor launches a drone of its own is not used, and costs nothing."""
    total = _TruckTotals()
    carriers = {leg.carrier for leg in plan.flights}
    drives = grouped(plan.drives, lambda drive: drive.vehicle)
    for name, stops in grouped(sorted(plan.stops, key=lambda stop: stop.seq), lambda stop: stop.vehicle).items():
        if len({stop.place_no for stop in stops}) == 1 and name not in carriers:
            continue
        rates = (problem.truck_named(name) or problem.trucks[0]).type
        km = sum(drive.length_m for drive in drives.get(name, [])) / 1000
        paid_s = stops[-1].depart_s - stops[0].arrive_s
        total.used += 1
        total.paid_s += paid_s
        total.km += km
        total.kwh += km * rates.kwh_per_km
        total.co2_kg += km * rates.kwh_per_km * rates.co2_kg_per_kwh
        total.day_cost += rates.cost_per_vehicle
        total.cost += rates.cost_per_vehicle + km * rates.cost_per_km + paid_s / 3600 * rates.cost_per_hour
    return total


def trucks_day_cost(problem: Problem, plan: Plan) -> float:
    """What it costs to have a plan's trucks, whatever they drive."""
    return _of_trucks(problem, plan).day_cost


def _penalties(problem: Problem, plan: Plan) -> float:
    outcomes = zip(problem.deliveries, plan.outcomes)
    left_out = (item for item, outcome in outcomes if outcome.served_by is None and outcome.event != "cancelled")
    return sum((item.penalty or 0.0 for item in left_out), 0.0)


def _most_aloft(plan: Plan) -> int:
    """The most drones in the air at once.

    A drone that lands at the moment when another takes off is not aloft with it.
    """
    changes = [change for leg in plan.flights for change in ((leg.start_s + 1e-6, 1), (leg.end_s - 1e-6, -1))]
    return max(itertools.accumulate(step for _, step in sorted(changes)), default=0)


def drone_budget(figures: Mapping[str, Any], trucks_alone_cost: float) -> float:
    """What the drones and pilots of a plan with some totals may cost, before trucks alone are cheaper."""
    return float(trucks_alone_cost - (figures["cost"] - figures["drone_cost"]))


class Rank(NamedTuple):
    """What planners minimise, in this order."""

    left_out: list[float]
    objective: float
    paid_s: float
    travel_s: float


def rank(problem: Problem, plan: Plan, objective: str | None = None) -> Rank:
    """How good a plan is, for the problem's own objective unless another is given."""
    for_cost = (objective or problem.settings.objective) == "cost"
    figures = totals(problem, plan)
    value = figures["cost" if for_cost else "makespan_s"]
    paid_s = _of_trucks(problem, plan).paid_s
    if problem.settings.pilots.cost_per_day:
        paid_s += figures["pilots"] * plan.makespan_s
    return Rank(_left_out(problem, plan, for_cost), round(value, 4), round(paid_s, 4), figures["travel_s"])


def _left_out(problem: Problem, plan: Plan, for_cost: bool) -> list[float]:
    """For each priority, the highest first: how many unserved orders have no penalty, and the penalties of the others.

    For a cost, the penalties are part of that.
    """
    losses = {(-item.urgency, is_priced): 0.0 for item in problem.deliveries for is_priced in (False, True)}
    for item, outcome in zip(problem.deliveries, plan.outcomes):
        if outcome.served_by is None and item.penalty is None:
            losses[-item.urgency, False] += 1
        elif outcome.served_by is None and item.penalty is not None and not for_cost:
            losses[-item.urgency, True] += max(item.penalty, LEAST_LOSS)
    return [round(losses[key], 6) for key in sorted(losses)]
