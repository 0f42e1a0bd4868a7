"""In hubs, a batch is the sorties of one visit of a truck, or those that a depot flies from its own stock."""

from collections.abc import Iterator

from geodelivery.check.drones.sorties import Sortie, back_s
from geodelivery.check.gaps import Span, first_gap
from geodelivery.check.trucks.days import Day, Days, Visit
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.plan import Flight, Plan, grouped
from geodelivery.model.problem import Problem


def check_batches(problem: Problem, plan: Plan, days: Days, sorties: list[Sortie]) -> Iterator[Violation]:
    """Check the place and the times of each batch of round trips. `sorties` are in the order of their take-offs."""
    batches = grouped(sorties, lambda legs: (legs[0].from_no, legs[0].carrier, legs[0].supplier, _visit(days, legs[0])))
    for (_, _, supplier, visit), batch in batches.items():
        yield from _check_place(problem, plan, batch)
        yield from _check_batch(problem, plan, batch, days.get(supplier), visit)
    supplies = [(place, supplier) for place, carrier, supplier, _ in batches if supplier and not carrier]
    for place, at_place in grouped(supplies, lambda supply: supply[0]).items():
        name = f"'{problem.names[place]}'"
        if len(set(at_place)) > 1:
            yield Violation("launch", f"{len(set(at_place))} trucks supply {name}, and only one may.")
        elif len(at_place) > 1:
            yield Violation(
                "launch", f"{at_place[0][1]} supplies {name} at {len(at_place)} visits, and may at only one."
            )


def _visit(days: Days, first: Flight) -> Visit | None:
    day = days.get(first.supplier)
    return day.origins.get(first.sortie) if day else None


def _check_place(problem: Problem, plan: Plan, batch: list[Sortie]) -> Iterator[Violation]:
    first = batch[0][0]
    place = first.from_no
    site = problem.site_at.get(place)
    keeps_drones = site is not None and site.kind != "hub"
    is_allowed = place in problem.launch_places and keeps_drones == (first.carrier is None)
    if not is_allowed and not plan.is_on_record(batch[-1][0].start_s):
        yield Violation("launch", f"{first.vehicle} may not start at '{problem.names[place]}'.")
    for legs in batch:
        if legs[-1].to_no != place:
            yield Violation("route", f"Sortie {legs[0].sortie} does not return to '{problem.names[place]}'.")


def _check_batch(
    problem: Problem, plan: Plan, batch: list[Sortie], day: Day | None, visit: Visit | None
) -> Iterator[Violation]:
    first = batch[0][0]
    name = f"'{problem.names[first.from_no]}'"
    site = problem.site_at.get(first.from_no)
    is_together = problem.settings.hubs.takeoff == "together"
    # Once a day is planned again, a site may fly several batches, and the plan does not tell them apart.
    is_one_batch = is_together and plan.replanned_s is None
    if first.carrier:
        done_s = max(back_s(problem, legs) for legs in batch)
        if day and visit and first.carrier == first.supplier and done_s <= visit.stop.depart_s + SLACK_S:
            from_s = _handed_over_s(day, visit) if is_together else day.parked_s(visit)
            yield from _check_take_offs(problem, batch, from_s, visit.busy, is_together)
        else:
            yield Violation("launch", f"No truck is at {name} to wait for {first.vehicle}.")
    elif day and visit:
        _, unloaded_s = first_gap(visit.busy, _handed_over_s(day, visit), len(batch) * day.truck.type.service_s)
        if visit.stop.depart_s < unloaded_s - SLACK_S:
            yield Violation("timing", f"{day.name} leaves {name} before {len(batch)} parcel(s) are unloaded.")
        yield from _check_take_offs(problem, batch, unloaded_s, [], is_one_batch)
    elif not first.supplier and site and (site.kind == "depot" or plan.replanned_s is not None):
        yield from _check_take_offs(problem, batch, 0.0, [], is_one_batch)
    else:
        yield Violation("launch", f"No truck is at {name} to supply {first.vehicle}.")


def _handed_over_s(day: Day, visit: Visit) -> float:
    return max([day.parked_s(visit), *(hand_over.end_s for hand_over in visit.hand_overs)])


def _check_take_offs(
    problem: Problem, batch: list[Sortie], from_s: float, busy: list[Span], is_together: bool
) -> Iterator[Violation]:
    """One person prepares the parcels, from some time on, whenever not busy with something else."""
    words = problem.settings.clock.words
    name = f"'{problem.names[batch[0][0].from_no]}'"
    prepared_s = []
    for _ in batch:
        _, from_s = first_gap(busy, from_s, problem.settings.drone.handling_s)
        prepared_s.append(from_s)
    if is_together:
        start_s = batch[0][0].start_s
        if start_s < prepared_s[-1] - SLACK_S:
            ready = words(prepared_s[-1])
            yield Violation("timing", f"Drones leave {name} at {words(start_s)}, but are ready at {ready}.")
        return
    for (first, *_), ready_s in zip(batch, prepared_s):
        if first.start_s < ready_s - SLACK_S:
            leaves = f"Sortie {first.sortie} leaves {name} at {words(first.start_s)}"
            yield Violation("timing", f"{leaves}, but its parcel is prepared at {words(ready_s)}.")
