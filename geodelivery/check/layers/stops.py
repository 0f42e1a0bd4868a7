"""The columns of the stops layer that say what a truck does at each stop."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from geodelivery.check.drones.sorties import back_s, sorties_of
from geodelivery.check.layers.column_values import agrees
from geodelivery.check.layers.to_plan import Layers
from geodelivery.check.trucks.days import Day, Days, days_of
from geodelivery.check.trucks.drone_tasks import catches
from geodelivery.check.trucks.trips import loads_on_leaving
from geodelivery.check.violation import SLACK_KG, SLACK_S, Violation
from geodelivery.model.layers import schema
from geodelivery.model.plan import Plan, Stop
from geodelivery.model.problem import Problem

_VERBS = {
    "delivered": "deliver",
    "collected": "collect",
    "recovered": "recover",
    "launched": "launch",
    "unloaded": "unload",
    "failed": "fail",
}


def check_stops(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    days = days_of(problem, plan)
    cells: dict[Stop | None, Any] = {stop: Counter() for stop in (*plan.stops, None)}
    is_old = not schema.FLEET.is_in(layers)
    for day in days.values():
        _count_hand_overs(day, cells, is_old)
    stated = dict(zip(plan.stops, layers["stops"]["recovered"]))
    ends = {sortie: stop for day in days.values() for sortie, stop in _recoveries(problem, day, stated).items()}
    _count_sorties(problem, plan, days, ends, cells)
    for ride in plan.rides:
        if ride.unloaded and ride.off_seq is not None:
            cells[days[ride.vehicle].visits[ride.off_seq].stop]["unloaded"] += 1
    absent = {"collected": is_old, "failed": plan.replanned_s is None}
    for column in _VERBS:
        if not absent.get(column):
            yield from agrees(layers, "stops", column, [cells[stop][column] for stop in plan.stops])
    for column in ("battery_in", "battery_out"):
        yield from agrees(layers, "stops", column, [cells[stop].get(column) for stop in plan.stops], 1e-5)
    yield from agrees(layers, "stops", "place", [problem.names[stop.place_no] for stop in plan.stops])
    if not is_old:
        loads = {stop: load.kg for day in days.values() for stop, load in loads_on_leaving(day).items()}
        yield from agrees(layers, "deliveries", "stop_seq", _stop_seqs(plan, days))
        yield from agrees(layers, "stops", "load_kg", [loads[stop] for stop in plan.stops], SLACK_KG)
    for stop, action in zip(plan.stops, layers["stops"]["action"]):
        if set(action.split(", ")) != _tasks(days[stop.vehicle], stop, cells[stop]):
            says = f"Stop {stop.seq} of {stop.vehicle} says '{action}'"
            yield Violation("layers", f"{says}, which is not what is done there.")


def _stop_seqs(plan: Plan, days: Days) -> Iterator[int | None]:
    """For each order, the stop at which it leaves its truck. A flown parcel need not name its stop."""
    visits = (visit for day in days.values() for visit in day.visits)
    seqs = {item.id: visit.stop.seq for visit in visits for item in visit.items[len(visit.off) :]}
    for outcome in plan.outcomes:
        if outcome.served_by == "drone" and outcome.stop_seq is None:
            yield None
        else:
            yield seqs.get(outcome.id)


def _count_hand_overs(day: Day, cells: dict[Stop | None, Any], is_old: bool) -> None:
    for visit in day.visits:
        for item, _, end_s, has_failed in visit.hand_overs:
            stop: Stop | None = visit.stop
            if has_failed:
                cells[stop]["failed"] += 1
                continue
            if is_old:  # Of two stops in a row at one place, the first release named the later.
                stop = _last_reached(day, item.place, end_s)
            if not item.only_picks_up:
                cells[stop]["delivered"] += 1
            if item.pickup_kg:
                cells[stop]["collected"] += 1


def _recoveries(problem: Problem, day: Day, stated: dict[Stop, int]) -> dict[int, Stop | None]:
    """By sortie, the stop that takes its drone in.

    Drones that land alone count, in the order of landing, where the layer says, if that can be.
    """
    ends = {task.sortie: _last_reached(day, task.place, task.span[0]) for task in catches(problem, day)}
    landed = [legs for legs in day.carried if legs[-1].sortie not in ends and not legs[-1].landed]
    there = [visit.stop for visit in day.visits if visit.stop.place_no == day.truck.end]
    counted = Counter[Stop | None]()
    for legs in sorted(landed, key=lambda legs: (legs[-1].end_s, legs[-1].sortie)):
        later = [stop for stop in there if stop.depart_s >= back_s(problem, legs) - SLACK_S]
        stop = next((stop for stop in later if counted[stop] < stated[stop]), later[-1] if later else None)
        counted[stop] += 1
        ends[legs[-1].sortie] = stop
    return ends


def _count_sorties(
    problem: Problem, plan: Plan, days: Days, ends: dict[int, Stop | None], cells: dict[Stop | None, Any]
) -> None:
    starts = {sortie: visit.stop for day in days.values() for sortie, visit in day.origins.items()}
    failed = {attempt.sortie for attempt in plan.attempts}
    for number, legs in sorted(sorties_of(plan).items()):
        first = legs[0]
        start = cells[starts.get(number)]
        if first.carrier or number not in failed:
            start["launched" if first.carrier else "unloaded"] += 1
        if first.carrier and problem.settings.rules.meets:
            start["battery_out"] = first.battery_start
            end = cells[ends.get(number)]
            end["recovered"] += 1
            end["battery_in"] = legs[-1].battery_left


def _last_reached(day: Day, place: int, time_s: float) -> Stop | None:
    if visit := day.last_reached(place, time_s):
        return visit.stop
    return None


def _tasks(day: Day, stop: Stop, counts: Counter[str]) -> set[str]:
    tasks = {f"{verb} {counts[column]}" for column, verb in _VERBS.items() if counts[column]}
    if stop is day.visits[0].stop:
        tasks.add("start")
    if stop.reload:
        tasks.add("reload")
    if stop.break_start_s is not None:
        tasks.add("break")
    if stop is day.visits[-1].stop and not day.is_out:
        tasks.add("end")
    return tasks or {"pass"}
