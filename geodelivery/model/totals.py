"""The headline figures of a plan."""

import itertools
from dataclasses import dataclass
from typing import Any

from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem

LEAST_LOSS = 1e-3
"""For a makespan, an order is worth serving even if its penalty is 0."""


def totals(problem: Problem, plan: Plan) -> dict[str, Any]:
    """Distance, energy, emissions and cost, by the rates of each vehicle. The cost includes penalties."""
    trucks = _of_trucks(problem, plan)
    cost = trucks.cost + (penalties := _penalties(problem, plan))
    drone_km = flying_s = drone_kwh = drone_co2_kg = 0.0
    for legs in grouped(sorted(plan.flights, key=lambda leg: leg.seq), lambda leg: leg.sortie).values():
        drone = problem.fleet[legs[0].drone_type]
        km, seconds = sum(leg.length_m for leg in legs) / 1000, sum(leg.end_s - leg.start_s for leg in legs)
        kwh = (legs[0].battery_start - legs[-1].battery_left) * drone.battery_wh / 1000
        drone_km, flying_s, drone_kwh = drone_km + km, flying_s + seconds, drone_kwh + kwh
        drone_co2_kg += kwh * drone.co2_kg_per_kwh
        cost += km * drone.cost_per_km + seconds / 3600 * drone.cost_per_hour
    drones = {flight.vehicle: flight.drone_type for flight in plan.flights}
    cost += sum(problem.fleet[kind].cost_per_vehicle for kind in drones.values())
    return {
        "makespan_s": plan.makespan_s,
        "served": plan.served,
        "unserved": len(plan.outcomes) - plan.served,
        "served_by_drone": sum(outcome.served_by == "drone" for outcome in plan.outcomes),
        "trucks_used": trucks.used,
        "drones_used": len(drones),
        "most_aloft": _most_aloft(plan),
        "truck_km": trucks.km,
        "drone_km": drone_km,
        "travel_s": flying_s + sum(drive.end_s - drive.start_s for drive in plan.drives),
        "energy_kwh": trucks.kwh + drone_kwh,
        "co2_kg": trucks.co2_kg + drone_co2_kg,
        "cost": cost,
        "penalty_cost": penalties,
    }


@dataclass
class _TruckTotals:
    used: int = 0
    km: float = 0.0
    kwh: float = 0.0
    co2_kg: float = 0.0
    cost: float = 0.0


def _of_trucks(problem: Problem, plan: Plan) -> _TruckTotals:
    """A truck that never moves is not used, and costs nothing."""
    total = _TruckTotals()
    drives = grouped(plan.drives, lambda drive: drive.vehicle)
    for name, stops in grouped(sorted(plan.stops, key=lambda stop: stop.seq), lambda stop: stop.vehicle).items():
        if len({stop.place_no for stop in stops}) == 1:
            continue
        rates = (problem.truck_named(name) or problem.trucks[0]).type
        km = sum(drive.length_m for drive in drives.get(name, [])) / 1000
        hours = (stops[-1].depart_s - stops[0].arrive_s) / 3600
        total.used += 1
        total.km += km
        total.kwh += km * rates.kwh_per_km
        total.co2_kg += km * rates.kwh_per_km * rates.co2_kg_per_kwh
        total.cost += rates.cost_per_vehicle + km * rates.cost_per_km + hours * rates.cost_per_hour
    return total


def _penalties(problem: Problem, plan: Plan) -> float:
    outcomes = zip(problem.deliveries, plan.outcomes)
    left_out = (item for item, outcome in outcomes if outcome.served_by is None and outcome.event != "cancelled")
    return sum((item.penalty or 0.0 for item in left_out), 0.0)


def _most_aloft(plan: Plan) -> int:
    """A drone that lands at the moment when another takes off is not aloft with it."""
    changes = [change for leg in plan.flights for change in ((leg.start_s + 1e-6, 1), (leg.end_s - 1e-6, -1))]
    return max(itertools.accumulate(step for _, step in sorted(changes)), default=0)


def rank(problem: Problem, plan: Plan) -> tuple[float, float, float]:
    """What planners minimise, in order: unserved deliveries, the objective, then driving and flying time."""
    figures = totals(problem, plan)
    objective = figures["cost" if problem.settings.objective == "cost" else "makespan_s"]
    return figures["unserved"], round(objective, 4), figures["travel_s"]
