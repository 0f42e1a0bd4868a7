"""In hubs, a batch is the sorties of one visit of a truck, or those that a depot flies from its own stock."""

from collections.abc import Iterator

from geodelivery.check.drones.flight_legs import Sortie, Work, work_for
from geodelivery.check.trucks.day_from_plan import Days, supplied_at
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.activities import Stop
from geodelivery.model.plan import Flight, Plan, grouped
from geodelivery.model.problem import Problem


def check_batches(problem: Problem, plan: Plan, days: Days, sorties: list[Sortie], work: Work) -> Iterator[Violation]:
    """Check the place and the times of each batch of round trips. `sorties` are in the order of their take-offs."""
    batches = grouped(
        sorties, lambda legs: (legs[0].from_no, legs[0].carrier, legs[0].supplier, supplied_at(days, legs[0]))
    )
    for (*_, stop), batch in batches.items():
        yield from _check_place(problem, plan, batch)
        yield from _check_supply(problem, plan, batch[0][0], stop)
        yield from _check_times(problem, plan, batch, stop, work)
    supplies = [(place, supplier) for place, carrier, supplier, _ in batches if supplier and not carrier]
    for place, at_place in grouped(supplies, lambda supply: supply[0]).items():
        name = f"'{problem.names[place]}'"
        if len(set(at_place)) > 1:
            yield Violation("launch", f"{len(set(at_place))} trucks supply {name}, and only one may.")
        elif len(at_place) > 1:
            yield Violation(
                "launch", f"{at_place[0][1]} supplies {name} at {len(at_place)} visits, and may at only one."
            )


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


def _check_supply(problem: Problem, plan: Plan, first: Flight, stop: Stop | None) -> Iterator[Violation]:
    site = problem.site_at.get(first.from_no)
    is_stocked = not first.supplier and site and (site.kind == "depot" or plan.replanned_s is not None)
    if not (stop or is_stocked) or first.carrier not in (None, first.supplier):
        yield Violation("launch", f"No truck is at '{problem.names[first.from_no]}' to supply {first.vehicle}.")


def _check_times(
    problem: Problem, plan: Plan, batch: list[Sortie], stop: Stop | None, work: Work
) -> Iterator[Violation]:
    """One person prepares the parcels, once all are unloaded. Drones that leave together wait for all other work."""
    first, clock = batch[0][0], problem.settings.clock
    name = f"'{problem.names[first.from_no]}'"
    prepared = sorted((each for legs in batch for each in work_for(work, legs, "prepare")), key=lambda each: each.end_s)
    unloaded_s = max((each.end_s for each in (stop.of("unload") if stop else ())), default=0.0)
    for from_s, each in zip([unloaded_s, *(each.end_s for each in prepared)], prepared):
        if each.start_s < from_s - SLACK_S and not first.carrier:
            begins = f"'{each.order_id}' is prepared at {name} from {clock.words(each.start_s)}"
            yield Violation("timing", f"{begins}, but the parcels before it take until {clock.words(from_s)}.")
    # Once a day is planned again, a site may fly several batches, and the plan does not tell them apart.
    if problem.settings.hubs.takeoff == "together" and (first.carrier or plan.replanned_s is None):
        ready_s = max(
            (each.end_s for each in (*prepared, *(stop.of("pick_up", "hand_over", "attempt") if stop else ()))),
            default=0,
        )
        if first.start_s < ready_s - SLACK_S:
            leave = f"Drones leave {name} at {clock.words(first.start_s)}"
            yield Violation("timing", f"{leave}, but are ready at {clock.words(ready_s)}.")
