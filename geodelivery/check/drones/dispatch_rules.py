"""Drones of a named fleet: each flies on from where it landed, with parcels that have been ordered and are there."""

from collections.abc import Iterator

from geodelivery.check.drones.flight_legs import Sortie, Work, work_for
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.dispatch_fleet import Fleet
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem


def check_warehouses(
    problem: Problem, fleet: Fleet, plan: Plan, sorties: list[Sortie], work: Work
) -> Iterator[Violation]:
    aircraft, depots = (
        {aircraft.id: aircraft for aircraft in fleet.aircraft},
        {site.id: site.place for site in problem.sites if site.kind == "depot"},
    )
    loaded_s = {}
    for name, flown in grouped(sorties, lambda legs: legs[0].vehicle).items():
        airframe = aircraft.get(name)
        if airframe is None or any(legs[0].drone_type != airframe.drone_type or legs[0].carrier for legs in flown):
            yield Violation("fleet", f"{name} is no drone of the fleet.")
            continue
        place = airframe.home
        for legs in flown:
            first, last = legs[0], legs[-1]
            loaded_s[first.sortie] = min([first.start_s, *(each.start_s for each in work_for(work, legs, "prepare"))])
            may_start = place in problem.launch_places or plan.is_on_record(first.start_s)
            if first.from_no != place or not may_start or last.to_no not in depots.values():
                yield Violation(
                    "route", f"Sortie {first.sortie} does not fly from the drone's warehouse to a warehouse."
                )
            if airframe.reserved != (len(legs) == 1) or not (airframe.reserved or last.to_no == airframe.home):
                yield Violation(
                    "fleet", f"Sortie {first.sortie}: reserved drones, and they alone, fly between warehouses."
                )
            place = last.to_no

    by_number = {legs[0].sortie: legs for legs in sorties}
    for item, outcome in zip(problem.deliveries, plan.outcomes):
        where, since_s = depots.get(item.warehouse or ""), item.ordered_s
        for number in filter(None, (outcome.transfer_sortie, outcome.sortie)):
            if (
                number not in loaded_s
                or where not in (None, by_number[number][0].from_no)
                or loaded_s[number] < since_s - SLACK_S
            ):
                yield Violation(
                    "coverage", f"Sortie {number} loads '{item.id}' before it is ordered, or where it is not."
                )
                break
            where, since_s = by_number[number][-1].to_no, by_number[number][-1].end_s
