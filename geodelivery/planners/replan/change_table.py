"""What a plan that was made again does differently, as rows for the dispatcher."""

import bisect
from collections.abc import Iterator
from typing import Any

from geodelivery.model.plan import Outcome, Plan, grouped
from geodelivery.planners.replan.last_plan_and_news import base_name
from geodelivery.planners.replan.remaining_problem import RemainingProblem

Row = dict[str, Any]

_WORTH_A_CALL_S = 15 * 60 + 1e-3
"""A customer should hear of a delivery that slips by more. The millisecond keeps rounding from deciding."""


def changes(rest: RemainingProblem, plan: Plan) -> list[Row]:
    """The rows of the table. An order whose time alone shifts is listed only if it is much later."""
    news = rest.cut.news
    reordered = _reordered(news.plan, plan)
    rows = list(_of_vehicles(rest, plan))
    for was, now in zip(news.promised, plan.outcomes):
        if change := _change(rest, was, now) or ("reordered" if now.id in reordered else _slip(was, now)):
            times = {"was_s": was.delivered_s, "now_s": now.delivered_s}
            rows.append({"id": now.id, "change": change, "was": _way(was), "now": _way(now) or now.reason} | times)
        if now.has_stranded_pickup and not was.has_stranded_pickup:
            rows.append({"id": now.id, "change": "stranded", "was": _way(was), "now": now.reason})
    return rows


def _of_vehicles(rest: RemainingProblem, plan: Plan) -> Iterator[Row]:
    news, names = rest.cut.news, rest.whole.names
    for event in plan.events[len(news.plan.events) :]:
        truck_state = rest.truck_states.get(event.id)
        if event.event == "late":
            yield {"id": event.id, "change": "late", "now": f"by {event.value:g} min", "now_s": event.until_s}
        elif event.event == "out" and truck_state and truck_state.lost_on:
            between = f"between '{names[truck_state.lost_on.from_no]}' and '{news.names[truck_state.lost_on.to_no]}'"
            yield {"id": event.id, "change": "out", "now": between}
        elif event.event == "out" and truck_state and truck_state.stops:
            yield {"id": event.id, "change": "out", "now": f"at '{names[truck_state.stops[-1].place_no]}'"}
        elif event.event == "out":
            yield {"id": event.id, "change": "out"}
    was = {leg.sortie: leg for leg in news.plan.flights if leg.landed}
    for leg in plan.flights:
        is_usual = not rest.whole.is_caught(leg.carrier, leg.to_no) and leg.fetched_s is not None
        if leg.landed and not is_usual and leg.sortie not in was:
            now = f"at '{names[leg.to_no]}', " + (
                "where nobody fetches it" if leg.fetched_s is None else "until fetched"
            )
            was_s = leg.end_s - news.delay_s(leg.sortie)
            yield {"id": leg.vehicle, "change": "lands", "now": now, "was_s": was_s, "now_s": leg.fetched_s}


def _change(rest: RemainingProblem, was: Outcome, now: Outcome) -> str | None:
    news = rest.cut.news
    if now.event != was.event and now.event:
        return now.event
    if now.id in news.named("failed"):
        return "failed"
    if now.id not in news.orders or (was.event == "cancelled" and now.event is None):
        return "new"
    if now.served_by is None:
        where = rest.parcels.where[now.id]
        is_stranded = where.truck in news.named("out") and not now.event
        return "stranded" if is_stranded else "dropped" if was.served_by else None
    if was.served_by is None:
        return "added"
    if _way(was) == _way(now) or now.id in rest.parcels.delivered:
        return None
    is_same_base = now.launched_from and base_name(was.vehicle or "") == base_name(now.vehicle or "")
    return "other_drone" if is_same_base and was.launched_from == now.launched_from else "moved"


def _slip(was: Outcome, now: Outcome) -> str | None:
    if was.delivered_s is None or now.delivered_s is None:
        return None
    return "delayed" if now.delivered_s - was.delivered_s > _WORTH_A_CALL_S else None


def _way(outcome: Outcome) -> str | None:
    if outcome.event == "done":
        return "reported as delivered"
    return f"{outcome.vehicle} from '{outcome.launched_from}'" if outcome.launched_from else outcome.vehicle


def _reordered(before: Plan, plan: Plan) -> set[str]:
    """The fewest hand-overs of each truck that must be moved to get from its old order to the new."""
    pairs = zip(before.outcomes, plan.outcomes)
    stay = (pair for pair in pairs if pair[0].served_by == pair[1].served_by == "truck" and pair[1].event is None)
    moved: set[str] = set()
    for alike in grouped(
        (pair for pair in stay if pair[0].vehicle == pair[1].vehicle), lambda pair: pair[0].vehicle
    ).values():
        alike.sort(key=lambda pair: (pair[1].delivered_s, pair[0].delivered_s))
        in_order = _longest_rise([was.delivered_s or 0.0 for was, _ in alike])
        moved |= {now.id for at, (_, now) in enumerate(alike) if at not in in_order}
    return moved


def _longest_rise(values: list[float]) -> set[int]:
    """The positions of the most values that do not fall."""
    ends: list[int] = []  # for each length, the position at which such a run ends lowest
    before: dict[int, int | None] = {}
    for at, value in enumerate(values):
        length = bisect.bisect_right(ends, value, key=values.__getitem__)
        before[at] = ends[length - 1] if length else None
        ends[length : length + 1] = [at]
    run = set()
    last = ends[-1] if ends else None
    while last is not None:
        run.add(last)
        last = before[last]
    return run
