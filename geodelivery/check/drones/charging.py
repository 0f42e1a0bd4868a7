"""No sortie starts with more in its battery than it can have got."""

from collections.abc import Iterator

from geodelivery.check.drones.battery_packs import has_packs
from geodelivery.check.drones.battery_share_formulas import cruise_share
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.plan import Flight, grouped
from geodelivery.model.problem import Problem


def check_charging(problem: Problem, sorties: list[list[Flight]]) -> Iterator[Violation]:
    for group in grouped(sorties, lambda legs: legs[0].vehicle).values():
        for before, legs in zip([None, *group], group):
            most = _most_charge(problem, before[-1], legs[0]) if before else 1.0
            if not legs[0].battery_start <= most + 1e-5:
                charge = f"{legs[0].battery_start:.1%}"
                yield Violation(
                    "range", f"Sortie {legs[0].sortie} starts at {charge}, but can have charged to {most:.1%}."
                )


def _most_charge(problem: Problem, landing: Flight, takeoff: Flight) -> float:
    drone = problem.fleet[takeoff.drone_type]
    idle_s = takeoff.start_s - (landing.fetched_s or landing.end_s) - drone.recovery_s
    if problem.settings.rules.slots:
        slot_s = problem.settings.mothership.slot_min * 60
        return 1.0 if takeoff.start_s // slot_s - landing.start_s // slot_s > 1 else landing.battery_left
    if drone.recharge_rate and takeoff.carrier:
        return min(1.0, landing.battery_left + cruise_share(drone, idle_s * drone.recharge_rate))
    if has_packs(problem):
        return 1.0
    return 1.0 if idle_s >= drone.charge_min * 60 - SLACK_S else landing.battery_left
