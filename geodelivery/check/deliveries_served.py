"""Each delivery is served as its row asks, or has a reason."""

import math
from collections.abc import Iterator

from geodelivery.check.drones.flight_legs import reported_late_s, sorties_of
from geodelivery.check.trucks.day_from_plan import Days
from geodelivery.check.violation import SLACK_S, Violation, differs
from geodelivery.model.geocodes import UNKNOWN
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Delivery, Problem


def check_coverage(problem: Problem, plan: Plan, days: Days) -> Iterator[Violation]:
    origins = {flight.sortie: flight.from_no for flight in plan.flights if flight.seq == 1}
    services = {flight.sortie: problem.fleet[flight.drone_type].service_s for flight in plan.flights}
    late_s = {number: reported_late_s(plan, legs) for number, legs in sorties_of(plan).items()}
    site_places = {site.id: site.place for site in problem.sites}
    handed = {each.order_id: each for day in days.values() for each in day.activities if each.kind == "hand_over"}
    for item, outcome in zip(problem.deliveries, plan.outcomes):
        name = f"Delivery '{item.id}'"
        if outcome.served_by is None:
            if not outcome.reason:
                yield Violation("coverage", f"{name} is not served, and has no reason.")
            continue
        if outcome.served_by not in ("truck", "drone") or outcome.delivered_s is None:
            yield Violation("coverage", f"{name} is served by '{outcome.served_by}' at {outcome.delivered_s} s.")
            continue
        if outcome.event == "done":
            continue
        if item.located == UNKNOWN:
            yield Violation("coverage", f"{name} is served, but has no position.")
        origin = origins.get(outcome.sortie or 0) if outcome.served_by == "drone" else None
        if outcome.served_by == "drone" and (origin is None or problem.names.get(origin) != outcome.launched_from):
            yield Violation("coverage", f"{name} is flown from '{outcome.launched_from}', but its sortie is not.")
        if item.serve_by not in (None, outcome.served_by) and site_places.get(item.serve_by or "", -1) != origin:
            yield Violation("coverage", f"{name} must be served by '{item.serve_by}'.")
        if outcome.served_by == "drone":
            if item.pickup_kg:
                yield Violation("payload", f"{name} has a pickup of {item.pickup_kg:g} kg, and drones only deliver.")
            if item.has_ride_rules:
                yield Violation("payload", f"{name} is a shipment or has a max_ride_min, and only trucks take those.")
            service_s = item.service(services.get(outcome.sortie or 0, 0.0))
            start_s = outcome.delivered_s - service_s
            yield from _check_windows(problem, item, start_s, outcome.delivered_s, late_s.get(outcome.sortie or 0, 0.0))
        elif (hand_over := handed.get(item.id)) and not differs(hand_over.end_s, outcome.delivered_s):
            yield from _check_windows(problem, item, hand_over.start_s, hand_over.end_s)
        else:
            when = problem.settings.clock.words(outcome.delivered_s)
            yield Violation(
                "coverage", f"{outcome.vehicle} is not at delivery '{item.id}' for its hand-over at {when}."
            )
    yield from _check_end(problem, plan)


def _check_windows(
    problem: Problem, item: Delivery, start_s: float, end_s: float, late_s: float = 0.0
) -> Iterator[Violation]:
    """Check a hand-over against its order's windows.

    A drone that was reported late on its way may miss a window by that much.
    """
    starts = problem.windows(item, end_s - start_s)
    if any(first_s - SLACK_S <= start_s <= last_s + late_s + SLACK_S for first_s, last_s in starts):
        return
    words = problem.settings.clock.words
    windows = " and ".join(
        f"{words(opens_s)} to {words(closes_s)}" if closes_s < math.inf else f"its window from {words(opens_s)}"
        for opens_s, closes_s in item.windows or [(item.earliest_s, item.latest_s)]
    )
    yield Violation("window", f"Delivery '{item.id}' is handed over at {words(end_s)}, outside {windows}.")


def _check_end(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Check the makespan, and that the drones are down by the end of the shift.

    Each truck's own hours are checked with its day.
    """
    ends_s = {
        leg.sortie: leg.end_s + problem.fleet[leg.drone_type].recovery_s
        for leg in sorted(plan.flights, key=lambda leg: leg.seq)
    }
    last_s = max([0.0, *ends_s.values(), *(stop.depart_s for stop in plan.stops)])
    new = (leg.sortie for leg in plan.flights if leg.seq == 1 and not plan.is_on_record(leg.start_s))
    landed_s = max((ends_s[sortie] for sortie in new), default=0.0)
    if differs(plan.makespan_s, last_s):
        yield Violation("summary", f"The makespan is {plan.makespan_s:.1f} s, but the work ends at {last_s:.1f} s.")
    shift_min = problem.settings.truck.shift_min
    if shift_min and not problem.own_trucks and landed_s > shift_min * 60 + SLACK_S:
        yield Violation("shift", f"The drones work for {landed_s / 60:.1f} min, in a shift of {shift_min:g}.")
