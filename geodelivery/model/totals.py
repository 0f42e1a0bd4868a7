"""The headline figures of a plan."""

import itertools
from typing import Any

from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem


def totals(problem: Problem, plan: Plan) -> dict[str, Any]:
    """Distance, energy, emissions and cost, by the rates in the settings."""
    truck = problem.settings.truck
    home_s = {stop.vehicle: stop.depart_s for stop in sorted(plan.stops, key=lambda stop: stop.seq)}
    truck_km = sum(drive.length_m for drive in plan.drives) / 1000
    truck_kwh = truck_km * truck.kwh_per_km
    cost = len(home_s) * truck.cost_per_vehicle + truck_km * truck.cost_per_km
    cost += sum(home_s.values()) / 3600 * truck.cost_per_hour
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
        "trucks_used": len(home_s),
        "drones_used": len(drones),
        "most_aloft": _most_aloft(plan),
        "truck_km": truck_km,
        "drone_km": drone_km,
        "travel_s": flying_s + sum(drive.end_s - drive.start_s for drive in plan.drives),
        "energy_kwh": truck_kwh + drone_kwh,
        "co2_kg": truck_kwh * truck.co2_kg_per_kwh + drone_co2_kg,
        "cost": cost,
    }


def _most_aloft(plan: Plan) -> int:
    """A drone that lands at the moment when another takes off is not aloft with it."""
    changes = [change for leg in plan.flights for change in ((leg.start_s + 1e-6, 1), (leg.end_s - 1e-6, -1))]
    return max(itertools.accumulate(step for _, step in sorted(changes)), default=0)


def rank(problem: Problem, plan: Plan) -> tuple[float, float, float]:
    """What planners minimise, in order: unserved deliveries, the objective, then driving and flying time."""
    figures = totals(problem, plan)
    objective = figures["cost" if problem.settings.objective == "cost" else "makespan_s"]
    return figures["unserved"], round(objective, 4), figures["travel_s"]
