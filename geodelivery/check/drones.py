"""Drones start where they may, with parcels that are there and prepared, and return to their base."""

import itertools
from collections.abc import Iterator

from geodelivery.check.charging import check_charging
from geodelivery.check.days import Day, Days, Visit
from geodelivery.check.meetings import check_meetings
from geodelivery.check.sorties import sorties_of
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.check.warehouses import check_warehouses
from geodelivery.model.plan import Flight, Plan, grouped
from geodelivery.model.problem import Problem

Sortie = list[Flight]


def check_drones(problem: Problem, plan: Plan, days: Days) -> Iterator[Violation]:
    sorties = sorted(sorties_of(plan).values(), key=lambda legs: legs[0].start_s)
    if sorties and not problem.settings.rules.flies:
        yield Violation("fleet", "The plan has flights, but the trucks work alone.")
    yield from check_charging(problem, sorties)
    if problem.own_fleet:
        yield from check_warehouses(problem, problem.own_fleet, plan, sorties)
        return
    yield from _check_fleet(problem, sorties)
    yield from (_check_launches if problem.settings.rules.together else check_meetings)(problem, days, sorties)


def _check_launches(problem: Problem, days: Days, sorties: list[Sortie]) -> Iterator[Violation]:
    launches = grouped(sorties, lambda legs: (legs[0].from_no, legs[0].carrier, legs[0].supplier))
    for (_, _, supplier), group in launches.items():
        yield from _check_launch(problem, group, days.get(supplier))
    for place, keys in grouped((key for key in launches if key[2] and not key[1]), lambda key: key[0]).items():
        if len(keys) > 1:
            yield Violation("launch", f"{len(keys)} trucks supply '{problem.names[place]}', and only one may.")


def _check_fleet(problem: Problem, sorties: list[Sortie]) -> Iterator[Violation]:
    by_drone = grouped(sorties, lambda legs: legs[0].vehicle)
    for name, own in by_drone.items():
        if len({(legs[0].carrier or legs[0].from_no, legs[0].drone_type) for legs in own}) > 1:
            yield Violation("fleet", f"{name} flies from more than one base.")
        for first, second in itertools.pairwise(own):
            if second[0].start_s < first[-1].end_s + problem.fleet[first[0].drone_type].recovery_s - SLACK_S:
                yield Violation("fleet", f"{name} starts sortie {second[0].sortie} before it is back from the last.")
    for base, drones in grouped(by_drone.values(), lambda own: own[0][0].carrier or own[0][0].from_no).items():
        site = problem.site_at.get(base) if isinstance(base, int) else None
        limit = problem.drones_at(site) if site else problem.truck_drones
        if limit is not None and len(drones) > limit:
            yield Violation("fleet", f"{site.id if site else base} uses {len(drones)} drones, and has {limit}.")


def _check_launch(problem: Problem, group: list[Sortie], day: Day | None) -> Iterator[Violation]:
    """The sorties of one place and one supplier. All their parcels are prepared before the first takes off."""
    first, settings = group[0][0], problem.settings
    place, site = first.from_no, problem.site_at.get(first.from_no)
    name, keeps_drones = f"'{problem.names[place]}'", site is not None and site.kind != "hub"
    if place not in problem.launch_places or keeps_drones != (first.carrier is None):
        yield Violation("launch", f"{first.vehicle} may not start at {name}.")
    for legs in group:
        if legs[-1].to_no != place:
            yield Violation("route", f"Sortie {legs[0].sortie} does not return to {name}.")

    ready_s = 0.0
    if day and (visit := _launching_visit(problem, group, day)):
        ready_s = max([visit.stop.arrive_s, *(own.end_s for own in visit.hand_overs)])
        if not first.carrier:
            if visit.stop.depart_s < ready_s + len(group) * day.truck.type.service_s - SLACK_S:
                yield Violation("timing", f"{day.name} leaves {name} before {len(group)} parcel(s) are unloaded.")
            ready_s = visit.stop.depart_s
    elif first.carrier or first.supplier or place != problem.depot.place:
        yield Violation(
            "launch", f"No truck is at {name} to {'wait for' if first.carrier else 'supply'} {first.vehicle}."
        )
        return
    ready_s += len(group) * settings.drone.handling_s
    if first.start_s < ready_s - SLACK_S:
        leave, ready = settings.clock.words(first.start_s), settings.clock.words(ready_s)
        yield Violation("timing", f"Drones leave {name} at {leave}, but are ready at {ready}.")


def _launching_visit(problem: Problem, group: list[Sortie], day: Day) -> Visit | None:
    """One visit serves all of a truck's sorties from a place, however often it comes there."""
    first = group[0][0]
    if not first.carrier:
        return day.last_reached(first.from_no, first.start_s)
    if first.carrier != first.supplier:
        return None
    back_s = max(legs[-1].end_s for legs in group) + problem.settings.drone.recovery_s
    return next(iter(day.during(first.from_no, first.start_s, back_s)), None)
