"""Each sortie is a chain of legs at flying speed, within payload and battery."""

import itertools
import math
from collections.abc import Iterator

from geodelivery.check.drones.battery_share_formulas import hover_share, leg_share, slowdown
from geodelivery.check.violation import SLACK_KG, SLACK_M, SLACK_S, Violation, differs
from geodelivery.model.activities import Activity, Kind
from geodelivery.model.door_calls import tries
from geodelivery.model.plan import Flight, Outcome, Plan, grouped
from geodelivery.model.problem import Delivery, Problem
from geodelivery.settings.drone import Drone

Parcels = list[tuple[Delivery, Outcome]]
Sortie = list[Flight]
Work = dict[int | None, list[Activity]]
"""As `Plan.activities_by_sortie` gives it."""

_SLACK_SHARE = 1e-5


def sorties_of(plan: Plan) -> dict[int, list[Flight]]:
    return grouped(sorted(plan.flights, key=lambda flight: flight.seq), lambda flight: flight.sortie)


def sorties_on_record(plan: Plan) -> set[int]:
    """The sorties that had taken off when the plan was last made again. The sky of that time is not judged anew."""
    return {leg.sortie for leg in plan.flights if leg.seq == 1 and plan.is_on_record(leg.start_s)}


def reported_late_s(plan: Plan, legs: Sortie) -> float:
    """By how much a drone was reported late between its take-off and its landing."""
    first = legs[0]
    events = (event for event in plan.events if event.event == "late" and event.id == first.vehicle)
    return sum((event.value or 0.0) * 60 for event in events if first.start_s < event.at_s < legs[-1].end_s)


def parcels_by_sortie(problem: Problem, plan: Plan) -> dict[int | None, Parcels]:
    flown = [pair for pair in tries(problem, plan) if pair[1].served_by == "drone"]
    return grouped(sorted(flown, key=lambda pair: pair[1].delivered_s or 0), lambda pair: pair[1].sortie)


def work_for(work: Work, legs: Sortie, *kinds: Kind) -> list[Activity]:
    """A sortie's activities of some kinds, in order of time."""
    found = (activity for activity in work.get(legs[0].sortie, ()) if activity.kind in kinds)
    return sorted(found, key=lambda activity: activity.start_s)


def back_s(problem: Problem, legs: Sortie) -> float:
    """The end of a sortie, with its recovery."""
    return legs[-1].end_s + problem.fleet[legs[-1].drone_type].recovery_s


def aboard_s(problem: Problem, legs: Sortie) -> float:
    """When its drone can be used again. One that has landed to wait for its truck must first be fetched."""
    last = legs[-1]
    if not last.landed:
        return back_s(problem, legs)
    return math.inf if last.fetched_s is None else last.fetched_s + problem.fleet[last.drone_type].recovery_s


def lands_alone(problem: Problem, last: Flight) -> bool:
    """Whether a carried drone ends its sortie on the ground, whether or not its truck is there."""
    if not (problem.settings.rules.meets and problem.settings.tandem.lands_at_depot and last.carrier):
        return False
    truck = problem.truck_named(last.carrier)
    return truck is not None and truck.end == last.to_no


def is_caught(problem: Problem, last: Flight) -> bool:
    """Whether a drone ends its sortie in the air, where it hovers until it is recovered."""
    return problem.settings.rules.meets and last.carrier is not None and not lands_alone(problem, last)


def check_sorties(problem: Problem, plan: Plan) -> Iterator[Violation]:
    parcels = parcels_by_sortie(problem, plan)
    moved = grouped(zip(problem.deliveries, plan.outcomes), lambda pair: pair[1].transfer_sortie)
    for number, legs in sorties_of(plan).items():
        carried = parcels.get(number, [])
        joined = all(first.to_no == second.from_no for first, second in itertools.pairwise(legs))
        vehicles = {(leg.vehicle, leg.carrier, leg.supplier, leg.drone_type) for leg in legs}
        if not joined or len(vehicles) > 1 or any(outcome.vehicle != legs[0].vehicle for _, outcome in carried):
            yield Violation("route", f"Sortie {number} is not one drone's unbroken flight.")
        elif not (carried or problem.own_fleet) or [leg.to_no for leg in legs[:-1]] != [
            item.place for item, _ in carried
        ]:
            yield Violation("coverage", f"Sortie {number} does not fly to its parcels' addresses and back.")
        else:
            yield from _check_payload(problem, legs[0], carried + moved.get(number, []))
            yield from _check_legs(problem, legs, carried, moved.get(number, []), reported_late_s(plan, legs))
            if not plan.is_on_record(legs[0].start_s):
                yield from _check_sky(problem, legs)


def left_s(problem: Problem, legs: Sortie) -> list[float]:
    """When the drone of each leg has left the place at its end, or is down for good."""
    last = legs[-1]
    return [*(leg.start_s for leg in legs[1:]), back_s(problem, legs) if is_caught(problem, last) else last.end_s]


