"""Each delivery is served as its row asks, or has a reason."""

import math
from collections.abc import Iterator

from geodelivery.check.violation import SLACK_S, Violation, differs
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem


def check_coverage(problem: Problem, plan: Plan) -> Iterator[Violation]:
    settings = problem.settings
    origins = {flight.sortie: flight.from_no for flight in plan.flights if flight.seq == 1}
    services = {flight.sortie: problem.fleet[flight.drone_type].service_s for flight in plan.flights}
    site_places = {site.id: site.place for site in problem.sites}
    for item, outcome in zip(problem.deliveries, plan.outcomes):
        name = f"Delivery '{item.id}'"
        if outcome.served_by is None:
            if not outcome.reason:
                yield Violation("coverage", f"{name} is not served, and has no reason.")
            continue
        if outcome.served_by not in ("truck", "drone") or outcome.delivered_s is None:
            yield Violation("coverage", f"{name} is served by '{outcome.served_by}' at {outcome.delivered_s} s.")
            continue
        origin = origins.get(outcome.sortie or 0) if outcome.served_by == "drone" else None
        if outcome.served_by == "drone" and (origin is None or problem.names.get(origin) != outcome.launched_from):
            yield Violation("coverage", f"{name} is flown from '{outcome.launched_from}', but its sortie is not.")
        if item.serve_by not in (None, outcome.served_by) and site_places.get(item.serve_by or "", -1) != origin:
            yield Violation("coverage", f"{name} must be served by '{item.serve_by}'.")
        service_s = item.service(services.get(outcome.sortie or 0, settings.truck.service_s))
        first_s, last_s = problem.window(item, service_s)
        if not first_s - SLACK_S <= outcome.delivered_s - service_s <= last_s + SLACK_S:
            handed, opens, closes = map(settings.clock.words, (outcome.delivered_s, item.earliest_s, item.latest_s))
            window = f"{opens} to {closes}" if item.latest_s < math.inf else f"its window from {opens}"
            yield Violation("window", f"{name} is handed over at {handed}, outside {window}.")

    ends = [stop.depart_s for stop in plan.stops] + [
        flight.end_s + problem.fleet[flight.drone_type].recovery_s for flight in plan.flights
    ]
    last_s = max(ends, default=0.0)
    if differs(plan.makespan_s, last_s):
        yield Violation("summary", f"The makespan is {plan.makespan_s:.1f} s, but the work ends at {last_s:.1f} s.")
    if settings.truck.shift_min and last_s > settings.truck.shift_min * 60 + SLACK_S:
        yield Violation("shift", f"The work takes {last_s / 60:.1f} min, in a shift of {settings.truck.shift_min:g}.")
