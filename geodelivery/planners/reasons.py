"""Why a delivery is not served: the provable cause, or else that the search found no room."""

import math
from dataclasses import replace
from typing import Any

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Delivery, Problem
from geodelivery.model.vehicles import Drone


def explain_unserved(problem: Problem, plan: Plan, by_truck: Any, by_drone: Any, otherwise: str | None = None) -> Plan:
    """Give each unserved delivery its reason. The arrays say who could serve each; None means that no drone flies."""
    drones_only = problem.settings.rules.from_sites
    strongest = max(problem.fleet.values(), key=lambda drone: drone.payload_kg)
    for at, (item, outcome) in enumerate(zip(problem.deliveries, plan.outcomes)):
        if outcome.served_by is None:
            truck = drones_only or against_truck(problem, item, by_truck[at])
            drone = (
                "this mode has no drones"
                if by_drone is None
                else against_drone(item, strongest, problem.grounded, by_drone[at])
            )
            causes = [f"Not by truck: {truck}."] * bool(truck and not drones_only) + [f"Not by drone: {drone}."] * bool(
                drone
            )
            reason = " ".join(causes if truck and drone else [otherwise or no_room(problem, item), *causes])
            plan.outcomes[at] = replace(outcome, reason=reason)
    return plan


def no_room(problem: Problem, item: Delivery) -> str:
    truck = problem.settings.truck
    limits = ["its time window"] * item.has_window
    limits += ["the shift"] * (truck.shift_min is not None) + ["the trucks' capacity"] * (truck.capacity_kg is not None)
    return f"The search found no room for it{' within ' + ' and '.join(limits) if limits else ''}."


def against_truck(problem: Problem, item: Delivery, possible: bool) -> str | None:
    truck = problem.settings.truck
    if item.serve_by not in (None, "truck"):
        return f"serve_by is '{item.serve_by}'"
    if not problem.on_road[item.place]:
        return problem.off_road.get(item.place, "no way leads there from the depot and back")
    if not possible:
        return "it is not among truck.stops"
    if item.weight_kg > (truck.capacity_kg or math.inf):
        return f"{item.weight_kg:g} kg is over the capacity of {truck.capacity_kg:g} kg"
    service_s = item.service(truck.service_s)
    begin_from, begin_by = problem.window(item, service_s)
    there_s, back_s = (own[item.place] for own in problem.least_drives_s(problem.trucks[0]))
    if there_s > begin_by:
        clock, in_time_s = problem.settings.clock, there_s + item.latest_s - begin_by
        return (
            f"its time window closes at {clock.words(item.latest_s)}, and a truck needs until {clock.words(in_time_s)}"
        )
    home_s = max(there_s, begin_from) + service_s + back_s
    if home_s > (truck.shift_min or math.inf) * 60:
        return f"serving it alone takes {home_s / 60:.0f} min, and the shift is {truck.shift_min:g} min"
    return None


def against_drone(item: Delivery, drone: Drone, grounded: dict[int, str], possible: bool) -> str | None:
    if cause := item.why_not_on(drone):
        return cause
    if item.place in grounded:
        return grounded[item.place]
    if not possible:
        origin = (
            "any usable launch place"
            if item.serve_by in (None, "drone")
            else f"'{item.serve_by}', or no drone can start there"
        )
        return f"it is out of range of {origin}"
    return None
