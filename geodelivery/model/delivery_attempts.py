"""Every call at a door in a plan, whether or not the parcel was handed over."""

from collections.abc import Iterator

from geodelivery.model.plan import Outcome, Plan
from geodelivery.model.problem import Delivery, Problem


def tries(problem: Problem, plan: Plan) -> Iterator[tuple[Delivery, Outcome]]:
    """The hand-overs, and then the failed attempts. Those have the `event` "failed", and an order with no rules."""
    for item, outcome in zip(problem.deliveries, plan.outcomes):
        if outcome.served_by and outcome.event is None:
            yield item, outcome
    for own in plan.attempts:
        item = Delivery(own.id, own.place_no, problem.delivery_named[own.id].weight_kg, service_s=own.service_s)
        yield (
            item,
            Outcome(
                own.id, own.tried_by, own.vehicle, None, own.sortie, own.tried_s, stop_seq=own.stop_seq, event="failed"
            ),
        )
