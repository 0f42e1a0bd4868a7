"""A flown parcel has been ordered, and is where its sortie starts."""

from collections.abc import Iterator

from geodelivery.check.drones.flight_legs import Sortie, Work, parcels_by_sortie, work_for
from geodelivery.check.trucks.day_from_plan import Days, supplied_at
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.plan import Flight, Plan
from geodelivery.model.problem import Delivery, Problem


def check_origins(problem: Problem, plan: Plan, days: Days, sorties: list[Sortie], work: Work) -> Iterator[Violation]:
    parcels = parcels_by_sortie(problem, plan)
    places = {site.id: site.place for site in problem.sites}
    depots = {site.place for site in problem.sites if site.kind == "depot"}
    moved = {ride.id for ride in plan.rides}  # See `custody`.
    for legs in sorties:
        first = legs[0]
        day, stop = days.get(first.supplier), supplied_at(days, first)
        prepared_s = {} if first.supplier else {each.order_id: each.start_s for each in work_for(work, legs, "prepare")}
        loaded_at = day.truck.depot if day else first.from_no
        for item, outcome in parcels.get(first.sortie, []):
            yield from _check_order_time(problem, first, item, prepared_s.get(item.id, first.start_s))
            is_from_nowhere = first.supplier is None and item.id not in moved and first.from_no not in depots
            if is_from_nowhere and plan.replanned_s is not None:
                yield Violation("launch", f"No truck has brought '{item.id}' to '{problem.names[first.from_no]}'.")
            if item.warehouse and item.id not in moved and places.get(item.warehouse) != loaded_at:
                loads = f"{first.supplier or first.vehicle} loads at '{problem.names[loaded_at]}'"
                yield Violation("coverage", f"{loads}, but '{item.id}' is at '{item.warehouse}'.")
            if outcome.stop_seq is None or (stop and stop.seq == outcome.stop_seq):
                continue
            leaves = f"'{item.id}' leaves {first.supplier or 'a truck'} at stop {outcome.stop_seq}"
            yield Violation("launch", f"{leaves}, but sortie {first.sortie} does not start from that stop.")


def _check_order_time(problem: Problem, first: Flight, item: Delivery, prepared_s: float) -> Iterator[Violation]:
    words = problem.settings.clock.words
    early = f"Sortie {first.sortie} takes off at {words(first.start_s)}, but '{item.id}' is ordered at"
    handling_s = problem.fleet[first.drone_type].handling_s
    if first.start_s < item.ordered_s - SLACK_S:
        yield Violation("release", f"{early} {words(item.ordered_s)}.")
    elif prepared_s < item.ordered_s - SLACK_S:
        yield Violation("release", f"{early} {words(item.ordered_s)}, and handling_s is {handling_s:g}.")
