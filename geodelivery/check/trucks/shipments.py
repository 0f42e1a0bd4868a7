"""A shipment is picked up in its window and handed over later on the same trip, and no ride is too long."""

from collections.abc import Iterator

from geodelivery.check.trucks.day_from_plan import Day
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.activities import Activity
from geodelivery.model.problem import Delivery, Problem


def check_rides(problem: Problem, day: Day) -> Iterator[Violation]:
    loaded_s = day.stops[0].depart_s
    aboard: dict[str, float] = {}  # the shipments of this trip, and since when
    for activity in day.activities:
        if activity.kind == "reload":
            loaded_s, aboard = activity.end_s, {}
        elif activity.kind == "pick_up" and activity.order_id:
            aboard[activity.order_id] = activity.end_s
            yield from _check_window(problem, problem.delivery_named[activity.order_id], activity)
        elif activity.kind == "hand_over" and activity.order_id:
            item = problem.delivery_named[activity.order_id]
            if item.shipped_from and item.id not in aboard:
                yield Violation("custody", f"{day.name} hands over '{item.id}', but has not picked it up on that trip.")
            ride_s = activity.start_s - aboard.pop(item.id, loaded_s)
            if item.max_ride_min is not None and ride_s > item.max_ride_min * 60 + SLACK_S:
                rides = f"'{item.id}' rides on {day.name} for {ride_s / 60:.1f} min"
                yield Violation("window", f"{rides}, and its max_ride_min is {item.max_ride_min:g}.")


def _check_window(problem: Problem, item: Delivery, pickup: Activity) -> Iterator[Violation]:
    if item.shipped_from is None:  # `check_activities` says so.
        return
    words = problem.settings.clock.words
    picked_up = f"'{item.id}' is picked up at {words(pickup.start_s)}"
    starts = problem.starts_in(item.shipped_from.windows, pickup.duration_s)
    if not any(first_s - SLACK_S <= pickup.start_s <= last_s + SLACK_S for first_s, last_s in starts):
        yield Violation("window", f"{picked_up}, outside its from_window.")
    if pickup.start_s < item.ordered_s - SLACK_S:
        yield Violation("release", f"{picked_up}, but is ordered at {words(item.ordered_s)}.")
