"""Each sortie is a chain of legs at flying speed, within payload and battery."""

import itertools
from collections.abc import Iterator

from geodelivery.check.violation import SLACK_KG, SLACK_S, Violation, differs
from geodelivery.model.plan import Flight, Outcome, Plan, grouped
from geodelivery.model.problem import Delivery, Problem

Parcels = list[tuple[Delivery, Outcome]]


def sorties_of(plan: Plan) -> dict[int, list[Flight]]:
    return grouped(sorted(plan.flights, key=lambda flight: flight.seq), lambda flight: flight.sortie)


def parcels_by_sortie(problem: Problem, plan: Plan) -> dict[int | None, Parcels]:
    flown = [pair for pair in zip(problem.deliveries, plan.outcomes) if pair[1].served_by == "drone"]
    return grouped(sorted(flown, key=lambda pair: pair[1].delivered_s or 0), lambda pair: pair[1].sortie)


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
            yield from _check_legs(problem, legs, carried, moved.get(number, []))


def _check_legs(problem: Problem, legs: list[Flight], parcels: Parcels, cargo: Parcels) -> Iterator[Violation]:
    drone, rules, name = problem.fleet[legs[0].drone_type], problem.settings.rules, f"Sortie {legs[0].sortie}"
    total_kg = sum(item.weight_kg for item, _ in parcels + cargo)
    if total_kg > drone.payload_kg + SLACK_KG or len(parcels + cargo) > (1 if rules.one_parcel else drone.parcels):
        yield Violation("payload", f"{name} carries {len(parcels)} parcel(s) of {total_kg:g} kg, which is too much.")
    for item, _ in parcels + cargo:
        if cause := item.why_not_on(drone):
            yield Violation("payload", f"{name} cannot take '{item.id}': {cause}.")
    battery, range_m = legs[0].battery_start, 0.0
    for at, leg in enumerate(legs):
        load_kg = sum(item.weight_kg for item, _ in parcels[at:] + cargo)
        range_m += leg.length_m * (1 + drone.range_loss_per_kg * load_kg)
        needed_s = (problem.fly_s_of(leg.drone_type)[leg.from_no, leg.to_no] if leg.from_no != leg.to_no else 0) * (
            1 + load_kg / drone.mass_kg
        ) ** drone.payload_exponent
        is_caught = leg is legs[-1] and leg.carrier is not None and rules.meets
        taken_s, start = leg.end_s - leg.start_s, battery
        if differs(taken_s, needed_s + max(0.0, leg.hover_s) * is_caught):
            yield Violation("timing", f"{name}, leg {leg.seq} takes {taken_s:.1f} s, but needs {needed_s:.1f} s.")
        if differs(leg.payload_kg, load_kg, SLACK_KG):
            yield Violation("payload", f"{name}, leg {leg.seq} states {leg.payload_kg:g} kg, but has {load_kg:g} kg.")
        battery -= (max(taken_s, needed_s) + drone.recovery_s * is_caught) / drone.endurance_s
        if differs(leg.battery_start, start, 1e-5) or differs(leg.battery_left, battery, 1e-5):
            yield Violation(
                "range", f"{name}, leg {leg.seq} states a battery of {leg.battery_left:.1%}, not {battery:.1%}."
            )
        if at < len(parcels):
            item, outcome = parcels[at]
            done_s, leaves_s = outcome.delivered_s or 0, legs[at + 1].start_s
            if not leg.end_s + item.service(drone.service_s) - SLACK_S <= done_s <= leaves_s + SLACK_S:
                yield Violation("timing", f"{name} is not at delivery '{item.id}' for all of its hand-over.")
            battery -= 0 if drone.lands_to_deliver else (leaves_s - leg.end_s) / drone.endurance_s
    if drone.range_km and not range_m <= (legs[0].battery_start - drone.reserve) * drone.range_km * 1000 + 0.01:
        yield Violation("range", f"{name} takes {range_m / 1000:.1f} km of range with its load, which is too much.")
    if not battery >= drone.reserve - SLACK_S / drone.endurance_s:
        airborne_s, allowed_s = (
            (legs[0].battery_start - level) * drone.endurance_s for level in (battery, drone.reserve)
        )
        yield Violation("range", f"{name} is in the air for {airborne_s:.0f} s, and may be for {allowed_s:.0f} s.")
