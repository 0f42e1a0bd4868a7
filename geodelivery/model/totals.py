"""The headline figures of a plan."""

from typing import Any

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem


def totals(problem: Problem, plan: Plan) -> dict[str, Any]:
    """Distance, energy, emissions and cost, by the rates in the settings."""
    truck, drone = problem.settings.truck, problem.settings.drone
    home_s = {stop.vehicle: stop.depart_s for stop in sorted(plan.stops, key=lambda stop: stop.seq)}
    truck_km = sum(drive.length_m for drive in plan.drives) / 1000
    drone_km = sum(flight.length_m for flight in plan.flights) / 1000
    flying_s = sum(flight.end_s - flight.start_s for flight in plan.flights)
    hovering_s = sum(
        delivery.service(drone.service_s)
        for delivery, outcome in zip(problem.deliveries, plan.outcomes)
        if outcome.served_by == "drone" and not drone.lands_to_deliver
    )
    drones = len({flight.vehicle for flight in plan.flights})
    truck_kwh = truck_km * truck.kwh_per_km
    drone_kwh = (flying_s + hovering_s) / drone.endurance_s * drone.battery_wh / 1000
    cost = len(home_s) * truck.cost_per_vehicle + truck_km * truck.cost_per_km
    cost += sum(home_s.values()) / 3600 * truck.cost_per_hour
    cost += drones * drone.cost_per_vehicle + drone_km * drone.cost_per_km + flying_s / 3600 * drone.cost_per_hour
    return {
        "makespan_s": plan.makespan_s,
        "served": plan.served,
        "unserved": len(plan.outcomes) - plan.served,
        "served_by_drone": sum(outcome.served_by == "drone" for outcome in plan.outcomes),
        "trucks_used": len(home_s),
        "drones_used": drones,
        "truck_km": truck_km,
        "drone_km": drone_km,
        "travel_s": flying_s + sum(drive.end_s - drive.start_s for drive in plan.drives),
        "energy_kwh": truck_kwh + drone_kwh,
        "co2_kg": truck_kwh * truck.co2_kg_per_kwh + drone_kwh * drone.co2_kg_per_kwh,
        "cost": cost,
    }


def rank(problem: Problem, plan: Plan) -> tuple[float, float, float]:
    """What planners minimise, in order: unserved deliveries, the objective, then driving and flying time."""
    figures = totals(problem, plan)
    objective = figures["cost" if problem.settings.objective == "cost" else "makespan_s"]
    return figures["unserved"], round(objective, 4), figures["travel_s"]
