"""The warnings with which the summary of a plan opens that was made again: what somebody must see to at once."""

from collections.abc import Iterator
from typing import Any

from geodelivery.errors import WARNING, some
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.project.replanning.sorties_under_new_sky import Airspace

_ROUNDING_S = 0.01


def warnings_of(problem: Problem, airspace: Airspace, plan: Plan, conflicts: Any) -> Iterator[str]:
    """The warnings of a plan that was made again.

    The most urgent come first. Each drone that is caught is also added to the plan's changes.
    """
    caught = airspace.caught(_near_misses(problem, airspace, conflicts))
    for vehicle, sortie, cause in caught:
        plan.tables["changes"].append({"id": vehicle, "change": "caught", "was": f"sortie {sortie}", "now": cause})
        yield f"{WARNING}{vehicle} is in the air on sortie {sortie}, and {cause}. Its pilot must turn it away or land."
    for row in plan.tables["changes"]:
        if row["change"] == "lands":
            when = problem.settings.clock.words(row["was_s"])
            order = "If it can fly on, it" if any(drone.vehicle == row["id"] for drone in caught) else "It"
            yield f"{WARNING}{row['id']} will not meet its truck at {when}. {order} must land {row['now']}."
    yield from _missed_windows(problem, airspace, plan)
    stranded = (outcome for outcome in plan.outcomes if outcome.has_stranded_pickup)
    for truck, outcomes in grouped(stranded, lambda outcome: outcome.vehicle).items():
        names = some([f"'{outcome.id}'" for outcome in outcomes])
        yield f"{WARNING}{truck} is out with what it picked up at {names}. That counts as served, but is stranded."


def _near_misses(problem: Problem, airspace: Airspace, conflicts: Any) -> dict[int, str]:
    """By sortie, words for its first conflict ahead. Where drones keep apart, only a delay leads to one."""
    if not problem.separates:
        return {}
    found: dict[int, str] = {}
    for row in conflicts[conflicts["at_s"] >= airspace.at_s].sort_values("at_s").itertuples():
        when = problem.settings.clock.words(row.at_s)
        for sortie, other in ((row.sortie, row.other_vehicle), (row.other_sortie, row.vehicle)):
            found.setdefault(sortie, f"it comes too close to {other} at {when}")
    return found


def _missed_windows(problem: Problem, airspace: Airspace, plan: Plan) -> Iterator[str]:
    """A warning for each hand-over that a drone's new delay moves out of its window."""
    work = plan.activities_by_sortie()
    for each in (each for sortie in sorted(airspace.delays) for each in work[sortie] if each.kind == "hand_over"):
        has_arrived = each.start_s - airspace.delays[each.sortie or 0].late_s < airspace.at_s
        if each.end_s <= airspace.at_s or (problem.settings.windows == "arrival" and has_arrived):
            continue
        windows = problem.windows(problem.delivery_named[each.order_id or ""], each.duration_s)
        if not any(first_s - _ROUNDING_S <= each.start_s <= last_s + _ROUNDING_S for first_s, last_s in windows):
            when = problem.settings.clock.words(each.end_s)
            yield f"{WARNING}{each.vehicle} is late, and hands over '{each.order_id}' at {when}, outside its window."
