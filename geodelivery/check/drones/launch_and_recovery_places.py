"""Where a sortie may start and end that is in no batch: from a truck at a stop, or from a depot."""

from collections.abc import Iterator

from geodelivery.check.drones.flight_legs import Sortie
from geodelivery.check.trucks.day_from_plan import Day, Days
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem


def check_meetings(problem: Problem, plan: Plan, days: Days, sorties: list[Sortie]) -> Iterator[Violation]:
    for legs in sorties:
        if not plan.is_on_record(legs[0].start_s):
            yield from _check_pads(problem, legs)
        yield from _check_ends(problem, days, legs)
    for day in days.values() if problem.settings.rules.meets else ():
        yield from _check_loops(problem, day)


def _check_pads(problem: Problem, legs: Sortie) -> Iterator[Violation]:
    for place in {legs[0].from_no, legs[-1].to_no} - problem.launch_places:
        yield Violation("launch", f"Sortie {legs[0].sortie} may not start or end at '{problem.names[place]}'.")


def _check_ends(problem: Problem, days: Days, legs: Sortie) -> Iterator[Violation]:
    first = legs[0]
    last = legs[-1]
    name = f"Sortie {first.sortie}"
    site = problem.site_at.get(first.from_no)
    if first.carrier:
        if first.carrier not in days or first.supplier != first.carrier:
            yield Violation("launch", f"{name} does not meet {first.carrier} at both ends.")
    elif not site or site.kind != "depot" or last.to_no != first.from_no or first.supplier:
        yield Violation("route", f"{name} has no truck, and does not fly from a depot and back.")


def _check_loops(problem: Problem, day: Day) -> Iterator[Violation]:
    rules = problem.settings.tandem
    if rules.loops:
        return
    for group in grouped(day.carried, lambda legs: legs[0].vehicle).values():
        may_last_the_tour = len(group) == 1 and not rules.lands_at_depot
        for legs in (each for each in group if each[0].start_s >= day.replanned_s):
            if legs[0].from_no == legs[-1].to_no and not (may_last_the_tour and _lasts_the_tour(day, legs)):
                yield Violation(
                    "route", f"Sortie {legs[0].sortie} returns to its launch stop, and tandem.loops is off."
                )


def _lasts_the_tour(day: Day, legs: Sortie) -> bool:
    start_s = legs[0].start_s - SLACK_S
    end_s = legs[-1].end_s + SLACK_S
    is_out = all(start_s <= drive.start_s and drive.end_s <= end_s for drive in day.moves)
    return is_out and legs[0].from_no == day.truck.depot
