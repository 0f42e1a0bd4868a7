"""Drones start where they may, with parcels that are there and prepared, and return to their base."""

import itertools
from collections.abc import Iterator

from geodelivery.check.drones.base_of_drone import base_name, base_of, drones_of
from geodelivery.check.drones.battery_packs import check_packs
from geodelivery.check.drones.charging import check_charging
from geodelivery.check.drones.dispatch_rules import check_warehouses
from geodelivery.check.drones.flight_legs import Sortie, aboard_s, sorties_of
from geodelivery.check.drones.hub_batches import check_batches
from geodelivery.check.drones.launch_and_recovery_places import check_meetings
from geodelivery.check.drones.parcel_origins import check_origins
from geodelivery.check.drones.preparing import check_preparing
from geodelivery.check.trucks.day_from_plan import Days
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem


def check_drones(problem: Problem, plan: Plan, days: Days) -> Iterator[Violation]:
    sorties = sorted(sorties_of(plan).values(), key=lambda legs: legs[0].start_s)
    if sorties and not problem.settings.rules.flies:
        yield Violation("fleet", "The plan has flights, but the trucks work alone.")
    yield from check_charging(problem, sorties)
    work = plan.activities_by_sortie()
    yield from check_packs(problem, sorties, work)
    yield from check_preparing(problem, days, sorties, work)
    yield from _check_turns(problem, sorties)
    if problem.own_fleet:
        yield from check_warehouses(problem, problem.own_fleet, plan, sorties, work)
        return
    yield from _check_fleet(problem, sorties)
    yield from check_origins(problem, plan, days, sorties, work)
    if problem.settings.rules.batches:
        yield from check_batches(problem, plan, days, sorties, work)
    else:
        yield from check_meetings(problem, plan, days, sorties)


def _check_turns(problem: Problem, sorties: list[Sortie]) -> Iterator[Violation]:
    for name, group in grouped(sorties, lambda legs: legs[0].vehicle).items():
        for first, second in itertools.pairwise(group):
            if second[0].start_s < aboard_s(problem, first) - SLACK_S:
                yield Violation("fleet", f"{name} starts sortie {second[0].sortie} before it is back from the last.")


def _check_fleet(problem: Problem, sorties: list[Sortie]) -> Iterator[Violation]:
    by_drone = grouped(sorties, lambda legs: legs[0].vehicle)
    for name, group in by_drone.items():
        if len({(base_of(legs[0]), legs[0].drone_type) for legs in group}) > 1:
            yield Violation("fleet", f"{name} flies from more than one base.")
    for base, drones in grouped(by_drone.values(), lambda drone_sorties: base_of(drone_sorties[0][0])).items():
        limit = drones_of(problem, base)
        if limit is not None and len(drones) > limit:
            yield Violation("fleet", f"{base_name(problem, base)} uses {len(drones)} drones, and has {limit}.")
