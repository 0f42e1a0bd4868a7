"""Sorties that are each prepared on their own: from a truck at a stop, or from a depot."""

import itertools
from collections.abc import Iterator

from geodelivery.check.days import Day, Days
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.plan import Flight, grouped
from geodelivery.model.problem import Problem


def check_meetings(problem: Problem, days: Days, sorties: list[list[Flight]]) -> Iterator[Violation]:
    depots = {site.place for site in problem.sites if site.kind == "depot"}
    for own in grouped(sorties, lambda legs: legs[0].vehicle).values():
        ready_s = 0.0
        for legs in own:
            first, last, drone = legs[0], legs[-1], problem.fleet[legs[0].drone_type]
            name = f"Sortie {first.sortie}"
            is_preloaded = problem.settings.tandem.preloaded and first.carrier and first.start_s == 0
            prepared_s = first.start_s - (0 if is_preloaded else (len(legs) - 1) * drone.handling_s)
            if prepared_s < ready_s - SLACK_S:
                yield Violation("timing", f"{name} takes off before its parcels are prepared.")
            ready_s = last.end_s + drone.recovery_s
            for place in {first.from_no, last.to_no} - problem.launch_places:
                yield Violation("launch", f"{name} may not start or end at '{problem.names[place]}'.")
            if first.carrier:
                spans = ((first.from_no, prepared_s, first.start_s), (last.to_no, last.end_s, ready_s))
                yield from _check_truck_is_there(legs, spans, days.get(first.carrier))
                # One sortie may last the truck's whole tour, from the depot to the depot.
                is_loop = first.from_no == last.to_no and not (len(own) == 1 and first.from_no in depots)
                if is_loop and problem.settings.rules.meets and not problem.settings.tandem.loops:
                    yield Violation("route", f"{name} returns to its launch stop, and tandem.loops is off.")
            elif first.from_no not in depots or last.to_no != first.from_no or first.supplier:
                yield Violation("route", f"{name} has no truck, and does not fly from a depot and back.")


def _check_truck_is_there(
    legs: list[Flight], spans: tuple[tuple[int, float, float], ...], day: Day | None
) -> Iterator[Violation]:
    sortie = legs[0].sortie
    truck = legs[0].carrier
    if day is None or not all(day.during(*span) for span in spans) or legs[0].supplier != truck:
        yield Violation("launch", f"Sortie {sortie} does not meet {truck} at both ends.")
    if day is None:
        return
    for (_, start_s, end_s), own in itertools.product(spans, day.hand_overs):
        if min(end_s, own.end_s) - max(start_s, own.start_s) > SLACK_S:
            yield Violation("timing", f"{truck} hands over '{own.item.id}' while it sees to sortie {sortie}.")
