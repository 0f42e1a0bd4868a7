"""Every call at a door in a plan, whether or not the parcel was handed over."""

from collections.abc import Iterator

from geodelivery.model.plan import Outcome, Plan
from geodelivery.model.problem import Delivery, Problem


def tries(problem: Problem, plan: Plan) -> Iterator[tuple[Delivery, Outcome]]:
    """The hand-overs, and then the failed attempts. Those have the `event` "failed", and an order with no rules."""
    for item, outcome in zip(problem.deliveries, plan.outcomes):
        if outcome.served_by and outcome.event is None:
            yield item, outcome
    for attempt in plan.attempts:
        item = Delivery(
            attempt.id, attempt.place_no, problem.delivery_named[attempt.id].weight_kg, service_s=attempt.service_s
        )
        yield (
            item,
            Outcome(
                attempt.id,
                attempt.tried_by,
                attempt.vehicle,
                None,
                attempt.sortie,
                attempt.tried_s,
                stop_seq=attempt.stop_seq,
                event="failed",
            ),
        )