def _check_sky(problem: Problem, legs: Sortie) -> Iterator[Violation]:
    settings, drone = problem.settings, problem.fleet[legs[0].drone_type]
    period = problem.periods[problem.period_at(legs[0].start_s)]
    has_levels = settings.air.separation_m or (problem.own_fleet and settings.dispatch.scheme != "free")
    lowest_m = min(settings.air.lowest_m, drone.altitude_m) if has_levels else drone.altitude_m
    for leg, over_s in zip(legs, left_s(problem, legs)):
        name = f"Sortie {leg.sortie}, leg {leg.seq}"
        if not lowest_m - SLACK_M <= problem.level_m(leg) <= drone.altitude_m + SLACK_M:
            yield Violation("airspace", f"{name} flies at {problem.level_m(leg):g} m, which is none of its levels.")
        if leg.from_no != leg.to_no and over_s > (until_s := period.open_until_s[leg.from_no, leg.to_no]) + SLACK_S:
            yield Violation("airspace", f"{name} is not over by {settings.clock.words(until_s)}, when its way closes.")


def _check_payload(problem: Problem, first: Flight, aboard: Parcels) -> Iterator[Violation]:
    drone = problem.fleet[first.drone_type]
    name = f"Sortie {first.sortie}"
    total_kg = sum(item.weight_kg for item, _ in aboard)
    most = 1 if problem.settings.rules.one_parcel else drone.parcels
    if total_kg > drone.payload_kg + SLACK_KG or len(aboard) > most:
        yield Violation("payload", f"{name} carries {len(aboard)} parcel(s) of {total_kg:g} kg, which is too much.")
    for item, _ in aboard:
        if cause := item.why_not_on(drone):
            yield Violation("payload", f"{name} cannot take '{item.id}': {cause}.")


def _check_legs(problem: Problem, legs: Sortie, parcels: Parcels, cargo: Parcels, late_s: float) -> Iterator[Violation]:
    """Replay a sortie's legs, with their times, loads and battery.

    A drone that was reported late may draw on its reserve for that long. The plan's battery then stops at empty.
    """
    drone = problem.fleet[legs[0].drone_type]
    name = f"Sortie {legs[0].sortie}"
    battery = legs[0].battery_start
    least = 0.0 if late_s else -math.inf
    range_m = 0.0
    period = problem.periods[problem.period_at(legs[0].start_s)]
    for at, leg in enumerate(legs):
        leg_name = f"{name}, leg {leg.seq}"
        load_kg = sum(item.weight_kg for item, _ in parcels[at:] + cargo)
        range_m += leg.length_m * (1 + drone.range_loss_per_kg * load_kg)
        start = max(least, battery)
        needed_s = 0.0
        if leg.from_no != leg.to_no:
            level_m = problem.level_m(leg)
            unloaded_s = period.fly_s[leg.drone_type][leg.from_no, leg.to_no]
            unloaded_s -= (drone.altitude_m - level_m) * (1 / drone.climb_ms + 1 / drone.descent_ms)
            needed_s = unloaded_s * slowdown(drone, load_kg)
            battery -= leg_share(drone, load_kg, unloaded_s, level_m)
        taken_s = leg.end_s - leg.start_s
        battery -= hover_share(drone, load_kg, max(0.0, taken_s - needed_s))
        if leg is legs[-1] and is_caught(problem, leg):
            needed_s += max(0.0, leg.hover_s)
            battery -= hover_share(drone, load_kg, drone.recovery_s)
        needed_s += leg.delay_s
        left = max(least, battery)
        if differs(taken_s, needed_s):
            yield Violation("timing", f"{leg_name} takes {taken_s:.1f} s, but needs {needed_s:.1f} s.")
        if differs(leg.payload_kg, load_kg, SLACK_KG):
            yield Violation("payload", f"{leg_name} states {leg.payload_kg:g} kg, but has {load_kg:g} kg.")
        if differs(leg.battery_start, start, _SLACK_SHARE) or differs(leg.battery_left, left, _SLACK_SHARE):
            yield Violation("range", f"{leg_name} states a battery of {leg.battery_left:.1%}, not {left:.1%}.")
        if at < len(parcels):
            item, outcome = parcels[at]
            leaves_s = legs[at + 1].start_s
            done_s = outcome.delivered_s or 0
            if not leg.end_s + item.service(drone.service_s) - SLACK_S <= done_s <= leaves_s + SLACK_S:
                yield Violation("timing", f"{name} is not at delivery '{item.id}' for all of its hand-over.")
            if not drone.lands_to_deliver:
                battery -= hover_share(drone, load_kg, leaves_s - leg.end_s)
        used_wh = (start - max(least, battery)) * drone.battery_wh
        if leg.energy_wh is not None and differs(leg.energy_wh, used_wh, _SLACK_SHARE * drone.battery_wh):
            yield Violation("range", f"{leg_name} states {leg.energy_wh:.2f} Wh, but takes {used_wh:.2f} Wh.")
    if drone.range_km and not range_m <= (legs[0].battery_start - drone.reserve) * drone.range_km * 1000 + 0.01:
        yield Violation("range", f"{name} takes {range_m / 1000:.1f} km of range with its load, which is too much.")
    excused = max(hover_share(drone, leg.payload_kg, late_s) for leg in legs)
    yield from _check_reserve(drone, legs[0], battery + excused)


def _check_reserve(drone: Drone, first: Flight, left: float) -> Iterator[Violation]:
    if left >= drone.reserve - hover_share(drone, 0.0, SLACK_S):
        return
    used = first.battery_start - left
    allowed = first.battery_start - drone.reserve
    if drone.power:
        fault = f"takes {used * drone.battery_wh:.1f} Wh, and may take {allowed * drone.battery_wh:.1f} Wh"
    else:
        fault = (
            f"is in the air for {used * drone.endurance_s:.0f} s, and may be for {allowed * drone.endurance_s:.0f} s"
        )
    yield Violation("range", f"Sortie {first.sortie} {fault}.")
